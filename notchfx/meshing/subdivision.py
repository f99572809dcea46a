"""Cells of any shape, cut in half along every edge; and what a Part has on them, carried over."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Self

import numpy as np
from scipy import sparse

from notchfx.meshing.constraints import Constraints
from notchfx.meshing.geometry.tip_frame import TipFrame
from notchfx.meshing.kinematics import UNKNOWNS
from notchfx.meshing.mesh import Mesh
from notchfx.meshing.part import Part
from notchfx.runtime.values import Flags, Floats, Integers

TRIANGLES = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]
CORNER_TETRAHEDRA = [[0, 4, 6, 7], [4, 1, 5, 8], [6, 5, 2, 9], [7, 8, 9, 3]]
#: The diagonals of the octahedron that those leave, each with the nodes around it.
DIAGONALS = {(4, 9): (6, 5, 8, 7), (5, 7): (4, 6, 9, 8), (6, 8): (4, 5, 9, 7)}
ON_ROOT = 0.02  # of a side's size: how far its corners may lie from a root's circle


@dataclass(frozen=True)
class Subdivision:
    """The corners of its cells are the nodes of the `coarse` ones, whose map it keeps."""

    coarse: Mesh
    mesh: Mesh
    parents: Integers  # by cell
    prolongation: Any  # sparse (nodes, coarse nodes): interpolates any nodal field

    @classmethod
    def of(cls, coarse: Mesh, parents: Integers, children: Integers) -> Self:
        """`children` are the corners of each new cell, by their places in its parent."""
        shape = coarse.shape
        # A new node is known by the old ones that it lies between.
        spans = np.array([np.resize(span, children.shape[1]) for span in shape.node_corners])
        keys = np.sort(np.take_along_axis(coarse.cells[parents], children, 1)[:, spans], axis=2)
        keys[..., 1:][keys[..., 1:] == keys[..., :-1]] = -1
        keys = np.sort(keys, axis=2).reshape(-1, keys.shape[2])
        _, first, numbers = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        cell, node = np.divmod(first, len(spans))
        between = np.array(
            [np.bincount(s, minlength=children.shape[1]) / len(s) for s in shape.node_corners]
        )
        reference = np.einsum("nc,ncd->nd", between[node], shape.nodes[children[cell]])
        weights = shape.functions(reference)[0].round(12)
        rows, columns = np.nonzero(weights)
        entries = weights[rows, columns], (rows, coarse.cells[parents[cell[rows]], columns])
        matrix = sparse.csr_array(entries, shape=(len(first), len(coarse.points)))
        mesh = Mesh(shape, matrix @ coarse.points, numbers.reshape(len(parents), -1))
        return cls(coarse, replace(mesh, doubts=coarse.doubts), parents, matrix)

    def among(self, flags: Flags) -> Flags:
        """The nodes that are interpolated from flagged ones alone."""
        return np.asarray(abs(self.prolongation) @ (~flags * 1.0) == 0)

    def forces(self, coarse_forces: Floats) -> Floats:
        """(nodes, 3). Those on whole sides stay a traction, and any others stay on their nodes."""
        coarse, is_loaded = self.coarse, coarse_forces.any(axis=1)
        if not (self.prolongation @ (1.0 * is_loaded)).any():
            return np.zeros((len(self.mesh.points), 3))
        assert coarse.shape.side_shape is not None
        corners = len(coarse.shape.side_shape.corners)  # which an even traction may leave empty
        loaded = np.zeros(len(is_loaded), bool)
        loaded[coarse.outer_sides[is_loaded[coarse.outer_sides[:, corners:]].all(axis=1)]] = True
        sides = self.mesh.sides_within(np.flatnonzero(self.among(loaded)))
        functions, _, areas = self.mesh.side_rule(sides)
        blocks = np.einsum("qa,qb,sq->sab", functions, functions, np.linalg.norm(areas, axis=2))
        rows, columns = np.broadcast_arrays(sides[:, :, None], sides[:, None])
        size = (len(self.mesh.points),) * 2
        mass = sparse.csr_array((blocks.ravel(), (rows.ravel(), columns.ravel())), shape=size)
        spreading = mass @ self.prolongation  # from a coarse traction to the new nodes' forces
        coarse_mass = sparse.csc_array(self.prolongation.T @ spreading)
        on_sides = np.flatnonzero(coarse_mass.diagonal() > 0)
        traction, others = np.zeros_like(coarse_forces), coarse_forces.copy()
        if len(on_sides):
            from scipy.sparse.linalg import spsolve  # late, since it is slow to load

            traction[on_sides] = spsolve(coarse_mass[on_sides][:, on_sides], others[on_sides])
            others[on_sides] = 0
        return np.asarray(spreading @ traction + (self.prolongation == 1) @ others)

    def on_roots(self, frames: Iterable[TipFrame]) -> Mesh:
        """With the new nodes on each blunt tip's circle, where the old sides cut it short."""
        mesh = self.mesh
        for frame in frames:
            if frame.radius:
                moved = replace(mesh, points=mesh.points + self._to_circle(frame))
                is_valid = (moved.determinants * mesh.determinants > 0).all()
                mesh = moved if is_valid else mesh
        return mesh

    def _to_circle(self, frame: TipFrame) -> Floats:
        def from_circle(mesh: Mesh) -> tuple[Floats, Floats]:
            local, _, bisector = frame.unrolled(mesh.in_space)
            way = np.exp(1j * np.angle(local + frame.radius))[:, None]
            outward = way.real * bisector + way.imag * frame.axes[1]
            return np.abs(local + frame.radius) - frame.radius, outward

        coarse, (gaps, outward) = self.coarse, from_circle(self.coarse)
        shape, sides = coarse.shape.side_shape, coarse.outer_sides
        assert shape is not None
        flat = shape.functions(shape.nodes, shape.nodes[: len(shape.corners)])[0]
        corners, places = sides[:, : len(shape.corners)], coarse.in_space[sides]
        size = np.linalg.norm(np.ptp(places @ frame.axes[:2].T, axis=1), axis=1)
        bulge = np.abs(places - flat @ coarse.in_space[corners]).max(axis=(1, 2))
        normals = coarse.side_rule(sides)[2].sum(axis=1)
        facing = -(normals * outward[sides].mean(axis=1)).sum(axis=1)
        chosen = np.abs(gaps[corners]).max(axis=1) < ON_ROOT * size
        chosen &= facing > 0.8 * np.linalg.norm(normals, axis=1)
        # The gap is interpolated, not the place. That leaves no kinks on a circle, and any other
        # curve as good as it was. A flat side's middle nodes were never on the curve.
        on_root, wanted = np.isin(np.arange(len(gaps)), sides[chosen]), gaps.copy()
        chosen &= bulge < 1e-4 * size
        wanted[sides[chosen]] = gaps[corners[chosen]] @ flat.T
        gaps, outward = from_circle(self.mesh)
        shifts = (self.among(on_root) * (self.prolongation @ wanted - gaps))[:, None] * outward
        return np.asarray(shifts[:, : coarse.shape.dimension])


def _children(mesh: Mesh, cells: Integers) -> tuple[Integers, Integers]:
    """Each one's parent, and its corners by their places in that. Every edge is halved."""
    shape = mesh.shape
    if not shape.is_simplex:
        corners = shape.nodes[: len(shape.corners)] / 2
        offsets = product((0, 0.5), repeat=shape.dimension)
        choices = np.array([[shape.order_of(corners + offset) for offset in offsets]])
    elif shape.dimension == 2:
        choices = np.array([TRIANGLES])
    else:
        choices = np.array(
            [
                CORNER_TETRAHEDRA + [[*ends, ring[i - 1], ring[i]] for i in range(4)]
                for ends, ring in DIAGONALS.items()
            ]
        )
    chosen = np.zeros(len(cells), int)
    if len(choices) > 1:
        ends = mesh.points[mesh.cells[cells][:, list(DIAGONALS)]]
        chosen = np.linalg.norm(ends[:, :, 0] - ends[:, :, 1], axis=2).argmin(axis=1)
    return np.repeat(cells, choices.shape[1]), choices[chosen].reshape(-1, choices.shape[2])


def _bisected(mesh: Mesh, cells: Integers) -> tuple[Integers, Integers]:
    """As `_children`, for all of a mesh of simplices, with as few others cut as fit beside those.

    Each cell is cut through its longest marked edge, and so are its pieces (Plaza and Carey, 2000).
    Neighbours agree on that order, so they cut their common face alike.
    """
    corners = len(mesh.shape.corners)
    pairs, edges = np.array(mesh.shape.node_corners[corners:]), mesh.cells[:, corners:]
    lengths, ends = np.zeros(len(mesh.points)), mesh.points[mesh.cells[:, pairs]]
    lengths[edges] = np.linalg.norm(ends[:, :, 0] - ends[:, :, 1], axis=2)
    ranks = 1 + np.argsort(np.argsort(lengths, kind="stable"))
    longest = edges[np.arange(len(edges)), ranks[edges].argmax(axis=1)]
    is_cut = np.isin(np.arange(len(lengths)), edges[cells])
    while not is_cut[needed := longest[is_cut[edges].any(axis=1)]].all():
        is_cut[needed] = True
    parents, pieces = np.arange(len(edges)), np.tile(np.arange(corners), (len(edges), 1))
    orders = np.argsort(-(ranks * is_cut)[edges], axis=1, kind="stable")
    for turn in range(len(pairs)):
        edge = orders[parents, turn]
        first, second = (pieces == pairs[edge, end, None] for end in (0, 1))
        split = is_cut[edges[parents, edge]] & first.any(axis=1) & second.any(axis=1)
        halves = [np.where(end, corners + edge[:, None], pieces)[split] for end in (first, second)]
        parents = np.concatenate([parents[~split], parents[split], parents[split]])
        pieces = np.vstack([pieces[~split], *halves])
    return parents, pieces


def submodel(part: Part, cells: Integers, displacements: Floats) -> Part:
    """Some cells, halved. The rest of the Part, and its constraints, move them as in a solution.

    `displacements` are those of that solution, as (channels, nodes, 3).
    """
    fine, is_driven = Subdivision.of(part.mesh, *_children(part.mesh, cells)), part.constrained
    is_driven[np.delete(part.mesh.cells, cells, axis=0)] = True
    held = fine.among(part.held | is_driven[:, None])
    return _carried(replace(part, displacements=displacements, supports=None), fine, held, None)


def refined(part: Part, cells: Integers) -> Part:
    """With those cells halved; or all, if they are quadrilaterals or hexahedra."""
    mesh = part.mesh
    is_local = mesh.shape.is_simplex and len(cells) < len(mesh.cells)
    children = _bisected(mesh, cells) if is_local else _children(mesh, np.arange(len(mesh.cells)))
    fine = Subdivision.of(mesh, *children)
    if part.constraints is None:
        return _carried(part, fine, fine.among(part.held), None)
    # A side that takes part in a constraint goes on moving as its old nodes make it.
    dofs, weights, size = part.constraints.dofs, part.constraints.weights, part.held.size
    is_free = ~part.held.ravel() & ~np.isin(np.arange(size), dofs)
    basis = (
        sparse.diags_array(1.0 * is_free) + sparse.eye_array(size, format="csc")[:, dofs] @ weights
    )
    spread, kept = (
        sparse.kron(matrix, sparse.eye_array(3), format="csr")
        for matrix in (fine.prolongation, fine.prolongation == 1)
    )
    rows = sparse.csr_array(spread @ basis @ kept.T)
    rows.eliminate_zeros()
    is_bound = part.held | np.outer(part.constrained, np.isin(range(3), UNKNOWNS[part.state]))
    is_tied = fine.among(is_bound).ravel() & (kept @ is_free == 0)
    follows = np.flatnonzero(is_tied & (np.diff(rows.indptr) > 0))
    is_tied[follows] = False
    return _carried(part, fine, is_tied.reshape(-1, 3), Constraints(follows, rows[follows]))


def _carried(part: Part, fine: Subdivision, held: Flags, constraints: Constraints | None) -> Part:
    tips = {name: replace(tip, section=None) for name, tip in part.tips.items()}
    moved = part.displacements
    if moved is not None:
        is_given = held.ravel().copy()
        is_given[constraints.dofs if constraints else []] = True
        moved = np.array([fine.prolongation @ field for field in moved]) * is_given.reshape(-1, 3)
    return replace(
        part,
        mesh=fine.on_roots(tip.frame for tip in tips.values()),
        held=held,
        forces=np.array([fine.forces(forces) for forces in part.forces]),
        tips=tips,
        displacements=moved,
        constraints=constraints,
        materials=None if part.materials is None else part.materials[fine.parents],
        supports=part.supports and part.supports.interpolated(fine.prolongation),
    )
