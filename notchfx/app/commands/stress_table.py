"""`notch` on a table of elastic stresses from any FE code, for one point or many."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from notchfx.analysis.reduced_order import approximate_calibrated
from notchfx.app.case import approximations
from notchfx.app.case.schema import Case, required
from notchfx.app.io.folders import Writers
from notchfx.app.io.stress_histories import PointHistory, read_points
from notchfx.app.io.writers import Csv
from notchfx.app.report.facts import material_facts
from notchfx.app.report.findings import Findings, Plot, TextTable
from notchfx.app.report.result import label
from notchfx.app.report.whole_part.doubts import RULE_COLUMNS, rule_warnings
from notchfx.approximations.rules.incremental import (
    CALIBRATED,
    RuleSolution,
)
from notchfx.approximations.rules.surface_points import (
    ElasticPoint,
    PointSolution,
    by_rule,
    solve_point,
)
from notchfx.postproc.history import History
from notchfx.postproc.nonproportional import hardening_warnings
from notchfx.runtime.dry_run import before_solving
from notchfx.runtime.errors import InputError
from notchfx.runtime.values import Floats
from notchfx.solver.loads import LoadPath
from notchfx.solver.stepping import Progress
from notchfx.umat.laws.law import Law
from notchfx.umat.mandel import DEVIATORIC, WEIGHTS, to_vector, von_mises
from notchfx.umat.point import STRAINS, STRESSES
from notchfx.umat.surface_point import COMPONENTS

__all__ = ["PointHistory", "PointSolution", "PointsResult", "at_times", "solve_points"]

LISTED = 10
HOOP_TOLERANCE = 0.02  # of s22


@dataclass(frozen=True)
class PointsResult(Findings):
    """By the points' names; a table with no column for them has the empty one."""

    method: str
    origin: str  # of C_q, or of the calibration
    tips: dict[str, History]  # the table's rows alone
    points: list[dict[str, Any]]  # the rows of points.csv
    doubts: list[str]

    command = "notch"

    @property
    def failure(self) -> str | None:
        if not (failed := [row for row in self.points if row["failure"]]):
            return None
        return (
            f"{len(failed)} of {len(self.points)} points have no whole solution. The first is "
            f"{failed[0]['point'] or 'the only one'}: {failed[0]['failure']}. Take stresses at "
            "surface nodes, or give the normal in the columns nx, ny and nz."
        )

    @property
    def own_warnings(self) -> list[str]:
        solved = {
            key: np.array([row[key] or 0 for row in self._ranking], float) for key in RULE_COLUMNS
        }
        material, count = self.case.only_material, len(self.points)
        return self.doubts + rule_warnings(material, solved, count, "points", " See points.csv.")

    @property
    def _ranking(self) -> list[dict[str, Any]]:
        solved = (row for row in self.points if not row["failure"])
        return sorted(solved, key=lambda row: (-row["strain_amplitude"], -row["von_mises"]))

    def headline(self) -> str:
        if not (ranking := self._ranking):
            return "No point has a whole solution."
        amplitude = 100 * ranking[0]["strain_amplitude"]
        where = f", at point {ranking[0]['point']}" if len(self.points) > 1 else ""
        return (
            f"The highest equivalent strain amplitude is {amplitude:.4g} %"
            f"{where}. It holds only while the plastic zone is small, which a table cannot show."
        )

    def facts(self) -> dict[str, str]:
        load, material = self.case.load, self.case.material
        assert load and load.elastic_stress and material  # noqa: PT018
        yielding = sum(row["yields"] for row in self.points)
        return material_facts(material) | {
            "Elastic stress": load.elastic_stress.name,
            "Points": f"{len(self.points)}, of which {yielding} yield",
            "Method": f"{label(self.method)}, {self.origin}",
        }

    def main_tables(self) -> list[TextTable]:
        rows = [
            [
                row["point"],
                f"{row['elastic_von_mises']:.1f}",
                f"{row['von_mises']:.1f}",
                f"{100 * row['strain_amplitude']:.4f}",
            ]
            for row in self._ranking[:LISTED]
        ]
        header = ["Point", "Elastic von Mises MPa", "Von Mises MPa", "Strain amplitude %"]
        return [TextTable("Peaks at the most strained points", header, rows, [])]

    def overview(self) -> list[Plot]:
        from notchfx.app.report.plots.point import loop_figure

        if not (ranking := self._ranking):
            return []
        tip = self.tips[ranking[0]["point"]]
        pairs = [pair for pair in zip(STRESSES, STRAINS, strict=True) if pair[0] in tip.table]
        pairs.sort(key=lambda pair: -np.ptp(tip[pair[0]]))
        caption = "The three components that vary most, in the table's axes."
        return [("The most strained point", loop_figure(tip, pairs[:3]), caption)]

    def values(self) -> dict[str, Any]:
        worst = next(iter(self._ranking), None)
        return {"method": self.method, "points": len(self.points), "worst_point": worst}

    def files(self) -> Writers:
        tables = {name: tip.table for name, tip in self.tips.items()}
        write = Csv.of_tables("point", tables) if any(tables) else Csv.of_table(tables[""])
        return {"tip.csv": write, "points.csv": Csv.of_records(self.points)}


def at_times(point: PointHistory, time: Floats) -> Floats:
    columns = [np.interp(time, point.time, column) for column in point.stress.reshape(-1, 9).T]
    return np.column_stack(columns).reshape(-1, 3, 3)


def solve_points(
    case: Case,
    method: str,
    progress: Progress,
    listener: Callable[[PointHistory, PointSolution], None] | None = None,
    block_start: Callable[[Floats], int] | None = None,
) -> PointsResult:
    """`listener` sees each point with all its steps, which the result does not keep.

    `block_start` finds in a point's times the row from which it repeats, for its settled pass.
    """
    assert case.load and case.load.elastic_stress  # noqa: PT018
    if case.approximation.kt:
        raise InputError("approximation.kt: does not apply, since load.elastic_stress holds it")
    points = read_points(case.load.elastic_stress, unit=case.load.unit)
    in_tip_axes = not any(point.stress[:, 0].any() for point in points)
    starts = [block_start(point.time) if block_start else None for point in points]
    elastic = [
        ElasticPoint(p.time, p.stress, p.normal, start)
        for p, start in zip(points, starts, strict=True)
    ]
    doubts: list[str] = []
    hardening: list[str] = []
    if method == CALIBRATED:
        if not in_tip_axes:
            raise InputError(
                "load.elastic_stress: `calibrated` needs the tip's axes; give s22, s33 and s23"
            )
        case, solutions = _calibrated(case, elastic, doubts)
        origin = "from approximation.calibration"
    else:
        cq, why = approximations.coefficients(case, [method])[method]
        solutions = by_rule(approximations.law_of(case), cq, elastic, case.solver.steps_per_cycle)
        origin = f"C_q = {cq:.3g} ({why})"
    before_solving(points)
    columns = COMPONENTS if in_tip_axes else (*STRESSES, *STRAINS)
    entries = [(*STRESSES, *STRAINS).index(name) for name in columns]
    tips, records = {}, []
    for point, solution in zip(points, solutions, strict=True):
        tensors = (
            to_vector(t[solution.is_row]) / WEIGHTS for t in (solution.stress, solution.strain)
        )
        rows = np.column_stack([solution.time[solution.is_row], np.hstack([*tensors])[:, entries]])
        tips[point.name] = History(("time", *columns), rows, np.ones(len(rows), bool), None)
        records.append(_record(approximations.law_of(case), point, solution))
        hardening += hardening_warnings(case.only_material.law, solution.stress, solution.strain)
        if listener:
            listener(point, solution)
        progress(label(method), len(records), len(points))
    return PointsResult(
        case, method, origin, tips, records, list(dict.fromkeys(doubts + hardening))
    )


def _record(law: Law, point: PointHistory, solution: PointSolution) -> dict[str, Any]:
    from notchfx.postproc.fatigue.shear_paths import smallest_ball

    elastic, rule = float(von_mises(to_vector(point.stress)).max()), solution.rule
    values: dict[str, float | None] = dict.fromkeys(("von_mises", "strain", "strain_amplitude"))
    if not solution.failure:
        deviators = to_vector(solution.strain[solution.time >= point.time[0]]) @ DEVIATORIC
        values = {
            "von_mises": float(von_mises(to_vector(solution.stress)).max()),
            "strain": float(np.abs(solution.strain).max()),
            "strain_amplitude": (2 / 3) ** 0.5 * smallest_ball(deviators)[1],
        }
    return {
        "point": point.name,
        **point.place,
        "elastic_von_mises": elastic,
        "yields": bool(rule or solution.failure) and elastic > law.elastic_limit,
        **values,
        "traction": solution.traction,
        "closure_steps": rule.closure_steps if rule else 0,
        "unbalanced_steps": rule.unbalanced_steps if rule else 0,
        "step_sensitivity": rule.step_sensitivity if rule else 0.0,
        "failure": solution.failure,
    }


def _calibrated(
    case: Case, points: list[ElasticPoint], doubts: list[str]
) -> tuple[Case, Iterator[PointSolution]]:
    """Each point stands for the calibrated notch's tip, under the loads that give its stresses."""
    if not case.approximation.calibration:
        raise InputError(
            "approximation.calibration: missing; save one with `notchfx notch --method calibrated` "
            "on the specimen, and name its calibrated.json"
        )
    model, case = approximations.stored_model(case)
    law, channels = required(case.material, "material", "to solve").small_strain_law, case.channels
    # The first channel that stretches the tip, and the first that shears it, stand for all.
    units = model.elastic.unit_stresses * np.isin(channels.names, model.channels)[:, None]
    shears = np.abs(units[:, 2]) > np.abs(units[:, 0])
    chosen = [int(kind.argmax()) for kind in (~shears & units.any(axis=1), shears) if kind.any()]
    to_loads = np.linalg.pinv(units[chosen][:, ::2]) @ np.eye(len(units))[chosen]

    def follow(surface: LoadPath) -> RuleSolution:
        given = surface.loads[:, [0, 2, 1]]
        path = replace(surface, loads=given[:, ::2] @ to_loads, channels=channels)
        misses = (
            np.abs(path.loads @ units - given).max(axis=0) > HOOP_TOLERANCE * np.abs(given).max()
        )
        if misses[::2].any():
            raise InputError(
                f"approximation.calibration: was made without a load that gives "
                f"{'s22' if misses[0] else 's23'}; calibrate with one"
            )
        if misses[1]:
            raise InputError(
                "load.elastic_stress: s33 over s22 is not that of the calibrated notch; use a rule"
            )
        doubts.extend([] if doubts else model.warnings(path.channels, path.loads))
        found = approximate_calibrated(law, model, path, tolerance=case.approximation.allowed_error)
        if found.choice and not (found.failure or doubts):
            doubts.extend(found.choice.warnings)
        return found

    def with_hoop(point: ElasticPoint) -> ElasticPoint:
        stress = point.stress.copy()
        if not stress[:, 2, 2].any():
            stress[:, 2, 2] = stress[:, 1, 1:] @ to_loads @ units[:, 1]
        return point._replace(stress=stress)

    return case, (
        solve_point(law, with_hoop(p), case.solver.steps_per_cycle, follow) for p in points
    )
