import json

import numpy as np
import pytest
from support import (
    COARSE,
    ROOT,
    SHAFT,
    Voce,
    load_of,
    plate_case,
    read_rows,
    reference_load,
    reference_rows,
    row_id,
    shaft_case,
    summary,
    write_case,
)

import notchfx
from notchfx.app.cli import main
from notchfx.approximations.reduced import ramps
from notchfx.approximations.reduced.long_steps import LongSteps
from notchfx.solver.loads import LoadPath, Wave

FE_ROWS = [row for row in reference_rows("shaft_tip_amplitudes.csv") if row["method"] == "fe"]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """One calibration, made for a static load, which then serves every other."""
    folder = tmp_path_factory.mktemp("calibration")
    case = write_case(
        folder / "c.toml", SHAFT | {"load": {"axial": 1}, "approximation": {"reach": 460}}
    )
    assert main(["notch", str(case), "--method", "calibrated", "-o", str(folder)]) == 0
    return folder / "calibrated.json"


def with_stored(stored, load, **sections):
    case = {"approximation": {"calibration": stored}, "load": load} | sections
    return notchfx.notch(notchfx.load_case(case), "calibrated")


@pytest.mark.parametrize("row", FE_ROWS, ids=row_id)
def test_a_saved_calibration_gives_the_reference_strains(stored, row):
    result = with_stored(stored, reference_load(*load_of(row)))
    assert result.mesh is None
    for component in ("e22", "e23", "s22", "s23"):
        expected = pytest.approx(float(row[component]), rel=0.03)
        assert result.tips["calibrated"].amplitude(component) == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [
        lambda: shaft_case(
            {"axial": {"amplitude": 170, "mean": 150}, "torsion": {"amplitude": 120, "phase": 60}},
            **COARSE,
        ),
        lambda: shaft_case(
            {"axial": {"amplitude": 180}},
            material=Voce(E=2e5, nu=0.3, first=250, gain=150, rate=50),
            **COARSE,
        ),
        lambda: plate_case(
            {"depth": 5, "radius": 2},
            {"axial": {"amplitude": 120}, "bending": {"amplitude": 150, "phase": 90}},
            material={"name": "16MnR"},
            **COARSE,
        ),
        lambda: plate_case(
            {"depth": 5, "radius": 2},
            {"axial": {"amplitude": 150, "mean": 100}},
            "plane-stress",
            material={"name": "S460N", "model": "mroz"},
            **COARSE,
        ),
        lambda: plate_case(
            {"depth": 5, "radius": 2},
            {"shear": {"amplitude": 150}},
            "antiplane",
            material={"name": "S460N"},
            **COARSE,
        ),
        lambda: shaft_case(
            {"axial": 200, "torsion": {"amplitude": 200}, "cycles": 4},
            material={"name": "1070"},
            **COARSE,
        ),
        lambda: shaft_case(
            {"axial": {"amplitude": 250}, "torsion": {"amplitude": 200, "phase": 90}, "cycles": 4},
            material={"name": "S460N", "nonproportional_hardening": 0.5},
            **COARSE,
        ),
    ],
    ids=[
        "net section and means",
        "user's law",
        "bending",
        "plane stress",
        "antiplane",
        "steady tension",
        "non-proportional hardening",
    ],
)
def test_amplitudes_and_means_follow_fe(case):
    result = notchfx.verify(case())
    assert result.fe.has_yielded
    assert abs(result.verdicts["calibrated"].worst) < 0.03
    means = result.errors["calibrated"].mean
    assert max(abs(means[c] or 0) for c in ("s22", "s23", "e22", "e23")) < 0.03


HARD = {
    "ratchets near collapse": {
        "specimen": {"kind": "shaft", "diameter": 30.0, "length": 100.0},
        "notch": {"depth": 3.72, "radius": 0.546, "opening_angle": 47.0},
        "material": {"name": "16MnR"},
        "load": {"axial": 226.0, "torsion": {"amplitude": 330.0}, "cycles": 3},
    },
    "two lengths of step agree by chance": {
        "specimen": {
            "kind": "shouldered-shaft",
            "diameter": 50.0,
            "small_diameter": 33.2034233245911,
            "length": 160.0,
        },
        "notch": {"radius": 2.831408456335357},
        "material": {"name": "1045-Jiang"},
        "load": {
            "axial": {"amplitude": 164.23289722925543, "mean": 26.040591064328513},
            "torsion": {
                "amplitude": 97.9527912943147,
                "mean": -32.98896505466649,
                "phase": 133.36726991132159,
                "frequency": 2,
            },
            "cycles": 3,
        },
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("name", HARD)
def test_a_hard_case_meets_the_tolerance(name):
    case = notchfx.load_case(HARD[name] | {"mesh": {"refinement": 0.4}})
    errors = notchfx.verify(case).errors["calibrated"]
    assert (
        max(abs(kind[c]) for kind in (errors.amplitude, errors.mean) for c in ("e22", "e23")) < 0.03
    )


def test_no_load_of_a_ramp_ever_falls():
    part = shaft_case().part(("axial", "torsion"))
    for corners in ramps._corners(part, part.tips["tip"].net_section, part.loadable, 400):
        assert (np.diff(corners, axis=0) >= 0).all()


def test_a_load_beyond_the_ramps_gets_a_warning(stored):
    assert not any("ramps end" in text for text in with_stored(stored, {"axial": 450}).warnings)
    assert any(
        "ramps end at 460 MPa" in text for text in with_stored(stored, {"axial": 470}).warnings
    )
    with pytest.raises(notchfx.SolveError, match="no balance"):
        with_stored(stored, {"torsion": 900})


@pytest.mark.slow
def test_a_saved_shoulder_warns_of_a_load_that_moves_its_hot_spot(stored, tmp_path):
    specimen = {"kind": "shouldered-shaft", "diameter": 50, "small_diameter": 30, "length": 160}
    tables = {"specimen": specimen, "notch": {"radius": 3.0}, "material": {"name": "S460N"}}
    case = notchfx.load_case(tables | COARSE | {"load": {"axial": 200, "torsion": 20}})
    notchfx.save(notchfx.notch(case, "calibrated"), tmp_path)

    def is_warned(file, **load):
        return any("another place" in text for text in with_stored(file, load).warnings)

    assert not is_warned(tmp_path / "calibrated.json", axial=-150, torsion=-15)
    assert is_warned(tmp_path / "calibrated.json", torsion=100)
    assert not is_warned(stored, torsion=100)  # a groove's stays at its root


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"notch": {"depth": 2.3, "radius": 2.0}}, "another notch.radius"),
        ({"material": {"name": "S460N", "chi": 4}}, "another material.chi"),
    ],
)
def test_a_calibration_of_another_notch_or_material_is_refused(stored, sections, message):
    with pytest.raises(notchfx.InputError, match=message):
        with_stored(stored, {"axial": 100}, **sections)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:1000], "not a whole"),
        (lambda text: json.dumps(json.loads(text) | {"weights": [1.0]}), "not a whole"),
        (lambda text: text.replace('"points": [', '"points": [-1, ', 1), "not a whole"),
        (lambda text: text.replace('"weights": [', '"weights": [-', 1), "not a whole"),
        (lambda text: json.dumps(json.loads(text) | {"format_version": 3}), "upgrade notchfx"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(stored, tmp_path, spoil, message):
    (tmp_path / "c.json").write_text(spoil(stored.read_text()))
    with pytest.raises(notchfx.InputError, match=message):
        with_stored(tmp_path / "c.json", {"axial": 100})


def test_a_table_of_elastic_stress_takes_the_calibration(stored, tmp_path):
    (tmp_path / "loads.csv").write_text("axial,torsion\n200,0\n0,150\n-200,0\n")
    direct = with_stored(stored, {"history": tmp_path / "loads.csv"})
    s22, s23 = 200 * direct.kt.s22, 150 * direct.kt.s23
    (tmp_path / "stress.csv").write_text(f"s22,s23\n{s22},0\n0,{s23}\n{-s22},0\n")
    tip = with_stored(stored, {"elastic_stress": tmp_path / "stress.csv"}).tips[""]
    for column in ("e22", "e23"):
        assert tip[column] == pytest.approx(direct.tips["calibrated"][column], abs=2e-5)


def test_a_calibration_of_the_first_release_still_gives_its_history():
    (row,) = (row for row in FE_ROWS if row["force_kN"] == "57")
    stored = ROOT / "tests" / "data" / "format-1" / "calibrated.json"
    result = with_stored(stored, reference_load(*load_of(row)))
    tip = result.tips["calibrated"]
    for component in ("e22", "e23"):
        assert tip.amplitude(component) == pytest.approx(float(row[component]), rel=0.03)
    by_the_release = {"s22": 241.9775, "s23": 134.9326, "e22": 1.089192e-3, "e23": 8.859845e-4}
    assert {c: tip.amplitude(c) for c in by_the_release} == pytest.approx(by_the_release, rel=1e-4)
    assert result.rules["calibrated"].choice.error < 0.03
    assert not any("calibrat" in text for text in result.warnings)


def with_tolerance(stored, load, tolerance):
    return with_stored(stored, load, approximation={"calibration": stored, "tolerance": tolerance})


def test_the_tolerance_and_the_reach_choose_the_size(stored, tmp_path):
    def points(force, tolerance):
        result = with_tolerance(stored, reference_load(force, 5.8 * force, 90), tolerance)
        notchfx.save(result, folder := tmp_path / f"{force}-{tolerance}")
        found = summary(folder)["methods"]["calibrated"]
        assert found["estimated_error"] <= tolerance
        return found["points"]

    whole = len(json.loads(stored.read_text())["weights"])
    assert (by_default := points(120, 0.03)) < whole / 3 < points(240, 0.03)
    assert points(120, 0.15) < by_default < points(120, 0.01)
    assert points(60, 0.03) == whole  # far below the reach


def test_an_estimate_beyond_the_tolerance_gets_a_warning(stored):
    load = {"axial": 300, "torsion": {"amplitude": 250}}
    warnings = [" ".join(with_tolerance(stored, load, x).warnings) for x in (0.006, 0.1)]
    assert "above approximation.tolerance of 0.6 %" in warnings[0]
    assert "approximation.tolerance" not in warnings[1]


def test_long_steps_visit_every_corner_and_peak():
    rows = np.random.default_rng(0).uniform(-1, 1, (30, 3))
    path = LoadPath.from_rows(np.arange(30.0), rows)
    ends = LongSteps(path).ends(0.4)
    assert set(np.flatnonzero(path.reported)) <= set(ends)
    assert len(ends) < len(path.time) / 10
    path = LoadPath.from_waves([Wave(amplitude=2, mean=1), Wave(amplitude=1, phase=37), Wave()], 1)
    visited = path.loads[LongSteps(path).ends(0.4)]
    assert np.ptp(visited, axis=0) == pytest.approx([4, 2, 0])


CURVE = {"sigma_f": 970.0, "b": -0.086, "epsilon_f": 0.28, "c": -0.49, "criteria": ["fatemi-socie"]}


@pytest.mark.slow
def test_the_hot_spot_of_a_whole_part_has_the_life_of_fe_where_a_rule_has_not(tmp_path):
    load = {"axial": {"amplitude": 300}, "torsion": {"amplitude": 230, "phase": 90}}

    def case(method, **keys):
        options = CURVE | {"method": method, "over": "surface"} | keys
        return shaft_case(load, fatigue=options, **COARSE)

    checked = notchfx.verify(case("calibrated")).criteria["fatemi-socie"]
    ours, by_rule = (notchfx.fatigue(case(method)) for method in ("calibrated", "unified"))
    fe = notchfx.fatigue(shaft_case(load | {"cycles": 8}, fatigue=CURVE, **COARSE))
    spot, life = ours.hot_spots[0], fe.worst.worst("life")[1]
    assert spot["life"] == pytest.approx(life, rel=0.08)
    assert by_rule.hot_spots[0]["life"] != pytest.approx(life, rel=0.25)
    assert checked["ratio"] == pytest.approx(1, abs=0.08)
    assert spot["calibrated"]["estimated_error"] < 0.03
    notchfx.save(ours, tmp_path)
    rows = read_rows(tmp_path / "fatigue.csv")
    (row,) = (row for row in rows if "by the calibrated method" in row["remark"])
    assert row["point"] == summary(tmp_path)["fatigue"]["worst_point"] == spot["point"]
    assert float(row["life"]) == pytest.approx(spot["life"], rel=1e-5)


def test_hot_spots_from_a_result_file_cannot_be_calibrated():
    load = {"pull": {"amplitude": 9e3}, "unit_stress": {"pull": ROOT / "examples" / "strap.frd"}}
    table = {"material": {"name": "S460N"}, "fatigue": CURVE | {"method": "calibrated"}}
    with pytest.raises(notchfx.InputError, match="needs FE ramps of the part itself"):
        notchfx.fatigue(notchfx.load_case(table | {"load": load}))
