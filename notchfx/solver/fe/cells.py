"""A DOLFINx function read at any points of its cells, on plain arrays, so nothing is compiled."""

from mpi4py import MPI  # isort: skip  # must load libmpi before DOLFINx does

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import basix
import dolfinx
import numpy as np
from scipy import sparse

from notchfx.meshing.kinematics import UNKNOWNS, State, X, gradient_rows
from notchfx.runtime.values import Flags, Floats, Integers

INSIDE = 1e-6  # in reference coordinates, as are the next two
NEARLY_INSIDE = 0.02
NEAR_FACET = 0.1
BULGE = 0.1  # of a cell's extent: how far a curved edge may pass the box of its nodes
CHUNK = 256
PATIENCE = 3  # Newton iterations for which a point may stray far outside a cell


@dataclass(frozen=True)
class Sample:
    """Points, each paired with those of this rank's cells that hold it."""

    comm: MPI.Intracomm
    points: Integers  # by pair, as are the next two
    cells: Integers
    reference: Floats
    outside: Floats  # by point, over all ranks: how far from the nearest cell

    @property
    def found(self) -> Flags:
        return self.outside <= NEARLY_INSIDE

    @property
    def inside(self) -> Flags:
        return self.outside <= INSIDE

    def mean(self, by_pair: Floats) -> Floats:
        """By point, over the cells on all ranks; zero where it has none. Collective."""
        flat = by_pair.reshape(len(by_pair), math.prod(by_pair.shape[1:]))
        return self.summed(self.averaging @ flat).reshape(-1, *by_pair.shape[1:])

    def summed(self, values: Floats) -> Floats:
        """Over the ranks. Collective."""
        if self.comm.size > 1:
            self.comm.Allreduce(MPI.IN_PLACE, values)
        return values

    @cached_property
    def averaging(self) -> Any:
        """(points, pairs): this rank's share of each mean. Collective."""
        counts = self.summed(np.bincount(self.points, minlength=len(self.outside)).astype(float))
        entries = 1 / counts[self.points], (self.points, np.arange(len(self.points)))
        return sparse.csr_array(entries, shape=(len(counts), len(self.points)))


class Cells:
    """Some of this rank's own cells. Methods number them by their place in that list."""

    def __init__(self, function: dolfinx.fem.Function, state: State, cells: Integers) -> None:
        space = function.function_space
        self.mesh, self.state, self.numbers = space.mesh, state, cells
        self.dimension, self.shape = space.mesh.topology.dim, space.mesh.basix_cell()
        self._function, self.rows = function, space.dofmap.list[cells]
        self.node_count = len(function.x.array) // space.dofmap.bs  # on this rank, with ghosts
        self._element = space.element.basix_element
        self._map = space.mesh.ufl_domain().ufl_coordinate_element().basix_element
        geometry = space.mesh.geometry
        self.nodes = geometry.x[geometry.dofmaps[0][cells]][..., : self.dimension]
        self._centre = basix.geometry(self.shape).mean(axis=0)
        self._normals = basix.cell.facet_outward_normals(self.shape)
        corners = [facet[0] for facet in basix.topology(self.shape)[self.dimension - 1]]
        self._offsets = (self._normals * basix.geometry(self.shape)[corners]).sum(axis=1)

    def geometry(self, cells: Integers, reference: Floats) -> tuple[Floats, Floats]:
        """Places, and Jacobians."""
        return _interpolate(self._map, self.nodes[cells], reference)

    def volumes(self, points: Floats, weights: Floats) -> Floats:
        """(cells, points) of a quadrature rule, in the mesh's own dimensions."""
        slopes = self._map.tabulate(1, points)[1:, :, :, 0]
        return np.asarray(
            np.abs(np.linalg.det(np.einsum("jqn,cni->cqij", slopes, self.nodes))) * weights
        )

    def shape_functions(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """At the same points of each cell: places, N, and dN/dx as (cells, points, x, nodes)."""
        mapping, table = (e.tabulate(1, points)[..., 0] for e in (self._map, self._element))
        origin = self.nodes[:, :1]  # as in `_interpolate`
        jacobians = mapping[1:].swapaxes(0, 1) @ (self.nodes - origin)[:, None]
        slopes = np.linalg.inv(jacobians) @ table[1:].swapaxes(0, 1)
        return mapping[0] @ self.nodes, table[0], slopes

    def nodal(self, values: Floats | None = None) -> Floats:
        """The function's values, or others like them, as (nodes, 3) displacements."""
        width = self._function.function_space.dofmap.bs
        known = (self._function.x.array if values is None else values).reshape(-1, width)
        if width == 3:
            return np.array(known)
        nodal = np.zeros((len(known), 3))
        nodal[:, UNKNOWNS[self.state][:width]] = known
        return nodal

    def evaluate(
        self, cells: Integers, reference: Floats, in_cells: Floats
    ) -> tuple[Floats, Floats]:
        """A vector with its gradient, in three dimensions, from its values at each cell's nodes."""
        places, jacobians = self.geometry(cells, reference)
        values, slopes = _interpolate(self._element, in_cells, reference)
        slopes = np.moveaxis(slopes @ np.linalg.inv(jacobians), 0, -1)
        rows = gradient_rows(self.state, values.T, slopes, places[:, X])
        return values, np.stack([np.stack(np.broadcast_arrays(*r), axis=-1) for r in rows], axis=1)

    def displacement(self, sample: Sample, nodal: Floats) -> tuple[Floats, Floats]:
        """At each point, with its gradient. Collective."""
        u, gradient = self.evaluate(sample.cells, sample.reference, nodal[self.rows[sample.cells]])
        return sample.mean(u), sample.mean(gradient)

    def gradient_reader(self, sample: Sample) -> Callable[[Floats], Floats]:
        """The gradient at a sample's one point, for reading at every step. Collective."""
        rows, size = self.rows[sample.cells], 3 * self.rows.shape[1]
        units = np.tile(np.eye(size).reshape(size, -1, 3), (len(rows), 1, 1))
        cells, reference = sample.cells.repeat(size), sample.reference.repeat(size, axis=0)
        weights = self.evaluate(cells, reference, units)[1].reshape(-1, 9)
        weights *= np.repeat(sample.averaging.toarray()[0], size)[:, None]
        return lambda nodal: sample.summed(nodal.take(rows, 0).ravel().dot(weights)).reshape(3, 3)

    def sample(self, source_cells: Integers, reference: Floats) -> Sample:
        """Points that are given by their cells, as the source mesh numbers them."""
        own = np.full(self.mesh.topology.index_map(self.dimension).size_global, -1)
        own[np.array(self.mesh.topology.original_cell_index)[self.numbers]] = range(len(self.rows))
        mine = np.flatnonzero(own[source_cells] >= 0)
        outside = np.zeros(len(source_cells))
        return Sample(self.mesh.comm, mine, own[source_cells[mine]], reference[mine], outside)

    def locate(self, points: Floats) -> Sample:
        """Collective."""
        pairs, least, left = [], np.full(len(points), np.inf), np.arange(len(points))
        # The boxes of thin, bent cells overlap by the hundred, so a quick search goes first.
        for patience in (0, PATIENCE):
            which, cells, reference, beyond = self._candidates(points[left], patience)
            outside = beyond.max(axis=1).clip(min=0)
            np.minimum.at(least, left[which], outside)
            self.mesh.comm.Allreduce(MPI.IN_PLACE, least, MPI.MIN)
            final = (least[left[which]] <= INSIDE) | (patience == PATIENCE)
            pairs.append([array[final] for array in (left[which], cells, reference, outside)])
            left = np.flatnonzero(least > INSIDE)
        which, cells, reference, outside = map(np.concatenate, zip(*pairs, strict=True))
        kept = outside <= np.minimum(least[which], NEARLY_INSIDE) + INSIDE
        return Sample(self.mesh.comm, which[kept], cells[kept], reference[kept], least)

    def on_surface(self, point: Floats, inward: Floats) -> tuple[Sample, float]:
        """In the cells whose outer facets hold a point and face against `inward`. Collective.

        Also the cosine of the best such facet, which is below -1 if the point is on none.
        """
        which, cells, reference, beyond = self._candidates(point[None], PATIENCE)
        normals = self._normals @ np.linalg.inv(self.geometry(cells, reference)[1])
        cosines = -(normals @ inward[: self.dimension]) / np.linalg.norm(normals, axis=-1)
        gaps = np.maximum(np.abs(beyond), beyond.max(axis=1, keepdims=True))
        gaps[~self._outer_facets[cells] | ~(gaps <= NEAR_FACET)] = np.inf
        comm = self.mesh.comm
        best = comm.allreduce(float(cosines[np.isfinite(gaps)].max(initial=-2)), MPI.MAX)
        gaps = np.where(cosines > best - 0.2, gaps, np.inf).min(axis=1)
        least = comm.allreduce(float(gaps.min(initial=np.inf)), MPI.MIN)
        kept = np.isfinite(gaps) & (gaps <= 2 * least + 1e-3)
        return Sample(comm, which[kept], cells[kept], reference[kept], np.array([least])), best

    def along(self, sample: Sample, direction: Floats) -> Sample:
        """Those cells at one point that a line through it enters. Collective.

        In the others, a derivative along that line is a difference of two along long edges.
        """
        if not (direction := direction[: self.dimension]).any():
            return sample
        ways = np.linalg.inv(self.geometry(sample.cells, sample.reference)[1]) @ direction
        leaving = ways @ self._normals.T / np.linalg.norm(ways, axis=1, keepdims=True)
        touches = sample.reference @ self._normals.T - self._offsets > -NEARLY_INSIDE
        leaving = np.where(touches, leaving, 0)
        misses = np.minimum(leaving.max(axis=1), (-leaving).max(axis=1))
        kept = misses <= self.mesh.comm.allreduce(float(misses.min(initial=np.inf)), MPI.MIN) + 0.2
        return Sample(
            sample.comm,
            sample.points[kept],
            sample.cells[kept],
            sample.reference[kept],
            sample.outside,
        )

    @cached_property
    def _outer_facets(self) -> Flags:
        topology, dimension = self.mesh.topology, self.dimension
        topology.create_connectivity(dimension - 1, dimension)
        topology.create_connectivity(dimension, dimension - 1)
        facets = topology.connectivity(dimension, dimension - 1).array.reshape(
            -1, len(self._normals)
        )
        return np.isin(facets[self.numbers], dolfinx.mesh.exterior_facet_indices(topology))

    def _candidates(
        self, points: Floats, patience: int
    ) -> tuple[Integers, Integers, Floats, Floats]:
        """Pairs of a point and a cell, the reference point, and its height over each facet."""
        points = points[:, : self.dimension]
        low, high = self.nodes.min(axis=1), self.nodes.max(axis=1)
        low, high = low - BULGE * (high - low), high + BULGE * (high - low)
        pairs = [[np.zeros(0, int)] * 2]
        for start in range(0, len(points), CHUNK):
            some = points[start : start + CHUNK]
            near = np.flatnonzero(
                ((low <= some.max(axis=0)) & (high >= some.min(axis=0))).all(axis=1)
            )
            i, j = np.nonzero(
                ((low[near] <= some[:, None]) & (high[near] >= some[:, None])).all(axis=2)
            )
            pairs.append([start + i, near[j]])
        which, cells = np.hstack(pairs)
        # From beside the nearest node: a thin, bent cell's map is far from linear.
        nearest = np.square(self.nodes[cells] - points[which, None]).sum(axis=2).argmin(axis=1)
        reference = 0.95 * self._map.points[nearest] + 0.05 * self._centre
        for iteration in range(12):
            places, jacobians = self.geometry(cells, reference)
            regular = np.linalg.det(jacobians) != 0
            jacobians[~regular] = np.eye(self.dimension)
            change = np.linalg.solve(jacobians, (points[which] - places)[..., None])[..., 0]
            reference = (reference + change).clip(-1, 2)
            # Far outside, a curved cell's map means nothing.
            kept = regular & ((iteration < patience) | (np.abs(reference - 0.5) < 1.4).all(axis=1))
            is_settled = np.abs(change).max(axis=1) < 1e-7
            kept &= is_settled | (iteration < 11)
            which, cells, reference = which[kept], cells[kept], reference[kept]
            if is_settled[kept].all():
                break
        return which, cells, reference, reference @ self._normals.T - self._offsets


def _interpolate(element: Any, nodal: Floats, reference: Floats) -> tuple[Floats, Floats]:
    """Values (n, k) and reference derivatives (n, k, dimension) of nodal values (n, nodes, k)."""
    if not len(nodal):
        return np.zeros((0, nodal.shape[2])), np.zeros((0, nodal.shape[2], reference.shape[1]))
    table = element.tabulate(1, np.ascontiguousarray(reference))[..., 0]
    # Differences keep their digits in a cell that is tiny against its coordinates.
    is_nodal = element.interpolation_is_identity
    origin = nodal[:, :1] if is_nodal else 0 * nodal[:, :1]
    found = np.einsum("dpn,pnk->pkd", table, nodal - origin)
    return found[..., 0] + origin[:, 0], found[..., 1:]
