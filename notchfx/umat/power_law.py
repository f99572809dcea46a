"""Von Mises plasticity with isotropic power-law hardening."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from notchfx.umat.law import Plastic, Response
from notchfx.umat.mandel import DEVIATORIC, IDENTITY, IN_PLANE, SQRT2
from notchfx.values import Floats, Number

THICKNESS = 2
MAX_ITERATIONS = 40


class PowerLaw(Plastic):
    """Hardens so that first loading in shear follows Zappalorto and Lazzarin's Eq. 61:

        G gamma / k = tau / k  up to k,  and  (tau / k)^n  beyond

    Under proportional load it equals their deformation theory; unloading is elastic.
    """

    model: Literal["power-law"] = "power-law"
    n: Annotated[Number, Field(ge=1, le=1000)]

    @property
    def limit_stress(self) -> float:
        return math.inf

    def _integrate(self, strain: Floats, state: Floats, stiffness: Floats) -> Response:
        with np.errstate(invalid="ignore", over="ignore"):
            if stiffness[THICKNESS, THICKNESS]:
                return self._radial_return(strain, state)
            return self._plane_stress(strain, state)

    def _radial_return(self, strain: Floats, state: Floats) -> Response:
        shear = self.shear_modulus
        elastic = strain - self.variable(state, "plastic_strain")
        deviator = 2 * shear * elastic @ DEVIATORIC
        trial = np.linalg.norm(deviator, axis=1) / SQRT2
        # G times the plastic shear strain so far; with it the return has a closed form.
        past = shear * SQRT2 * self.variable(state, "accumulated_plastic_strain")[:, 0]
        on_curve = self.k * ((trial + past) / self.k) ** (1 / self.n)
        flows = (trial + past > self.k) & (on_curve < trial * (1 - 1e-12))
        divisor = np.where(flows, trial, 1.0)
        kept = np.where(flows, on_curve / divisor, 1.0)
        slope = np.where(flows, on_curve / (self.n * (divisor + past)), 1.0)
        normal = deviator / (SQRT2 * divisor[:, None])

        volumetric = self.E / (3 - 6 * self.nu) * np.outer(IDENTITY, IDENTITY)
        stress = elastic @ volumetric + kept[:, None] * deviator
        along = (slope - kept)[:, None, None] * normal[:, :, None] * normal[:, None, :]
        tangent = volumetric + 2 * shear * (kept[:, None, None] * DEVIATORIC + along)
        flow = (1 - kept)[:, None] * deviator / (2 * shear)
        state = state + np.column_stack([flow, np.linalg.norm(flow, axis=1)])
        return Response(stress, tangent, state, np.isfinite(stress).all(axis=1))

    def _plane_stress(self, strain: Floats, state: Floats) -> Response:
        """Newton's method on the thickness strain, from its elastic value."""
        strain, plastic = strain.copy(), self.variable(state, "plastic_strain")
        in_plane = (strain - plastic)[:, :2].sum(axis=1)
        strain[:, THICKNESS] = plastic[:, THICKNESS] - self.nu / (1 - self.nu) * in_plane
        for _ in range(MAX_ITERATIONS):
            stress, tangent, trial, _ = self._radial_return(strain, state)
            scale = self.E * np.abs(strain[:, IN_PLANE]).max(axis=1) + self.k
            if (balanced := np.abs(stress[:, THICKNESS]) <= 1e-13 * scale).all():
                break
            strain[:, THICKNESS] -= stress[:, THICKNESS] / tangent[:, THICKNESS, THICKNESS]
        column = tangent[:, :, THICKNESS]
        tangent -= column[:, :, None] * column[:, None, :] / column[:, THICKNESS, None, None]
        stress[~balanced], tangent[~balanced] = np.nan, np.nan
        return Response(stress, tangent, trial, balanced)
