"""The return map of the rules whose recovery is a power, as one scalar equation.

It is the problem of `return_map`, with its symbols. In the basis of `deviators`, P C is diagonal,
with the moduli lambda. A backstress is theta (alpha_old + h dp n), so with the trial deviator s:

    n = (s - g sum(theta alpha_old)) / (g radius + g dp sum(theta h) + dp lambda),    |n| = 1

Newton's method finds dp, with each ratio rho = |alpha| / r. They depend so little on the direction
of n that it may lag one iteration behind. The loops over the backstresses are written for the
compiler to vectorise, with no loop inside them, and nothing is allocated.

The argument `varying` is None for a plain law: one with constant whole exponents, and with no
memory surface, changing c or Tanaka's tensor. Numba then leaves out all that those need.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from numba import carray

from notchfx.runtime.threads import in_threads
from notchfx.runtime.values import Flags, Floats
from notchfx.umat.kernels.compiling import c_step, compiled, inlined, on_stack, unchecked
from notchfx.umat.kernels.constants import DIRECTIONAL_POWER, POWER, PROJECTED_POWER, Shared
from notchfx.umat.kernels.deviators import BASIS, Deviator, from_basis, to_basis
from notchfx.umat.kernels.elementary import exp, log
from notchfx.umat.kernels.return_map import memory_radius
from notchfx.umat.kernels.tanaka import nonproportionality, read_tensor, write_tensor

LANES = 16  # the most backstresses
HIGHEST_EXPONENT = 15
#: Rows of the constants, a column for each backstress; the last four hold the exponent's bits.
H, C, R, CHI, A1, B1, A2, B2, INVERSE_R, BITS = range(0, 10 * LANES, LANES)
#: Then the stiffness, C times the basis, lambda, the fields of Shared, and five of `packed`'s own.
STIFFNESS, COUPLING, MODULI = 208, 244, 274
RECOVERY, RADIUS, SATURATION, RATE, SLOPE, HAS_MEMORY, A_K, C_K, A_CHI, B_CHI = range(279, 289)
C_M, ALPHA, B_N, C_T, COUNT, WIDTH, HAS_TRANSIENTS, TOLERANCE, IS_PLAIN = range(289, 298)
ACCUMULATED, BACKSTRESSES = 6, 7
#: Rows of the work on the backstresses: |alpha_old|^2, rho and its rate, theta, 1 / b, da / db,
#: and for a varying law the factor on h and c, its relative rate, and what `_recovery` gives.
SQUARE, RHO, RHO_RATE, THETA, INVERSE_B, BY_B, FACTOR, GROWTH, WEIGHT, BY_MU, BY_LEVEL = range(11)

BLOCK, POINTS_PER_THREAD = 64, 5000  # fewer would not pay for waking a thread
EXACT, ROUGH = 1e-12, 1e-5  # tolerances on n and the ratios; the second saves a third of the time
YIELD_TOLERANCE = 1e-9
MAX_ITERATIONS = 30
ELASTIC, PLASTIC, UNSOLVED = range(3)


def packed(stiffness: Floats, parts: Floats, shared: Shared, width: int, is_rough: bool) -> Floats:
    """`parts` has a Backstress a row, and `width` is that of a state."""
    rows, r, chi = np.zeros((13, LANES)), parts[:, 2], parts[:, 3]
    rows[[R // LANES, INVERSE_R // LANES]] = 1
    rows[:, : len(parts)] = [*parts.T, 1 / r, *(chi.astype(int) >> bit & 1 for bit in range(4))]
    coupling = stiffness @ BASIS
    moduli, has_transients = np.diag(BASIS.T @ coupling), parts[:, [4, 6]].any()
    varies = has_transients or shared.has_memory or shared.alpha or (chi % 1).any()
    is_plain = shared.recovery == POWER and not varies
    own = len(parts), width, has_transients, ROUGH if is_rough else EXACT, is_plain
    return np.concatenate([rows, stiffness, coupling, moduli, shared, own], axis=None)


@unchecked
def _radius(k: Floats, p: float) -> tuple[float, float]:
    to_come = k[SATURATION] * math.exp(-k[RATE] * p) if k[SATURATION] else 0.0
    return k[RADIUS] + k[SATURATION] - to_come + k[SLOPE] * p, k[RATE] * to_come + k[SLOPE]


@unchecked
def _non_masing(k: Floats, memory: float) -> float:
    """What the memory surface adds to the radius."""
    return k[RADIUS] * k[A_K] * math.exp(k[C_K] * memory) if k[A_K] else 0.0


@unchecked
def _level(k: Floats, memory: float) -> tuple[float, float]:
    """The memory surface's factor on the exponents, and its relative derivative by R_M."""
    level = k[A_CHI] * math.exp(k[B_CHI] * memory) if k[A_CHI] else 0.0
    return 1 + level, k[B_CHI] * level / (1 + level) if level > -1 else 0.0


@unchecked
def _transients(k: Floats, p: float, lanes: Floats) -> None:
    for i in range(LANES):
        first, second = k[A1 + i] * exp(-k[B1 + i] * p), k[A2 + i] * exp(-k[B2 + i] * p)
        lanes[FACTOR, i] = 1 + first + second
        lanes[GROWTH, i] = -(k[B1 + i] * first + k[B2 + i] * second) / (1 + first + second)


@unchecked
def _power(k: Floats, i: int, base: float) -> float:
    square, at = base * base, BITS + i
    fourth = square * square
    low = (base if k[at] else 1.0) * (square if k[at + LANES] else 1.0)
    high = (fourth if k[at + 2 * LANES] else 1.0) * (fourth * fourth if k[at + 3 * LANES] else 1.0)
    return low * high


@unchecked
def _column(vectors: Floats, i: int) -> Deviator:
    return vectors[0, i], vectors[1, i], vectors[2, i], vectors[3, i], vectors[4, i]


@unchecked
def _set_column(vectors: Floats, i: int, values: Deviator) -> None:
    vectors[0, i], vectors[1, i], vectors[2, i], vectors[3, i], vectors[4, i] = values


@unchecked
def _dot(u: Deviator, v: Deviator) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2] + u[3] * v[3] + u[4] * v[4]


@unchecked
def _mix(a: float, u: Deviator, b: float, v: Deviator) -> Deviator:
    (u0, u1, u2, u3, u4), (v0, v1, v2, v3, v4) = u, v
    return a * u0 + b * v0, a * u1 + b * v1, a * u2 + b * v2, a * u3 + b * v3, a * u4 + b * v4


@unchecked
def _recovery(
    kind: float, c: float, ratio: float, chi: float, mu: float
) -> tuple[float, float, float, float]:
    """The exponent at this mu; c W; and the derivatives of that by mu and by ln chi."""
    turning = chi if kind == DIRECTIONAL_POWER else 0.0
    chi, logarithm = chi + turning * (1 - mu), log(max(ratio, 1e-300))
    unprojected = c * exp(chi * logarithm)
    weight = unprojected * (max(mu, 0.0) if kind == PROJECTED_POWER else 1.0)
    by_mu = unprojected if (kind == PROJECTED_POWER) & (mu > 0) else -weight * turning * logarithm
    return chi, weight, by_mu, weight * chi * logarithm


@unchecked
def _tangent(k: Floats, system: Floats, tangent: Floats) -> None:
    """C - (C Q) A^-1 (C Q)^T, with A in the first five columns of `system`. A needs no pivots."""
    for i in range(5):
        for j in range(6):
            system[i, 5 + j] = k[COUPLING + 5 * j + i]
    for pivot in range(5):
        inverse = 1 / system[pivot, pivot]
        for j in range(12):
            system[pivot, j] *= inverse
        for i in range(5):
            factor = 0.0 if i == pivot else system[i, pivot]
            for j in range(12):
                system[i, j] -= factor * system[pivot, j]
    for i in range(6):
        for j in range(6):
            total = k[STIFFNESS + 6 * i + j]
            for m in range(5):
                total -= k[COUPLING + 5 * i + m] * system[m, 5 + j]
            tangent[6 * i + j] = total


@unchecked
def _first_guess(k: Floats, alpha: Floats, n: Floats, lanes: Floats, g: float) -> float:
    """The modulus of a forward Euler step, with the exponents' whole parts. Starts the lanes."""
    modulus, normal = 0.0, (n[0], n[1], n[2], n[3], n[4])
    for j in range(5):
        modulus += k[MODULI + j] * n[j] * n[j]
    for i in range(LANES):
        own = _column(alpha, i)
        size, along = _dot(own, own), _dot(own, normal)
        weight = _power(k, i, math.sqrt(size) * k[INVERSE_R + i])
        modulus += g * lanes[FACTOR, i] * max(k[H + i] - k[C + i] * weight * along, 0.0)
        lanes[SQUARE, i], lanes[RHO, i], lanes[RHO_RATE, i] = size, 1.0, 0.0
    return modulus


@unchecked
def _sweep(
    k: Floats,
    alpha: Floats,
    n: Floats,
    lanes: Floats,
    dp: float,
    change: float,
    level: float,
    level_rate: float,
    varying: bool | None,
) -> tuple[Deviator, Deviator, float, float, float]:
    """One Newton step on each  rho (1 + c W dp) = b / r,  after dp has changed.

    Gives sum(theta alpha_old) and sum(theta h), each with its rate, and the steps' sum of squares.
    """
    normal, kind = (n[0], n[1], n[2], n[3], n[4]), k[RECOVERY]
    sums = rates = 0.0, 0.0, 0.0, 0.0, 0.0
    hardening = its_rate = unsettled = 0.0
    for i in range(LANES):
        h, inverse_r, stretch = k[H + i], k[INVERSE_R + i], 1.0
        if varying is not None:
            h, stretch = h * lanes[FACTOR, i], 1 + lanes[GROWTH, i] * dp
        own = _column(alpha, i)
        along = _dot(own, normal)
        b = math.sqrt(max(lanes[SQUARE, i] + h * dp * (2 * along + h * dp), 1e-60))
        ratio = min(max(lanes[RHO, i] + lanes[RHO_RATE, i] * change, 0.0), b * inverse_r)
        inverse_b = 1 / b
        mu = (along + h * dp) * inverse_b
        if varying is None:
            chi, weight = k[CHI + i], k[C + i] * _power(k, i, ratio)
            recovery_rate = weight
        else:
            # From beyond the limit surface, a high power would take many steps to come back.
            ratio, c = min(ratio, max(lanes[RHO, i], 1.0)), k[C + i] * lanes[FACTOR, i]
            chi, weight, by_mu, by_level = _recovery(kind, c, ratio, k[CHI + i] * level, mu)
            lanes[WEIGHT, i], lanes[BY_MU, i], lanes[BY_LEVEL, i] = weight, by_mu, by_level
            mu_rate = h * stretch * (1 - mu * mu) * inverse_b
            recovery_rate = weight * stretch + dp * (by_mu * mu_rate + by_level * level_rate)
        by_b = 1 / (1 + (chi + 1) * weight * dp)
        correction = (ratio * (1 + weight * dp) - b * inverse_r) * by_b
        ratio -= correction
        b_rate = h * stretch * mu
        rate = (b_rate * inverse_r - recovery_rate * ratio) * by_b
        share = ratio * k[R + i] * inverse_b
        share_rate = (rate * k[R + i] - share * b_rate) * inverse_b
        lanes[RHO, i], lanes[RHO_RATE, i], lanes[THETA, i] = ratio, rate, share
        lanes[INVERSE_B, i], lanes[BY_B, i] = inverse_b, by_b
        sums, rates = _mix(1.0, sums, share, own), _mix(1.0, rates, share_rate, own)
        if varying is not None:
            share_rate += share * lanes[GROWTH, i]
        hardening, its_rate = hardening + share * h, its_rate + share_rate * h
        unsettled += correction * correction
    return sums, rates, hardening, its_rate, unsettled


@unchecked
def _backstress_rates(
    k: Floats,
    alpha: Floats,
    n: Floats,
    lanes: Floats,
    dp: float,
    system: Floats,
    varying: bool | None,
) -> None:
    """Fill in d sum(alpha) / dx, but for sum(theta h) on its diagonal: one dyad of each direction
    L, which takes alpha's place. For a varying law, the next column gets the derivative by ln chi.
    """
    rows, along_n, normal = on_stack(5, LANES), 0.0, (n[0], n[1], n[2], n[3], n[4])
    for i in range(LANES):
        h, ratio, inverse_b = k[H + i] * lanes[FACTOR, i], lanes[RHO, i], lanes[INVERSE_B, i]
        with_l = (lanes[BY_B, i] - lanes[THETA, i]) * h
        by_weight = -ratio * k[R + i] * lanes[BY_B, i]  # da / d(c W dp)
        direction = _mix(inverse_b, _column(alpha, i), h * dp * inverse_b, normal)
        if varying is None:
            with_n = by_weight * k[C + i] * _power(k, i, ratio)
        else:
            drift, by_mu = lanes[GROWTH, i] * dp, by_weight * lanes[BY_MU, i]
            mu = _dot(direction, normal)
            with_n = with_l * drift * mu + by_weight * lanes[WEIGHT, i] * (1 + drift)
            with_n += by_mu * (h * dp * (1 + drift * (1 - mu * mu)) * inverse_b - mu)
            with_l += by_mu * (1 - h * dp * mu * inverse_b)
            along_n += lanes[THETA, i] * h * drift
            lanes[BY_LEVEL, i] *= by_weight * dp
        _set_column(alpha, i, direction)
        _set_column(rows, i, _mix(with_l, direction, with_n, normal))
    for j in range(5):
        row, by_level = _mix(along_n * n[j], normal, 0.0, normal), 0.0
        for i in range(LANES):
            row = _mix(1.0, row, alpha[j, i], _column(rows, i))
            if varying is not None:
                by_level += alpha[j, i] * lanes[BY_LEVEL, i]
        system[j, 0], system[j, 1], system[j, 2], system[j, 3], system[j, 4] = row
        system[j, 5] = by_level


@unchecked
def _add_memory(
    system: Floats, n: Floats, by_total: Floats, by_dp: float, of_level: float, of_radius: float
) -> None:
    """Add what passes through R_M to `_backstress_rates`, given R_M's derivatives by sum(alpha)
    and dp, and those of ln chi and the radius by R_M."""
    feedback = 1.0
    for j in range(5):
        feedback -= by_total[j] * system[j, 5] * of_level
    for m in range(5):
        rate = by_dp * n[m]
        for j in range(5):
            rate += by_total[j] * system[j, m]
        for j in range(5):
            system[j, m] += (system[j, 5] * of_level + of_radius * n[j]) * rate / feedback


@unchecked
def _follow_hardening(
    n: Floats, reached: Floats, n_rate: Floats, by_g: Floats, g_rate: Floats, dp: float
) -> None:
    """Let the n that was reached, and its rate, follow g. That depends too much on n to lag."""
    outward, shift, rate, feedback = 0.0, 0.0, 0.0, 1.0
    for j in range(5):
        outward += g_rate[j] * n[j]
    for j in range(5):
        by_n = dp * (g_rate[j] - outward * n[j])
        shift, rate = shift + by_n * (reached[j] - n[j]), rate + by_n * n_rate[j]
        feedback -= by_n * by_g[j]
    inverse = 1 / max(feedback, 0.5)
    for j in range(5):
        reached[j] += by_g[j] * shift * inverse
        n_rate[j] += by_g[j] * (outward + rate) * inverse


@unchecked
def step(
    k: Floats,
    strain: Floats,
    old: Floats,
    new: Floats,
    stress: Floats,
    tangent: Floats,
    full: bool,
    varying: bool | None,
) -> int:
    """At one point. `new` and `tangent` are written only if it flows, the latter if `full`."""
    count, back = int(k[COUNT]), on_stack(1, 6)[0]
    for i in range(6):
        total = 0.0
        for j in range(6):
            total += k[STIFFNESS + 6 * i + j] * (strain[j] - old[j])
        stress[i] = back[i] = total
    for i in range(count):
        for j in range(6):
            back[j] -= old[BACKSTRESSES + 6 * i + j]
    trial, relative, square = to_basis(stress, 0), to_basis(back, 0), 0.0
    for j in range(5):
        square += relative[j] ** 2
    radius, distance, g = _radius(k, old[ACCUMULATED])[0], math.sqrt(square), 1.0
    if varying is not None:
        at_memory = BACKSTRESSES + 6 * count
        at_q = at_memory + int(k[HAS_MEMORY])
        memory = old[at_memory] if k[HAS_MEMORY] else 0.0
        g = 1 + k[ALPHA] * old[at_q] if k[ALPHA] else 1.0
        radius = g * (radius + _non_masing(k, memory))
    if not math.isfinite(distance):
        return UNSOLVED
    if distance <= radius * (1 + YIELD_TOLERANCE):
        return ELASTIC

    alpha, lanes, unscale = on_stack(5, LANES), on_stack(11, LANES), 1 / g
    n, reached, n_rate = on_stack(1, 5)[0], on_stack(1, 5)[0], on_stack(1, 5)[0]
    for j in range(5):
        n[j] = relative[j] / distance
        for i in range(LANES):
            alpha[j, i] = 0.0
    for i in range(count):
        stored = to_basis(old, BACKSTRESSES + 6 * i)
        for j in range(5):
            alpha[j, i] = unscale * stored[j]
    for i in range(LANES):
        lanes[FACTOR, i], lanes[GROWTH, i] = 1.0, 0.0
    if varying is not None:
        tensor, centre, g_rate, by_g = (
            on_stack(5, 5),
            on_stack(1, 5)[0],
            on_stack(1, 5)[0],
            on_stack(1, 5)[0],
        )
        memory_rate = by_size = by_dp = grown = q = 0.0
        if k[HAS_TRANSIENTS]:
            _transients(k, old[ACCUMULATED], lanes)
        if k[ALPHA]:
            read_tensor(old, at_q, tensor)
    dp, change = (distance - radius) / _first_guess(k, alpha, n, lanes, g), 0.0
    moved, level, of_level, level_rate = 1.0, 1.0, 0.0, 0.0

    for _ in range(MAX_ITERATIONS):
        if varying is not None:
            memory += memory_rate * change
            level, of_level = _level(k, memory)
            level_rate = of_level * memory_rate
            if k[HAS_TRANSIENTS]:
                _transients(k, old[ACCUMULATED] + dp, lanes)
        sums, rates, hardening, its_rate, moved = _sweep(
            k, alpha, n, lanes, dp, change, level, level_rate, varying
        )
        radius, by_p = _radius(k, old[ACCUMULATED] + dp)
        growth = by_p + hardening + dp * its_rate
        if varying is not None:
            square, square_rate, assumed = 1e-200, 0.0, memory
            for j in range(5):
                centre[j] = sums[j] + dp * hardening * n[j]
                square += centre[j] ** 2
                square_rate += centre[j] * (rates[j] + (hardening + dp * its_rate) * n[j])
            if k[HAS_MEMORY]:
                size = math.sqrt(square)
                memory, by_size, by_dp = memory_radius(size, old[at_memory], k[C_M], dp)
                by_size, grown = by_size / size, _non_masing(k, memory)
                memory_rate = by_size * square_rate + by_dp
                radius, growth = radius + grown, growth + k[C_K] * grown * memory_rate
                moved += (of_level * (memory - assumed)) ** 2
            if k[ALPHA]:
                q = nonproportionality(old[at_q], tensor, n, dp, k[B_N], k[C_T], g_rate)
                g = 1 + k[ALPHA] * q
        for j in range(5):
            inverse = 1 / (g * (radius + dp * hardening) + dp * k[MODULI + j])
            reached[j] = (trial[j] - g * sums[j]) * inverse
            n_rate[j] = -(g * rates[j] + reached[j] * (g * growth + k[MODULI + j])) * inverse
            moved += (reached[j] - n[j]) ** 2
            if varying is not None:
                by_g[j] = -k[ALPHA] * (sums[j] + reached[j] * (radius + dp * hardening)) * inverse
        if moved <= k[TOLERANCE] ** 2:
            break
        if varying is not None:  # noqa: SIM102 (Numba prunes only a plain test)
            if k[ALPHA]:
                _follow_hardening(n, reached, n_rate, by_g, g_rate, dp)
        square, square_rate = 0.0, 0.0
        for j in range(5):
            square, square_rate = square + reached[j] ** 2, square_rate + reached[j] * n_rate[j]
        # 1 / |n| is nearly linear in dp.
        change = max(square * (1 - math.sqrt(square)) / square_rate, -0.9 * dp)
        dp, square = dp + change, 0.0
        for j in range(5):
            n[j] = reached[j] + n_rate[j] * change
            square += n[j] ** 2
        inverse = 1 / math.sqrt(square)
        for j in range(5):
            n[j] *= inverse
    if not moved <= k[TOLERANCE] ** 2:
        return UNSOLVED

    flow = back
    from_basis(reached, dp, flow)
    new[ACCUMULATED] = old[ACCUMULATED] + dp
    for j in range(6):
        new[j] = old[j] + flow[j]
        for m in range(5):
            stress[j] -= k[COUPLING + 5 * j + m] * dp * reached[m]
    for i in range(count):
        share, h, at = g * lanes[THETA, i], k[H + i] * lanes[FACTOR, i], BACKSTRESSES + 6 * i
        for j in range(6):
            new[at + j] = share * (unscale * old[at + j] + h * flow[j])
    if varying is not None:
        if k[HAS_MEMORY]:
            new[at_memory] = memory
        if k[ALPHA]:
            new[at_q] = q
            write_tensor(tensor, n, k[C_T] * dp, new, at_q)
    if not full:
        return PLASTIC

    system = on_stack(5, 12)
    _backstress_rates(k, alpha, n, lanes, dp, system, varying)
    for j in range(5):
        system[j, j] += hardening
    if varying is not None:
        for j in range(5):
            n_rate[j], centre[j] = by_size * centre[j], k[ALPHA] * (centre[j] + radius * n[j])
        if k[HAS_MEMORY]:
            _add_memory(system, n, n_rate, by_dp, of_level, k[C_K] * grown)
    for j in range(5):
        for m in range(5):
            system[j, m] = g * (system[j, m] + (by_p - radius / dp) * n[j] * n[m])
            if varying is not None:
                system[j, m] += centre[j] * g_rate[m] if k[ALPHA] else 0.0
        system[j, j] += k[MODULI + j] + g * radius / dp
        system[j, 11] = 0.0
    _tangent(k, system, tangent)
    return PLASTIC


@unchecked
def _elastic(k: Floats, old: Floats, new: Floats, tangent: Floats) -> None:
    for i in range(int(k[WIDTH])):
        new[i] = old[i]
    for i in range(36):
        tangent[i] = k[STIFFNESS + i]


def integrate(
    k: Floats, strain: Floats, state: Floats, full: bool
) -> tuple[Floats, Floats, Floats, Flags]:
    """As `return_map.integrate`, but with no values where not solved, and tangents if `full`."""
    points = len(strain)
    stress, tangent = np.empty((points, 6)), np.empty((points if full else 0, 36))
    new, solved = np.empty_like(state), np.empty(points, np.bool_)
    work = partial(
        _share, k, strain, state, new, stress, tangent, solved, None if k[IS_PLAIN] else True
    )
    in_threads(work, points // POINTS_PER_THREAD)
    return stress, tangent.reshape(-1, 6, 6), new, solved


@compiled
def _share(
    k: Floats,
    strain: Floats,
    old: Floats,
    new: Floats,
    stress: Floats,
    tangent: Floats,
    solved: Flags,
    varying: bool | None,
    index: int,
    count: int,
) -> None:
    """Every so many blocks of points, since those that flow lie together."""
    for start in range(BLOCK * index, len(strain), BLOCK * count):
        _at_points(k, strain, old, new, stress, tangent, solved, start, varying)


@unchecked
def _at_points(
    k: Floats,
    strain: Floats,
    old: Floats,
    new: Floats,
    stress: Floats,
    tangent: Floats,
    solved: Flags,
    start: int,
    varying: bool | None,
) -> None:
    full, unused = len(tangent) > 0, on_stack(1, 36)[0]
    for p in range(start, min(start + BLOCK, len(strain))):
        own = tangent[p] if full else unused
        outcome = step(k, strain[p], old[p], new[p], stress[p], own, full, varying)
        solved[p] = _finished(outcome, k, old[p], new[p], own)


def c_address(k: Floats) -> int:
    """Of the step as `point_kernel` describes it."""
    return int(c_step(_plain_step if k[IS_PLAIN] else _varying_step).address)


@unchecked
def _finished(outcome: int, k: Any, old: Any, new: Any, tangent: Any) -> int:
    if outcome == ELASTIC:
        _elastic(k, old, new, tangent)
    return int(outcome != UNSOLVED)


@inlined
def _by_pointers(
    k: Any, strain: Any, old: Any, new: Any, stress: Any, tangent: Any, varying: bool | None
) -> int:
    """As arrays, for which `step` is compiled already."""
    constants, width, moduli = carray(k, IS_PLAIN + 1), int(k[WIDTH]), carray(tangent, 36)
    start, end = carray(old, width), carray(new, width)
    outcome = step(
        constants, carray(strain, 6), start, end, carray(stress, 6), moduli, True, varying
    )
    return _finished(outcome, constants, start, end, moduli)


def _plain_step(k: Any, strain: Any, old: Any, new: Any, stress: Any, tangent: Any) -> int:
    return _by_pointers(k, strain, old, new, stress, tangent, None)


def _varying_step(k: Any, strain: Any, old: Any, new: Any, stress: Any, tangent: Any) -> int:
    return _by_pointers(k, strain, old, new, stress, tangent, True)
