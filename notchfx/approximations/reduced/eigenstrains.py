"""The modes that no monotonic ramp shows. They cost only elastic solutions, under eigenstrains.

For those of ratcheting, a first model runs some trial loads. Its strains drive the law at every
Gauss point, and what a cycle leaves there of plastic strain is one eigenstrain. Others lie close
around the tip, whose few cells hold too little energy to shape the modes by themselves.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, pairwise
from typing import TYPE_CHECKING

import numpy as np

from notchfx.approximations.reduced.model import ReducedSolution, kernels_of
from notchfx.approximations.reduced.ramps import Ramps, at_points
from notchfx.approximations.reduced.reduction import ROUGH, reduce
from notchfx.approximations.reduced.sizes import PERIOD, STRAINS, trial_loads
from notchfx.meshing.part import Part
from notchfx.runtime.errors import SolveError
from notchfx.runtime.values import Floats
from notchfx.solver.loads import LoadPath
from notchfx.umat.laws.law import Elastic, Law, Response
from notchfx.umat.mandel import DEVIATORIC

if TYPE_CHECKING:
    from notchfx.solver.fe.solution import FeSolution

TRIALS_PER_CHANNEL = 12
CYCLES = 0, 0.5, 1, 1.5, 2, 4  # the times between which the plastic strain's change is taken
LEAST_DRIFT = 1e-4  # of the tip's strain
NEIGHBOURS = 2, 5, 10, 20, 40  # the Gauss points in the width of each tip field
DEVIATORS = np.vstack([DEVIATORIC[1], [1, 0, -1, 0, 0, 0], DEVIATORIC[3:]])


class Eigenstrained(Elastic):
    """Hooke's law, less the plastic strain that its state was given."""

    is_linear = False

    def _integrate(self, strain: Floats, state: Floats, stiffness: Floats) -> Response:
        return super()._integrate(strain - self.variable(state, "plastic_strain"), state, stiffness)


def ratcheting_trials(path: LoadPath) -> list[Floats]:
    """The path's own waves as a trial, if they have a steady load, under which a tip ratchets."""
    if path.last_period is None:
        return []
    start, end = path.last_period
    times = start + (end - start) * (np.arange(CYCLES[-1] * PERIOD + 1) / PERIOD % 1)
    loads = np.column_stack([np.interp(times, path.time, load) for load in path.loads.T])
    return [np.vstack([np.outer([0, 0.5, 0.75], loads[0]), loads])] * has_steady_load(loads)


def has_steady_load(loads: Floats) -> bool:
    return bool((loads.any(axis=0) & (np.ptp(loads, axis=0) == 0)).any())


def ratcheting(
    ramps: Ramps,
    law: Law,
    part: Part,
    own_trials: Sequence[Floats],
    per_channel: int = TRIALS_PER_CHANNEL,
) -> list[Floats]:
    """Fields of plastic strain, from those trials and from so many seeded ones."""
    model, modes = reduce(ramps, law, part.state, "", ROUGH)
    fields = np.concatenate([modes, ramps.unit_strains])

    def drifts_of(loads: Floats) -> list[Floats]:
        rows = solution.anew().follow(loads, len(modes))
        factors = np.hstack([rows[:, STRAINS.stop :] @ solution.mixes, loads[: len(rows)]])
        state, ends = law.initial_state(modes.shape[1]), []
        for step, own in enumerate(factors):
            strain = np.tensordot(own, fields, 1)
            *_, state, converged = law.stress_in(strain, state, model.is_plane_stress)
            if not converged.all():
                break
            if CYCLES[-1] - (len(loads) - 1 - step) / PERIOD in CYCLES:
                ends.append(law.variable(state, "plastic_strain").copy())
        least = LEAST_DRIFT * np.abs(rows[:, STRAINS]).max()
        drifts = (after - before for before, after in pairwise(ends))
        return [drift for drift in drifts if np.abs(drift).max() > least]

    with kernels_of(law, model) as kernels:
        solution = ReducedSolution(kernels, model, part.channels)
        seeded = trial_loads(model, law, part.channels, per_channel, CYCLES[-1], 2)
        return [*chain(*kernels.map(drifts_of, [*seeded, *own_trials]))]


def _around(solution: "FeSolution", ramps: Ramps, position: Floats) -> Iterator[Floats]:
    """Bells of each deviator that the ramps have."""
    places = solution.gather_points(solution.material.gauss_places).reshape(len(ramps.volumes), -1)
    distances = np.linalg.norm(places - position[: places.shape[1]], axis=1)
    sizes = np.abs(ramps.strain_changes).max(axis=(0, 1))
    deviators = DEVIATORS[np.abs(DEVIATORS) @ sizes > 1e-6 * sizes.max()]
    for width in np.sort(distances).take(NEIGHBOURS, mode="clip"):
        bell = np.exp(-np.square(distances / width))
        yield from (np.outer(bell, deviator) for deviator in deviators)


def with_eigenstrains(
    solution: "FeSolution", all_ramps: Sequence[Ramps], shared: list[Floats]
) -> Iterator[Ramps]:
    """Collective. The solution has the law `Eigenstrained`."""
    gauges = [solution.gauges[solution.add_gauge(*own.gauge)] for own in all_ramps]
    start, first = solution.snapshot(), all_ramps[0]
    load = first.load_changes[0]  # any would do; with none, a residual has no measure
    elastic = np.tensordot(load, first.unit_strains, 1)

    def response(field: Floats) -> tuple[Floats, Floats, Floats]:
        field = field * (np.abs(elastic).max() / (np.abs(field).max() or 1))
        state = np.zeros_like(start["state"])
        state[..., :6] = field.reshape(*state.shape[:-1], 6)
        solution.restore(start | {"state": state})
        if not solution.advance(load):
            raise SolveError("an elastic solution for the calibrated method does not converge")
        strain = at_points(solution, solution.material.effective_strain()) - elastic
        tips = np.array([gauge.strain(solution.fields.displacement) for gauge in gauges])
        return strain, (strain - field) @ solution.material.elastic_stiffness, tips

    to_all = list(map(response, shared))
    for number, ramps in enumerate(all_ramps):
        own = map(response, _around(solution, ramps, ramps.gauge.frame.position))
        strains, stresses, tips = zip(*to_all, *own, strict=True)
        tips_beyond = np.array(tips)[:, number] - load @ ramps.unit_tip_strains
        yield replace(
            ramps,
            load_changes=np.vstack([ramps.load_changes, np.zeros((len(tips), len(load)))]),
            strain_changes=np.concatenate([ramps.strain_changes, strains]),
            stress_changes=np.concatenate([ramps.stress_changes, stresses]),
            tip_changes=np.vstack([ramps.tip_changes, tips_beyond]),
        )
