"""Figures as pictures within a page."""

import base64
import io
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DPI = 150
MARGIN, EDGE = 15, 4  # in pixels; a constrained layout keeps 6 clear


def data_uri(figure: "Figure") -> str:
    """Cropped by its pixels, since Matplotlib's own tight box costs two further layouts."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.image import imsave

    figure.set_dpi(DPI)
    (canvas := FigureCanvasAgg(figure)).draw()  # type: ignore[no-untyped-call]
    pixels, buffer = np.asarray(canvas.buffer_rgba()), io.BytesIO()  # type: ignore[no-untyped-call]
    ink = pixels.view(np.uint32)[..., 0] != 0xFFFFFFFF
    used = [ink.any(axis=1), ink.any(axis=0)]
    may_pass_edge = any(lines[:EDGE].any() or lines[-EDGE:].any() for lines in used)
    if may_pass_edge or not (ink.any() and figure.get_layout_engine()):
        figure.savefig(buffer, format="png", dpi=DPI, bbox_inches="tight")
    else:
        rows, columns = (
            slice(max(lines[0] - MARGIN, 0), lines[-1] + 1 + MARGIN)
            for lines in map(np.flatnonzero, used)
        )
        cropped = np.ascontiguousarray(pixels[rows, columns])
        imsave(buffer, cropped, format="png", dpi=DPI, pil_kwargs={"compress_level": 3})
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode("ascii")
