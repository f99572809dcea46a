"""Intervals for R_c and W_c, by resampling the tests."""

from typing import NamedTuple

import numpy as np

from notchfx.analysis.calibration.curves import SedCurves
from notchfx.analysis.calibration.methods import Method, NoRootError, TooFewError, TwoNotches
from notchfx.runtime.values import Floats

DRAWS, SEED, LEVEL = 1000, 0, 0.95
# Most scatter lies between geometries, but a few of them are too few to draw from.
GEOMETRIES_TO_DRAW = 5

type Interval = tuple[float, float]


class Intervals(NamedTuple):
    """None for a value that no resample moves."""

    radius: Interval | None = None
    energy: Interval | None = None
    draws_geometries: bool = False
    rootless: float = 0.0  # the share of resamples with no root in range


def bootstrap(curves: SedCurves, method: Method, radius: float) -> Intervals:
    random, count = np.random.default_rng(SEED), len(sizes := np.bincount(curves.groups))
    by_group, starts = np.argsort(curves.groups, kind="stable"), sizes.cumsum() - sizes
    draws_geometries = count >= GEOMETRIES_TO_DRAW and not isinstance(method, TwoNotches)
    estimates, rootless = [], 0
    for _ in range(DRAWS):
        drawn = random.integers(count, size=count) if draws_geometries else np.arange(count)
        groups = drawn.repeat(sizes[drawn])  # of each test that is to be drawn
        picks = by_group[starts[groups] + random.integers(sizes[groups])]
        counts = np.bincount(picks, minlength=len(by_group)).astype(float)
        try:
            estimates.append(method.estimate(curves, counts, radius)[:2])
        except TooFewError:
            continue
        except NoRootError:
            rootless += 1
    radii, energies = np.reshape(estimates, (-1, 2)).T
    share = rootless / max(rootless + len(estimates), 1)
    return Intervals(_interval(radii), _interval(energies), draws_geometries, share)


def _interval(values: Floats) -> Interval | None:
    if len(values) == 0 or np.ptp(values) <= 1e-6 * values.max():
        return None
    low, high = np.quantile(values, [(1 - LEVEL) / 2, (1 + LEVEL) / 2])
    return float(low), float(high)
