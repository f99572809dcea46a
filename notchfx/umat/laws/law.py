"""The array-only interface of every material law, and linear elasticity."""

import math
from abc import abstractmethod
from functools import lru_cache
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from notchfx.runtime.errors import InputError
from notchfx.runtime.values import BadKeyError, Flags, Floats, Number, Positive, Value
from notchfx.umat.mandel import DEVIATORIC, IDENTITY, IN_PLANE, dot

ROOT_3_2 = math.sqrt(1.5)  # a von Mises stress over the norm of its deviator

LISTS = (list, tuple, np.ndarray)
Positives = Annotated[tuple[Positive, ...], Field(min_length=1)]

#: The columns with which every law's state begins.
COMMON_COLUMNS = {"plastic_strain": slice(0, 6), "accumulated_plastic_strain": slice(6, 7)}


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
    """Young's modulus, in MPa."""
    nu: Annotated[Number, Field(gt=-1, lt=0.5)]
    """Poisson's ratio."""

    is_linear: ClassVar[bool] = False
    #: Whether a mix of its states is a state too, as a jump over cycles needs.
    can_extrapolate: ClassVar[bool] = False

    @property
    def state_variables(self) -> dict[str, int]:
        """The name and width of each block of columns in a state array."""
        return {name: own.stop - own.start for name, own in COMMON_COLUMNS.items()}

    @property
    @abstractmethod
    def limit_stress(self) -> float:
        """The von Mises stress at which hardening saturates."""

    @property
    def elastic_limit(self) -> float:
        """The von Mises stress at which virgin material leaves its elastic range."""
        return math.inf

    @property
    def power_hardening(self) -> tuple[float, float] | None:
        """The yield stress in shear and the exponent, if it hardens by a pure power."""
        return None

    @property
    def shear_modulus(self) -> float:
        return self.E / (2 + 2 * self.nu)

    def elastic_stiffness(self, plane_stress: bool = False) -> Floats:
        """Six by six; in plane stress, zero outside the plane."""
        return _stiffness(self.E, self.nu, plane_stress)

    def elastic_energy(self, stress: Floats) -> Floats:
        """The recoverable energy density of Mandel vectors along the last axis."""
        squares, trace = dot(stress, stress), stress @ IDENTITY
        return np.asarray(((1 + self.nu) * squares - self.nu * trace**2) / (2 * self.E))

    @property
    def running_sums(self) -> Flags:
        """The columns of a state that only ever grow."""
        marks = np.zeros(sum(self.state_variables.values()))
        self.variable(marks, "accumulated_plastic_strain")[:] = 1
        return marks > 0

    def initial_state(self, points: int) -> Floats:
        """The state of virgin material."""
        return np.zeros((points, sum(self.state_variables.values())))

    def variable(self, state: Floats, name: str) -> Floats:
        """The columns of `state` that hold one named variable."""
        if name in COMMON_COLUMNS:  # a solver asks for these at every step
            return state[..., COMMON_COLUMNS[name]]
        start = 0
        for candidate, width in self.state_variables.items():
            if candidate == name:
                return state[..., start : start + width]
            start += width
        raise InputError(f"no state variable {name!r}; use {', '.join(self.state_variables)}")

    def update(self, strain: Floats, state: Floats) -> Response:
        """One implicit step from `state`, which is left unchanged, to the total `strain` (n, 6)."""
        return self.update_in(strain, state, plane_stress=False)

    def update_plane_stress(self, strain: Floats, state: Floats) -> Response:
        """As `update`, for the components 11, 22, 12, with no stress on the plane normal to 3."""
        strain, state = self._checked(strain, state, components=3)
        padded = np.zeros((len(strain), 6))
        padded[:, IN_PLANE] = strain
        full = self.update_in(padded, state, plane_stress=True)
        tangent = full.tangent[:, IN_PLANE[:, None], IN_PLANE]
        return Response(full.stress[:, IN_PLANE], tangent, full.state, full.converged)

    def update_in(self, strain: Floats, state: Floats, plane_stress: bool) -> Response:
        """Either update in six components; plane stress ignores the strains outside its plane."""
        strain, state = self._checked(strain, state, components=6)
        return self._integrate(strain, state, self.elastic_stiffness(plane_stress))

    def stress_in(self, strain: Floats, state: Floats, plane_stress: bool) -> Response:
        """As `update_in`, for a caller who will not read the tangent."""
        return self.update_in(strain, state, plane_stress)

    def compiled_step(self, stiffness: Floats, is_rough: bool = False) -> tuple[int, Floats] | None:
        """The address and the constants of its `point_kernel`, if that is compiled."""
        return None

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


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


class Plastic(Law):
    """A law with a von Mises elastic range; `k` is its yield stress in shear.

    The key `yield_stress` gives k by its value in tension.
    """

    k: Positive
    """The yield stress in shear, in MPa."""
    nonproportional_hardening: Annotated[Number, Field(ge=0, le=3)] | None = None
    """The share by which a circular strain path raises the yield stress and the backstresses'
    radii, with no unit; 0 says that the material has no such hardening."""

    can_harden_out_of_phase: ClassVar[bool] = False
    #: Keys with a value for each backstress. One number serves them all.
    per_backstress: ClassVar[tuple[str, ...]] = ()

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        table = dict(data)
        if (tensile := table.pop("yield_stress", None)) is not None:
            if "k" in table:
                raise BadKeyError("yield_stress", "sets k; remove one of the two")
            if not (_is_number(tensile) and 0 < tensile < math.inf):
                raise BadKeyError("yield_stress", f"{tensile!r} is not allowed; give MPa above 0")
            table["k"] = tensile / math.sqrt(3)
        given = {key: table[key] for key in cls.per_backstress if table.get(key) is not None}
        lengths = {key: len(value) for key, value in given.items() if isinstance(value, LISTS)}
        first, count = next(iter(lengths.items()), ("", 1))
        for key, value in given.items():
            if _is_number(value):
                if count > 1 and key in ("c", "r", "C", "gamma"):
                    raise BadKeyError(key, f"is one number and {first} has {count}; give a list")
                table[key] = (value,) * count
            elif count and lengths.get(key, count) != count:
                raise BadKeyError(
                    key,
                    f"has {lengths[key]} values and {first} has {count}; give one for each {first}",
                )
        return table

    @property
    def yield_stress(self) -> float:
        return math.sqrt(3) * self.k

    @property
    def elastic_limit(self) -> float:
        return self.yield_stress

    @model_validator(mode="after")
    def _check_nonproportional(self) -> Self:
        if self.nonproportional_hardening and not self.can_harden_out_of_phase:
            raise BadKeyError(
                "nonproportional_hardening",
                "must be 0 for this model; use jiang-sehitoglu, chaboche or an Ohno-Wang rule",
            )
        return self

    @model_validator(mode="after")
    def _check_yield_strain(self) -> Self:
        # The usual cause is E in GPa, as data sheets give it.
        if (strain := self.yield_stress / self.E) > 0.1:
            raise BadKeyError(
                "E",
                f"{self.E:g} would put first yield at a strain of {100 * strain:.0f} %; "
                "give E and k in MPa",
            )
        return self


class Elastic(Law):
    """Hooke's law."""

    model: Literal["elastic"] = "elastic"
    """Hooke's law."""

    is_linear, can_extrapolate = True, True

    @property
    def limit_stress(self) -> float:
        return math.inf

    def _integrate(self, strain: Floats, state: Floats, stiffness: Floats) -> Response:
        finite = np.isfinite(strain).all(axis=1)
        tangent = np.where(finite[:, None, None], stiffness, np.nan)
        stress = np.einsum("pij,pj->pi", tangent, strain)
        return Response(stress, tangent, state.copy(), finite)
