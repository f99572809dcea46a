"""Notch profiles and specimens: dimensions only."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field, field_validator

from notchfx.errors import InputError
from notchfx.values import Number, Positive, Value

# Smaller features drown in the round-off of the coordinates and in Gmsh's tolerances.
SMALLEST_FEATURE = 1e-4  # of the diameter
LONGEST_SHAFT = 1000  # diameters


class Notch(Value):
    """A circular root with straight flanks tangent to it, `opening_angle` (2 alpha) apart.

    At 0 degrees this is a U notch, and a semicircle if the depth equals the radius. A notch too
    shallow to reach its flanks is the arc alone. Outline points are (height above the tip,
    distance from the bisector).
    """

    depth: Positive
    radius: Number
    opening_angle: Annotated[Number, Field(ge=0, lt=180)] = 0.0

    @field_validator("radius")
    @classmethod
    def _must_be_blunt(cls, radius: float) -> float:
        if radius <= 0:
            raise ValueError("must be greater than 0, since a sharp tip has no finite stress or Kt")
        return radius

    @property
    def outline(self) -> list[tuple[float, float]]:
        """The end of the arc, then the end of the flank if there is one."""
        alpha = math.radians(self.opening_angle) / 2
        arc_height = self.radius * (1 - math.sin(alpha))
        # A sliver of a flank would only force degenerate elements.
        if self.depth <= arc_height * (1 + 1e-3):
            return [(self.depth, math.sqrt(self.depth * (2 * self.radius - self.depth)))]
        arc_width = self.radius * math.cos(alpha)
        mouth_width = arc_width + (self.depth - arc_height) * math.tan(alpha)
        return [(arc_height, arc_width), (self.depth, mouth_width)]

    @property
    def width(self) -> float:
        """The opening at the surface."""
        return 2 * self.outline[-1][1]

    @property
    def profile_name(self) -> str:
        if len(self.outline) == 2:
            return "blunt V" if self.opening_angle > 0 else "U"
        return (
            "semicircular"
            if math.isclose(self.depth, self.radius, rel_tol=2e-3)
            else "circular-arc"
        )


class Shaft(Value):
    """A solid round bar; `diameter` is the gross one."""

    kind: Literal["shaft"]
    diameter: Positive
    length: Positive


@dataclass(frozen=True)
class NotchedShaft:
    """A shaft with one circumferential groove at mid-length."""

    shaft: Shaft
    notch: Notch

    def __post_init__(self) -> None:
        diameter, length, notch = self.shaft.diameter, self.shaft.length, self.notch
        smallest = SMALLEST_FEATURE * diameter
        if self.net_radius < 0.01 * diameter:
            raise InputError(
                f"notch.depth: {notch.depth:g} leaves no core in a shaft of diameter {diameter:g}; "
                f"make it at most {0.49 * diameter:g}"
            )
        for key, size in (("depth", notch.depth), ("radius", notch.radius)):
            if size < smallest:
                raise InputError(
                    f"notch.{key}: {size:g} is too small to mesh in a shaft of diameter "
                    f"{diameter:g}; make it at least {smallest:g} (lengths are in mm)"
                )
        if length < notch.width + 0.1 * diameter:
            raise InputError(
                f"specimen.length: {length:g} leaves no shoulder beside a groove {notch.width:g} "
                f"wide; make it more than {notch.width + 0.1 * diameter:g}, or the groove narrower"
            )
        if length > LONGEST_SHAFT * diameter:
            raise InputError(
                f"specimen.length: {length:g} is over {LONGEST_SHAFT} diameters; shorten it, since "
                "a few diameters give the same result at the notch"
            )

    @property
    def net_radius(self) -> float:
        return self.shaft.diameter / 2 - self.notch.depth

    @property
    def net_area(self) -> float:
        """Force over nominal axial stress."""
        return math.pi * self.net_radius**2

    @property
    def net_torsion_modulus(self) -> float:
        """Torque over nominal shear stress."""
        return math.pi * self.net_radius**3 / 2

    def describe_axial(self, stress: float) -> str:
        """A nominal stress with its force, as a test machine shows it."""
        return f"{stress:.4g} MPa ({stress * self.net_area / 1e3:.4g} kN)"

    def describe_torsion(self, stress: float) -> str:
        return f"{stress:.4g} MPa ({stress * self.net_torsion_modulus / 1e3:.4g} N m)"
