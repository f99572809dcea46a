"""What `run`, `notch` and `verify` return."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from notchfx.analysis.assessment import Assessment, Assessor
from notchfx.analysis.error_estimate import CYCLIC, EstimatedError
from notchfx.analysis.fe_analysis import FeResult, SiteResult
from notchfx.app.case.schema import Case
from notchfx.app.report.cycle_notes import cycle_warnings
from notchfx.approximations.reduced.model import ReducedModel
from notchfx.approximations.rules.incremental import METHODS, RuleSolution
from notchfx.meshing.mesh import Mesh
from notchfx.meshing.part import Part
from notchfx.postproc import limits
from notchfx.postproc.elastic_tip import ElasticTip, Kt
from notchfx.postproc.fatigue.sed_life import SURVIVAL, SedCurve, SedLife, band_warnings, sed_life
from notchfx.postproc.history import History, Table
from notchfx.postproc.nonproportional import hardening_warnings, load_warnings
from notchfx.postproc.probes.j_integral import JIntegral
from notchfx.postproc.probes.nsif import Nsif
from notchfx.postproc.probes.plastic_nsif import PlasticNsif
from notchfx.postproc.probes.sed import Sed
from notchfx.postproc.surface import tip_tensors
from notchfx.umat.laws.law import Law
from notchfx.umat.library import Material
from notchfx.verification.comparison import Errors, Verdict, compare, judge

if TYPE_CHECKING:
    from notchfx.analysis.notch_sensitivity import Credited

STEP_TOLERANCE = 0.01
KT_TOLERANCE = 0.02  # of the axial Kt


def label(method: str) -> str:
    """A method's name in prose."""
    return "FE" if method == "fe" else METHODS[method]


def period_warnings(history: History) -> list[str]:
    if not (period := history.last_period) or period[0] >= -1e-9:
        return []
    return [
        f"The load repeats only after {period[1] - period[0]:.4g} cycles, so amplitudes "
        "and means cover part of a period. Raise load.cycles."
    ]


@dataclass(frozen=True)
class Result:
    """Of one tip, with the others in `sites`. docs/reference.md lists the public attributes."""

    command: str
    case: Case
    part: Part | None = None
    site_name: str | None = None
    elastic: ElasticTip | None = None  # what the rules used; FE's if no rule ran
    fe: FeResult | None = None
    rules: dict[str, RuleSolution] = field(default_factory=dict)
    cq_origins: dict[str, str] = field(default_factory=dict)
    model: ReducedModel | None = None
    assessor: Assessor | None = None
    fatigue: dict[str, Assessment] = field(default_factory=dict)  # by each method that finished
    input_warnings: tuple[str, ...] = ()
    found_tips: str = ""  # in TOML, if the case had none
    surveyed: SiteResult | None = None  # the tip's elastic solution, where no FE followed the load
    sed_curve: SedCurve | None = None
    credited: dict[str, "Credited"] = field(default_factory=dict)  # by tip, the worst first

    def at(self, name: str) -> Self:
        """FE's result for another of the part's tips."""
        assert self.fe is not None
        own = self.command, self.case, self.part, name, self.fe.sites[name].elastic, self.fe
        return type(self)(*own, sed_curve=self.sed_curve, credited=self.credited)

    @property
    def sites(self) -> dict[str, Self]:
        return {name: self.at(name) for name in (self.fe.sites if self.fe else ())}

    @property
    def site(self) -> SiteResult:
        return self.fe.sites[self.site_name] if self.fe and self.site_name else SiteResult()

    @property
    def has_several_tips(self) -> bool:
        source = self.case.known_geometry
        return bool(source and len(source.notches) > 1)

    @cached_property
    def material(self) -> Material | None:
        """Of several, the one at the tip."""
        tip = self.part.tips.get(self.site_name or "") if self.part else None
        materials = list(self.case.materials.values())
        number = self.part.material_at(tip.frame) if self.part and tip else 0
        return materials[number] if materials else None

    @property
    def mesh(self) -> Mesh | None:
        return self.part.mesh if self.part else None

    @property
    def tip_size(self) -> float | None:
        """Of the cells there."""
        tip = self.part.tips.get(self.site_name or "") if self.part else None
        return tip.section.tip_size if tip and tip.section else self.site.tip_size or None

    @property
    def kt(self) -> Kt | None:
        return self.elastic.kt if self.elastic else None

    @property
    def kt_is_from_case(self) -> bool:
        return bool(self.cq_origins and self.case.approximation.kt)

    @property
    def solutions(self) -> dict[str, FeResult | RuleSolution]:
        return {**({"fe": self.fe} if self.fe else {}), **self.rules}

    @property
    def tips(self) -> dict[str, History]:
        """The tip history by "fe" and by each rule that ran. A sharp notch has none."""
        own = {"fe": self.site.tip} if self.site.tip else {}
        return own | {method: rule.tip for method, rule in self.rules.items()}

    @property
    def finished_tips(self) -> dict[str, History]:
        return {m: tip for m, tip in self.tips.items() if not self.solutions[m].failure}

    @property
    def history(self) -> History:
        """The times and loads of the first method that ran."""
        return next(iter(self.solutions.values())).history

    @property
    def sed(self) -> list[Sed]:
        return self.site.sed

    @property
    def sed_histories(self) -> dict[float, History]:
        return self.site.sed_histories

    @property
    def nsif(self) -> dict[str, Nsif]:
        return self.site.nsifs

    @property
    def plastic_nsif(self) -> PlasticNsif | None:
        return self.site.plastic_nsif

    @property
    def j_integral(self) -> JIntegral | None:
        return self.site.j_integral

    @property
    def bisector(self) -> Table:
        return self.site.bisector

    @property
    def edge(self) -> Table:
        return self.site.edge

    @property
    def front(self) -> Table:
        return self.site.front

    @property
    def plastic_zone(self) -> History | None:
        return self.site.plastic_zone

    @property
    def is_nonlinear(self) -> bool:
        return bool(self.fe and (self.fe.has_yielded or not self.fe.is_small_strain))

    @property
    def estimated_error(self) -> EstimatedError:
        """Of those values that the result has. Yielding changes the error of an amplitude."""
        error = (self.surveyed or self.site).error
        if not self.fe or self.fe.failure:
            return EstimatedError(error.kt, failure=error.failure)
        is_known = error.basis == CYCLIC or not self.is_nonlinear
        kt, amplitude = error.kt if self.site.kt else {}, error.amplitude if is_known else {}
        return replace(error, kt=kt, amplitude=amplitude)

    @cached_property
    def sed_life(self) -> SedLife | None:
        options, metric = self.case.sed and self.case.sed.life, self.site.sed_metric
        if not (self.sed_curve and options) or metric is None:
            return None
        steps = self.history
        counted = steps.measured & (np.cumsum(steps.reported) > 0)  # not the ramp to a first row
        period = float(np.ptp(steps.last_period)) if steps.last_period else None
        points = steps.loads[counted] @ metric
        if self.case.load and self.case.load.waves and not period:
            points = points[-1:]  # a steady load
        survival = options.survival or SURVIVAL
        return sed_life(self.sed_curve, points, period, survival, options.stress_relieved)

    @property
    def failure(self) -> str | None:
        """Why some method stopped before the end of the load path; None if none did."""
        methods_by_reason: dict[str, list[str]] = {}
        for method, solution in self.solutions.items():
            if solution.failure:
                methods_by_reason.setdefault(solution.failure, []).append(label(method))
        lines = (f"{', '.join(names)} stopped: {why}." for why, names in methods_by_reason.items())
        return " ".join(lines) or None

    @cached_property
    def errors(self) -> dict[str, Errors]:
        """Each finished rule's errors against FE."""
        tips = self.finished_tips
        fe = tips.pop("fe", None)
        return {} if fe is None else {method: compare(tip, fe) for method, tip in tips.items()}

    @cached_property
    def verdicts(self) -> dict[str, Verdict]:
        judged = {method: judge(errors, self.tips["fe"]) for method, errors in self.errors.items()}
        return {method: verdict for method, verdict in judged.items() if verdict}

    @cached_property
    def net_section_warning(self) -> str | None:
        law = self.material and self.material.law
        net_section = self.elastic.net_section if self.elastic else self.site.net_section
        if not (self.solutions and net_section and isinstance(law, Law)):
            return None
        return limits.net_section_warning(
            net_section, law, self.history.loads, self.site.yielded_share
        )

    @cached_property
    def warnings(self) -> list[str]:
        """Every reason to doubt the numbers, in words."""
        found = [*self.input_warnings, *self._site_warnings()]
        source, loads = self.case.known_geometry, self.history.loads
        for name, other in self.sites.items():
            if name != self.site_name:
                found += [f"At the tip {name}: {text}" for text in other._site_warnings()]
        found += self._life_warnings() + (self.part.mesh.warnings if self.part else [])
        if self.fe:
            found += self.fe.warnings + (source.load_warnings(loads) if source else [])
            found += cycle_warnings(self.case, None if self.fe.failure else self.fe.cycles)
            if not self.tips and self.fe.is_small_strain:
                found += self._size_warnings(self.fe)
        found += period_warnings(self.history)
        found += self.model.warnings(self.history.channels, loads) if self.model else []
        if self.elastic and not self.elastic.net_section:
            found.append("With the case's Kt, nothing shows whether the net section yields.")
        if self.assessor and self.fe and not (self.fe.failure or self.tips or self.credited):
            found.append(
                "[fatigue] is not used: its criteria need the stress of a blunt tip. For a sharp "
                "one, add fatigue.critical_distance, or sed.life for a life from the SED range."
            )
        assessed = [*self.fatigue.values(), *(own.assessment for own in self.credited.values())]
        found += dict.fromkeys(text for own in assessed for text in own.warnings)
        return found + self._kt_warnings() + self._rule_warnings()

    def _site_warnings(self) -> list[str]:
        found, material = (
            [self.net_section_warning] if self.net_section_warning else [],
            self.material,
        )
        if material and isinstance(law := material.law, Law):
            for method, tip in self.tips.items():
                found += limits.range_warnings(law, tip, label(method), material.fitted_up_to)
            if self.tips:
                first = next(iter(self.tips.values()))
                found += hardening_warnings(law, *tip_tensors(first), first)
            elif self.fe and self.fe.is_small_strain and self.fe.has_yielded:
                found += load_warnings(law, self.history)
        return found + self.site.warnings + self.estimated_error.warnings(self.case.mesh.tolerance)

    def _life_warnings(self) -> list[str]:
        """Of the shortest life from the SED range, which is the part's."""
        lives = [(site.sed_life, site.material) for site in self.sites.values() if site.sed_life]
        if not lives:
            return []
        life, material = min(lives, key=lambda pair: pair[0].median or np.inf)
        return life.warnings + band_warnings(life.curve, material.law.E if material else None)

    def _size_warnings(self, fe: FeResult) -> list[str]:
        """For a sharp notch, whose tip strain has no bound at any load, or a part with no tip."""
        if (net_section := self.site.net_section) and self.material:
            strain = float(net_section(self.history.loads).max()) / self.material.law.E
            return limits.large_strain_warnings("The nominal strain", strain)
        moved, size = (
            np.ptp(x, axis=0).max() for x in (fe.peak_fields.displacement, fe.part.mesh.points)
        )
        return limits.large_strain_warnings("The displacement over the body's size", moved / size)

    @property
    def doubts_of_fe(self) -> list[str]:
        """The warnings that no approximation causes, but for the net section's."""
        alone = replace(self, rules={}, model=None, assessor=None, fatigue={})
        return [text for text in alone.warnings if text != self.net_section_warning]

    def _kt_warnings(self) -> list[str]:
        if self.site.kt is None or self.kt is None:
            return []
        given, computed = self.kt.known, self.site.kt.known
        return [
            f"The rules use the case's Kt {key} = {given[key]:.4g}, but FE gives "
            f"{computed[key]:.4g}. Their errors include that difference."
            for key in computed
            if key in given
            and abs(given[key] - computed[key])
            > KT_TOLERANCE * abs(computed["s22" if key == "s33" else key])
        ]

    def _rule_warnings(self) -> list[str]:
        found = []
        closed = [
            f"{label(method)} {rule.closure_steps} of {rule.tip.step_count}"
            for method, rule in self.rules.items()
            if rule.closure_steps
        ]
        if closed:
            found.append(
                "On part of this path the rules' hoop equation has no stable root. A closure "
                f"that keeps the summed energy balance took its place "
                f"(steps: {', '.join(closed)}), so treat their s33 and e33 with care."
            )
        for method, rule in self.rules.items():
            if rule.unbalanced_steps:
                found.append(
                    f"{label(method)} could not keep even the summed energy balance in "
                    f"{rule.unbalanced_steps} steps. Use the calibrated method, or FE."
                )
            found += rule.choice.warnings if rule.choice and not rule.failure else []
            change = rule.step_sensitivity
            is_checked = rule.cq is not None and not rule.failure
            if is_checked and (change is None or change > STEP_TOLERANCE):
                effect = "it stops" if change is None else f"it changes by {100 * change:.1f} %"
                found.append(
                    f"{label(method)} has not converged in step size: with steps twice as long "
                    f"{effect}. Raise solver.steps_per_cycle."
                )
        return found
