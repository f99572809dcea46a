"""What a mesh file says, in its own numbers, and the checked mesh that it makes."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from notchfx.errors import InputError
from notchfx.meshing.shapes import SHAPES, Shape
from notchfx.meshing.solid import SolidMesh
from notchfx.values import Integers


@dataclass
class Group:
    nodes: list[int] = field(default_factory=list)
    elements: list[int] = field(default_factory=list)
    sides: list[list[int]] = field(default_factory=list)  # by their corner nodes


@dataclass
class Deck:
    """An element is its dimension and its nodes; a cell's are in VTK's order."""

    nodes: dict[int, list[float]] = field(default_factory=dict)
    elements: dict[int, tuple[int, list[int]]] = field(default_factory=dict)
    groups: dict[str, Group] = field(default_factory=lambda: defaultdict(Group))
    remarks: list[str] = field(default_factory=list)

    def mesh(self) -> SolidMesh:
        """Quadratic whatever the file's order, since linear cells lock or are too stiff."""
        shape, numbers, given = self._cells()
        try:
            places = np.array([[self.nodes[node] for node in cell] for cell in given.tolist()])
        except KeyError as missing:
            raise InputError(f"a cell has the node {missing}, which is not defined") from None
        if not np.isfinite(places).all():
            raise InputError("a node's coordinate is not a number")
        if shape.dimension == 2 and np.ptp(places[..., 2]) > 1e-9 * np.ptp(places):
            raise InputError(
                "has surface cells outside one plane of x and y, and no solid cells; mesh the "
                "volume, and in Gmsh put it in a physical group"
            )
        if stray := len(self.nodes) - len(np.unique(given)):
            self.remarks.append(f"{stray} nodes belong to no cell, and are left out")

        cells, keys = _numbered(shape, given)
        points = np.empty((len(keys), shape.dimension))
        shares = shape.functions(shape.nodes, shape.nodes[: given.shape[1]])[0]
        points[cells] = shares @ places[..., : shape.dimension]
        points[cells[:, : given.shape[1]]] = places[..., : shape.dimension]
        mesh = SolidMesh(shape, points, cells)
        signs = np.sign(mesh.determinants)
        if (bad := np.abs(signs.sum(axis=1)) < signs.shape[1]).any():
            raise InputError(
                f"element {numbers[bad.argmax()]} is flat or folded over; mend the mesh"
            )
        return self._with_groups(mesh, keys, given)

    def _cells(self) -> tuple[Shape, list[int], Integers]:
        top = max((dimension for dimension, _ in self.elements.values()), default=0)
        if top < 2:
            raise InputError(
                "has no cells. Gmsh saves only what is in a physical group, if there is any: put "
                "the surface or the volume in one too"
            )
        # Gmsh's format 2 repeats a cell for each of its groups.
        unique = {
            frozenset(nodes): number for number, (d, nodes) in self.elements.items() if d == top
        }
        cells = [self.elements[number][1] for number in unique.values()]
        counts = sorted(set(map(len, cells)))
        if len(counts) > 1 or (top, counts[0]) not in SHAPES:
            raise InputError(
                f"has cells of {' and '.join(map(str, counts))} nodes; give only one kind of "
                "triangle, quadrilateral, tetrahedron or hexahedron, of first or second order"
            )
        return SHAPES[top, counts[0]], list(unique.values()), np.array(cells)

    def _with_groups(self, mesh: SolidMesh, keys: Integers, given: Integers) -> SolidMesh:
        shape = mesh.shape
        assert shape.side_shape is not None
        corners = set(given[:, : len(shape.corners)].ravel().tolist())
        cell_of = {frozenset(nodes): row for row, nodes in enumerate(given.tolist())}
        outer = keys[mesh.outer_sides[:, : len(shape.side_shape.corners)], 0]
        side_of = {frozenset(nodes): row for row, nodes in enumerate(outer.tolist())}
        node_groups, boundaries, regions = {}, {}, {}
        for name, group in self.groups.items():
            elements = [
                self.elements[number] for number in group.elements if number in self.elements
            ]
            parts = [nodes for d, nodes in elements if d < shape.dimension] + group.sides
            if rows := [cell_of[frozenset(nodes)] for d, nodes in elements if d == shape.dimension]:
                regions[name] = np.unique(rows)
            # Nodes alone leave open which sides they mean, so they take all that they cover.
            loose = np.flatnonzero(np.isin(keys, group.nodes).all(axis=1))
            found = (side_of.get(frozenset(corners.intersection(nodes))) for nodes in parts)
            sides = mesh.outer_sides[sorted({row for row in found if row is not None})]
            if not len(sides):
                sides = mesh.sides_within(loose)
                loose = np.flatnonzero(
                    np.isin(keys, group.nodes + [n for p in parts for n in p]).all(axis=1)
                )
            if len(sides):
                boundaries[name] = sides
            node_groups[name] = np.unique(
                np.concatenate([loose, sides.ravel(), mesh.cells[rows].ravel()])
            )
        return replace(mesh, node_groups=node_groups, boundaries=boundaries, regions=regions)


def _numbered(shape: Shape, given: Integers) -> tuple[Integers, Integers]:
    """The quadratic cells, and for each node the file's nodes that fix it, padded by repeats."""
    width, count = len(shape.corners), given.shape[1]
    spans = [[node] if node < count else span for node, span in enumerate(shape.node_corners)]
    keys = np.empty((len(given), len(spans), width), int)
    for node, span in enumerate(spans):
        keys[:, node] = np.pad(
            np.sort(given[:, span], axis=1), ((0, 0), (width - len(span), 0)), "edge"
        )
    unique, cells = np.unique(keys.reshape(-1, width), axis=0, return_inverse=True)
    return cells.reshape(len(given), -1), unique
