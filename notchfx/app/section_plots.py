"""Figures of the meridian section: the mesh and the plastic zone."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm, to_rgb
from matplotlib.figure import Figure

from notchfx.app.cutaway import render_cutaway
from notchfx.meshing.mesh import Mesh
from notchfx.postproc.fields import Fields
from notchfx.values import Floats

AROUND = [0, 3, 1, 4, 2, 5]  # a six-node triangle's nodes along its outline
ELASTIC = "#dfe4ea"


def mesh_figure(mesh: Mesh) -> Figure:
    """The whole section, and the tip. The shaft lies on its side, as in a drawing."""
    figure = Figure(figsize=(11, 3.7), layout="constrained")
    whole, close = figure.subplots(1, 2, width_ratios=(2.2, 1))
    for axes in (whole, close):
        _draw(axes, mesh, ELASTIC, edge_width=0.4)
    length, radius = mesh.points[:, 1].max(), mesh.points[:, 0].max()
    shown = min(length, 5 * radius)
    whole.set(xlim=(0, shown), ylim=(0, radius * 1.02))
    whole.set_title("The model: half the shaft" if shown == length else "The model near the groove")
    tip_radius = mesh.points[mesh.tip, 0]
    reach = min(25 * mesh.tip_size, tip_radius)
    close.set(xlim=(0, 2 * reach), ylim=(tip_radius - reach, tip_radius + reach), title="The tip")
    close.plot(0, tip_radius, "o", color="#D55E00", markersize=6, clip_on=False, zorder=5)
    return figure


def plastic_zone_figure(fields: Fields) -> tuple[Figure, str | None]:
    """The figure, and why it lacks PyVista's cutaway if it does."""
    mesh, strain = fields.mesh, 100 * fields.accumulated_plastic_strain
    highest = strain.max() if strain.any() else 1.0
    scale = ScalarMappable(LogNorm(highest / 1000, highest, clip=True), colormaps["plasma"])
    colours = np.asarray(scale.to_rgba(strain.clip(min=highest / 1000)))[:, :3]
    colours[strain == 0] = to_rgb(ELASTIC)

    radius = mesh.points[:, 0].max()
    yielded = mesh.points[mesh.cells[strain > 0].ravel()]
    groove = mesh.points[mesh.boundaries["notch"].ravel()]
    # Far from the groove a yielded shaft looks the same everywhere.
    zone = np.clip(yielded[:, 1].max(initial=0), 0.6 * radius, radius)
    half_length = 1.3 * max(zone, groove[:, 1].max())
    half_length = min(half_length, mesh.points[:, 1].max())
    image, problem = render_cutaway(mesh, colours, half_length=max(half_length, 1.3 * radius))

    figure = Figure(figsize=(11, 4.0), layout="constrained")
    if image is None:
        section = figure.add_subplot()
    else:
        cutaway, section = figure.subplots(1, 2, width_ratios=(1, 1.5))
        cutaway.imshow(image)
        cutaway.set_axis_off()
    for side in (1, -1):
        _draw(section, mesh, colours, edge_width=0.1, side=side)
    section.set(xlim=(-half_length, half_length), ylim=(0, radius * 1.02))
    if strain.any():
        label = "Accumulated plastic strain, % (grey: elastic)"
        figure.colorbar(scale, ax=section, label=label, shrink=0.8, format="%g")
    return figure, problem


def _draw(axes: Axes, mesh: Mesh, colours: str | Floats, edge_width: float, side: int = 1) -> None:
    outlines = (mesh.points[:, ::-1] * (side, 1))[mesh.cells[:, AROUND]]
    axes.add_collection(
        PolyCollection(
            list(outlines), facecolors=colours, edgecolors="#37474f", linewidths=edge_width
        )
    )
    axes.set(aspect="equal", xlabel="Distance from the ligament, mm", ylabel="Radius, mm")
    axes.spines[["top", "right"]].set_visible(False)
