"""A mesh of plain arrays, distributed as a DOLFINx mesh with tagged boundaries."""

from mpi4py import MPI  # isort: skip  # must load libmpi before DOLFINx does

import basix.ufl
import dolfinx
import dolfinx.io.gmsh
import numpy as np
import ufl

from notchfx.meshing.mesh import Mesh
from notchfx.values import Floats, Integers


class Domain:
    """Every rank passes the same `mesh`; DOLFINx partitions the first rank's."""

    def __init__(self, mesh: Mesh, comm: MPI.Intracomm) -> None:
        self.source, self.comm = mesh, comm
        mine = slice(None if comm.rank == 0 else 0)
        order = dolfinx.io.gmsh.cell_perm_array(dolfinx.mesh.CellType.triangle, 6)
        element = basix.ufl.element("Lagrange", "triangle", 2, shape=(2,))
        self.mesh = dolfinx.mesh.create_mesh(
            comm, mesh.cells[mine][:, order], ufl.Mesh(element), mesh.points[mine]
        )
        self.owned_cells = self.mesh.topology.index_map(2).size_local

        self._tag_of = {name: tag for tag, name in enumerate(mesh.boundaries, start=1)}
        edges = np.vstack(list(mesh.boundaries.values()))
        tags = np.repeat(list(self._tag_of.values()), [len(e) for e in mesh.boundaries.values()])
        self.mesh.topology.create_connectivity(1, 2)
        local_edges, local_tags = dolfinx.io.distribute_entity_data(
            self.mesh, 1, edges[mine], tags[mine].astype(np.int32)
        )
        self._tags = dolfinx.mesh.meshtags_from_entities(
            self.mesh, 1, dolfinx.graph.adjacencylist(local_edges), local_tags.astype(np.int32)
        )

    def facets(self, boundary: str) -> Integers:
        return np.asarray(self._tags.find(self._tag_of[boundary]))

    def ds(self, boundary: str) -> ufl.Measure:
        return ufl.Measure("ds", self.mesh, self._tag_of[boundary], subdomain_data=self._tags)

    def gather_cells(self, values: Floats) -> Floats:
        """Values of this rank's cells, as one array in the source mesh's order on every rank."""
        indices = self.mesh.topology.original_cell_index[: self.owned_cells]
        whole = np.empty((len(self.source.cells), *values.shape[1:]))
        for rows, part in self.comm.allgather((indices, values)):
            whole[rows] = part
        return whole
