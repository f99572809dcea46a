"""The incremental unified expression of Ye, Hertel and Vormwald (2008), one step at a time.

For each of the components 22, 33 and 23 (Pierantoni 2012, Eq. 5-28 and 6-1), with stress and
strain measured from that component's reference state and starred values elastic:

    (1 + C_q) stress d(strain) + (1 - C_q) strain d(stress) = d(stress* strain*)

C_q = 0 is Neuber's rule and C_q = 1 is ESED. Over a step that starts at the ranges a (stress)
and b (strain), the trapezoidal rule turns this into a hyperbola:

    u v = target,   u = (1 + C_q) a + d(stress),   v = (1 - C_q) b + d(strain)

It has two branches. Solving  u + v = side sqrt((u - v)^2 + 4 target)  instead, with the side
that the elastic solution is on, rules the mirror root out. Strains are multiplied by E here, so
that u and v are both stresses.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from notchfx.postproc.tip import Kt, SurfacePoint, TipState
from notchfx.solver.stepping import continuation
from notchfx.umat.law import Law
from notchfx.values import Floats
from notchfx.verification.memory import Memory, Reference

AXIAL, HOOP, SHEAR = range(3)
CHANNEL = [0, 0, 1]  # what drives each component: the elastic s22, or the elastic s23
TOLERANCE = 1e-10  # on the residual, relative to the stress
MAX_ITERATIONS = 25
MAX_HALVINGS = 12
IDENTITY = np.eye(3)


@dataclass(frozen=True)
class Balance:
    """What is known of a step before it is solved."""

    u_start: Floats
    v_start: Floats
    target: Floats
    elastic_u: Floats
    elastic_v: Floats
    elastic_stress_change: Floats
    elastic_strain_change: Floats

    @property
    def side(self) -> Floats:
        return np.sign(self.elastic_u + self.elastic_v)


class Iterate(NamedTuple):
    residual: Floats
    jacobian: Floats
    state: TipState
    u: Floats
    v: Floats
    discriminant: Floats


class UnifiedRule:
    """The tip of a notch, driven by nominal loads through the energy balance."""

    def __init__(self, law: Law, kt: Kt, cq: float) -> None:
        self.point = SurfacePoint(law)
        self.closure_steps = 0
        self._cq, self._modulus = cq, law.E
        self._factors = np.array([[kt.s22 or 0, 0, kt.bending or 0], [0, kt.s23 or 0, 0]])
        self._hoop_ratio = (kt.s33 or 0) / (kt.s22 or 1)
        self._compliance = law.E * np.linalg.inv(self.point.elastic_stiffness)
        unit = self._elastic_stress(np.ones(2))
        # True of any real groove; one so shallow that the bar is nearly plain is the exception.
        self._hoop_is_constrained = abs(unit[HOOP]) > abs(self._compliance[HOOP] @ unit)
        self._memories = [Memory() for _ in CHANNEL]
        self._load = np.zeros(2)
        self._closed_branch: Reference | None = None
        self._last_change = np.zeros(2), np.zeros(3)  # of the load, and of strain beyond elastic

    def advance(self, nominal: Floats) -> bool:
        """Commit one step to the nominal stresses, or stay put and return false."""
        load = self._factors @ nominal
        references = [
            memory.reference_towards(load[channel])
            for memory, channel in zip(self._memories, CHANNEL, strict=True)
        ]
        balance = self._balance(load, np.array(references))
        last_load_change, beyond_elastic = self._last_change
        share = continuation(load - self._load, last_load_change)
        guess = balance.elastic_strain_change + share * beyond_elastic

        solved = None
        if references[HOOP] != self._closed_branch:
            solved = self._newton(partial(self._equations, balance, False), guess)
        # Once closed, a branch stays closed: its equation would only pin the stress at the fold.
        if closure := solved is None or not self._hoop_is_physical(balance, solved):
            solved = self._newton(partial(self._equations, balance, True), guess)
        if solved is None or min(solved.discriminant[[AXIAL, SHEAR]]) < -(self._noise(solved) ** 2):
            return False

        change = self._modulus * (solved.state.strain - self.point.committed.strain)
        self._last_change = load - self._load, change - balance.elastic_strain_change
        self._closed_branch = references[HOOP] if closure else None
        self.point.committed, self._load = solved.state, load
        for j, memory in enumerate(self._memories):
            memory.move_to(
                Reference(load[CHANNEL[j]], solved.state.stress[j], solved.state.strain[j])
            )
        self.closure_steps += closure
        return True

    def _elastic_stress(self, load: Floats) -> Floats:
        return np.asarray(load[CHANNEL] * (1, self._hoop_ratio, 1))

    def _balance(self, load: Floats, references: Floats) -> Balance:
        cq, now = self._cq, self.point.committed
        reference_load, reference_stress, reference_strain = references.T
        a, b = now.stress - reference_stress, self._modulus * (now.strain - reference_strain)
        elastic_a = self._elastic_stress(self._load - reference_load[[AXIAL, SHEAR]])
        d_stress = self._elastic_stress(load - self._load)
        elastic_b, d_strain = self._compliance @ elastic_a, self._compliance @ d_stress
        work = elastic_a * d_strain + elastic_b * d_stress + d_stress * d_strain
        return Balance(
            u_start=(1 + cq) * a,
            v_start=(1 - cq) * b,
            target=work + (1 - cq * cq) * a * b,
            elastic_u=(1 + cq) * elastic_a + d_stress,
            elastic_v=(1 - cq) * elastic_b + d_strain,
            elastic_stress_change=d_stress,
            elastic_strain_change=d_strain,
        )

    def _equations(self, balance: Balance, closure: bool, strain_change: Floats) -> Iterate:
        """With `closure`, the hoop equation gives way, and the axial one takes over its energy."""
        now = self.point.committed
        state = self.point.trial(now.strain + strain_change / self._modulus)
        stress_change, du = state.stress - now.stress, state.tangent / self._modulus
        u, v = balance.u_start + stress_change, balance.v_start + strain_change

        discriminant = (u - v) ** 2 + 4 * balance.target
        slope = 2 * (u - v)[:, None] * (du - IDENTITY)
        if closure:
            discriminant[AXIAL] += 4 * (balance.target[HOOP] - u[HOOP] * v[HOOP])
            slope[AXIAL] -= 4 * (v[HOOP] * du[HOOP] + u[HOOP] * IDENTITY[HOOP])
        root = np.sqrt(np.maximum(discriminant, 0))
        weight = np.divide(balance.side, 2 * root, out=np.zeros(3), where=root > 0)
        residual = u + v - balance.side * root
        jacobian = du + IDENTITY - weight[:, None] * slope

        if closure and self._hoop_is_constrained:
            residual[HOOP] = strain_change[HOOP] - balance.elastic_strain_change[HOOP]
            jacobian[HOOP] = IDENTITY[HOOP]
        elif closure:
            ratio = self._hoop_ratio
            residual[HOOP] = stress_change[HOOP] - ratio * stress_change[AXIAL]
            jacobian[HOOP] = du[HOOP] - ratio * du[AXIAL]
        return Iterate(residual, jacobian, state, u, v, discriminant)

    def _hoop_is_physical(self, balance: Balance, solved: Iterate) -> bool:
        """Hoop stress and strain have opposite signs, so one side can hold two roots, or none."""
        noise = self._noise(solved)
        elastic_gap = balance.elastic_u[HOOP] - balance.elastic_v[HOOP]
        opposed = balance.elastic_u[HOOP] * balance.elastic_v[HOOP] < 0
        flipped = opposed and np.sign(elastic_gap) * (solved.u - solved.v)[HOOP] < -noise
        return bool(solved.discriminant[HOOP] >= -(noise**2) and not flipped)

    def _noise(self, iterate: Iterate) -> float:
        return 1e-7 * float(np.abs(iterate.state.stress).max())

    def _newton(self, equations: Callable[[Floats], Iterate], guess: Floats) -> Iterate | None:
        now = self.point.committed
        scale = np.abs(now.stress).max() + self._modulus * np.abs(now.strain).max()
        tolerance = TOLERANCE * (scale + np.abs(guess).max())
        x, iterate = guess, equations(guess)
        for _ in range(MAX_ITERATIONS):
            error = np.linalg.norm(iterate.residual)
            if error <= tolerance:
                return iterate
            try:
                step = -np.linalg.solve(iterate.jacobian, iterate.residual)
            except np.linalg.LinAlgError:
                return None
            for _ in range(MAX_HALVINGS):
                iterate = equations(x + step)
                if np.linalg.norm(iterate.residual) < error:
                    break
                step /= 2
            else:
                return None
            x = x + step
        return None
