"""The Jiang-Sehitoglu cyclic plasticity law, with constant exponents."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from notchfx.umat.law import Plastic, Response
from notchfx.values import BadKeyError, Floats, NonNegative, Positive


class JiangSehitoglu(Plastic):
    """Von Mises plasticity with any number of backstresses (Pierantoni 2012, Eq. 3-15):

        |s - sum(alpha_i)| <= sqrt(2) k
        d alpha_i = c_i r_i (n - (|alpha_i| / r_i)^(chi_i + 1) alpha_i / |alpha_i|) dp

    `k` is the yield stress in shear, n the unit flow direction, and dp = |d plastic strain|
    with no factor sqrt(2/3). One number for `chi` serves every backstress.
    """

    model: Literal["jiang-sehitoglu"] = "jiang-sehitoglu"
    c: Annotated[tuple[Positive, ...], Field(min_length=1)]
    r: Annotated[tuple[Positive, ...], Field(min_length=1)]
    chi: tuple[NonNegative, ...]

    @model_validator(mode="before")
    @classmethod
    def _spread_one_exponent(cls, data: Any) -> Any:
        if isinstance(data, dict) and isinstance(data.get("chi"), int | float):
            count = len(data["c"]) if hasattr(data.get("c"), "__len__") else 1
            return {**data, "chi": (data["chi"],) * count}
        return data

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        for key, values in (("r", self.r), ("chi", self.chi)):
            if len(values) != len(self.c):
                raise BadKeyError(
                    key, f"has {len(values)} values and c has {len(self.c)}; give one for each c"
                )
        return self

    @property
    def state_variables(self) -> dict[str, int]:
        return {**super().state_variables, "backstresses": 6 * len(self.c)}

    @property
    def limit_stress(self) -> float:
        return self.yield_stress + math.sqrt(1.5) * sum(self.r)

    def _integrate(self, strain: Floats, state: Floats, stiffness: Floats) -> Response:
        # Imported late: reading a case should not wait for Numba.
        from notchfx.umat.return_map import integrate

        constants = np.array([self.c, self.r, self.chi])
        return Response(*integrate(strain, state, stiffness, math.sqrt(2) * self.k, constants))
