"""From monotonic ramps to a reduced-order model: POD modes of strain, and empirical cubature."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from notchfx.approximations.reduced.model import ReducedModel, energies
from notchfx.approximations.reduced.ramps import Ramps
from notchfx.meshing.kinematics import State
from notchfx.runtime.threads import map_in_threads
from notchfx.runtime.values import Floats, Integers
from notchfx.umat.laws.law import Law
from notchfx.umat.mandel import dot


class Tolerances(NamedTuple):
    modes: float  # of a step's tip strain: a mode that matters less is left out
    points: float
    many_points: int = 900  # past them, the rough tolerance is enough


FINE, ROUGH = Tolerances(2.5e-4, 1.5e-3), Tolerances(6e-4, 3e-3)
#: A cycle's drift is a small difference of large strains, so it needs more modes and points.
FOR_DRIFT = Tolerances(2e-5, 7e-4, 1700)
STIFFNESS_WEIGHT, TIP_WEIGHT = 0.2, 2.0
MOST_ROUNDS, LEAST_PIVOT = 2000, 1e-12
POINTS_AT_ONCE = 300  # so that their products stay in the processor's cache
FEW_POINTS = 4000  # the overlaps of all with all then cost less than those of the chosen, in turn
ROWS_PER_MODE, MOST_ROWS = 20, 2500  # of the sketch: several times the points that a mode needs
#: On a plane mesh, the strains that keep their sign with the torque's, and the others.
FAMILIES = (([1, 1, 1, 1, 0, 0], [1, 1, 0]), ([0, 0, 0, 0, 1, 1], [0, 0, 1]))
ALL_STRAINS = (([1] * 6, [1] * 3),)


def reduce(
    ramps: Ramps, law: Law, state: State, site: str, tolerances: Tolerances = FINE
) -> tuple[ReducedModel, Floats]:
    """And its modes at all the Gauss points."""
    stiffness = law.elastic_stiffness(is_plane_stress := state == "plane-stress")
    scales, kinds = _scales(ramps, stiffness), ALL_STRAINS if state == "3d" else FAMILIES
    families = [_modes(ramps, stiffness, scales, tolerances.modes, *family) for family in kinds]
    modes, tip_modes = (np.concatenate(kind) for kind in zip(*families, strict=True))

    def is_enough(count: int, error: float) -> bool:
        """Fewer points than modes could leave a mode with no stiffness."""
        allowed = (tolerances if count < tolerances.many_points else ROUGH).points
        return error <= allowed and count >= len(modes)

    every = np.arange(len(ramps.volumes)), np.ones(len(ramps.volumes))  # slow, but right
    integrands = _integrands(ramps, stiffness, scales, modes, tip_modes)
    points, weights = cubature(integrands, is_enough) or every
    model = ReducedModel(
        site=site,
        elastic=ramps.elastic,
        channels=ramps.channels,
        reach=ramps.reach,
        is_plane_stress=is_plane_stress,
        weights=weights * ramps.volumes[points],
        unit_strains=ramps.unit_strains[:, points],
        modes=modes[:, points].astype(np.float32).astype(float),  # so that its file is small
        unit_tip_strains=ramps.unit_tip_strains,
        tip_modes=tip_modes,
    )
    return model, modes


def _tip_steps(ramps: Ramps) -> Floats:
    whole = ramps.tip_changes + ramps.load_changes @ ramps.unit_tip_strains
    return np.asarray(np.linalg.norm(whole, axis=1).clip(min=1e-12))


def _scales(ramps: Ramps, stiffness: Floats) -> Floats:
    """They give each step the size of its share in the tip's strain, whatever its level."""
    sizes = np.sqrt(dot(ramps.strain_changes @ stiffness, ramps.strain_changes) @ ramps.volumes)
    shares = np.linalg.norm(ramps.tip_changes, axis=1) / _tip_steps(ramps)
    scales = np.divide(shares, sizes, out=np.zeros(len(sizes)), where=shares > 1e-6)
    return np.asarray(scales / np.sqrt(int(np.count_nonzero(scales)) or 1))


def _modes(
    ramps: Ramps,
    stiffness: Floats,
    scales: Floats,
    tolerance: float,
    mask: list[int],
    tip_mask: list[int],
) -> tuple[Floats, Floats]:
    """The proper orthogonal decomposition, in the elastic energy."""
    fields = ramps.strain_changes * mask * scales[:, None, None]
    squares, mixes = np.linalg.eigh(energies(fields, stiffness, ramps.volumes))
    kept = squares > tolerance**2
    mixes = (mixes[:, kept] / np.sqrt(squares[kept])).T
    return np.tensordot(mixes, fields, 1), mixes @ (ramps.tip_changes * tip_mask * scales[:, None])


def _integrands(
    ramps: Ramps, stiffness: Floats, scales: Floats, modes: Floats, tip_modes: Floats
) -> Floats:
    """(rows, Gauss points): products of a strain and a stress that the points must integrate.

    They are each step's balance and the modes' stiffness, in the energy and in their effect on the
    tip. A seeded random sketch stands for the thousands of pairs.
    """
    rows = min(ROWS_PER_MODE * max(len(modes), 10), MOST_ROWS)
    if not len(modes):
        return np.zeros((rows, len(ramps.volumes)))
    on_tip = (1 / (_tip_steps(ramps) * np.sqrt(len(scales))))[:, None, None]
    pairs = (
        (modes, ramps.stress_changes * scales[:, None, None]),
        (modes, STIFFNESS_WEIGHT / np.sqrt(2 * len(modes)) * modes @ stiffness),
        (TIP_WEIGHT * np.tensordot(tip_modes.T, modes, 1), ramps.stress_changes * on_tip),
    )
    random, terms = np.random.default_rng(0), []
    for pair in pairs:
        # Single precision is twice as fast, and far finer than the cubature's tolerance.
        first, second = (random.normal(size=(rows, len(f))).astype(np.float32) for f in pair)
        strains, stresses = (np.ascontiguousarray(np.moveaxis(f, -1, 0), np.float32) for f in pair)
        for strain, stress in zip(strains, stresses, strict=True):
            i, j = strain.any(axis=1), stress.any(axis=1)  # a mode has only its family's entries
            terms.append((first[:, i], strain[i], second[:, j], stress[j]))

    def at(points: slice) -> Floats:
        products = (
            (a @ strain[:, points]) * (b @ stress[:, points]) for a, strain, b, stress in terms
        )
        return np.asarray(sum(products) * (ramps.volumes[points] / np.sqrt(rows)))

    starts = range(0, len(ramps.volumes), POINTS_AT_ONCE)
    return np.hstack(map_in_threads(at, [slice(s, s + POINTS_AT_ONCE) for s in starts]))


def cubature(
    integrands: Floats, is_enough: Callable[[int, float], bool]
) -> tuple[Integers, Floats] | None:
    """Few columns, with positive factors, that give the sum of all: empirical cubature.

    `is_enough` hears their number and their error. None if no choice satisfies it.
    """
    from scipy.linalg import cho_solve, cholesky, solve_triangular  # late, as SciPy loads slowly

    exact, sizes = integrands.sum(axis=1), np.linalg.norm(integrands, axis=0).clip(min=1e-300)
    columns = np.ascontiguousarray((integrands / sizes).T)
    right, chosen, factors = columns @ exact, np.zeros(0, int), np.zeros(0)
    overlaps = np.empty((min(MOST_ROUNDS, len(columns)), len(columns)))  # of the chosen with all
    of_all = columns @ columns.T if len(columns) <= FEW_POINTS else None
    upper = np.zeros((0, 0))  # the Cholesky factor of those among themselves
    for _ in range(MOST_ROUNDS):
        error = math.sqrt(max(float(exact @ exact - factors @ right[chosen]), 0))
        if is_enough(count := len(chosen), error):
            return chosen, factors / sizes[chosen]
        gains = right - factors @ overlaps[:count]
        if gains[best := gains.argmax()] <= 1e-5 * error or best in chosen:  # nothing to add
            break
        overlaps[count] = columns @ columns[best] if of_all is None else of_all[best]
        known = solve_triangular(upper, overlaps[count, chosen], "T", check_finite=False)
        if (new := 1 - known @ known) < LEAST_PIVOT:
            break
        upper, before, chosen = (
            np.zeros((count + 1, count + 1), order="F"),
            upper,
            np.append(chosen, best),
        )
        upper[:-1, :-1], upper[:-1, -1], upper[-1, -1] = before, known, math.sqrt(new)
        while (factors := cho_solve((upper, False), right[chosen], check_finite=False)).min() <= 0:
            out, last = factors.argmin(), len(chosen) - 1
            chosen[out], overlaps[out] = chosen[last], overlaps[last]
            chosen = chosen[:last]
            upper = cholesky(overlaps[:last, chosen] + LEAST_PIVOT * np.eye(last))
    return None
