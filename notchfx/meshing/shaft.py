"""The meridian section of half a grooved shaft, graded to the tip."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

from notchfx.meshing.gmsh_session import generate, gmsh_model
from notchfx.meshing.mesh import Mesh
from notchfx.meshing.specimen import NotchedShaft

ELEMENTS_PER_RADIUS = 20  # at the tip
GRADING = 0.2  # size gained per unit distance from the tip
ELEMENTS_ON_LIGAMENT = 6  # at least: yielding can reach the axis


def mesh_shaft(specimen: NotchedShaft, refinement: float = 1.0) -> Mesh:
    """x is the radius, and y the distance from the ligament. `refinement` divides all sizes.

    The boundaries are `ligament`, `notch`, `surface`, `end` and `axis`.
    """
    # Gmsh's tolerances are absolute, so it works in units of the outer radius.
    unit = specimen.shaft.diameter / 2
    net, end = specimen.net_radius / unit, specimen.shaft.length / 2 / unit
    outline = [(net + height / unit, width / unit) for height, width in specimen.notch.outline]
    size = _size_function(specimen)

    with gmsh_model() as model:
        corners = [(0, 0), (net, 0), *outline, (1, end), (0, end)]
        points = [model.geo.addPoint(x, y, 0) for x, y in corners]
        centre = model.geo.addPoint(net + specimen.notch.radius / unit, 0, 0)
        tip = points[1]
        curves = [
            model.geo.addCircleArc(a, centre, b) if a == tip else model.geo.addLine(a, b)
            for a, b in pairwise([*points, points[0]])
        ]
        model.geo.addPlaneSurface([model.geo.addCurveLoop(curves)])
        model.geo.synchronize()
        model.mesh.setSizeCallback(
            lambda _dim, _tag, x, y, _z, _size: size(x * unit, y * unit) / unit / refinement
        )
        ligament, *notch, surface, loaded_end, axis = curves
        boundaries = {
            "ligament": [ligament],
            "notch": notch,
            "surface": [surface],
            "end": [loaded_end],
            "axis": [axis],
        }
        mesh = generate(model, boundaries, tip)
    return replace(mesh, points=mesh.points * unit)


def _size_function(specimen: NotchedShaft) -> Callable[[float, float], float]:
    net, notch = specimen.net_radius, specimen.notch
    # Stress varies over the root radius, unless the core or the arc itself is smaller.
    scale = min(notch.radius, net, notch.outline[0][1])

    def size(x: float, y: float) -> float:
        near_tip = scale / ELEMENTS_PER_RADIUS + GRADING * math.hypot(x - net, y)
        near_ligament = net / ELEMENTS_ON_LIGAMENT + GRADING * math.hypot(max(x - net, 0), y)
        # A wide groove leaves a long, thin neck.
        neck = net + y * y / (2 * notch.radius) if y < notch.width / 2 else math.inf
        return min(near_tip, near_ligament, neck / 2, specimen.shaft.diameter / 4)

    return size
