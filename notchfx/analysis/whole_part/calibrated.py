"""The calibrated method at the hot spots that a notch rule has found. They share their ramps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from notchfx.analysis.node_fatigue import NodeDetails, NodeResults
from notchfx.analysis.reduced_order import MARGIN, models_of
from notchfx.analysis.whole_part import duty as duties
from notchfx.analysis.whole_part.gauges import gauge_frame
from notchfx.analysis.whole_part.sources import NodeSource, UnitLoads, taken
from notchfx.approximations.reduced.eigenstrains import has_steady_load
from notchfx.approximations.reduced.model import ReducedModel, ReducedSolution, kernels_of
from notchfx.approximations.reduced.ramps import Gauge, run_ramps
from notchfx.approximations.reduced.reduction import FINE, FOR_DRIFT
from notchfx.approximations.reduced.sizes import Choice, smallest_within
from notchfx.approximations.rules.counted_pass import CountedPass, Stepper, counted_pass
from notchfx.approximations.rules.incremental import Rule
from notchfx.meshing.geometry.tip_frame import TipFrame, in_axes
from notchfx.meshing.part import Part
from notchfx.postproc.elastic_tip import ElasticTip, Kt
from notchfx.postproc.surface import surface_tensors
from notchfx.runtime.errors import SolveError
from notchfx.runtime.values import Floats
from notchfx.solver.opening import open_solution
from notchfx.solver.stepping import MAX_CUTS, Controls, Progress, in_parts
from notchfx.umat.laws.law import Law
from notchfx.umat.mandel import to_vector

REMARK = "by the calibrated method"
AS_COUNTED = [0, 1, 2, 4, 5, 6, 3]  # the tip's COMPONENTS, in the order of a counted pass


@dataclass(frozen=True)
class LoadReach:
    """Stands for a net section, which a whole part has none of. The duty cycle goes up to 1."""

    highest: Floats  # of each channel
    tips: Sequence[ElasticTip]  # scaled to a highest stress of 1

    def __call__(self, loads: Floats) -> Floats:
        shares = np.abs(loads) / np.where(self.highest, self.highest, np.inf)
        return np.asarray(
            np.max([shares.max(axis=-1), *(t.von_mises(loads) for t in self.tips)], 0)
        )


class CalibratedSpot(NamedTuple):
    model: ReducedModel
    frame: TipFrame
    choice: Choice
    found: NodeResults
    details: NodeDetails

    @property
    def values(self) -> dict[str, Any]:
        return {"calibrated": self.choice.values}

    @property
    def warnings(self) -> list[str]:
        """The ramps serve all the hot spots, so the second names none."""
        beyond = (
            "The part collapses in a ramp of the calibrated method, at "
            f"{100 * self.model.reach:.0f} % of the load's reach. Check the hot spots by FE."
        )
        own = [f"At node {self.model.site}: {text}" for text in self.choice.warnings]
        return own + [beyond] * (self.model.reach < 1)


@dataclass(frozen=True)
class CalibratedLoads(UnitLoads):
    """Every other node keeps the rule."""

    spots: Mapping[int, CalibratedSpot] = field(default_factory=dict)

    def with_spots(self, found: NodeResults) -> NodeResults:
        """Of all the nodes by the rule."""
        order = np.arange(len(found.life))
        order[list(self.spots)] = len(order) + np.arange(len(self.spots))
        return taken(
            NodeResults.joined([found, *(own.found for own in self.spots.values())]), order
        )

    def details(self, node: int) -> NodeDetails:
        return self.spots[node].details if node in self.spots else super().details(node)


def calibrated_spots(source: NodeSource) -> Mapping[int, CalibratedSpot]:
    return source.spots if isinstance(source, CalibratedLoads) else {}


def calibrate_spots(
    source: UnitLoads,
    part: Part,
    law: Law,
    nodes: Sequence[int],
    tolerance: float,
    linear: str | None,
    progress: Progress,
) -> CalibratedLoads:
    """Collective. The nodes must suit a strain gauge."""
    shared = {key.name: getattr(source, key.name) for key in fields(source)}
    if not nodes:
        return CalibratedLoads(**shared)
    loads, highest = duties.extreme_loads(source.duty), duties.highest(source.duty)
    frames = [gauge_frame(source, node, part, loads) for node in nodes]
    with open_solution(part, law, Controls(linear=linear)) as solution:
        tips, scaled = [], []
        for node, frame in zip(nodes, frames, strict=True):
            gauge = solution.gauges[solution.add_gauge(frame, True)]
            stresses = np.array([gauge.elastic_stress(u) for u in solution.elastic.displacements])
            tips.append(tip := ElasticTip(Kt(s22=None, s33=None, s23=None), stresses, None))
            peak = duties.peak(source.duty, to_vector(source.tensors(np.array([node]))[0])).load
            scaled.append(replace(tip, unit_stresses=stresses / tip.von_mises(peak)))
        reach = LoadReach(highest, scaled)
        gauged = [
            (Gauge(frame, True), replace(tip, net_section=reach))
            for frame, tip in zip(frames, tips, strict=True)
        ]
        ramps = run_ramps(solution, gauged, highest > 0, MARGIN, progress)
    names, fineness = (
        [source.body.labels[n] for n in nodes],
        FOR_DRIFT if has_steady_load(loads) else FINE,
    )
    spots, models = {}, models_of(ramps, law, part, names, linear, fineness)
    for node, frame, model in zip(nodes, frames, models, strict=True):
        spots[node] = _assessed(source, node, frame, model, part, tolerance)
        progress("Hot spots", len(spots), len(nodes))
    return CalibratedLoads(**shared, spots=spots)


def _assessed(
    source: UnitLoads, node: int, frame: TipFrame, model: ReducedModel, part: Part, tolerance: float
) -> CalibratedSpot:
    """The duty cycle is stepped, repeated and counted as for a rule."""
    law, job, stresses = source.assessor.law, source.job, model.elastic.unit_stresses
    assert law is not None

    def solve(sized: ReducedModel, _step: float) -> tuple[CountedPass | None, Floats | None]:
        def start() -> Stepper:
            return partial(_through, ReducedSolution(kernels, sized, part.channels))

        rule = Rule(law, kernels.at_tip, 0.0, stresses.T)
        try:
            found = counted_pass(rule, job.duty, job.steps_per_cycle, start)
        except SolveError:
            return None, None
        strains = (chunk[:, 3:6] for chunk in found.samples.chunks())
        if found.samples.is_long:  # so that memory does not grow with it
            strains = (np.array([own.min(axis=0), own.max(axis=0)]) for own in strains)
        return found, np.vstack(list(strains))

    with kernels_of(law, model) as kernels:
        solved, choice = smallest_within(tolerance, model, 1.0, solve)
    if solved is None:
        raise SolveError(
            f"At node {model.site} the calibrated method's points find no balance, as near "
            "collapse. Lower the load."
        )
    gauged = in_axes(surface_tensors(stresses), frame.axes.T)
    found, details = job.examine(gauged, source.body.normals[node], (solved, frame.axes))
    found = found._replace(life=found.life * (source.period or 1))
    found.remark[:] = ["; ".join(filter(None, [text, REMARK])) for text in found.remark[0]]
    details = replace(details, assessment=source.in_life_unit(details.assessment))
    return CalibratedSpot(model, frame, choice, found, details)


def _through(solution: ReducedSolution, loads: Floats) -> Floats:
    """A step that fails is cut."""
    rows = [solution.follow(loads)]
    while (done := sum(map(len, rows))) < len(loads):
        start, way = solution.load, loads[done] - solution.load
        tried = in_parts(lambda share: solution.advance(start + share * way), MAX_CUTS)  # noqa: B023
        if list(tried)[-1] != (1, True):
            raise SolveError(solution.why_stopped())
        rows += [solution.tip_values(0)[None], solution.follow(loads[done + 1 :])]
    return np.vstack(rows)[:, AS_COUNTED]
