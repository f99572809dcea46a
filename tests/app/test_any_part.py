"""Every command on a user's mesh and on a 3D specimen, beside the same part drawn in 2D.

With nu = 0 a plate is in plane stress up to its faces, so all the forms of one part must agree.
"""

import json
import math

import numpy as np
import pytest
from support import ELASTIC, on_ranks, read_rows, summary, write_case

import notchfx
from notchfx.app.cli import main
from notchfx.meshing.geometry.gmsh_session import gmsh_model

STEEL, FEW = {"name": "S460N"}, {"steps_per_cycle": 16}
WAVE = {"axial": {"amplitude": 200.0, "mean": 30.0}, "cycles": 2}
CURVE = {"sigma_f": 970.0, "b": -0.086, "epsilon_f": 0.28, "c": -0.49, "criteria": ["brown-miller"]}
WIDTH, LENGTH = 40.0, 120.0


def draw(path, holes, width, fine=0.06):
    """Above the ligament of a strip, by Gmsh alone. `holes` are (x, radius); 0 is a crack's tip."""
    with gmsh_model() as model:
        import gmsh

        body = [(2, model.occ.addRectangle(0, 0, 0, width, LENGTH / 2))]
        if discs := [(2, model.occ.addDisk(x, 0, 0, r, r)) for x, r in holes if r]:
            model.occ.cut(body, discs)
        else:
            model.occ.fragment(body, [(0, model.occ.addPoint(holes[0][0], 0, 0))])
        model.occ.synchronize()
        start = 0 if discs else holes[0][0]
        for name, (x0, y0, x1, y1) in {
            "ligament": (start, 0, width, 0),
            "left": (0, 0, 0, LENGTH / 2),
            "top": (0, LENGTH / 2, width, LENGTH / 2),
        }.items():
            found = model.getEntitiesInBoundingBox(
                x0 - 1e-3, y0 - 1e-3, -1, x1 + 1e-3, y1 + 1e-3, 1, 1
            )
            model.addPhysicalGroup(1, [tag for _, tag in found], name=name)
        corner = model.getEntitiesInBoundingBox(-1e-3, LENGTH / 2 - 1e-3, -1, 1e-3, LENGTH, 1, 0)
        model.addPhysicalGroup(0, [corner[0][1]], name="corner")
        model.addPhysicalGroup(2, [tag for _, tag in model.getEntities(2)], name="body")
        tips = [x + math.copysign(r, width / 2 - x) for x, r in holes]
        model.mesh.setSizeCallback(
            lambda dim, tag, x, y, z, size: fine + 0.2 * min(math.hypot(x - t, y) for t in tips)
        )
        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
        gmsh.option.setNumber("Mesh.SaveGroupsOfNodes", 1)
        model.mesh.generate(2)
        model.mesh.setOrder(2)
        gmsh.write(str(path))
    return str(path)


def own_plate(file, x=2.0, radius=2.0):
    """A quarter plate, whose `axial` is the net stress."""
    return {
        "kind": "mesh",
        "file": file,
        "state": "plane-stress",
        "supports": {"ligament": "y", "left": "x"},
        "loads": {"axial": {"group": "top", "traction": [0.0, 1 - 2 * x / WIDTH]}},
        "tip": {"position": [x, 0.0], "direction": [1.0, 0.0], "radius": radius},
    }


def drawn_plate(depth=2.0, radius=2.0, **keys):
    plate = {"kind": "plate", "width": WIDTH, "length": LENGTH, "state": "plane-stress"}
    notch = {"depth": depth, "radius": radius, "placement": "central"}
    return {"specimen": plate | keys, "notch": notch}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("parts")


@pytest.fixture(scope="module")
def forms(folder):
    files = {kind: draw(folder / f"hole.{kind}", [(0, 2)], WIDTH / 2) for kind in ("msh", "inp")}
    return {
        "drawn": drawn_plate(),
        "3d": drawn_plate(state="3d", thickness=0.05),
    } | {kind: {"specimen": own_plate(file)} for kind, file in files.items()}


OTHERS = ["msh", pytest.param("3d", marks=pytest.mark.slow)]


@pytest.fixture(scope="module")
def solve(forms):
    known = {}

    def solved(command, form, *arguments, **sections):
        if (key := json.dumps([command, form, arguments, sections])) not in known:
            table = forms[form] | {"material": STEEL, "load": WAVE, "solver": FEW} | sections
            if command == "verify" or "calibrated" in arguments:  # two must agree within 1.5 %
                table["approximation"] = {"tolerance": 0.01}
            case = notchfx.load_case({name: keys for name, keys in table.items() if keys})
            known[key] = getattr(notchfx, command)(case, *arguments)
        return known[key]

    return solved


def assert_same_history(tip, expected, share):
    for name in ("s22", "e22"):
        assert tip[name] == pytest.approx(expected[name], abs=share * np.abs(expected[name]).max())


@pytest.mark.parametrize("form", ["msh", "inp"])
def test_the_holed_plate_has_one_tip_history_as_a_specimen_a_gmsh_file_and_a_deck(solve, form):
    assert_same_history(solve("run", form).tips["fe"], solve("run", "drawn").tips["fe"], 0.005)


@pytest.mark.parametrize("form", OTHERS)
def test_verify_compares_every_method_and_writes_its_report(solve, form, tmp_path):
    result, expected = (solve("verify", name, fatigue=CURVE) for name in (form, "drawn"))
    assert set(result.tips) == {"fe", "neuber", "esed", "unified", "calibrated"}
    for method, tip in result.tips.items():
        assert_same_history(tip, expected.tips[method], 0.015)
        life = result.fatigue[method].criteria["brown-miller"].life
        assert life == pytest.approx(
            expected.fatigue[method].criteria["brown-miller"].life, rel=0.1
        )
    assert result.plastic_zone["length"][-1] == pytest.approx(
        expected.plastic_zone["length"][-1], rel=0.05
    )
    assert {"report.html", "calibrated.json"} <= {p.name for p in notchfx.save(result, tmp_path)}
    saved = {"calibration": str(tmp_path / "calibrated.json"), "tolerance": 0.01}
    alone = notchfx.load_case({"approximation": saved, "load": WAVE, "solver": FEW})
    again = notchfx.notch(alone, "calibrated").tips["calibrated"]
    assert_same_history(again, result.tips["calibrated"], 1e-9)


@pytest.mark.parametrize("form", OTHERS)
@pytest.mark.parametrize("method", ["neuber", "esed", "unified", "calibrated"])
def test_each_approximation_and_its_life(solve, form, method):
    expected = solve("verify", "drawn", fatigue=CURVE)
    tip = solve("notch", form, method).tips[method]
    assert_same_history(tip, expected.tips[method], 0.015)
    if method == "unified":
        life = solve("fatigue", form, fatigue=CURVE | {"method": method}).worst.worst("life")[1]
        assert life == pytest.approx(expected.fatigue[method].worst("life")[1], rel=0.1)


@pytest.mark.parametrize("form", OTHERS)
def test_a_grid_of_levels(solve, form):
    rows, expected = (solve("verify", f, grid={"levels": [0.3, 1.0]}).rows for f in (form, "drawn"))
    assert [r["error"] for r in rows] == pytest.approx([r["error"] for r in expected], abs=0.015)
    assert [r["error"] for r in rows[:4]] == pytest.approx([0] * 4, abs=1e-3)  # still elastic


@pytest.mark.parametrize("form", OTHERS)
def test_jumps_follow_every_cycle(solve, form):
    load = {"axial": {"amplitude": 150.0, "mean": 80.0}, "cycles": 60}
    plain, jumping = {"steps_per_cycle": 8}, {"steps_per_cycle": 8, "jump_tolerance": 0.01}
    whole, jumped = (solve("run", form, load=load, solver=s).tips["fe"] for s in (plain, jumping))
    assert jumped.step_count < 0.7 * whole.step_count
    assert jumped.mean("e22") == pytest.approx(whole.mean("e22"), rel=0.01)


@pytest.mark.parametrize("form", OTHERS)
def test_a_hyperelastic_law(solve, form):
    rubber = {"model": "neo-hooke", "mu": 1000.0}
    keys = {"material": rubber, "load": {"axial": 300.0}, "sed": {"radii": [0.3]}}
    result, expected = (solve("run", name, **keys) for name in (form, "drawn"))
    assert result.sed[0].mean == pytest.approx(expected.sed[0].mean, rel=0.02)
    assert_same_history(result.tips["fe"], expected.tips["fe"], 0.02)


@pytest.mark.parametrize("form", ["msh", "3d"])
def test_j_of_a_central_crack_is_isidas(folder, form):
    sections = drawn_plate(5.0, 0.0, state="3d", thickness=1.0) | {"mesh": {"refinement": 0.6}}
    if form == "msh":
        sections = {"specimen": own_plate(draw(folder / "c.msh", [(5, 0)], 20, 0.002), 5.0, 0.0)}
    sections |= {"material": ELASTIC | {"nu": 0.0}, "load": {"axial": 100.0}, "solver": FEW}
    intensity = 1.0388 * 75 * math.sqrt(5 * math.pi)  # Isida's factor at 2 a / W = 0.25
    result = notchfx.run(notchfx.load_case(sections))
    assert result.j_integral.value == pytest.approx(intensity**2 / ELASTIC["E"], rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["msh", "3d"])
def test_calibration_recovers_the_radius_that_set_the_failure_loads(solve, forms, folder, form):
    """The loads come from the 2D specimen, so each other form must find its R_c and W_c."""
    material, sed = ELASTIC | {"nu": 0.0}, {"radii": [0.4], "critical_energy": 0.5}
    rows = ["depth,radius,net_stress" if form == "3d" else "file,radius,x,axial"]
    for radius in (1.0, 2.0, 4.0):
        case = notchfx.load_case(drawn_plate(radius, radius) | {"material": material, "sed": sed})
        load = notchfx.predict(case).failure_load["axial"]
        if form == "msh":  # its unit load is the net stress of the hole of radius 2
            load *= (WIDTH - 2 * radius) / (WIDTH - 4)
            draw(folder / f"r{radius}.msh", [(0, radius)], WIDTH / 2)
        rows.append(f"{f'r{radius}.msh' if form == 'msh' else radius},{radius},")
        rows[-1] += f"{radius},{load}" if form == "msh" else f"{load}"
    (tests := folder / f"{form}.csv").write_text("\n".join(rows))
    options = {"tests": str(tests), "method": "least-scatter", "radius_range": [0.15, 1.0]}
    keys = {"material": material, "load": None}
    (series,) = solve("calibrate", form, calibration=options, **keys).series
    assert (series.control_radius, series.critical_energy) == pytest.approx((0.4, 0.5), rel=0.03)
    found, expected = (solve("predict", f, sed=sed, **keys).failure_load for f in (form, "drawn"))
    assert found == pytest.approx(expected, rel=0.005)


@pytest.mark.slow
def test_calibration_names_the_rows_whose_mesh_is_coarse(folder):
    for name, size in (("fine", 0.01), ("coarse", 0.4)):
        draw(folder / f"{name}-crack.msh", [(5, 0)], WIDTH / 2, size)
    (tests := folder / "cracks.csv").write_text(
        "file,axial\nfine-crack.msh,100\ncoarse-crack.msh,100"
    )
    options = {"tests": str(tests), "method": "critical-energy", "critical_energy": 0.25}
    specimen = own_plate(str(folder / "fine-crack.msh"), 5.0, 0.0)
    case = notchfx.load_case({"specimen": specimen, "material": ELASTIC, "calibration": options})
    (doubt,) = [text for text in notchfx.calibrate(case).warnings if "coarse" in text]
    assert "row 3" in doubt


@pytest.fixture(scope="module")
def two_notches(folder):
    """A strip with a small and a large edge notch, pulled and bent."""
    return {
        "specimen": {
            "kind": "mesh",
            "file": draw(folder / "two.msh", [(0, 1), (WIDTH, 2)], WIDTH, 0.04),
            "state": "plane-stress",
            "thickness": 2.0,
            "supports": {"ligament": "y", "corner": "x"},
            "loads": {
                "Step-1": {"group": "top", "force": [0.0, 1000.0]},
                "bend": {"group": "top", "moment": 10000.0},
            },
            "tips": {
                "small": {"position": [1.0, 0.0], "direction": [1.0, 0.0], "radius": 1.0},
                "large": {"position": [38.0, 0.0], "direction": [-1.0, 0.0], "radius": 2.0},
            },
        },
        "material": STEEL,
        "solver": FEW,
    }


@pytest.mark.parametrize(("moment", "governing"), [(1.0, "large"), (-1.0, "small")])
def test_the_load_decides_which_named_tip_governs(two_notches, tmp_path, moment, governing):
    (tmp_path / "rig.csv").write_text(f"time,Step-1,bend\n0,0,0\n1,2,{moment}\n")
    sections = two_notches | {"load": {"history": "rig.csv"}, "sed": {"radii": [0.2]}}
    assert main(["run", str(write_case(tmp_path / "c.toml", sections)), "-o", str(tmp_path)]) == 0
    values = summary(tmp_path)
    assert values["governing_site"] == governing
    assert values["sed"] == values["sites"][governing]["sed"]
    # A small semicircular notch in a half plane has Kt = 3.065 (Maunsell), on the local stress.
    local = 2000 / 80 - moment * 10000 / (2 * WIDTH**2 / 6)
    last = read_rows(tmp_path / "site-small-tip.csv")[-1]
    assert (float(last["Step-1"]), float(last["bend"])) == (2, moment)
    assert float(last["s22"]) == pytest.approx(3.065 * local, abs=0.03 * 3.065 * 44)


def test_each_blunt_tip_has_a_life(two_notches):
    load = {"Step-1": {"amplitude": 10.0}, "bend": {"amplitude": 4.0}}
    for method in ("fe", "unified"):
        case = two_notches | {"load": load, "fatigue": CURVE | {"method": method}}
        assert notchfx.fatigue(notchfx.load_case(case)).ranking == ["large", "small"]


def test_a_sweep_over_a_named_channel(two_notches, tmp_path):
    table = two_notches | {"material": ELASTIC, "load": {"bend": {"amplitude": 1.0}}}
    grid = {"grid": {"load.bend.amplitude": [1.0, 3.0]}}
    first, second = notchfx.sweep(table | {"sweep": grid}, tmp_path).rows
    key = "sites.small.methods.fe.amplitude.s22"
    assert second[key] == pytest.approx(3 * first[key])


@pytest.mark.slow
def test_several_tips_go_on_from_a_checkpoint_of_two_ranks(two_notches, tmp_path):
    def case(cycles):
        load = {"Step-1": {"amplitude": 10.0}, "bend": {"amplitude": 4.0, "phase": 90.0}}
        sections = {"load": load | {"cycles": cycles}, "sed": {"radii": [0.2]}}
        return str(write_case(tmp_path / "c.toml", two_notches | sections))

    assert on_ranks(2, "-m", "notchfx", "run", case(1), "-o", tmp_path).returncode == 0
    assert main(["run", case(2), "-o", str(tmp_path), "--resume"]) == 0
    assert main(["run", case(2), "-o", str(tmp_path / "whole")]) == 0
    for name in ("site-small-tip", "site-large-sed", "site-large-plastic-zone"):
        resumed, whole = (
            np.loadtxt(place / f"{name}.csv", delimiter=",", skiprows=1)
            for place in (tmp_path, tmp_path / "whole")
        )
        assert (np.abs(resumed - whole) <= 1e-5 * np.abs(whole).max(axis=0) + 1e-9).all()
