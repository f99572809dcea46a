"""Reading a shaft model: the strain gauge at the tip, Kt, and snapshots of the fields."""

from mpi4py import MPI  # isort: skip  # must load libmpi before DOLFINx does

import numpy as np
from dolfinx import fem

from notchfx.postproc.fields import Fields
from notchfx.postproc.tip import Kt
from notchfx.solver.axisymmetric import ShaftModel
from notchfx.umat.mandel import INDEX_PAIRS, WEIGHTS
from notchfx.values import Floats, Integers

CORNERS = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])  # of the reference triangle
SURFACE = [INDEX_PAIRS.index(pair) for pair in ((1, 1), (2, 2), (1, 2))]


class TipGauge:
    """The surface strains (e22, e33, e23) at the tip, from the displacement field.

    They are derivatives along the surface, so nothing is extrapolated from quadrature points.
    """

    def __init__(self, model: ShaftModel) -> None:
        self._model = model
        mesh, source = model.domain.mesh, model.domain.source
        self._strain = fem.Expression(model.strain, CORNERS)
        # Of the cells at the tip, the one with an edge on the surface. One rank owns it.
        middle = source.tip_edge[2]
        nodes = _source_nodes(model)
        self._cells = np.flatnonzero((nodes == middle).any(axis=1)).astype(np.int32)
        self._corner = nodes[self._cells, :3] == source.tip
        self._mesh = mesh

    def read(self) -> Floats:
        strain = (self._strain.eval(self._mesh, self._cells)[self._corner] / WEIGHTS)[:, SURFACE]
        return np.asarray(self._mesh.comm.allreduce(strain.sum(axis=0), MPI.SUM))

    def stress_concentration(self, elastic_stiffness: Floats) -> Kt:
        """Kt from the elastic solution; tension and torsion do not interact, so one serves both."""
        model = self._model
        model.newton.set_solution(model.elastic_responses.sum(axis=0))
        s22, s33, s23 = (elastic_stiffness @ self.read()).tolist()
        model.newton.set_solution(model.values)
        return Kt(s22=s22, s33=s33, s23=s23)


class Snapshot:
    """This rank's share of a committed state: cheap to take, and gathered only if wanted."""

    def __init__(self, model: ShaftModel) -> None:
        self._model = model
        self._nodal = model.displacement.x.array.reshape(-1, 3).copy()
        self._stress, self._state = model.material.committed_stress, model.material.state

    def gather(self) -> Fields:
        model, domain = self._model, self._model.domain
        # Geometry and displacement use the same element, so their cell-wise orders agree.
        unknowns = model.displacement.function_space.dofmap.list[: domain.owned_cells]
        nodal = np.empty((len(domain.source.points), 3))
        for nodes, values in domain.comm.allgather((_source_nodes(model), self._nodal[unknowns])):
            nodal[nodes] = values

        def per_cell(values: Floats) -> Floats:
            shape = (domain.owned_cells, model.material.points_per_cell, values.shape[1])
            return domain.gather_cells(values.reshape(shape).mean(axis=1))

        accumulated = model.material.law.variable(self._state, "accumulated_plastic_strain")
        return Fields(
            mesh=domain.source,
            displacement=nodal,
            stress=per_cell(self._stress),
            accumulated_plastic_strain=per_cell(accumulated)[:, 0],
        )


def _source_nodes(model: ShaftModel) -> Integers:
    """For each owned cell, its nodes' numbers in the source mesh; corners come first."""
    geometry = model.domain.mesh.geometry
    return np.asarray(
        geometry.input_global_indices[geometry.dofmaps[0][: model.domain.owned_cells]]
    )
