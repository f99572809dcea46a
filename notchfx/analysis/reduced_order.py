"""The calibrated method: building its reduced-order model from FE ramps, and driving it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from notchfx.analysis.driver import drive
from notchfx.analysis.fe_analysis import most_stressed
from notchfx.approximations.reduced.eigenstrains import (
    Eigenstrained,
    ratcheting,
    ratcheting_trials,
    with_eigenstrains,
)
from notchfx.approximations.reduced.long_steps import LongSteps, tip_alone
from notchfx.approximations.reduced.model import Kernels, ReducedModel, ReducedSolution, kernels_of
from notchfx.approximations.reduced.ramps import Gauge, Ramps, run_ramps
from notchfx.approximations.reduced.reduction import FINE, FOR_DRIFT, Tolerances, reduce
from notchfx.approximations.reduced.sizes import (
    DEFAULT_TOLERANCE,
    STRAINS,
    smallest_within,
    with_sizes,
)
from notchfx.approximations.rules.incremental import CALIBRATED, METHODS, RuleSolution
from notchfx.meshing.part import Part
from notchfx.postproc.history import History, in_period
from notchfx.postproc.probes.tip_history import GaugeProbe
from notchfx.postproc.sites.finding import find_sites
from notchfx.runtime.errors import InputError
from notchfx.runtime.parallel import on_root
from notchfx.runtime.values import Floats
from notchfx.solver.loads import LoadPath
from notchfx.solver.opening import Laws, laws_in, open_solution
from notchfx.solver.stepping import Controls, Progress, no_progress
from notchfx.umat.laws.law import Law
from notchfx.umat.surface_point import COMPONENTS

MARGIN = 1.1  # of the ramps' default reach over the load's
STEPS_AT_ONCE = 10_000  # between reports of progress

type Report = Callable[[int, int], None]


def build_model(
    part: Part,
    laws: Laws,
    path: LoadPath,
    reach: float | None = None,
    progress: Progress = no_progress,
    name: str | None = None,
    linear: str | None = None,
) -> ReducedModel:
    """For the tip of that `name`, or else the most stressed one.

    The path gives the ramps their channels and default reach, and the tip its hot spot. If it
    ratchets, it also shapes the modes.
    """
    law, peak = only_law(part, laws), path.in_channels(part.channels).peak_load
    with open_solution(part, law, Controls(linear=linear)) as solution:
        sites = find_sites(solution, peak)
        blunt = {name: site.elastic_tip for name, site in sites.items() if site.elastic_tip}
        site = sites[name := name or most_stressed(blunt, path)]
        reach = reach or MARGIN * float(site.net_section(path.loads).max())
        # A plane part with two channels gets both, since that costs little.
        is_cheap = part.state != "3d" and part.loadable.sum() <= 2
        ramped = part.loadable if is_cheap else np.isin(part.channels.names, path.used)
        gauge = Gauge(site.hot_spot.frame, bool(site.modes[:, 2].any()))
        ramps = run_ramps(solution, [(gauge, blunt[name])], ramped, reach, progress)
    trials = ratcheting_trials(path)
    (model,) = models_of(ramps, law, part, [name], linear, FOR_DRIFT if trials else FINE, trials)
    return model if site.hot_spot.frame is site.frame else replace(model, hot_spot_load=peak)


def only_law(part: Part, laws: Laws) -> Law:
    law, *others = laws_in(part, laws)
    if others or not isinstance(law, Law):
        raise InputError(
            "material: the calibrated method's model has one small-strain law for all its points; "
            "give one [material] for the whole part, or use a rule or FE"
        )
    return law


def models_of(
    all_ramps: list[Ramps],
    law: Law,
    part: Part,
    names: list[str],
    linear: str | None,
    tolerances: Tolerances,
    own_trials: Sequence[Floats] = (),
) -> list[ReducedModel]:
    """Collective. Of tips that share their ramps."""

    def model_of(ramps: Ramps, name: str) -> ReducedModel:
        whole = partial(reduce, ramps, law, part.state, name, tolerances)
        return on_root(lambda: with_sizes(whole()[0], law, part.channels))

    if not len(all_ramps[0].load_changes):  # nothing yields
        return list(map(model_of, all_ramps, names))
    drifts = on_root(lambda: ratcheting(all_ramps[0], law, part, own_trials))
    with open_solution(part, Eigenstrained(E=law.E, nu=law.nu), Controls(linear=linear)) as elastic:
        if own_trials:  # again, by a model that can ratchet: near collapse the first is far off
            better = next(with_eigenstrains(elastic, all_ramps[:1], drifts))
            drifts = drifts + on_root(lambda: ratcheting(better, law, part, own_trials, 0))
        return list(map(model_of, with_eigenstrains(elastic, all_ramps, drifts), names))


def approximate_calibrated(
    law: Law,
    model: ReducedModel,
    path: LoadPath,
    progress: Progress = no_progress,
    jump_tolerance: float | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
) -> RuleSolution:
    """By the smallest size of the model that meets the tolerance on this path."""
    net_section = model.elastic.net_section
    demand = float(net_section(path.loads).max()) if net_section else model.reach
    with kernels_of(law, model) as kernels:
        runs = _Runs(kernels, path, partial(progress, METHODS[CALIBRATED]), jump_tolerance)
        found, choice = smallest_within(tolerance, model, demand, runs.solve, not jump_tolerance)
        return replace(
            found if isinstance(found, RuleSolution) else runs.at_tip(*found), choice=choice
        )


class _Strained(NamedTuple):
    """A solution at the path's end, with the tip's strains. Only the chosen size needs stresses."""

    solution: ReducedSolution
    strains: Floats


class _Runs:
    """Of a model's sizes along one path: all in compiled code, unless a step needs cutting."""

    def __init__(
        self, kernels: Kernels, path: LoadPath, report: Report, jump_tolerance: float | None
    ) -> None:
        self._kernels, self._path, self._report = kernels, path, report
        self._steps, self._controls = LongSteps(path), Controls(jump_tolerance=jump_tolerance)

    def solve(
        self, sized: ReducedModel, step: float
    ) -> tuple[_Strained | RuleSolution, Floats | None]:
        path, steps = self._path, self._steps
        lengths = () if self._controls.jump_tolerance else dict.fromkeys((step, 0.0))
        for ends in map(steps.ends, lengths):
            solution = ReducedSolution(self._kernels, sized, path.channels)
            if (rows := self._follow(solution, path.loads[ends])) is not None:
                strains = steps.tip_strains(sized, ends, rows[:, STRAINS])
                return _Strained(solution, strains), strains[in_period(path.time, path.last_period)]
        found = self._step_by_step(sized)
        return found, None if found.failure else found.tip.steps[found.tip.measured, -3:]

    def at_tip(self, solution: ReducedSolution, strains: Floats) -> RuleSolution:
        path = self._path
        if (rows := self._follow(tip_alone(self._kernels, solution.model, path), strains)) is None:
            return self._step_by_step(solution.model)
        rows = np.column_stack([path.time, path.loads, rows])
        tip = History.along(path, COMPONENTS, rows, path.reported, True)
        return RuleSolution(None, tip, 0, solution.residual, None, None)

    def _follow(self, solution: ReducedSolution, loads: Floats) -> Floats | None:
        rows = []
        for start in range(0, len(loads), STEPS_AT_ONCE):
            rows.append(solution.follow(some := loads[start : start + STEPS_AT_ONCE]))
            if len(rows[-1]) < len(some):
                return None
            self._report(start + len(some), len(loads))
        return np.vstack(rows)

    def _step_by_step(self, sized: ReducedModel) -> RuleSolution:
        path, solution = self._path, ReducedSolution(self._kernels, sized, self._path.channels)
        probe = GaugeProbe(solution, 0, path)
        driven = drive(
            solution, path, {"tip": probe}, self._report, self._controls, self._kernels.law
        )
        tip = probe.recorder.history(not driven.failure)
        return RuleSolution(
            None, tip, 0, solution.residual, None, driven.failure, cycles=driven.cycles
        )
