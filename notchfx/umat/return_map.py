"""The backward Euler return map of the Jiang-Sehitoglu law, compiled over all points.

Symbols, all tensors as Mandel vectors:
    C, P      the elastic stiffness, and the deviatoric projector
    radius    the radius of the yield surface, sqrt(2) k
    dp, n     the length and unit direction of the plastic strain increment x = dp n
    beta      a backstress before recovery, alpha_old + c r x, of length b and direction L
    a         the length of the new backstress alpha = a L:  a (1 + c dp (a / r)^chi) = b

Newton's method solves  R(x) = P (trial stress - C x) - sum(alpha) - radius n = 0.
With A = -dR/dx, the consistent tangent is  C - C A^-1 P C.

Numba's cache watches only a function's own file, so every compiled function lives here.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numba
import numpy as np

from notchfx.values import Flags, Floats

# Columns of a state, as in JiangSehitoglu.state_variables; plastic strain comes first.
ACCUMULATED, BACKSTRESSES = 6, 7

TOLERANCE = 1e-12  # on |R|, relative to the stresses that it sums
# Above TOLERANCE, so that a converged point is elastic when evaluated again.
YIELD_TOLERANCE = 1e-9
MAX_ITERATIONS = 50
MAX_HALVINGS = 30


def compiled[F: Callable[..., Any]](function: F) -> F:
    return cast(F, numba.njit(cache=True, error_model="numpy")(function))


def inlined[F: Callable[..., Any]](function: F) -> F:
    return cast(F, numba.njit(inline="always", error_model="numpy")(function))


class Work(NamedTuple):
    """Scratch arrays, allocated once for all points."""

    trial: Floats  # deviatoric trial stress
    n: Floats
    n_start: Floats
    beta: Floats
    residual: Floats
    step: Floats  # (6, 1)
    jacobian: Floats
    flow_rate: Floats  # dx / d strain


@inlined
def _dot(u: Floats, v: Floats) -> float:
    total = 0.0
    for i in range(6):
        total += u[i] * v[i]
    return total


@inlined
def _power(base: float, exponent: float) -> float:
    whole = int(exponent)
    return float(base**whole if whole == exponent else base**exponent)


@compiled
def _solve_in_place(matrix: Floats, right: Floats) -> None:
    """Gaussian elimination with row pivoting; a LAPACK call costs more at 6 by 6."""
    columns = right.shape[1]
    for k in range(6):
        pivot = k
        for i in range(k + 1, 6):
            if abs(matrix[i, k]) > abs(matrix[pivot, k]):
                pivot = i
        if pivot != k:
            for j in range(6):
                matrix[k, j], matrix[pivot, j] = matrix[pivot, j], matrix[k, j]
            for j in range(columns):
                right[k, j], right[pivot, j] = right[pivot, j], right[k, j]
        for i in range(k + 1, 6):
            factor = matrix[i, k] / matrix[k, k]
            for j in range(k + 1, 6):
                matrix[i, j] -= factor * matrix[k, j]
            for j in range(columns):
                right[i, j] -= factor * right[k, j]
    for i in range(5, -1, -1):
        for j in range(columns):
            for k in range(i + 1, 6):
                right[i, j] -= matrix[i, k] * right[k, j]
            right[i, j] /= matrix[i, i]


@compiled
def _recovery(b_over_r: float, c_dp: float, chi: float) -> float:
    """The term c dp (a / r)^chi, from the scalar equation for a."""
    # The equation is convex, so Newton falls monotonically from an upper bound on the root.
    # A backstress never leaves its limit surface, so a / r <= 1 is such a bound.
    ratio = min(b_over_r, 1.0)
    for _ in range(200):
        recovery = c_dp * _power(ratio, chi)
        change = (ratio * (1.0 + recovery) - b_over_r) / (1.0 + (chi + 1.0) * recovery)
        if abs(change) <= 1e-14 * ratio:
            return recovery
        ratio -= change
    return math.nan


@compiled
def _linearise(
    dp: float, old: Floats, new: Floats, pc: Floats, radius: float, constants: Floats, work: Work
) -> float:
    """Fill in R, A and the new backstresses at x = dp n, and return |R|."""
    n, beta, residual, jacobian = work.n, work.beta, work.residual, work.jacobian
    for i in range(6):
        residual[i] = work.trial[i] - radius * n[i]
        for j in range(6):
            residual[i] -= pc[i, j] * dp * n[j]
            jacobian[i, j] = pc[i, j] - radius / dp * n[i] * n[j]
    diagonal = radius / dp
    for part in range(constants.shape[1]):
        c, r, chi = constants[0, part], constants[1, part], constants[2, part]
        first = BACKSTRESSES + 6 * part
        for i in range(6):
            beta[i] = old[first + i] + c * r * dp * n[i]
        b = math.sqrt(_dot(beta, beta))
        recovery = _recovery(b / r, c * dp, chi)
        shrink = 1.0 / (1.0 + recovery)  # a / b
        da_db = 1.0 / (1.0 + (chi + 1.0) * recovery)
        along_beta = c * r * (da_db - shrink) / (b * b) if b * b > 0.0 else 0.0
        along_n = shrink * recovery / dp * da_db
        diagonal += c * r * shrink
        for i in range(6):
            new[first + i] = shrink * beta[i]
            residual[i] -= shrink * beta[i]
            for j in range(6):
                jacobian[i, j] += beta[i] * (along_beta * beta[j] - along_n * n[j])
    for i in range(6):
        jacobian[i, i] += diagonal
    return math.sqrt(_dot(residual, residual))


@compiled
def _first_guess(excess: float, old: Floats, pc: Floats, constants: Floats, n: Floats) -> float:
    """dp by forward Euler, with the plastic modulus of Pierantoni's Eq. 3-17."""
    modulus = 0.0
    for i in range(6):
        for j in range(6):
            modulus += n[i] * pc[i, j] * n[j]
    for part in range(constants.shape[1]):
        c, r, chi = constants[0, part], constants[1, part], constants[2, part]
        square, along_n = 0.0, 0.0
        for i in range(6):
            alpha = old[BACKSTRESSES + 6 * part + i]
            square += alpha * alpha
            along_n += alpha * n[i]
        modulus += max(0.0, c * (r - _power(math.sqrt(square) / r, chi) * along_n))
    return excess / modulus


@compiled
def _return(
    dp: float, old: Floats, new: Floats, pc: Floats, radius: float, constants: Floats, work: Work
) -> float:
    """Newton with backtracking from x = dp n. Gives the final dp, or NaN if it fails."""
    n, n_start, step = work.n, work.n_start, work.step
    tolerance = TOLERANCE * (radius + math.sqrt(_dot(work.trial, work.trial)))
    error = _linearise(dp, old, new, pc, radius, constants, work)
    for _ in range(MAX_ITERATIONS):
        if error <= tolerance:
            return dp
        for i in range(6):
            step[i, 0] = work.residual[i]
            n_start[i] = n[i]
        _solve_in_place(work.jacobian, step)
        # Length and direction move separately, so that x cannot pass through zero.
        dp_start, error_start, stretch = dp, error, 0.0
        for i in range(6):
            stretch += step[i, 0] * n[i]
        fraction = 1.0 if stretch > -0.9 * dp else -0.9 * dp / stretch
        for _ in range(MAX_HALVINGS):
            dp = dp_start + fraction * stretch
            for i in range(6):
                n[i] = n_start[i] + fraction * (step[i, 0] - stretch * n_start[i]) / dp_start
            length = math.sqrt(_dot(n, n))
            for i in range(6):
                n[i] /= length
            error = _linearise(dp, old, new, pc, radius, constants, work)
            if error < error_start:
                break
            fraction /= 2
        else:
            return math.nan
    return math.nan


@inlined
def _elastic_trial(
    strain: Floats, old: Floats, stiffness: Floats, stress: Floats, work: Work
) -> float:
    """Fill in the trial stress, and n before it is normalised. Gives |n|."""
    for i in range(6):
        stress[i] = 0.0
        for j in range(6):
            stress[i] += stiffness[i, j] * (strain[j] - old[j])
    mean = (stress[0] + stress[1] + stress[2]) / 3
    for i in range(6):
        work.trial[i] = stress[i] - mean if i < 3 else stress[i]
        work.n[i] = work.trial[i]
        for column in range(BACKSTRESSES + i, len(old), 6):
            work.n[i] -= old[column]
    return math.sqrt(_dot(work.n, work.n))


@inlined
def _plastic_correction(
    dp: float,
    stiffness: Floats,
    pc: Floats,
    stress: Floats,
    tangent: Floats,
    new: Floats,
    work: Work,
) -> None:
    """Turn the elastic stress, tangent and state into those after the flow dp n."""
    for i in range(6):
        for j in range(6):
            work.flow_rate[i, j] = pc[i, j]
    _solve_in_place(work.jacobian, work.flow_rate)
    new[ACCUMULATED] += dp
    for i in range(6):
        new[i] += dp * work.n[i]
        for k in range(6):
            stress[i] -= stiffness[i, k] * dp * work.n[k]
            for j in range(6):
                tangent[i, j] -= stiffness[i, k] * work.flow_rate[k, j]


@compiled
def integrate(
    strain: Floats, state: Floats, stiffness: Floats, radius: float, constants: Floats
) -> tuple[Floats, Floats, Floats, Flags]:
    """Stress, tangent, new state and convergence at every point. `constants` is (c, r, chi)."""
    points = len(strain)
    stress, tangent, new = np.empty((points, 6)), np.empty((points, 6, 6)), state.copy()
    converged = np.ones(points, np.bool_)
    v, m = np.empty((5, 6)), np.empty((3, 6, 6))
    work = Work(v[0], v[1], v[2], v[3], v[4], np.empty((6, 1)), m[0], m[1])
    pc = m[2]
    for j in range(6):
        mean = (stiffness[0, j] + stiffness[1, j] + stiffness[2, j]) / 3
        for i in range(6):
            pc[i, j] = stiffness[i, j] - mean if i < 3 else stiffness[i, j]

    for p in range(points):
        for i in range(6):
            for j in range(6):
                tangent[p, i, j] = stiffness[i, j]
        distance = _elastic_trial(strain[p], state[p], stiffness, stress[p], work)
        if distance <= radius * (1.0 + YIELD_TOLERANCE):
            continue
        for i in range(6):
            work.n[i] /= distance
        dp = _first_guess(distance - radius, state[p], pc, constants, work.n)
        dp = _return(dp, state[p], new[p], pc, radius, constants, work)
        converged[p] = math.isfinite(dp)
        # A NaN dp spreads to the stress and the state.
        _plastic_correction(dp, stiffness, pc, stress[p], tangent[p], new[p], work)
        if not converged[p]:
            tangent[p].fill(math.nan)
    return stress, tangent, new, converged
