"""The figures of `run`, `notch` and `verify`, each of which can be drawn by itself."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from notchfx.app.report.facts import third_direction
from notchfx.app.report.plots import histories, notch, part
from notchfx.app.report.result import Result


def drawings(result: Result, with_loops: bool) -> dict[str, Callable[[], Figure]]:
    """Those that the result has, by name."""
    fe, site = result.fe, result.site
    found: dict[str, Callable[[], Figure]] = {}
    if result.tips and with_loops:
        # A stopped rule has no last cycle to lay beside the first method's.
        tips = dict([next(iter(result.tips.items()))]) | result.finished_tips
        third = third_direction(result.case)
        found |= {
            name: partial(histories.tip_figure, name, tips, third) for name in histories.NAMES
        }
    if fe is None:
        return found
    frame, stress = site.hot_spot and site.hot_spot.frame, fe.peak_fields.in_cells["von_mises"]
    found["mesh"] = partial(
        part.mesh_figure, fe.part.mesh, frame, site.has_both_sides, result.case.radii, stress
    )
    if site.bisector:
        found["stress"] = partial(notch.stress_figure, site)
    if site.sed_histories:
        found["sed"] = partial(notch.sed_figure, site, fe.has_yielded)
    if site.front:
        found["front"] = partial(notch.front_figure, site.front)
    if fe.has_yielded:
        found["plastic_zone"] = partial(
            part.plastic_zone_figure, fe, site, result.command == "verify"
        )
    if fe.has_yielded and site.plastic_zone:
        found["zone_growth"] = partial(notch.zone_growth_figure, site.plastic_zone)
    return found
