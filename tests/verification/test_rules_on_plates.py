import pytest
from support import ELASTIC, plate_case

import notchfx

NOTCH = {"depth": 5, "radius": 2}
COARSE = {"mesh": {"refinement": 0.5}, "solver": {"steps_per_cycle": 24}}
LOADS = [
    ("plane-strain", {"axial": {"amplitude": 120}}),
    ("plane-stress", {"axial": 30, "bending": {"amplitude": 150}}),
    ("plane-strain", {"axial": {"amplitude": 80}, "bending": {"amplitude": 90, "phase": 90}}),
    ("antiplane", {"shear": {"amplitude": 90}}),
]


@pytest.mark.parametrize(("state", "load"), LOADS)
def test_an_elastic_plate_gives_every_rule_the_fe_answer(state, load):
    result = notchfx.verify(plate_case(NOTCH, load, state, approximation={"cq": 0.5}, **COARSE))
    for method in ("neuber", "unified", "esed"):
        for column in ("s22", "s33", "s23", "e11", "e22", "e33", "e23"):
            size = 300 if column[0] == "s" else 1e-3
            expected = pytest.approx(result.tips["fe"][column], abs=2e-3 * size)
            assert result.tips[method][column] == expected


@pytest.mark.parametrize(("state", "load"), LOADS)
def test_the_rules_follow_fe_in_a_yielding_plate(state, load):
    result = notchfx.verify(plate_case(NOTCH, load, state, material={"name": "S460N"}, **COARSE))
    component = "23" if state == "antiplane" else "22"
    neuber, esed = (result.errors[method].amplitude for method in ("neuber", "esed"))
    assert result.fe.has_yielded
    assert max(abs(neuber[f"s{component}"]), abs(esed[f"s{component}"])) < 0.07
    assert neuber[f"e{component}"] > max(esed[f"e{component}"], 0)


def test_neuber_in_a_thin_plate_is_the_uniaxial_rule():
    case = plate_case(NOTCH, {"axial": 150}, "plane-stress", material={"name": "S460N"})
    result = notchfx.notch(case, "neuber")
    tip = result.tips["neuber"]
    assert tip["s22"] * tip["e22"] == pytest.approx(
        (result.kt.s22 * tip["axial"]) ** 2 / ELASTIC["E"]
    )
    assert tip["s33"] == pytest.approx(0, abs=1e-3)
