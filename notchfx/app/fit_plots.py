"""The figure of a hyperelastic fit."""

import numpy as np
from matplotlib.figure import Figure

from notchfx.app.panels import COLOURS, panels
from notchfx.umat.hyperelastic import Hyperelastic
from notchfx.umat.stretch_states import TESTS, deviatoric_stress, is_stable, uniaxial_stress
from notchfx.umat.tensile_curves import Curve

NAMED_CURVES = 6


def fit_figure(law: Hyperelastic, curves: list[Curve], stretch: float) -> Figure:
    figure, (data, beyond) = panels(2)
    for number, curve in enumerate(curves):
        # Matplotlib reads dollar signs as mathematics.
        label = curve.name.replace("$", r"\$") if number < NAMED_CURVES else None
        data.plot(100 * curve.strain, curve.stress, ".", ms=3, label=label)
    measured = np.concatenate([[0], *(curve.strain for curve in curves)])
    strain = np.linspace(measured.min(), measured.max(), 300)
    data.plot(100 * strain, uniaxial_stress(law.coefficients, strain), c=COLOURS[-1], label="fit")

    path = np.linspace(0, np.log(stretch), 600)
    for (name, direction), colour in zip(TESTS.items(), COLOURS, strict=False):
        strains = path[:, None] * direction
        principal = deviatoric_stress(law.coefficients, strains)
        stress = (principal[:, 0] - principal[:, -1]) / np.exp(path)
        stable = np.where(is_stable(law.coefficients, strains), stress, np.nan)
        beyond.plot(100 * np.expm1(path), stress, ":", c=colour)
        beyond.plot(100 * np.expm1(path), stable, c=colour, label=name)
    highest = max(np.abs(curve.stress).max() for curve in curves)
    beyond.set_ylim(max(beyond.get_ylim()[0], -2 * highest), min(beyond.get_ylim()[1], 6 * highest))
    data.legend(frameon=False)
    beyond.legend(frameon=False, title="Dotted where unstable")
    for axes in (data, beyond):
        axes.set(xlabel="Engineering strain, %", ylabel="Engineering stress, MPa")
    return figure
