"""Running Gmsh without disturbing a caller's own Gmsh session, and reading its mesh back."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from notchfx.errors import InputError, MissingDependencyError
from notchfx.meshing.mesh import Mesh
from notchfx.values import Integers

LINE3, TRIANGLE6 = 8, 9  # Gmsh's element types

OPTIONS = {
    "General.Terminal": 0,
    "General.NumThreads": 1,  # the same mesh on every run
    "Mesh.Algorithm": 6,
    "Mesh.ElementOrder": 2,
    "Mesh.SecondOrderLinear": 0,
    "Mesh.RecombineAll": 0,
    "Mesh.SubdivisionAlgorithm": 0,
    # The size callback alone sets the sizes.
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.MeshSizeFromPoints": 0,
    "Mesh.MeshSizeFromCurvature": 0,
    "Mesh.MeshSizeFactor": 1,
    "Mesh.MeshSizeMin": 0,
    "Mesh.MeshSizeMax": 1e22,
    "Mesh.LcIntegrationPrecision": 1e-5,
    "Mesh.RandomFactor": 1e-11,
}


@contextmanager
def gmsh_model() -> Iterator[Any]:
    """Gmsh's `model`, empty and set up for second-order triangles."""
    try:
        import gmsh
    except (ImportError, OSError) as error:
        raise MissingDependencyError(
            f"Gmsh does not load ({error}). It needs these libraries even with no screen: apt-get "
            "install libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libgomp1"
        ) from error
    with ExitStack() as undo:
        if gmsh.isInitialized():
            undo.callback(gmsh.model.setCurrent, gmsh.model.getCurrent())
        else:
            gmsh.initialize(readConfigFiles=False, interruptible=False)
            undo.callback(gmsh.finalize)
        for name, value in OPTIONS.items():
            undo.callback(gmsh.option.setNumber, name, gmsh.option.getNumber(name))
            gmsh.option.setNumber(name, value)
        gmsh.model.add("notchfx")
        undo.callback(gmsh.model.remove)
        yield gmsh.model


def generate(model: Any, boundaries: dict[str, list[int]], tip_point: int) -> Mesh:
    """Mesh the model's surface. `boundaries` names its curves."""
    model.mesh.generate(2)
    elements, cell_tags = model.mesh.getElementsByType(TRIANGLE6)
    if len(elements) == 0 or model.mesh.getElementQualities(elements, "minSJ").min() <= 0:
        raise InputError("mesh.refinement: this notch meshes with inverted elements; raise it")
    # Only nodes of triangles: the centre of an arc is a node too.
    used = np.unique(cell_tags)
    tags, coordinates, _ = model.mesh.getNodes()
    order = np.argsort(tags)
    points = coordinates.reshape(-1, 3)[order[np.searchsorted(tags[order], used)], :2]

    def numbered(node_tags: Any, per_element: int) -> Integers:
        return np.asarray(np.searchsorted(used, node_tags), np.int64).reshape(-1, per_element)

    edges = {
        name: np.vstack([numbered(model.mesh.getElementsByType(LINE3, c)[1], 3) for c in curves])
        for name, curves in boundaries.items()
    }
    tip = numbered(model.mesh.getNodes(0, tip_point)[0], 1).item()
    return Mesh(points, numbered(cell_tags, 6), edges, tip)
