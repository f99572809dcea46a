"""report.html of `run` and `verify`: one self-contained page, the answer first."""

from dataclasses import replace
from functools import partial
from typing import Any

from notchfx.app.report import notch_tables, wording
from notchfx.app.report.facts import case_facts, nominal_section, third_direction
from notchfx.app.report.findings import LoadedPart
from notchfx.app.report.pages import render_page
from notchfx.app.report.plots.pictures import data_uri
from notchfx.app.report.result import Result
from notchfx.runtime.spreading import with_spare_core
from notchfx.verification.comparison import CLOSE

#: The spare core begins with the first, which needs its renderer, and this process with the last.
PICTURES = (
    *("plastic_zone", "mesh", "loops", "paths", "time"),
    *("stress", "sed", "front", "zone_growth", "opening"),
)
MOST_CELLS = 50_000  # of a result that is copied to the spare core


def render_report(result: Result) -> str:
    fe, material, site = result.fe, result.material, result.site
    assert fe is not None
    assert material is not None
    is_verify, third = result.command == "verify", third_direction(result.case)
    pictures = _pictures(result, len(fe.part.mesh.cells))
    from notchfx.app.report.plots.histories import STYLES
    from notchfx.app.report.plots.loaded_part import TITLE

    return render_page(
        "result.html",
        result=result,
        is_verify=is_verify,
        fe=fe,
        site=site,
        third=third,
        nominal=nominal_section(result.case),
        material=material,
        constants={
            f"{name} {key}".lstrip(): _constant(value)
            for name, own in result.case.materials.items()
            for key, value in own.model_dump().items()
        },
        headline=notch_tables.headline(result),
        facts=case_facts(result),
        measured_over=wording.measured_over(fe.history),
        table_load=None
        if site.table_load is None
        else fe.history.channels.describe(site.table_load),
        columns=wording.UNITS.items(),
        tables={
            "final": wording.final_rows(result),
            **{measure: wording.rows(result, measure) for measure in wording.measures(result)},
        },
        notch_tables=notch_tables.notch_tables(result),
        fatigue_tables=notch_tables.fatigue_tables(result),
        close=CLOSE,
        colours={method: style["color"] for method, style in STYLES.items()},
        images={name: image for name, (image, _) in pictures.items()},
        opening=(TITLE, *pictures["opening"]),
        render_problem=pictures.get("plastic_zone", ("", ""))[1],
    )


def _pictures(result: Result, cells: int) -> dict[str, tuple[str, str]]:
    """Each that the result has, with its label. A spare core starts while Matplotlib loads here."""
    draw = partial(_picture, replace(result, model=None, fatigue={}))  # which are slow to pass on
    drawn = (
        with_spare_core(draw, PICTURES) if cells < MOST_CELLS else enumerate(map(draw, PICTURES))
    )
    return {PICTURES[index]: picture for index, picture in drawn if picture}


def _picture(result: Result, name: str) -> tuple[str, str] | None:
    from notchfx.app.report.plots.loaded_part import part_plot
    from notchfx.app.report.plots.result_figures import drawings

    assert result.fe is not None
    if name == "opening":
        loaded = LoadedPart(result.fe.part, result.history.loads, result.site_name)
        _, figure, caption = part_plot(result.case, loaded)
        return data_uri(figure), caption
    known = drawings(result, result.command == "verify" or result.fe.has_yielded)
    assert known.keys() <= set(PICTURES)
    if draw := known.get(name):
        return data_uri(figure := draw()), str(figure.get_label())
    return None


def _constant(value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(_constant, value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)
