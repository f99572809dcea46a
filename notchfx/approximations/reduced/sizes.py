"""Smaller versions of a reduced-order model, and the choice among them.

The whole model is cheap enough to run on some seeded cyclic loads. Those trials, in which FE has
no part, show which mixes of its modes and which of its points a cyclic load needs.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from notchfx.approximations.reduced.model import (
    Kernels,
    ReducedModel,
    ReducedSolution,
    Size,
    kernels_of,
)
from notchfx.approximations.reduced.reduction import STIFFNESS_WEIGHT, TIP_WEIGHT, cubature
from notchfx.meshing.channels import Channels
from notchfx.runtime.values import Flags, Floats
from notchfx.umat.laws.law import Law

DEFAULT_TOLERANCE = 0.03
SIZES = (4, 7), (7, 12), (11, 20), (16, 32), (24, 52), (36, 90), (54, 150)  # modes and points
TRIALS_PER_CHANNEL, TRIAL_CYCLES = 10, 2.5
PERIOD = 12  # the steps in a cycle of a trial
STRESS_FIELDS = 40  # that stand for those of all the trials
DRIFT_WEIGHT = 3.0  # since ratcheting adds up
RIDGE = 0.01  # holds the fitted tip strain of a mode near its own
LEAST_DEMAND = 0.4  # of the reach
NEAREST = 6  # the trials that speak for a load of about their reach
#: In an error, a strain under this share of the larger of e22 and e23 counts as that large.
MINOR_STRAIN = 0.1
SAFETY = 1.75  # on the gap between two sizes, whose errors can lie on one side
LONG_STEP, SHORT_STEP = 0.2, 0.06  # of the highest load; the first at the default tolerance
POINTWISE = 0.3  # the weight of the gap at any one step
THIN_SAFETY = 3  # on a size's error in the trials, in plane stress, where sizes converge slowly
WEAKEST = 14  # one mode in so many is left out to check the whole model
RATCHET_ERROR = 0.12  # of a cycle's drift: the smaller sizes can agree and still miss that much
DRIFT_ERROR = 0.035  # of a cycle's drift: the most that the whole model was seen to miss
STILL_STRAIN = 0.002  # of the larger range: a strain that moves less does not ratchet
AIM = 0.8  # of the tolerance, since an estimate can fall that much short of the error
RAMPS_ERROR = 0.005  # allows for what the ramps lack, which no size can show
STRAINS = slice(4, 7)  # e22, e33 and e23 among the tip's COMPONENTS


class Trial(NamedTuple):
    """By the whole model."""

    loads: Floats
    tip_strains: Floats
    coefficients: Floats  # of its orthonormal modes
    plastic_strains: Floats


class Choice(NamedTuple):
    """The size that served a history."""

    modes: int
    points: int
    error: float  # estimated, as `strain_error`; infinite if there is no estimate
    tolerance: float

    def __str__(self) -> str:
        return f"{self.points} points, {self.modes} POD modes; estimated error {self.error_text}"

    @property
    def error_text(self) -> str:
        return f"{100 * self.error:.1f} %" if math.isfinite(self.error) else "unknown"

    @property
    def values(self) -> dict[str, float | None]:
        error = self.error if math.isfinite(self.error) else None
        return {"shapes": self.modes, "points": self.points, "estimated_error": error}

    @property
    def warnings(self) -> list[str]:
        if self.error <= self.tolerance:
            return []
        found = "cannot estimate its error on this history"
        if math.isfinite(self.error):
            found = (
                f"estimates its error on this history at {self.error_text}, above "
                f"approximation.tolerance of {100 * self.tolerance:g} %"
            )
        return [f"The calibrated method {found}, even with its largest model. Check it by FE."]


def strain_error(ours: Floats, reference: Floats) -> float:
    """Of rows of e22, e33 and e23: the worst error in an amplitude or a mean of e22 and e23.

    That of a mean is a share of the peak.
    """
    (low, high), (least, most) = ((x[:, ::2].min(0), x[:, ::2].max(0)) for x in (reference, ours))
    gaps = np.abs([most - least - (high - low), (most + least - (high + low)) / 2])
    sizes = np.array([high - low, np.maximum(high, -low)])
    sizes = np.maximum(sizes, MINOR_STRAIN * sizes.max(axis=1, keepdims=True))
    return float((gaps / sizes.clip(min=1e-6 * sizes.max() + 1e-300)).max())


def smallest_within[T](
    tolerance: float,
    model: ReducedModel,
    demand: float,
    solve: Callable[[ReducedModel, float], tuple[T, Floats | None]],
    has_long_steps: bool = False,
) -> tuple[T, Choice]:
    """Larger sizes and shorter steps, until the last change of each is within the tolerance.

    `demand` is the load's reach. `solve` hears the longest step, or 0 for the path's own. It also
    gives the tip's strains, or None if it stops.
    """
    sizes = model.sizes + _thinned(model)
    near = np.abs(np.log(model.trial_reaches / max(demand, 1e-300))).argsort()[:NEAREST]
    safety = THIN_SAFETY if model.is_plane_stress else 1
    expected = [safety * float(s.errors[near].max(initial=0)) for s in sizes] + [0.0]
    size = min(1 + next(i for i, error in enumerate(expected) if error <= tolerance), len(sizes))
    # Beyond the trials a small model could miss a collapse, and far below them a mean's drift.
    if not LEAST_DEMAND * model.reach <= demand <= model.reach:
        size = len(sizes)
    aim = max(AIM * tolerance, 1.2 * RAMPS_ERROR)
    step = has_long_steps * LONG_STEP * min(tolerance / DEFAULT_TOLERANCE, 1)

    @cache
    def sized(number: int) -> ReducedModel:
        return model.of_size(sizes[number]) if number < len(sizes) else model

    @cache
    def run(number: int, longest: float) -> tuple[T, Floats | None]:
        return solve(sized(number), longest)

    @cache
    def step_error(longest: float, number: int = min(size - 1, 2)) -> float:
        """It hardly depends on the size, so a small one serves the search."""
        return _gap(run(number, 2 * longest)[1], run(number, longest)[1], 0) if longest else 0.0

    while True:
        step = step if step >= SHORT_STEP and size < len(sizes) - 1 else 0.0
        if (by_step := step_error(step)) > 0.7 * tolerance:
            step /= 2
            continue
        result, strains = run(size, step)
        is_whole = size == len(sizes)
        if not is_whole and strains is not None and RATCHET_ERROR * _drift(strains) > tolerance:
            size = len(sizes)
            continue
        by_size = math.hypot(_gap(run(max(size - 1, 0), step)[1], strains), expected[size])
        by_drift = (
            DRIFT_ERROR * _drift(strains, MINOR_STRAIN) if is_whole and strains is not None else 0
        )
        if math.hypot(by_step + by_size, RAMPS_ERROR) <= aim:  # one size can agree by chance
            by_step = max(by_step, step_error(step, size - 1))
        error = math.hypot(by_step + by_size, RAMPS_ERROR, by_drift) if len(model.modes) else 0.0
        if error <= aim or is_whole:
            modes, points = sized(size).modes.shape[:2]
            return result, Choice(modes, points, error, tolerance)
        size, step = (size, step / 2) if by_size < by_step else (size + 1, step)


def _drift(strains: Floats, least: float = STILL_STRAIN) -> float:
    """How far a strain ends from where it began, as a share of its range. From rest, none."""
    ranges, gaps = np.ptp(strains[:, ::2], axis=0), np.abs(strains[-1] - strains[0])[::2]
    shares = gaps / ranges.clip(min=least * ranges.max() + 1e-300)
    return float(shares.max()) if strains[0].any() else 0.0


def _gap(smaller: Floats | None, larger: Floats | None, pointwise: float = POINTWISE) -> float:
    """Step by step too, since amplitudes and means alone can agree by chance."""
    if smaller is None or larger is None:
        return math.inf
    if smaller.shape != larger.shape:
        return SAFETY * strain_error(smaller, larger)
    gaps, peaks = (np.abs(x[:, ::2]).max(axis=0) for x in (smaller - larger, larger))
    at_worst = gaps / peaks.clip(min=MINOR_STRAIN * peaks.max() + 1e-300)
    return SAFETY * max(strain_error(smaller, larger), pointwise * float(at_worst.max()))


def _thinned(model: ReducedModel) -> tuple[Size, ...]:
    """All the points, to check the whole model. The modes of a family begin with the weakest."""
    kept = [rows[len(rows) // WEAKEST :] for rows in map(np.flatnonzero, _families(model))]
    mixes = np.eye(len(model.modes))[np.concatenate(kept)]
    points, errors = np.arange(len(model.weights)), np.zeros(len(model.trial_reaches))
    return (Size(points, model.weights, mixes, mixes @ model.tip_modes, errors),) * len(mixes[:1])


def _families(model: ReducedModel) -> tuple[Flags, Flags]:
    """The modes that are not of antiplane shear alone, and those that are."""
    stretches = model.modes[..., :4].any(axis=(1, 2))
    return stretches, ~stretches


def with_sizes(model: ReducedModel, law: Law, channels: Channels) -> ReducedModel:
    count, points = model.modes.shape[:2]
    wanted = [size for size in SIZES if size[0] < count and size[1] < 0.8 * points]
    with kernels_of(law, model) as kernels:
        if not (trials := _trials(kernels, model, channels) if wanted else []):
            return model
        reduced = _reducer(law, model, trials)

        def of_size(counts: tuple[int, int]) -> Size | None:
            return (size := reduced(*counts)) and _fitted(kernels, model, channels, size, trials)

        sizes = filter(None, kernels.map(of_size, wanted))
    assert model.elastic.net_section is not None
    reaches = np.array([model.elastic.net_section(trial.loads).max() for trial in trials])
    return replace(model, sizes=tuple(sizes), trial_reaches=reaches)


def trial_loads(
    model: ReducedModel, law: Law, channels: Channels, per_channel: int, cycles: float, thirds: int
) -> Iterator[Floats]:
    """Waves with means, from the reach down to near first yield. So many `thirds` hold one load."""
    net_section, random = model.elastic.net_section, np.random.default_rng(0)
    assert net_section is not None
    units = np.eye(len(channels.names))[np.isin(channels.names, model.channels)]
    units /= net_section(units)[:, None]
    count, angles = per_channel * len(units), np.arange(cycles * PERIOD + 1) / PERIOD
    turns = iter(range(count))
    for number in range(count):
        amplitude, mean, phase = random.uniform([0.2, -0.7, 0], [1, 0.7, 1], (len(units), 3)).T
        if number % 3 < thirds and len(units) > 1:
            steady = next(turns) % len(units)
            amplitude[steady], mean[steady] = 0, random.uniform(0.3, 1)
        loads = (mean + amplitude * np.sin(2 * np.pi * (angles[:, None] + phase))) @ units
        loads = np.vstack([np.outer([0, 0.5, 0.75], loads[0]), loads])
        loads *= 0.95 * model.reach / net_section(loads).max()
        onset = law.elastic_limit / model.elastic.von_mises(loads).max()
        yield loads * (1 - (1 - np.clip(1.2 * onset, 0.2, 0.7)) * number / count)


def _trials(kernels: Kernels, model: ReducedModel, channels: Channels) -> list[Trial]:
    """Those that yield, and that it follows to their end."""
    count, points = model.modes.shape[:2]
    at_rest = ReducedSolution(kernels, model, channels)

    def trial(loads: Floats) -> Trial | None:
        rows = at_rest.anew().follow(loads, count + 6 * points)
        coefficients, plastic = np.split(rows[:, STRAINS.stop :], [count], axis=1)
        if len(rows) < len(loads) or not plastic.any():
            return None
        return Trial(loads, rows[:, STRAINS], coefficients, plastic.reshape(-1, points, 6))

    seeded = trial_loads(model, kernels.law, channels, TRIALS_PER_CHANNEL, TRIAL_CYCLES, 1)
    return list(filter(None, kernels.map(trial, seeded)))


def _snapshots(values: Floats) -> Floats:
    """Each step's change, some states, and the drift of a cycle."""
    drifts = values[PERIOD:] - values[:-PERIOD]
    return np.concatenate([np.diff(values, axis=0), 0.3 * values[::3], DRIFT_WEIGHT * drifts[::3]])


def _strongest(fields: Floats, weights: Floats) -> Floats:
    """A few fields with nearly the same sums of squares as all."""
    rows = (fields * np.sqrt(weights)[:, None]).reshape(len(fields), -1)
    mixes = np.random.default_rng(0).normal(size=(rows.shape[1], STRESS_FIELDS))
    mixes = np.linalg.qr(rows @ (rows.T @ (rows @ mixes)))[0]
    return np.tensordot(mixes.T, fields, 1)


def _reducer(
    law: Law, model: ReducedModel, trials: list[Trial]
) -> Callable[[int, int], Size | None]:
    """To so many modes and points: POD and cubature as in `reduction`, but on the trials."""
    stiffness, orthonormal = (
        law.elastic_stiffness(model.is_plane_stress),
        model.orthonormal_mixes(law),
    )
    modes, tip_modes = np.tensordot(orthonormal, model.modes, 1), orthonormal @ model.tip_modes
    in_energy, on_tip, stresses = [], [], []
    for _, tip_strains, coefficients, plastic in trials:
        peak, beyond, size = (
            np.linalg.norm(x, axis=1).max() + 1e-300
            for x in (tip_strains, coefficients @ tip_modes, coefficients)
        )
        stress = _snapshots((np.tensordot(coefficients, modes, 1) - plastic) @ stiffness)
        scale = beyond / peak / size  # a trial counts by the plastic share of its tip strain
        in_energy.append(scale * _snapshots(coefficients))
        stresses.append(scale * stress)
        on_tip.append(stress / (peak * math.sqrt(5 * len(trials))))
    snapshots = np.vstack(in_energy)
    balances = _strongest(np.concatenate(stresses), model.weights) / np.linalg.norm(snapshots)
    at_tip = _strongest(np.concatenate(on_tip), model.weights)
    found: list[tuple[float, Floats]] = []
    for family in _families(model):
        squares, ways = np.linalg.eigh(snapshots[:, family].T @ snapshots[:, family])
        found += zip(squares, ways.T @ np.eye(len(family))[family], strict=True)
    ranked = np.array([way for _, way in sorted(found, key=lambda pair: -pair[0])])

    def reduced(count: int, most: int) -> Size | None:
        own, at_gauge = np.tensordot(ranked[:count], modes, 1), ranked[:count] @ tip_modes
        pairs = (
            (own, balances),
            (own, STIFFNESS_WEIGHT / math.sqrt(2 * count) * own @ stiffness),
            (TIP_WEIGHT * np.tensordot(at_gauge.T, own, 1), at_tip),
        )
        products = [a.swapaxes(0, 1) @ b.transpose(1, 2, 0) for a, b in pairs]
        integrands = np.hstack([x.reshape(len(x), -1) for x in products]).T * model.weights
        if not (chosen := cubature(integrands, lambda points, _: points >= most)):
            return None
        weights, mixes = model.weights[chosen[0]] * chosen[1], ranked[:count] @ orthonormal
        return Size(chosen[0], weights, mixes, at_gauge, np.zeros(0))

    return reduced


def _fitted(
    kernels: Kernels, model: ReducedModel, channels: Channels, size: Size, trials: list[Trial]
) -> Size:
    """Its modes' tip strains make up for what it lacks, by least squares on the trials."""
    solution = ReducedSolution(kernels, model.of_size(size), channels)
    tip_modes, runs = solution.mixes @ size.tip_modes, {}
    for number, trial in enumerate(trials):
        if len(rows := solution.anew().follow(trial.loads, len(tip_modes))) == len(trial.loads):
            runs[number] = rows[:, STRAINS], rows[:, STRAINS.stop :]
    last, change = slice(-PERIOD - 1, None), np.zeros_like(tip_modes)
    products, right = np.zeros((3, len(change), len(change))), np.zeros((3, len(change)))
    for number, (strains, coefficients) in runs.items():
        exact = trials[number].tip_strains
        both = np.hstack([coefficients, exact - strains])
        peaks, amplitudes = np.abs(exact).max(axis=0), np.ptp(exact[last], axis=0) / 2
        for values, scales in (
            (both, 1.6 * peaks.clip(min=0.3 * peaks.max())),
            (
                both[last] - both[last].mean(axis=0),
                amplitudes.clip(MINOR_STRAIN * amplitudes.max()),
            ),
        ):
            own, misses = values[:, :-3], values[:, -3:]
            products += own.T @ own / scales[:, None, None] ** 2
            right += misses.T @ own / scales[:, None] ** 2
    for column, moves in enumerate(tip_modes.T != 0):  # what symmetry forbids stays zero
        matrix = products[column][np.ix_(moves, moves)]
        matrix += np.diag(RIDGE * np.diag(matrix) + 1e-300)
        change[moves, column] = np.linalg.solve(matrix, right[column, moves])
    errors = np.ones(len(trials))
    for number, (strains, coefficients) in runs.items():
        fitted = strains + coefficients @ change
        errors[number] = strain_error(fitted[last], trials[number].tip_strains[last])
    mixes = solution.mixes @ size.mixes
    return size._replace(mixes=mixes, tip_modes=tip_modes + change, errors=errors)
