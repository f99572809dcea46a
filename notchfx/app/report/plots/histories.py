"""Matplotlib figures of tip histories."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from notchfx.app.report.plots.panels import panels
from notchfx.app.report.result import label
from notchfx.postproc.history import History
from notchfx.runtime.values import Floats
from notchfx.umat.surface_point import STRAINS

# Okabe and Ito's colours, with a dash pattern each, so that they survive a grey printer.
STYLES: dict[str, dict[str, Any]] = {
    "fe": {"color": "#111111", "linewidth": 2.2},
    "neuber": {"color": "#D55E00", "linewidth": 1.4, "linestyle": "--"},
    "unified": {"color": "#0072B2", "linewidth": 1.4},
    "esed": {"color": "#009E73", "linewidth": 1.6, "linestyle": ":"},
    "calibrated": {"color": "#E69F00", "linewidth": 1.3, "linestyle": "-."},
}
AXIS_LABELS = {
    "time": "Time",
    "s22": "Axial stress s22, MPa",
    "s33": "{third} stress s33, MPa",
    "s23": "Shear stress s23, MPa",
    "e22": "Axial strain e22, %",
    "e33": "{third} strain e33, %",
    "e23": "Tensor shear strain e23, %",
}
# The least span of an axis, so that round-off in a component at rest is not blown up.
LEAST_SPAN = {"s": 2.0, "e": 0.002, "t": 0.0}
MANY_PERIODS = 20
PAIRS = {
    "loops": [("e22", "s22"), ("e23", "s23"), ("e33", "s33")],
    "paths": [("e22", "e23"), ("s22", "s23"), ("e22", "e33")],
}
NAMES = (*PAIRS, "time")

type Tips = dict[str, History]


def tip_figure(name: str, tips: Tips, third: str) -> Figure:
    """One of NAMES. `third` is the word for the direction 3."""
    figure = _against_each_other(tips, PAIRS[name]) if name in PAIRS else _time_figure(tips)
    for axes in figure.axes:
        for text in (axes.xaxis.label, axes.yaxis.label):
            text.set_text(text.get_text().format(third=third.title()))
    return figure


def _time_figure(tips: Tips) -> Figure:
    first = next(iter(tips.values()))
    if first.last_period and first.last_period[1] > MANY_PERIODS * np.ptp(first.last_period):
        return _envelope_figure(tips, float(np.ptp(first.last_period)))
    figure, (loads, *strains) = panels(3)
    channels = first.channels
    for column, style in zip(channels.allowed, cycle(("-", "--", ":", "-."))):
        loads.plot(
            first.every_step("time"),
            first.every_step(column),
            style,
            c="#555",
            label=channels.label(column),
        )
    loads.set(xlabel="Time", ylabel="Nominal stress, MPa" if channels.unit else "Load")
    loads.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    for axes, strain in zip(strains, ("e22", "e23"), strict=True):
        for method, tip in tips.items():
            axes.plot(_plotted(tip, "time"), _plotted(tip, strain), **_style(method))
        _finish(axes, "time", strain)
    _legend(figure, strains[0])
    return figure


def _envelope_figure(tips: Tips, period: float) -> Figure:
    """The extremes of each period that has rows, since its steps would make a solid block."""
    figure, row = panels(3)
    for method, tip in tips.items():
        periods = np.ceil(tip.every_step("time") / period - 1e-9).clip(min=1)
        numbers, starts = np.unique(periods, return_index=True)
        starts[0] = np.searchsorted(tip.every_step("time"), 0)  # without the ramp from rest
        for axes, column in zip(row, ("s22", "e22", "e23"), strict=True):
            for extreme, name in ((np.maximum, label(method)), (np.minimum, None)):
                values = extreme.reduceat(_plotted(tip, column), starts)
                axes.plot(period * numbers, values, label=name, **STYLES[method])
    for axes, column in zip(row, ("s22", "e22", "e23"), strict=True):
        _finish(axes, "time", column)
        axes.set(xscale="log", xlabel="Cycles: highest and lowest values")
    _legend(figure, row[0])
    return figure


def _against_each_other(tips: Tips, pairs: list[tuple[str, str]]) -> Figure:
    figure, row = panels(3)
    for axes, (x, y) in zip(row, pairs, strict=True):
        for method, tip in tips.items():
            xs, ys = _plotted(tip, x), _plotted(tip, y)
            axes.plot(xs[tip.measured], ys[tip.measured], **_style(method))
            if method == "fe" and not tip.measured.all():
                earlier = slice(int(tip.measured.argmax()) + 1)
                axes.plot(xs[earlier], ys[earlier], c="#bbb", lw=1, zorder=1, label="FE, earlier")
        if all(
            np.ptp(_plotted(next(iter(tips.values())), c)) < LEAST_SPAN[c[0]] / 1000 for c in (x, y)
        ):
            axes.text(0.5, 0.55, "Not loaded", transform=axes.transAxes, ha="center", color="#555")
        _finish(axes, x, y)
    _legend(figure, row[0])
    return figure


def _plotted(tip: History, column: str) -> Floats:
    return tip.every_step(column) * (100 if column in STRAINS else 1)


def _style(method: str) -> dict[str, Any]:
    return {"label": label(method), **STYLES[method]}


def _finish(axes: Axes, x: str, y: str) -> None:
    axes.set(xlabel=AXIS_LABELS[x], ylabel=AXIS_LABELS[y])
    for column, (low, high), set_limits in (
        (x, axes.get_xlim(), axes.set_xlim),
        (y, axes.get_ylim(), axes.set_ylim),
    ):
        if high - low < (span := LEAST_SPAN[column[0]]):
            set_limits((low + high - span) / 2, (low + high + span) / 2)


def _legend(figure: Figure, axes: Axes) -> None:
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False
    )
