import math

import pytest

import notchfx
from notchfx.umat.cyclic_curve import hardening_exponent, proof_stress
from notchfx.umat.library import library


def test_every_steel_has_its_origin_and_its_assumptions():
    assert {name: entry.assumed for name, entry in library().items()} == {
        "1045-Jiang": ("E", "nu"),
        "1045-Kurath": ("E", "nu"),
        "1070": ("nu",),
        "16MnR": ("nu", "K_prime"),
        "S460N": ("nu",),
    }
    assert all("Pierantoni (2012)" in entry.origin for entry in library().values())


@pytest.mark.parametrize(("name", "K", "n"), [("S460N", 1115, 0.161), ("1045-Jiang", 1258, 0.208)])
def test_constants_fitted_to_ramberg_osgood_follow_the_published_curve(name, K, n):
    law = notchfx.material(name).law
    for plastic_strain in (5e-4, 2e-3, 1e-2, 2e-2):
        assert proof_stress(law, plastic_strain) == pytest.approx(K * plastic_strain**n, rel=0.02)
    assert hardening_exponent(law) == pytest.approx(n, abs=0.01)


@pytest.mark.parametrize("name", library())
def test_hardening_saturates_at_the_limit_stress(name):
    law = notchfx.material(name).law
    assert proof_stress(law, 0.75) == pytest.approx(law.limit_stress, rel=0.01)


def test_an_elastic_material_never_yields():
    law = notchfx.material(model="elastic", E=2e5, nu=0.3).law
    assert (proof_stress(law, 1e-4), hardening_exponent(law)) == (math.inf, 0)


def test_a_constant_beside_a_name_replaces_the_library_value():
    material = notchfx.material("s460n", nu=0.28)
    assert (material.law.nu, material.law.k, material.changed_constants) == (0.28, 125, ["nu"])
    assert notchfx.material("S460N").law.nu == 0.3
