"""`averaged_sed` with densities whose mean is known. `validate` has it on solved specimens."""

from mpi4py import MPI  # isort: skip

import math

import basix.ufl
import dolfinx
import numpy as np
import pytest
import ufl

from notchfx import InputError, averaged_sed


def notched(cell="triangle"):
    """A sharp notch of 90 degrees with its tip at the origin, and material towards +x."""
    corners, kind = np.array([[0.0, -1], [2, 1]]), getattr(dolfinx.mesh.CellType, cell)
    mesh = dolfinx.mesh.create_rectangle(MPI.COMM_WORLD, corners, (23, 18), kind)
    x = mesh.geometry.x
    x[:, 0] -= np.abs(x[:, 1]) * (1 - x[:, 0] / 2)
    return mesh


def mean(mesh, density=None, radii=(0.5,), **keys):
    x = ufl.SpatialCoordinate(mesh)
    keys = {"tip": (0, 0), "direction": (1, 0), "opening_angle": 90} | keys
    return averaged_sed(mesh, ufl.dot(x, x) if density is None else density, radii, **keys)


@pytest.mark.parametrize("cell", ["triangle", "quadrilateral"])
def test_cut_cells_give_the_mean_over_a_sector(cell):
    mesh, radii, gamma = notched(cell), np.array([0.11, 0.37, 0.8]), 0.75 * math.pi
    assert mean(mesh, radii=radii) == pytest.approx(radii**2 / 2, rel=3e-3)
    centroid = 2 * radii * math.sin(gamma) / (3 * gamma)
    assert mean(mesh, ufl.SpatialCoordinate(mesh)[0], radii) == pytest.approx(centroid, rel=3e-3)


def test_a_half_model_of_a_crack_is_weighted_by_its_radius():
    mesh = dolfinx.mesh.create_rectangle(MPI.COMM_WORLD, np.array([[0.0, 0], [2, 1]]), (22, 13))
    keys = {"tip": (1, 0), "direction": (-1, 0), "opening_angle": 0, "axisymmetric": True}
    # The mean of x^2 over that of x, in a half disc about x = 1.
    assert mean(mesh, ufl.SpatialCoordinate(mesh)[0], **keys) == pytest.approx(1 + 0.5**2 / 4, 1e-4)


def test_named_facets_stand_for_another_profile():
    mesh = notched()
    facets = dolfinx.mesh.locate_entities_boundary(mesh, 1, lambda x: np.isclose(-x[0], abs(x[1])))
    assert mean(mesh, opening_angle=20, notch_facets=facets) == pytest.approx(0.125, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"radii": [1.05]}, r"radius 1.05 reaches a boundary near \(\S+, -?1\)"),
        ({"opening_angle": 20}, "not the notch of radius 0 and opening angle 20"),
        ({"direction": (-1, 0)}, "reaches a boundary|direction"),
        ({"direction": (0, 0)}, "direction: is zero"),
        ({"tip": (0.3, 0)}, "tip: lies 0.3 mm from the mesh's boundary"),
        ({"tip": (0, 0, 0)}, r"give \(x, y\)"),
        ({"radii": [0.01]}, "refine the mesh"),
        ({"radii": [-1]}, "radii: -1 is not allowed"),
        ({"density": 3.0}, "not a scalar UFL expression"),
    ],
)
def test_a_doubtful_volume_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        mean(notched(), **keys)


def test_a_density_with_no_value_everywhere_is_refused():
    mesh = notched()
    element = basix.ufl.quadrature_element("triangle", degree=2)
    with pytest.raises(InputError, match="quadrature function"):
        mean(mesh, dolfinx.fem.Function(dolfinx.fem.functionspace(mesh, element)))
    with pytest.raises(InputError, match="not finite"):
        mean(mesh, dolfinx.fem.Constant(mesh, np.nan) * ufl.SpatialCoordinate(mesh)[0])
