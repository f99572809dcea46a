"""What the laws of Armstrong and Frederick's family share: one return map, and its constants."""

import math
from abc import abstractmethod
from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from notchfx.runtime.threads import in_threads
from notchfx.runtime.values import BadKeyError, Floats, NonNegative, Number, Positive
from notchfx.umat.kernels.constants import (
    AT_LIMIT,
    POWER,
    THRESHOLD,
    Backstress,
    Shared,
)
from notchfx.umat.laws.law import ROOT_3_2, Plastic, Response

POINTS_PER_THREAD = 250
NONPROPORTIONAL_RATE, NONPROPORTIONAL_FADING = 100.0, 5.0

Rate = Annotated[Number, Field(gt=0, le=1000)]


class BackstressLaw(Plastic):
    """Von Mises plasticity with a sum of backstresses, and optional isotropic hardening.

    The uniaxial yield stress grows by Q_inf (1 - exp(-b e)) + H e, with e the equivalent plastic
    strain, as Abaqus and Ansys define them. Non-proportional hardening multiplies the yield
    stress and every backstress by 1 + alpha q, where q follows Tanaka's parameter.
    """

    Q_inf: Number | None = None
    """Isotropic hardening: the tensile yield stress grows by Q_inf (1 - exp(-b e)) + H e, with e
    the equivalent plastic strain. It is in MPa."""
    b: Positive | None = None
    """The rate of that saturating part, with no unit."""
    H: NonNegative | None = None
    """The slope of that linear part, in MPa."""
    nonproportional_rate: Rate | None = None
    """How fast non-proportional hardening saturates, per unit of the accumulated plastic strain p;
    by default 100."""
    nonproportional_fading: Rate | None = None
    """How fast Tanaka's tensor forgets earlier directions of flow, per unit of the accumulated
    plastic strain p; by default 5."""

    @model_validator(mode="after")
    def _check_isotropic(self) -> Self:
        self._require_together(("Q_inf", "b"))
        if self.Q_inf and self.Q_inf <= -math.sqrt(3) * self.k:
            raise BadKeyError("Q_inf", "would soften the yield stress to zero; make it larger")
        for key in ("nonproportional_rate", "nonproportional_fading"):
            if getattr(self, key) and self.nonproportional_hardening is None:
                raise BadKeyError(
                    "nonproportional_hardening", f"missing; add it, since it goes with {key}"
                )
        return self

    can_extrapolate, can_harden_out_of_phase = True, True

    @property
    @abstractmethod
    def parts(self) -> list[Backstress]: ...

    @property
    @abstractmethod
    def recovery(self) -> int: ...

    @property
    def shared(self) -> Shared:
        growth, rate, slope = ((value or 0.0) / ROOT_3_2 for value in (self.Q_inf, self.b, self.H))
        return Shared(
            self.recovery,
            math.sqrt(2) * self.k,
            growth,
            rate,
            slope / ROOT_3_2,
            alpha=self.nonproportional_hardening or 0.0,
            b_n=self.nonproportional_rate or NONPROPORTIONAL_RATE,
            c_t=self.nonproportional_fading or NONPROPORTIONAL_FADING,
        )

    @property
    def limit_radii(self) -> list[float]:
        """Of each backstress's limit surface."""
        beyond = float(self.recovery == THRESHOLD)
        return [(p.h / p.c + beyond * p.r if p.c else p.h and math.inf) for p in self.parts]

    @property
    def state_variables(self) -> dict[str, int]:
        parts, shared = _constants(self)
        memory = {"memory_radius": 1} if shared.has_memory else {}
        tanaka = {"nonproportionality": 1, "tanaka_tensor": 15} if shared.alpha else {}
        return {**super().state_variables, "backstresses": 6 * len(parts), **memory, **tanaka}

    @property
    def limit_stress(self) -> float:
        shared, reach = self.shared, sum(self.limit_radii)
        if self.H or math.isinf(reach):
            return math.inf
        radius = shared.radius * (1 + shared.a_k * math.exp(shared.c_k * reach))
        return ROOT_3_2 * (radius + max(shared.saturation, 0) + reach)

    def _integrate(self, strain: Floats, state: Floats, stiffness: Floats) -> Response:
        if (packed := _for_power_return(self, stiffness.tobytes())) is None:
            return self._general(strain, state, stiffness)
        from notchfx.umat.kernels.power_return import integrate

        response = Response(*integrate(packed, strain, state, True))
        if (left := ~response.converged).any():
            for whole, part in zip(
                response, self._general(strain[left], state[left], stiffness), strict=True
            ):
                whole[left] = part
        return response

    def stress_in(self, strain: Floats, state: Floats, plane_stress: bool) -> Response:
        stiffness = self.elastic_stiffness(plane_stress)
        if (packed := _for_power_return(self, stiffness.tobytes())) is not None:
            from notchfx.umat.kernels.power_return import integrate

            response = Response(*integrate(packed, *self._checked(strain, state, 6), False))
            if response.converged.all():
                return response
        return self.update_in(strain, state, plane_stress)

    def _general(self, strain: Floats, state: Floats, stiffness: Floats) -> Response:
        # Imported late: reading a case should not wait for Numba.
        from notchfx.umat.kernels.return_map import integrate

        constants, points = _constants(self), len(strain)
        if points < 2 * POINTS_PER_THREAD:
            return Response(*integrate(strain, state, stiffness, *constants))
        tangent, converged = np.empty((points, 6, 6)), np.empty(points, bool)
        whole = Response(np.empty_like(strain), tangent, np.empty_like(state), converged)

        def work(index: int, count: int) -> None:
            mine = slice(index, None, count)
            found = integrate(strain[mine].copy(), state[mine].copy(), stiffness, *constants)
            for array, values in zip(whole, found, strict=True):
                array[mine] = values

        in_threads(work, points // POINTS_PER_THREAD)
        return whole

    def compiled_step(self, stiffness: Floats, is_rough: bool = False) -> tuple[int, Floats]:
        from notchfx.umat.kernels import power_return, return_map

        if (packed := _for_power_return(self, stiffness.tobytes(), is_rough)) is not None:
            return power_return.c_address(packed), packed
        return return_map.packed_step(stiffness, *_constants(self))


@lru_cache(maxsize=64)
def _constants(law: BackstressLaw) -> tuple[Floats, Shared]:
    return np.array(law.parts, float), law.shared


@lru_cache(maxsize=64)
def _for_power_return(
    law: BackstressLaw, stiffness: bytes, is_rough: bool = False
) -> Floats | None:
    """None for a law that needs the general return map."""
    from notchfx.umat.kernels.power_return import HIGHEST_EXPONENT, LANES, packed

    parts, shared = _constants(law)
    if shared.recovery == THRESHOLD and not parts[:, 2].any():
        # W = 1, as with an exponent of 0 and any r.
        parts, shared = parts + np.eye(8)[2] * shared.radius, shared._replace(recovery=POWER)
    if shared.recovery in (THRESHOLD, AT_LIMIT) or len(parts) > LANES:
        return None
    if parts[:, 3].max() > HIGHEST_EXPONENT:
        return None
    width = law.initial_state(0).shape[1]
    return packed(np.frombuffer(stiffness).reshape(6, 6), parts, shared, width, is_rough)
