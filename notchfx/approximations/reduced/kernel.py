"""The steps of a reduced-order model, compiled. Any law is reached through its `point_kernel`.

The modes Phi are orthonormal in the elastic energy, so with the points' weights w the balance is

    q = sum of w Phi : (C strain - stress),    strain = elastic strain + q Phi

Newton's method solves it for the coefficients q. Its linear systems are near the identity, and go
to the generalised conjugate residual method, so that no matrix is ever assembled.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from notchfx.runtime.values import Flags, Floats, Integers
from notchfx.umat.kernels.compiling import borrowing, compiled_in_place, on_stack, unchecked

MAX_ITERATIONS = 25
#: A step ends once Newton's correction is this share of it, which mostly takes one iteration.
LAST_CORRECTION = 0.02
LINEAR_TOLERANCE = 0.03  # of the residual
LINEAR_FLOOR = 0.02  # of the last correction that is allowed
ROUND_OFF = 1e-11
LEAST_TURN = 0.005  # radians between two steps on a curve
ROOT_2 = math.sqrt(2)
#: Columns of a row of output: the tip's STRESSES, then e22, e33 and e23, then these.
NORMAL_PLASTIC_STRAIN, RESIDUAL, COLUMNS = 6, 7, 8


class System(NamedTuple):
    """`fields` has a row for each mode and then each channel, as (6 components, points)."""

    fields: Floats
    spans: Integers  # of the entries of each row that are not zero
    tip_fields: Floats  # (rows, 3)
    leverage: float  # the most tip strain that coefficients of the norm 1 can give
    weights: Floats
    stiffness: Floats
    constants: Floats  # of the points' kernel
    tip_constants: Floats
    is_compiled: bool
    is_uniaxial: bool  # at the tip
    nu: float
    runaway: float  # the tip strain that is no solution


class Points(NamedTuple):
    """The arguments of the law."""

    strain: Floats
    old: Floats
    new: Floats
    stress: Floats
    tangent: Floats


class Work(NamedTuple):
    """`factors` are the coefficients and then the loads, as the rows of `fields`."""

    factors: Floats  # (5, rows): committed, its last two changes, on trial, and the correction
    field: Floats  # (2, 6 points)
    residual: Floats
    flows: Flags  # by point
    directions: Floats  # (modes, modes)
    images: Floats


COMMITTED, CHANGE, EARLIER, TRIAL, CORRECTION = range(5)


def at_rest(state: Floats) -> Points:
    count = len(state)
    strain, stress = np.zeros((2, count, 6))
    return Points(strain, state, state.copy(), stress, np.zeros((count, 6, 6)))


def workspace(modes: int, channels: int, points: int) -> Work:
    factors, field = np.zeros((5, modes + channels)), np.zeros((2, 6 * points))
    directions, images = np.zeros((2, modes, modes))
    return Work(factors, field, np.zeros(modes), np.zeros(points, bool), directions, images)


@unchecked
def _dot(u: Floats, v: Floats) -> float:
    total = 0.0
    for i in range(len(u)):
        total += u[i] * v[i]
    return total


@unchecked
def _add(total: Floats, factor: float, term: Floats) -> None:
    for i in range(len(total)):
        total[i] += factor * term[i]


@unchecked
def _copy(target: Floats, source: Floats) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@borrowing
def _expand(system: System, factors: Floats, field: Floats) -> None:
    for i in range(len(field)):
        field[i] = 0.0
    for row in range(len(factors)):
        start, stop = system.spans[row, 0], system.spans[row, 1]
        _add(field[start:stop], factors[row], system.fields[row, start:stop])


@borrowing
def _project(system: System, field: Floats, products: Floats) -> None:
    for row in range(len(products)):
        start, stop = system.spans[row, 0], system.spans[row, 1]
        products[row] = _dot(system.fields[row, start:stop], field[start:stop])


@borrowing
def _update(step: Any, constants: Floats, is_compiled: bool, at: Points) -> bool:
    """A law in Python takes all the points in one call, with their count as its constant."""
    count = len(at.strain)
    if not is_compiled:
        constants[0] = count
    for p in range(count if is_compiled else min(count, 1)):
        strain, old, new, stress = at.strain[p], at.old[p], at.new[p], at.stress[p]
        tangent = at.tangent[p].ctypes
        if not step(
            constants.ctypes, strain.ctypes, old.ctypes, new.ctypes, stress.ctypes, tangent
        ):
            return False
    return True


@unchecked
def _beyond_elastic(system: System, points: Points, field: Floats, flows: Flags) -> None:
    """The field gets w (C strain - stress), and `tangent` becomes w (C - tangent)."""
    count, stiffness = len(flows), system.stiffness
    for p in range(count):
        weight, softening = system.weights[p], 0.0
        for i in range(6):
            lost = -points.stress[p, i]
            for j in range(6):
                lost += stiffness[i, j] * points.strain[p, j]
            field[i * count + p] = weight * lost
            softening += abs(stiffness[i, i] - points.tangent[p, i, i])
        flows[p] = softening > 0
        for i in range(6 * flows[p]):
            for j in range(6):
                points.tangent[p, i, j] = weight * (stiffness[i, j] - points.tangent[p, i, j])


@borrowing
def _residual(step: Any, system: System, points: Points, work: Work) -> float:
    """Its norm at the trial factors, or NaN."""
    count, field = len(system.weights), work.field[0]
    _expand(system, work.factors[TRIAL], field)
    for p in range(count):
        for i in range(6):
            points.strain[p, i] = field[i * count + p]
    if not _update(step, system.constants, system.is_compiled, points):
        return math.nan
    _beyond_elastic(system, points, field, work.flows)
    _project(system, field, work.residual)
    _add(work.residual, -1.0, work.factors[TRIAL])
    return math.sqrt(_dot(work.residual, work.residual))


@unchecked
def _soften(softening: Floats, flows: Flags, strain: Floats, stress: Floats) -> None:
    count, own = len(flows), on_stack(1, 6)[0]
    for i in range(len(stress)):
        stress[i] = 0.0
    for p in range(count):
        if flows[p]:
            for j in range(6):
                own[j] = strain[j * count + p]
            for i in range(6):
                total = 0.0
                for j in range(6):
                    total += softening[p, i, j] * own[j]
                stress[i * count + p] = total


@borrowing
def _correct(system: System, points: Points, work: Work, goal: float) -> None:
    """Newton's correction, until the norm of the linear residual is down to the goal."""
    residual, correction = work.residual, work.factors[CORRECTION]
    for i in range(len(correction)):
        correction[i] = 0.0
    for k in range(len(residual)):
        if _dot(residual, residual) <= goal * goal:
            return
        direction, image = work.directions[k], work.images[k]
        _copy(direction, residual)
        _expand(system, direction, work.field[0])
        _soften(points.tangent, work.flows, work.field[0], work.field[1])
        _project(system, work.field[1], image)
        for i in range(len(image)):
            image[i] = direction[i] - image[i]
        for earlier in range(k):
            overlap = _dot(image, work.images[earlier])
            _add(image, -overlap, work.images[earlier])
            _add(direction, -overlap, work.directions[earlier])
        inverse = 1 / math.sqrt(_dot(image, image))
        for i in range(len(image)):
            image[i] *= inverse
            direction[i] *= inverse
        length = _dot(image, residual)
        _add(residual, -length, image)
        _add(correction[: len(residual)], length, direction)


@borrowing
def _predict(system: System, work: Work, load: Floats) -> tuple[float, float]:
    """The last step's plastic part comes again if the load goes on its way, as in FE. On a curve,
    the plastic parts of the last two steps mix as their loads do to make this one's.

    Gives the sizes of the step and of the load, as elastic strains at the tip.
    """
    modes, factors = len(work.residual), work.factors
    committed, trial = factors[COMMITTED], factors[TRIAL]
    change, earlier = factors[CHANGE], factors[EARLIER]
    # Products of this step's way w, the last change c and the earlier one e.
    ww = wc = we = cc = ce = ee = size = 0.0
    for row in range(modes, len(trial)):
        trial[row], unit = load[row - modes], _dot(system.tip_fields[row], system.tip_fields[row])
        w, c, e = trial[row] - committed[row], change[row], earlier[row]
        ww, wc, we = ww + unit * w * w, wc + unit * w * c, we + unit * w * e
        cc, ce, ee = cc + unit * c * c, ce + unit * c * e, ee + unit * e * e
        size += unit * trial[row] ** 2
    again, turn = min(wc / cc, 2.0) if wc > 0 else 0.0, 0.0
    spread = cc * ee - ce * ce
    if wc > 0 and ce > 0 and spread > LEAST_TURN**2 * cc * ee:
        turn = (we * cc - wc * ce) / spread
        again, turn = ((wc - turn * ce) / cc, turn) if -2 < turn < 0 else (again, 0.0)
    for i in range(modes):
        trial[i] = committed[i] + again * change[i] + turn * earlier[i]
    return math.sqrt(ww), math.sqrt(size)


@borrowing
def _balance(step: Any, system: System, points: Points, work: Work, load: Floats) -> float:
    """Gives the last correction as a share of the tip's strain, or NaN.

    That correction is made to the trial factors, but not to the points' states, which follow in
    the next step.
    """
    modes, leverage = len(work.residual), system.leverage
    committed, trial = work.factors[COMMITTED, :modes], work.factors[TRIAL, :modes]
    correction, last = work.factors[CORRECTION, :modes], math.inf
    moved, size = _predict(system, work, load)
    size += moved + leverage * math.sqrt(_dot(committed, committed))
    for _ in range(MAX_ITERATIONS):
        error = _residual(step, system, points, work)
        if not error < last:
            if last == math.inf:
                break
            for i in range(modes):  # it went too far
                correction[i] /= 2
                trial[i] -= correction[i]
            continue
        flow, last = 0.0, error
        for i in range(modes):
            flow += (trial[i] - committed[i]) ** 2
        allowed = LAST_CORRECTION * (moved + leverage * math.sqrt(flow)) + ROUND_OFF * size
        goal = max(LINEAR_TOLERANCE * error, LINEAR_FLOOR * allowed / leverage)
        _correct(system, points, work, goal)
        _add(trial, 1.0, correction)
        left = leverage * math.sqrt(_dot(correction, correction))
        if left <= allowed:
            return left / max(size, 1e-300)
    return math.nan


@borrowing
def _read_tip(step: Any, system: System, tip: Points, factors: Floats, row: Floats) -> bool:
    """The law is isotropic, so its plane 1-2 stands for the surface 2-3."""
    strain, stress, hoop = tip.strain[0], tip.stress[0], tip.strain[0, 1]
    for j in range(3):
        row[3 + j] = _dot(factors, system.tip_fields[:, j])
        if not abs(row[3 + j]) < system.runaway:
            return False
    if system.is_uniaxial:
        row[4], row[5] = tip.old[0, 1] - system.nu * (row[3] - tip.old[0, 0]), 0.0
    for _ in range(MAX_ITERATIONS):
        strain[0], strain[1], strain[3] = row[3], row[4], ROOT_2 * row[5]
        if not _update(step, system.tip_constants, system.is_compiled, tip):
            return False
        hoop = stress[1] / tip.tangent[0, 1, 1]
        if not system.is_uniaxial or abs(hoop) <= ROUND_OFF * (abs(row[3]) + abs(tip.old[0, 0])):
            row[0], row[1], row[2] = stress[0], stress[1], stress[3] / ROOT_2
            row[NORMAL_PLASTIC_STRAIN] = tip.new[0, 2]
            return True
        row[4] -= hoop
    return False


@compiled_in_place
def follow(
    step: Any,
    tip_step: Any,
    system: System,
    points: Points,
    tip: Points,
    work: Work,
    loads: Floats,
    rows: Floats,
) -> int:
    """Commit a step to each load, and fill in its row. Gives how many were reached.

    Past the COLUMNS, a row gets what it has room for: the coefficients, and then the points'
    plastic strains.
    """
    committed, change, trial = work.factors[COMMITTED], work.factors[CHANGE], work.factors[TRIAL]
    modes = len(work.residual)
    for i in range(len(loads)):
        rows[i, RESIDUAL] = _balance(step, system, points, work, loads[i])
        if math.isnan(rows[i, RESIDUAL]) or not _read_tip(tip_step, system, tip, trial, rows[i]):
            return i
        _copy(work.factors[EARLIER], change)
        for j in range(len(trial)):
            change[j], committed[j] = trial[j] - committed[j], trial[j]
        for p in range(len(points.old)):
            _copy(points.old[p], points.new[p])
        _copy(tip.old[0], tip.new[0])
        for j in range(rows.shape[1] - COLUMNS):
            at = j - modes
            rows[i, COLUMNS + j] = committed[j] if at < 0 else points.old[at // 6, at % 6]
    return len(loads)
