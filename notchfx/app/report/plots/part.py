"""Figures of a mesh, coloured by its solution: a plane one with its tip, or a solid's surface."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from notchfx.analysis.fe_analysis import FeResult, SiteResult
from notchfx.app.report.plots.cutaway import render_cutaway
from notchfx.app.report.plots.views import ACCENT, PLAIN, draw_plane, draw_solid, opposite_views
from notchfx.meshing.geometry.tip_frame import TipFrame
from notchfx.meshing.mesh import Mesh
from notchfx.runtime.values import Floats

HOTTEST_SHARE = 2e-4  # of the body lies above the colours, or a sharp tip would take them all
LONGEST = 5  # times its breadth: of a longer body, only that much is shown


def mesh_figure(
    mesh: Mesh, tip: TipFrame | None, has_both_sides: bool, radii: Sequence[float], stress: Floats
) -> Figure:
    """The whole model, and the tip with its control circles. `stress` is von Mises's, by cell."""
    figure = Figure(figsize=(11, 4.0), layout="constrained")
    sizes = np.abs(mesh.determinants).mean(axis=1)
    top = np.quantile(stress, 1 - HOTTEST_SHARE, weights=sizes, method="inverted_cdf")
    scale = ScalarMappable(Normalize(0, top or 1), "YlOrRd")
    colours = np.asarray(scale.to_rgba(stress))[:, :3]
    if mesh.shape.dimension == 3:
        _draw_solid(figure, mesh, colours, tip)
    else:
        row = figure.subplots(
            1, 1 + bool(tip), width_ratios=(2.2, 1)[: 1 + bool(tip)], squeeze=False
        )[0]
        reach = LONGEST * np.ptp(mesh.points, axis=0).min()
        draw_plane(row[0], mesh, colours, 0.3, tip, True, reach)
        row[0].set_title("The meshed part")
        if tip:
            draw_plane_tip(row[1], mesh, colours, tip, has_both_sides, radii)
            row[1].set_title("The tip, with the control circles" if radii else "The tip")
    figure.colorbar(scale, ax=figure.axes, label="von Mises stress, MPa", extend="max", shrink=0.8)
    return figure


def close_reach(mesh: Mesh, tip: TipFrame, radii: Sequence[float]) -> float:
    """How far from a tip its close view goes."""
    own = 1.25 * tip.radius or np.ptp(mesh.points, axis=0).min() / 30
    return float(max(own, 1.5 * max(radii, default=0)))


def draw_plane_tip(
    axes: Axes,
    mesh: Mesh,
    colours: Floats | None,
    tip: TipFrame,
    as_meshed: bool,
    radii: Sequence[float],
) -> None:
    reach = close_reach(mesh, tip, radii)
    view = draw_plane(axes, mesh, colours, 0.3, tip, as_meshed, reach, is_close=True)
    centre = view @ (tip.position - tip.offset * tip.axes[0])
    for radius in radii:
        axes.add_patch(Circle(tuple(centre), tip.offset + radius, fill=False, color=ACCENT))


def plastic_zone_figure(fe: FeResult, site: SiteResult, with_cutaway: bool) -> Figure:
    """If it lacks PyVista's cutaway of a turned part, its label says why."""
    mesh, tip = fe.part.mesh, site.hot_spot.frame if site.hot_spot else None
    strain = 100 * fe.end_fields.in_cells["accumulated_plastic_strain"]
    scale = ScalarMappable(
        LogNorm(strain.max() / 1000, strain.max(), clip=True), colormaps["plasma"]
    )
    colours = np.asarray(scale.to_rgba(strain.clip(min=strain.max() / 1000)))[:, :3]
    colours[strain == 0] = to_rgb(PLAIN)
    figure, image, problem = Figure(figsize=(11, 4.0), layout="constrained"), None, None
    if mesh.shape.dimension == 3:
        _draw_solid(figure, mesh, colours, tip)
    else:
        breadth, length = np.ptp(mesh.points, axis=0)
        is_half_bar = fe.part.state == "axisymmetric" and not mesh.points.min(axis=0).round(9).any()
        if with_cutaway and is_half_bar and not site.has_both_sides and mesh.shape.is_simplex:
            image, problem = render_cutaway(mesh, colours, min(1.3 * breadth, length))
        axes = (
            figure.subplots(1, 2, width_ratios=(1, 1.5))
            if image is not None
            else [figure.add_subplot()]
        )
        if image is not None:
            axes[0].imshow(image)
            axes[0].set_axis_off()
        # Far from the notch a yielded part looks the same everywhere.
        extent = site.plastic_zone["extent"][-1] if site.plastic_zone else 0
        reach = min(2 * extent or np.inf, 1.3 * min(breadth, length))
        draw_plane(axes[-1], mesh, colours, 0.1, tip, site.has_both_sides, reach)
    label = "Accumulated plastic strain, % (grey: elastic)"
    figure.colorbar(scale, ax=figure.axes[-1], label=label, shrink=0.8, format="%g")
    figure.set_label(problem or "")
    return figure


def _draw_solid(figure: Figure, mesh: Mesh, colours: Floats, tip: TipFrame | None) -> None:
    """Its surface from two sides. The tip's ring is faint where the body hides it."""
    owner = np.empty(len(mesh.points), int)
    owner[mesh.cells] = np.arange(len(mesh.cells))[:, None]
    for axes, view in zip(figure.subplots(1, 2), opposite_views(mesh, tip), strict=True):
        seen = draw_solid(axes, mesh, view, colours[owner[mesh.outer_sides[:, -1]]])
        if tip:
            alpha = 1.0 if seen.shows(tip.position[None])[0] else 0.35
            place = (view @ tip.position)[:2]
            axes.plot(*place, "o", mfc="none", c=ACCENT, ms=9, mew=1.5, alpha=alpha)
