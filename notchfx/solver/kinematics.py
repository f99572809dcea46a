"""How each two-dimensional state turns three displacements into a gradient.

The axes 1, 2, 3 are x, y and the hoop or thickness direction. A shaft's third unknown is the hoop
displacement. The twist angle in its place would raise the integrand's degree, and spoil the stress
in cells near the axis.
"""

from typing import Any

from notchfx.meshing.specimen import State

X, Y, Z = range(3)

#: The displacements that each state solves for. The others are zero.
UNKNOWNS: dict[State, tuple[int, ...]] = {
    "axisymmetric": (X, Y, Z),
    "plane-strain": (X, Y),
    "plane-stress": (X, Y),
    "antiplane": (Z,),
}


def gradient_rows(state: State, u: Any, in_plane: Any, x: Any) -> list[list[Any]]:
    """The 3 by 3 gradient, from u[i] and its derivatives in_plane[i, j], in UFL or as arrays."""
    around = [-u[Z] / x, 0, u[X] / x] if state == "axisymmetric" else [0, 0, 0]
    return [[in_plane[i, X], in_plane[i, Y], around[i]] for i in (X, Y, Z)]


def deformation_rows(gradient: Any) -> list[list[Any]]:
    """The deformation gradient from those rows, in axes that turn with a shaft's twist.

    The third unknown is then the twist angle times the undeformed radius.
    """
    (xx, xy, xz), (yx, yy, _), (zx, zy, zz) = gradient
    return [[1 + xx, xy, 0], [yx, 1 + yy, 0], [(1 + zz) * (zx + xz), (1 + zz) * zy, 1 + zz]]
