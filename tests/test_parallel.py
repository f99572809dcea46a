import json
import re
import subprocess
import sys

import meshio
import numpy as np
import pytest
from support import COARSE, ROOT, SHAFT, write_case

import notchfx

LOAD = {"axial": {"amplitude": 200, "mean": 30}, "torsion": {"amplitude": 140, "phase": 60}}


def on_ranks(ranks, *arguments):
    command = ["mpiexec", "-n", str(ranks), sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=240
    )


def test_any_number_of_ranks_gives_one_and_the_same_result(tmp_path):
    sections = SHAFT | COARSE | {"load": LOAD | {"cycles": 1}, "solver": {"steps_per_cycle": 8}}
    case, results = write_case(tmp_path / "c.toml", sections), []
    for ranks in (1, 2, 3):
        folder = tmp_path / str(ranks)
        process = on_ranks(ranks, "-m", "notchfx", "run", case, "-o", folder)
        assert process.returncode == 0, process.stderr
        assert process.stdout.count("Tip amplitude") == 1
        fields = meshio.read(folder / "fields-end.vtu")
        results.append(
            [
                *np.loadtxt(folder / "tip.csv", delimiter=",", skiprows=1).T,
                np.array([*json.loads((folder / "summary.json").read_text())["kt"].values()]),
                fields.point_data["displacement"],
                fields.cell_data["accumulated_plastic_strain"][0],
            ]
        )
    for serial, *parallel in zip(*results, strict=True):
        assert np.abs(np.array(parallel) - serial).max() <= 1e-6 * np.abs(serial).max()


def test_any_number_of_ranks_gives_the_same_sed_and_nsifs():
    script = """
import json, notchfx
from mpi4py import MPI
from notchfx.verification.validation import models, sed
slot = models.plate(depth=5, radius=0, placement="central", inclination=30)
solution = models.static(slot, 100, radii=[0.3])
values = [solution.sed[0].mean, solution.j_integral.value]
values += [models.nsif(solution, name) for name in ("K1", "K2")]
values += sed._on_cut_cells(models.shaft(depth=4, radius=0.5), 100, [0.01, 2])
if everyone := MPI.COMM_WORLD.gather(values):
    print(json.dumps(everyone))
"""
    (serial,), parallel = (json.loads(on_ranks(ranks, "-c", script).stdout) for ranks in (1, 3))
    assert np.array(parallel) == pytest.approx(np.tile(serial, (3, 1)), rel=1e-6)


def test_two_ranks_calibrate_a_hyperelastic_law_as_one_does(tmp_path):
    (tmp_path / "t.csv").write_text("depth,radius,net_stress\n5,0,40\n5,2,60\n")
    sections = {
        "specimen": {"kind": "plate", "width": 50, "length": 150},
        "material": {"model": "neo-hooke", "mu": 2000.0},
        "calibration": {"tests": "t.csv", "method": "critical-energy", "critical_energy": 1.0},
    }
    case, found = write_case(tmp_path / "c.toml", sections | COARSE), []
    for ranks in (1, 2):
        process = on_ranks(ranks, "-m", "notchfx", "calibrate", case, "-o", tmp_path / str(ranks))
        assert process.stdout.count("R_c =") == 1
        (series,) = json.loads((tmp_path / str(ranks) / "summary.json").read_text())["series"]
        found.append([series["control_radius"], series["prediction_error"]])
    assert found[1] == pytest.approx(found[0], rel=1e-6)


def test_a_point_that_fails_on_one_rank_fails_the_update_on_all():
    script = """
from mpi4py import MPI
import dolfinx, notchfx, numpy, ufl
from notchfx.umat.quadrature import QuadratureMaterial
mesh = dolfinx.mesh.create_unit_square(MPI.COMM_WORLD, 4, 4)
size = dolfinx.fem.Constant(mesh, numpy.nan if mesh.comm.rank == 1 else 1e-3)
strain = ufl.as_vector([size * ufl.SpatialCoordinate(mesh)[0]] * 6)
material = QuadratureMaterial(mesh, notchfx.material("S460N").law, strain, 2)
outcome = material.update(), bool(numpy.isfinite(material.stress.x.array).all())
if everyone := mesh.comm.gather(outcome):
    print(everyone)
"""
    assert on_ranks(2, "-c", script).stdout.strip() == "[(False, True), (False, False)]"


@pytest.mark.parametrize(("load", "code"), [({"axail": 1}, 2), ({"torsion": 3000}, 3)])
def test_a_failure_ends_every_rank_with_one_message(tmp_path, load, code):
    case = write_case(tmp_path / "c.toml", SHAFT | COARSE | {"load": load})
    process = on_ranks(2, "-m", "notchfx", "run", case, "-o", tmp_path)
    assert (process.returncode, process.stderr.count("error:")) == (code, 1)


def test_the_plug_in_gives_one_answer_on_any_number_of_ranks(tmp_path):
    """The manual's script, in which some ranks hold no cell of a material or of the tip."""
    page = (ROOT / "docs" / "plug-in.md").read_text()
    script = "".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[:3]).replace("print(", "(")
    script = (
        script.replace("np.arange(1, 51)", "[5, 10, 20]")
        + """
values = [*tip.history["e22"], *tip.sed([0.3]), plate.comm.allreduce(u.x.array.max(), MPI.MAX)]
if plate.comm.rank == 0:
    print(*values)
"""
    )
    one, three = (np.array(on_ranks(n, "-c", script).stdout.split(), float) for n in (1, 3))
    assert len(one) == 6
    assert three == pytest.approx(one, rel=1e-6)


@pytest.mark.parametrize("example", ["own-mesh", "thick-plate-3d"])
def test_a_solid_gives_one_answer_on_any_number_of_ranks(tmp_path, example):
    case = notchfx.load_case(ROOT / "examples" / f"{example}.toml").model_dump(
        mode="json", exclude_none=True
    )
    case |= {"solver": {"steps_per_cycle": 8}} | (
        {"mesh": {"refinement": 0.5}} if "notch" in case else {}
    )
    path, found = write_case(tmp_path / "c.toml", case), []
    for ranks in (1, 2):
        process = on_ranks(ranks, "-m", "notchfx", "run", path, "-o", tmp_path / str(ranks))
        assert process.returncode == 0, process.stderr
        summary = json.loads((tmp_path / str(ranks) / "summary.json").read_text())
        grid = meshio.read(tmp_path / str(ranks) / "fields-end.vtu")
        found.append(
            [
                summary["sed"][0]["mean"],
                summary["nsif"]["K1"],
                *grid.cell_data["s22"][0][:50],
                *grid.point_data["displacement"][:50, 1],
            ]
        )
    assert found[1] == pytest.approx(found[0], rel=1e-5, abs=1e-7)
