"""Self-contained HTML pages from the templates, with users' text escaped."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from notchfx.app import wording
from notchfx.app.result import label
from notchfx.app.summary import versions


def render_page(template: str, **values: Any) -> str:
    templates = Environment(
        loader=PackageLoader("notchfx.app"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"percent": wording.percent, "label": label, "rating": wording.rating}
    return templates.get_template(template).render(versions=versions(), **values)
