"""report.html: one self-contained page, the verdict first."""

import base64
import io
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from notchfx.app import history_plots, section_plots, wording
from notchfx.app.result import Result, label
from notchfx.app.summary import versions
from notchfx.verification.comparison import CLOSE


def render_report(result: Result) -> str:
    fe, material = result.fe, result.case.material
    assert fe is not None
    assert material is not None
    # A stopped rule has no last cycle to lay beside the others.
    tips = {"fe": fe.tip, **result.finished_tips}
    plastic_zone, render_problem = section_plots.plastic_zone_figure(fe.end_fields)
    figures = {
        "loops": history_plots.loops_figure(tips),
        "paths": history_plots.paths_figure(tips),
        "time": history_plots.time_figure(tips),
        "mesh": section_plots.mesh_figure(fe.end_fields.mesh),
        "plastic_zone": plastic_zone,
    }
    templates = Environment(
        loader=PackageLoader("notchfx.app"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"percent": wording.percent, "label": label, "rating": wording.rating}
    return templates.get_template("verify.html").render(
        result=result,
        fe=fe,
        material=material,
        constants={key: _constant(value) for key, value in material.model_dump().items()},
        headline=wording.headline(result),
        facts=wording.case_facts(result),
        measured_over=wording.measured_over(fe.tip),
        columns=wording.UNITS.items(),
        tables={
            "final": wording.final_rows(result),
            **{measure: wording.rows(result, measure) for measure in ("amplitude", "mean")},
        },
        close=CLOSE,
        colours={method: style["color"] for method, style in history_plots.STYLES.items()},
        images={name: _data_uri(figure) for name, figure in figures.items()},
        render_problem=render_problem,
        versions=versions(),
    )


def _constant(value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(_constant, value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _data_uri(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=150, bbox_inches="tight")
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode("ascii")
