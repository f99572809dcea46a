import json

import numpy as np
import pytest
from support import write_case

import notchfx
from notchfx.app.cli import main

STRETCH = np.linspace(0.5, 3, 60)
RUBBER = {"C10": 0.4, "C01": 0.1, "C11": 0.01, "C20": 0.02, "C02": 0.003}
RUBBER |= {"C30": 1e-3, "C21": 2e-4, "C12": 3e-4, "C03": 1e-4}


def stress(energy, stretch=STRETCH):
    """The derivative of an energy in I1 and I2 along a uniaxial test."""
    moved = stretch + 1e-20j
    return energy(moved**2 + 2 / moved, 2 * moved + moved**-2).imag / 1e-20


def mooney(constants):
    def energy(i1, i2):
        return sum(c * (i1 - 3) ** int(k[1]) * (i2 - 3) ** int(k[2]) for k, c in constants.items())

    return energy


def chains(i1, _):
    series = enumerate((1 / 2, 1 / 20, 11 / 1050, 19 / 7000, 519 / 673750), start=1)
    return 0.7 * sum(factor * i1**n / 2.5 ** (2 * n - 2) for n, factor in series)


def case_of(folder, *stresses, stretch=STRETCH, **options):
    for index, values in enumerate(stresses):
        rows = np.column_stack([stretch[: len(values)] - 1, values])
        np.savetxt(
            folder / f"{index}.csv", rows, delimiter=",", header="strain,stress", comments=""
        )
    curves = [f"{index}.csv" for index in range(len(stresses))]
    return write_case(folder / "fit.toml", {"fit": {"curves": curves} | options})


def fitted(*arguments, **options):
    return notchfx.fit(notchfx.load_case(case_of(*arguments, **options)))


@pytest.mark.parametrize("errors", ["absolute", "relative"])
@pytest.mark.parametrize("count", [2, 3, 5, 9])
def test_mooney_rivlin_constants_come_back(tmp_path, count, errors):
    constants = dict(list(RUBBER.items())[:count])
    options = {"model": "mooney-rivlin", "constants": count, "errors": errors}
    result = fitted(tmp_path, stress(mooney(constants)), **options)
    assert {key: getattr(result.material.law, key) for key in constants} == pytest.approx(
        constants, 1e-5
    )
    assert result.warnings == []


def test_arruda_boyce_constants_come_back(tmp_path):
    law = fitted(tmp_path, stress(chains), model="arruda-boyce").material.law
    assert (law.mu, law.locking_stretch) == pytest.approx((0.7, 2.5), rel=1e-5)


def test_curves_weigh_the_same_however_many_points_they_have(tmp_path):
    options = {"stretch": np.full(30, 1.5), "model": "neo-hooke"}
    unit = 1.5 - 1.5**-2
    result = fitted(tmp_path, np.full(30, unit), np.full(2, 2 * unit), **options)
    assert result.material.law.mu == pytest.approx(1.5)
    assert "The fit is poor" in result.warnings[0]


def test_an_unstable_fit_is_a_warning_with_its_strain(tmp_path):
    constants, stretch = {"C10": -1.0, "C01": 3.0}, np.linspace(1, 1.5, 20)
    curve = stress(mooney(constants), stretch)
    result = fitted(tmp_path, curve, stretch=stretch, model="mooney-rivlin", constants=2)
    # Across a uniaxial test the stiffness is C10 / stretch + C01 stretch.
    assert result.unstable_from["uniaxial compression"] == pytest.approx(3**-0.5 - 1, abs=2e-3)
    fine = np.linspace(1, 2, 2001)
    peak = fine[(fine * stress(mooney(constants), fine)).argmax()]  # of the true stress
    assert result.unstable_from["uniaxial tension"] == pytest.approx(peak - 1, abs=2e-3)
    assert "unstable in uniaxial tension from" in result.warnings[0]


def test_a_case_can_name_the_fitted_material_and_later_results_spare_it(tmp_path):
    options = {"model": "mooney-rivlin", "constants": 2, "bulk_modulus": 50.0}
    case = case_of(tmp_path, stress(mooney({"C10": 0.4, "C01": 0.1})), **options)
    assert main(["fit", str(case), "-o", str(tmp_path / "out")]) == 0
    assert (tmp_path / "out" / "report.html").read_text("utf-8").count("<img") == 1
    stored = json.loads((tmp_path / "out" / "summary.json").read_text())["material"]
    sections = {"material": {"file": "out/material.toml"}}
    sections["calibration"] = {"method": "toughness", "toughness": 1.0, "strength": 1.0}
    user = write_case(tmp_path / "user.toml", sections)
    assert main(["calibrate", str(user), "-o", str(tmp_path / "out"), "--overwrite"]) == 0
    assert notchfx.load_case(user).material.model_dump() == stored
    assert (stored["C10"], stored["bulk_modulus"]) == pytest.approx((0.4, 50))


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (stress(chains), {"model": "mooney-rivlin"}, "fit.constants: missing"),
        (stress(chains), {"model": "mooney-rivlin", "constants": 4}, "use 2, 3, 5 or 9"),
        (stress(chains), {"model": "neo-hooke", "constants": 2}, "mooney-rivlin only"),
        (stress(chains)[:3], {"model": "mooney-rivlin", "constants": 5}, "cannot give 5"),
        (stress(chains)[:1], {"model": "neo-hooke"}, "line 2: one point is no curve"),
        (-stress(chains), {"model": "neo-hooke"}, "does not rise with strain"),
        (stress(chains), {"model": "neo-hooke", "stretch": STRETCH - 5}, "leaves no length"),
    ],
)
def test_bad_input_is_refused(tmp_path, values, options, message):
    with pytest.raises(notchfx.InputError, match=message):
        fitted(tmp_path, values, **options)
