"""The closed forms against the equations that they solve, and against older results."""

import math
from functools import partial

import numpy as np
import pytest

from notchfx import InputError
from notchfx import verification as forms

STEP = 1e-6


def cartesian(field, x, y):
    """xx, yy, xy, zx and zy of a polar field."""
    theta = np.arctan2(y, x)
    s, c, n = field(np.hypot(x, y), np.degrees(theta)), np.cos(theta), np.sin(theta)
    return np.array(
        [
            s.rr * c * c + s.tt * n * n - 2 * s.rt * c * n,
            s.rr * n * n + s.tt * c * c + 2 * s.rt * c * n,
            (s.rr - s.tt) * c * n + s.rt * (c * c - n * n),
            s.rz * c - s.tz * n,
            s.rz * n + s.tz * c,
        ]
    )


def slopes(field, x, y):
    def along(dx, dy):
        return (np.array(field(x + dx, y + dy)) - np.array(field(x - dx, y - dy))) / (2 * STEP)

    return along(STEP, 0), along(0, STEP)


def points(low, high, spread):
    random = np.random.default_rng(3)
    return random.uniform(low, high, 20), random.uniform(-spread, spread, 20)


BLUNT = [forms.lazzarin_tovo_stress, forms.filippi_stress]
POLAR = [(forms.williams_stress, mode) for mode in (1, 2, 3)]
POLAR += [(partial(form, radius=0.5), mode) for form in BLUNT for mode in (1, 2)]


@pytest.mark.parametrize("angle", [0, 45, 135])
@pytest.mark.parametrize(("form", "mode"), POLAR)
def test_polar_fields_are_in_equilibrium(form, mode, angle):
    field = partial(cartesian, partial(form, opening_angle=angle, mode=mode))
    along_x, along_y = slopes(field, *points(0.4, 2, 2))
    assert np.abs(along_x).max() > 0.01
    assert along_x[[0, 2, 3]] + along_y[[2, 1, 4]] == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize("mode", [1, 2, 3])
def test_williams_frees_the_flanks_and_defines_the_nsif(mode):
    angles = np.array([0, 10, 90, 102.6, 135, 179])
    flank = forms.williams_stress(1, 180 - angles / 2, angles, mode)
    assert np.array([flank.tt, flank.rt, flank.tz]) == pytest.approx(0, abs=1e-9)
    ahead = forms.williams_stress(0.3, 0, angles, mode, nsif=7)
    factor = math.sqrt(2 * math.pi) * 0.3 ** (1 - forms.williams_eigenvalue(angles, mode))
    assert factor * (ahead.tt, ahead.rt, ahead.tz)[mode - 1] == pytest.approx(7)
    assert np.isnan(forms.williams_stress(1, 150, 90, mode)).all()


def test_mode_two_is_singular_below_102_degrees_only():
    assert forms.williams_eigenvalue([0, 90, 135], 2) == pytest.approx([0.5, 0.9085, 1.3021], 1e-4)
    below, above = forms.williams_eigenvalue([102.5, 102.6], 2)
    assert below < 1 < above


@pytest.mark.parametrize("mode", [1, 2])
@pytest.mark.parametrize("form", BLUNT)
def test_blunt_fields_free_the_tip_and_tend_to_williams(form, mode):
    tip = form(2 / 3, 0, 90, 2, mode)  # r0 is a third of the radius
    assert (tip.rr, tip.rt) == pytest.approx((0, 0), abs=1e-12)
    far, sharp = form(1, 50, 90, 1e-12, mode), forms.williams_stress(1, 50, 90, mode)
    assert np.array(far) == pytest.approx(np.array(sharp), abs=1e-5)


@pytest.mark.parametrize("form", BLUNT)
def test_a_blunt_crack_is_creager_and_paris(form):
    x, y = points(0.5, 2, 1)
    r, half = np.hypot(x, y), np.arctan2(y, x) / 2
    crack = cartesian(partial(forms.williams_stress, opening_angle=0), x, y)
    root = 0.8 / (2 * r * np.sqrt(2 * np.pi * r))
    crack[:3] += root * np.array([-np.cos(3 * half), np.cos(3 * half), -np.sin(3 * half)])
    assert cartesian(partial(form, opening_angle=0, radius=0.8), x, y) == pytest.approx(crack)


def test_a_cracks_sed_coefficients_have_closed_forms():
    nu = np.array([0, 0.25, 0.45])
    for mode, factor in ((1, 5 - 8 * nu), (2, 9 - 8 * nu), (3, 8)):
        assert forms.sed_coefficient(0, nu, mode) == pytest.approx((1 + nu) * factor / (8 * np.pi))
    thin = forms.sed_coefficient(0, nu, 1, "plane-stress")
    assert thin == pytest.approx((5 - 3 * nu) / (8 * np.pi))


@pytest.mark.parametrize(
    ("field", "reach"),
    [
        (partial(forms.ellipse_shear, a=2, b=1, inclination=25), (2.1, 4)),
        (partial(forms.ellipse_shear, a=1, b=1.5), (1.1, 3)),
        (partial(forms.hyperbola_shear, net_radius=2, radius=0.3, shaft=False), (0.1, 1.9)),
        (partial(forms.parabola_shear, radius=1, opening_angle=60), (0.5, 3)),
    ],
)
def test_antiplane_fields_are_in_equilibrium_and_compatible(field, reach):
    along_x, along_y = slopes(field, *points(*reach, 1))
    assert along_x[0] + along_y[1] == pytest.approx(0, abs=1e-7)
    assert along_x[1] == pytest.approx(along_y[0], abs=1e-7)


def test_the_hyperbolic_groove_solves_the_equations_of_torsion():
    r, y = points(0.2, 1.9, 2)
    field = partial(forms.hyperbola_shear, net_radius=2, radius=0.3)
    (along_r, along_y), stress = slopes(field, r, y), field(r, y)
    assert along_r[0] + along_y[1] + 2 * stress.zx / r == pytest.approx(0, abs=1e-7)
    assert along_r[1] - stress.zy / r == pytest.approx(along_y[0], abs=1e-7)


def test_antiplane_edges_are_free():
    t = np.linspace(-1.2, 1.2, 9)
    edges = [
        (forms.ellipse_shear(2 * np.cos(t), np.sin(t), 2, 1, 25), (np.cos(t), 2 * np.sin(t))),
        (forms.hyperbola_shear(2 * np.cosh(t), np.sinh(t), 2, 0.5), (np.cosh(t), -2 * np.sinh(t))),
        (forms.parabola_shear(0.5 - t * t / 2, t, 1), (1, t)),
    ]
    for stress, normal in edges:
        assert stress.zx * normal[0] + stress.zy * normal[1] == pytest.approx(0, abs=1e-9)


def test_an_ellipse_has_neubers_kt():
    assert forms.ellipse_kt([1, 2, 5], 1) == pytest.approx([2, 3, 6])
    assert forms.ellipse_kt(2, 1, inclination=90) == pytest.approx(1.5)


@pytest.mark.parametrize(
    "field",
    [
        partial(forms.perfectly_plastic_shear, nsif=900, k=200),
        partial(forms.power_law_shear, plastic_nsif=700, k=200, n=5),
        partial(forms.power_law_shear, plastic_nsif=700, k=200, n=5, opening_angle=120),
    ],
)
def test_plastic_fields_are_in_equilibrium_and_compatible(field):
    def with_strain(x, y):
        zx, zy, ratio = field(x, y)
        return zx / 200, zy / 200, *(np.array([zx, zy]) * ratio / np.hypot(zx, zy))

    along_x, along_y = slopes(with_strain, *points(0.3, 1, 0.5))
    assert along_x[0] + along_y[1] == pytest.approx(0, abs=1e-6)
    assert along_x[3] == pytest.approx(along_y[2], abs=1e-5)


def test_a_cracks_plastic_zone_is_hult_and_mcclintocks_circle():
    diameter = (900 / 200) ** 2 / math.pi
    assert forms.plastic_zone_length(900, 200) == pytest.approx(diameter)
    border = diameter / 2 * (1 + np.exp(1j * np.linspace(-3, 3, 7)))
    inside = forms.perfectly_plastic_shear(border.real, border.imag, 900, 200)
    assert inside.strain_ratio == pytest.approx(1)
    assert np.isnan(forms.perfectly_plastic_shear(1.01 * diameter, 0, 900, 200)).all()


@pytest.mark.parametrize("exact", [False, True])
def test_the_plastic_nsif_is_the_elastic_one_at_n_1(exact):
    assert forms.plastic_nsif(300, 200, 1, [0, 60, 120], exact) == pytest.approx(300)


def test_the_plastic_sed_is_the_mean_of_the_field():
    def energy(r, theta):
        field = forms.power_law_shear(r * math.cos(theta), r * math.sin(theta), 900, 200, 3, 90)
        return 3 / 4 * 200**2 / 8e4 * field.strain_ratio ** (4 / 3)

    t, weights = np.polynomial.legendre.leggauss(60)
    r, weights = 0.1 * ((t + 1) / 2) ** 2, 0.1 * (t + 1) / 2 * weights
    angles = (np.arange(200) + 0.5) / 200 * 0.75 * math.pi
    mean = np.mean([weights @ (r * energy(r, theta)) for theta in angles]) / (0.1**2 / 2)
    assert forms.plastic_sed(900, 0.1, 200, 3, 8e4, 90) == pytest.approx(mean, rel=1e-4)


def test_the_tip_sed_follows_from_eq_94_and_the_power_law():
    n, elastic = 6, 3.0  # in units of k
    stress = (2 * n / (n + 1) * elastic**2) ** (1 / (n + 1))
    curve = np.linspace(0, stress, 200_001)
    work = np.trapezoid(curve, np.where(curve < 1, curve, curve**n))
    assert forms.tip_sed_ratio(elastic * 200, 200, n) == pytest.approx(work / (elastic**2 / 2))


VECTORISED = {
    "blunt_sed_h": ([0, 120], [0.1, 2], 0.3),
    "ellipse_kt": ([1, 3], [2, 0.5], 0, 40),
    "filippi_stress": ([1, 2], [0, 40], 60, 1),
    "hyperbola_kt": ([1, 9], [0.1, 2]),
    "parabola_kt": ([10, 90], [0.1, 2], 60),
    "plastic_nsif": ([100, 300], [150, 200], 5, 90),
    "plastic_sed_integral": ([1, 9], [0, 120]),
    "sed_coefficient": ([0, 135], [0.1, 0.4]),
}


@pytest.mark.parametrize("name", VECTORISED)
def test_arguments_broadcast(name):
    (first, second, *rest), form = VECTORISED[name], getattr(forms, name)
    together = np.array(form(np.array(first)[:, None], second, *rest))
    for i, j in np.ndindex(2, 2):
        assert together[..., i, j] == pytest.approx(np.array(form(first[i], second[j], *rest)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (partial(forms.williams_eigenvalue, 180), "opening_angle: 180 is not allowed"),
        (partial(forms.williams_eigenvalue, 90, 4), "mode: 4 is not allowed"),
        (partial(forms.williams_stress, [1, 0], 0, 90), "r: 0 is not allowed"),
        (partial(forms.filippi_stress, 1, 0, 90, 1, 3), "mode: 3 is not allowed"),
        (partial(forms.sed_coefficient, 0, math.nan), "nu: nan is not allowed"),
        (partial(forms.sed_coefficient, 0, 0.3, 1, "plain-strain"), "did you mean 'plane-strain'"),
        (partial(forms.ellipse_kt, 2, 1, 30, 50), "infinite body only"),
        (partial(forms.plastic_nsif, 100, 200, 0.2), "n: 0.2 is not allowed"),
        (partial(forms.tip_sed_ratio, 100, 200, 5), "the tip stays elastic"),
    ],
)
def test_arguments_out_of_range_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
