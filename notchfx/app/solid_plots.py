"""The figures of a 3D specimen or a user's own mesh."""

from collections.abc import Sequence

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from notchfx.app.panels import panels
from notchfx.meshing.solid import SolidMesh
from notchfx.meshing.tip_frame import TipFrame
from notchfx.postproc.history import History
from notchfx.postproc.stress_tables import Table
from notchfx.values import Floats

#: Right, up and towards the viewer, for a view from positive x and z, and a little from below.
VIEW = np.array([[0.0, 0.94, 0.34], [0.8, 0.2, -0.56], [0.6, -0.27, 0.75]])


def body_figure(
    mesh: SolidMesh, values: Floats | None = None, tips: Sequence[TipFrame] = ()
) -> Figure:
    """The cells of a plane mesh, or a solid's surface from two sides."""
    shape, is_solid = mesh.shape.side_shape or mesh.shape, mesh.shape.dimension == 3
    if is_solid:
        owner = np.empty(len(mesh.points), int)
        owner[mesh.cells] = np.arange(len(mesh.cells))[:, None]
        faces = mesh.outer_sides
        values = None if values is None else values[owner[faces[:, -1]]]
    else:
        shape, faces = mesh.shape, mesh.cells
    count = len(shape.corners)
    outline = faces[:, [node for corner in range(count) for node in (corner, count + corner)]]
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    views = [VIEW, VIEW * [[1, 1, -1]] * [[1], [-1], [1]]] if is_solid else [np.eye(3)]
    for index, view in enumerate(views, start=1):
        axes, places = figure.add_subplot(1, len(views), index), (mesh.in_space @ view.T)[outline]
        order = np.argsort(places[..., 2].mean(axis=1))
        drawn = PolyCollection(
            list(places[order, :, :2]), facecolors="#dce6ee", edgecolors="#33333355", linewidths=0.3
        )
        if values is not None:
            drawn.set(array=values[order], cmap="viridis", facecolor=None)
        axes.add_collection(drawn)
        for tip in tips:
            axes.plot(*(view @ tip.position)[:2], "o", mfc="none", c="#D55E00", ms=9, mew=1.5)
        axes.set_aspect("equal")
        axes.autoscale_view()
        if is_solid:
            axes.set_axis_off()
        else:
            axes.set(xlabel="x, mm", ylabel="y, mm")
    if values is not None:
        figure.colorbar(drawn, ax=figure.axes, label="von Mises stress, MPa")
    return figure


def front_figure(front: Table) -> Figure:
    labels = {
        "elastic_von_mises": "Elastic surface stress, MPa",
        "mean": "Averaged SED, MJ/m³",
        "range": "SED range, MJ/m³",
    }
    place, keys = next(iter(front)), [key for key in labels if key in front]
    if "range" in front and np.allclose(front["range"], front["mean"]):
        keys.remove("range")
    radii = front.get("radius", np.zeros(len(front[place])))
    figure, row = panels(len(keys))
    for axes, key in zip(row, keys, strict=True):
        for radius in np.unique(radii)[: 1 if key == "elastic_von_mises" else None]:
            axes.plot(
                front[place][radii == radius],
                front[key][radii == radius],
                ".-",
                label=f"R_c {radius:g} mm",
            )
        axes.set(
            xlabel="Angle from x, degrees" if place == "angle" else "z from the middle, mm",
            ylabel=labels[key],
        )
        axes.set_ylim(0, 1.08 * front[key].max() or 1)
    if "radius" in front:
        row[-1].legend(frameon=False)
    return figure


def loop_figure(tip: History) -> Figure:
    pairs = [pair for pair in ("22", "23", "33") if np.abs(tip.every_step(f"s{pair}")).max() > 1]
    figure, row = panels(max(len(pairs), 1))
    for axes, pair in zip(row, pairs, strict=False):
        axes.plot(100 * tip.every_step(f"e{pair}"), tip.every_step(f"s{pair}"))
        axes.set(xlabel=f"e{pair}, %", ylabel=f"s{pair}, MPa")
    return figure
