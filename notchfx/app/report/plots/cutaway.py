"""A cutaway view of the shaft by PyVista.

It renders in a child process: without working OpenGL, VTK can crash its whole process, and a
picture must never cost a run its results.
"""

import faulthandler
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from notchfx.runtime.child_process import in_a_child

if TYPE_CHECKING:
    from notchfx.meshing.mesh import Mesh
    from notchfx.runtime.values import Floats

TIMEOUT = 90  # seconds
KEPT_ANGLE = 270.0


def render_cutaway(
    mesh: "Mesh", colours: "Floats", half_length: float
) -> tuple[Any, None] | tuple[None, str]:
    """RGB bytes of the shaft with `colours` on its cells, or the reason why there are none."""
    try:
        pixels = in_a_child(_render, mesh.points, mesh.cells, colours, half_length)
    except OSError as error:
        return None, str(error)
    ink = np.logical_or.reduce([colour != colour[0, 0] for colour in pixels.transpose(2, 0, 1)])
    rows, columns = (np.flatnonzero(ink.any(axis=axis)) for axis in (1, 0))
    if len(rows) == 0:
        return None, "a blank image"
    return pixels[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1], None


@contextmanager
def _time_limit() -> Iterator[None]:
    """Ends the process, even if OpenGL hangs."""
    faulthandler.dump_traceback_later(TIMEOUT, exit=True)
    try:
        yield
    finally:
        faulthandler.cancel_dump_traceback_later()


@_time_limit()
def prepare_renderer() -> None:
    """In the child. Loading VTK and its shaders takes most of a picture's time."""
    import pyvista as pv

    _plotter().add_mesh(pv.Sphere(), smooth_shading=True, split_sharp_edges=True)
    _plotter().screenshot(return_img=True)


@cache
def _plotter() -> Any:
    import pyvista as pv

    return pv.Plotter(off_screen=True, window_size=[900, 825])


@_time_limit()
def _render(points: "Floats", cells: Any, colours: "Floats", half: float) -> Any:
    import pyvista as pv

    radius, axial = points.T
    # Each six-node triangle as four flat ones, so that the groove stays round.
    quarters = cells[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]].reshape(-1, 3)
    section = pv.PolyData.from_regular_faces(np.column_stack([radius, 0 * radius, axial]), quarters)
    section.cell_data["colour"] = np.repeat(colours, 4, axis=0)
    if half < axial.max():
        section = section.clip("z", origin=(0, 0, half))
    section = section.merge(section.reflect((0, 0, 1), point=(0, 0, 0))).extract_surface(
        algorithm=None
    )
    outline = section.clean().extract_feature_edges(
        feature_edges=False, manifold_edges=False, non_manifold_edges=False
    )
    skin = outline.extrude_rotate(resolution=90, angle=KEPT_ANGLE, capping=False)

    plotter = _plotter()
    plotter.suppress_rendering = True  # or each change would render it all again
    plotter.clear_actors()
    plotter.add_mesh(
        skin, scalars="colour", rgb=True, smooth_shading=True, split_sharp_edges=True, ambient=0.25
    )
    for angle in (0.0, KEPT_ANGLE):
        # Unlit, so that the colours are those of the scale.
        plotter.add_mesh(section.rotate_z(angle), scalars="colour", rgb=True, lighting=False)
        plotter.add_mesh(outline.rotate_z(angle), color="#37474f", line_width=1.5)
    plotter.background_color = "white"
    plotter.view_vector((0.8, -1.0, 0.6), viewup=(1, 0, 0))
    plotter.suppress_rendering = False
    plotter.render()
    return np.asarray(plotter.screenshot(return_img=True))
