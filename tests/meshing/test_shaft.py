import math

import gmsh
import numpy as np
import pytest

from notchfx import InputError
from notchfx.meshing.shaft import mesh_shaft
from notchfx.meshing.specimen import Notch, NotchedShaft, Shaft


def shaft(depth, radius, opening_angle=0.0, scale=1.0):
    return NotchedShaft(
        Shaft(kind="shaft", diameter=30 * scale, length=120 * scale),
        Notch(depth=depth * scale, radius=radius * scale, opening_angle=opening_angle),
    )


def cell_areas(mesh):
    """A straight triangle, plus the parabolic segment on each edge."""

    def triangles(*nodes):
        a, b, c = (mesh.points[mesh.cells[:, node]] for node in nodes)
        return np.linalg.det(np.stack([b - a, c - a], axis=1)) / 2

    segments = triangles(0, 3, 1) + triangles(1, 4, 2) + triangles(2, 5, 0)
    return triangles(0, 1, 2) + 4 / 3 * segments


@pytest.mark.parametrize(
    ("groove", "name", "half_area"),
    [
        ((4, 1.5, 0), "U", math.pi * 1.5**2 / 4 + 2.5 * 1.5),
        ((3, 3, 0), "semicircular", math.pi * 9 / 4),
        # A sharp V as deep as the flanks' apex, less the corner that the root fills.
        ((4, 1, 90), "blunt V", (3 + math.sqrt(2)) ** 2 / 2 - (1 - math.pi / 4) / 2),
        ((2, 4, 0), "circular-arc", 16 * math.pi / 6 - math.sqrt(12)),
    ],
)
def test_curved_elements_give_the_groove_its_exact_area(groove, name, half_area):
    specimen = shaft(*groove)
    assert specimen.notch.profile_name == name
    assert 15 * 60 - cell_areas(mesh_shaft(specimen)).sum() == pytest.approx(half_area, rel=1e-4)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e3])
@pytest.mark.parametrize("refinement", [1, 2])
def test_the_mesh_is_graded_to_the_tip_at_any_scale(scale, refinement):
    mesh = mesh_shaft(shaft(3, 2, scale=scale), refinement)
    assert mesh.points[mesh.tip] == pytest.approx([12 * scale, 0])
    assert mesh.tip_size == pytest.approx(0.1 * scale / refinement, rel=0.15)
    assert len(mesh.cells) < 500 * refinement**2


def test_seeded_grooves_mesh_with_no_inverted_element():
    random, meshed = np.random.default_rng(0), 0
    while meshed < 40:
        depth = 10 ** random.uniform(-1.5, 1.15)
        try:
            specimen = shaft(depth, depth * 10 ** random.uniform(-3, 1), random.uniform(0, 170))
        except InputError:
            continue
        assert cell_areas(mesh_shaft(specimen)).min() > 0
        meshed += 1


def test_gmsh_reads_the_export_and_keeps_the_callers_session(tmp_path):
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.model.add("mine")
        gmsh.model.add("another")
        gmsh.model.setCurrent("mine")
        gmsh.option.setNumber("Mesh.MeshSizeFactor", 7)
        mesh = mesh_shaft(shaft(3, 2))
        assert gmsh.model.getCurrent() == "mine"
        assert gmsh.option.getNumber("Mesh.MeshSizeFactor") == 7

        mesh.write_msh(tmp_path / "shaft.msh")
        gmsh.open(str(tmp_path / "shaft.msh"))
        groups = {gmsh.model.getPhysicalName(*g): g for g in gmsh.model.getPhysicalGroups()}
        assert set(groups) == {"ligament", "notch", "surface", "end", "axis", "body"}
        ligament = gmsh.model.mesh.getNodesForPhysicalGroup(*groups["ligament"])[1].reshape(-1, 3)
        assert ligament.max(axis=0) == pytest.approx([12, 0, 0])
    finally:
        gmsh.finalize()
