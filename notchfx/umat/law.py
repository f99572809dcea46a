"""The array-only interface of every material law, and linear elasticity."""

import math
from abc import abstractmethod
from functools import lru_cache
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from notchfx.errors import InputError
from notchfx.umat.mandel import DEVIATORIC, IDENTITY, IN_PLANE
from notchfx.values import Flags, Floats, Number, Positive, Value


class Response(NamedTuple):
    """A law's answer at n points. Where `converged` is false, stress and tangent are NaN."""

    stress: Floats
    tangent: Floats  # tangent[point, i, j] = d stress_i / d strain_j; not symmetric
    state: Floats  # the trial state: pass it to the next step to commit it
    converged: Flags


@lru_cache(maxsize=64)
def _stiffness(modulus: float, poisson: float, plane_stress: bool) -> Floats:
    shear, bulk = modulus / (2 + 2 * poisson), modulus / (3 - 6 * poisson)
    stiffness: Floats = 2 * shear * DEVIATORIC + bulk * np.outer(IDENTITY, IDENTITY)
    if plane_stress:
        block = np.ix_(IN_PLANE, IN_PLANE)
        condensed = np.linalg.inv(np.linalg.inv(stiffness)[block])
        stiffness = np.zeros((6, 6))
        stiffness[block] = condensed
    stiffness.flags.writeable = False
    return stiffness


class Law(Value):
    """An isotropic small-strain law. It holds constants only: the caller keeps the state."""

    E: Positive
    nu: Annotated[Number, Field(gt=-1, lt=0.5)]

    @property
    def state_variables(self) -> dict[str, int]:
        """The name and width of each block of columns in a state array."""
        return {"plastic_strain": 6, "accumulated_plastic_strain": 1}

    @property
    @abstractmethod
    def limit_stress(self) -> float:
        """The von Mises stress at which hardening saturates."""

    def initial_state(self, points: int) -> Floats:
        """The state of virgin material."""
        return np.zeros((points, sum(self.state_variables.values())))

    def variable(self, state: Floats, name: str) -> Floats:
        """The columns of `state` that hold one named variable."""
        start = 0
        for candidate, width in self.state_variables.items():
            if candidate == name:
                return state[..., start : start + width]
            start += width
        raise InputError(f"no state variable {name!r}; use {', '.join(self.state_variables)}")

    def update(self, strain: Floats, state: Floats) -> Response:
        """One implicit step from `state`, which is left unchanged, to the total `strain` (n, 6)."""
        strain, state = self._checked(strain, state, components=6)
        return self._integrate(strain, state, _stiffness(self.E, self.nu, False))

    def update_plane_stress(self, strain: Floats, state: Floats) -> Response:
        """As `update`, for the components 11, 22, 12, with no stress on the plane normal to 3."""
        strain, state = self._checked(strain, state, components=3)
        padded = np.zeros((len(strain), 6))
        padded[:, IN_PLANE] = strain
        full = self._integrate(padded, state, _stiffness(self.E, self.nu, True))
        tangent = full.tangent[:, IN_PLANE[:, None], IN_PLANE]
        return Response(full.stress[:, IN_PLANE], tangent, full.state, full.converged)

    def _checked(self, strain: Floats, state: Floats, components: int) -> tuple[Floats, Floats]:
        # Compiled kernels do not check their bounds.
        strain = np.ascontiguousarray(strain, dtype=float)
        state = np.ascontiguousarray(state, dtype=float)
        if strain.ndim != 2 or strain.shape[1] != components:
            raise InputError(f"strain must have the shape (n, {components}), not {strain.shape}")
        expected = (len(strain), sum(self.state_variables.values()))
        if state.shape != expected:
            raise InputError(f"state must have the shape {expected}, not {state.shape}")
        return strain, state

    @abstractmethod
    def _integrate(self, strain: Floats, state: Floats, stiffness: Floats) -> Response:
        """The step for stress = stiffness (strain - plastic strain), all in six components.

        Plane stress is the same problem with a condensed stiffness.
        """


class Elastic(Law):
    """Hooke's law."""

    model: Literal["elastic"] = "elastic"

    @property
    def limit_stress(self) -> float:
        return math.inf

    def _integrate(self, strain: Floats, state: Floats, stiffness: Floats) -> Response:
        finite = np.isfinite(strain).all(axis=1)
        tangent = np.where(finite[:, None, None], stiffness, np.nan)
        stress = np.einsum("pij,pj->pi", tangent, strain)
        return Response(stress, tangent, state.copy(), finite)
