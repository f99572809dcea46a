"""A law at the quadrature points of a DOLFINx mesh, with trial and committed state."""

from mpi4py import MPI  # isort: skip  # must load libmpi before DOLFINx does

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import basix
import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from dolfinx.mesh import Mesh

from notchfx.runtime.parallel import on_all_ranks
from notchfx.runtime.values import Floats, Integers
from notchfx.solver.fe.forms import compiled_expression
from notchfx.solver.fe.point_laws import PointLaws
from notchfx.umat.laws.law import Law, Response
from notchfx.umat.mandel import INDEX_PAIRS, WEIGHTS, dot

if TYPE_CHECKING:
    from notchfx.solver.fe.yielded_points import YieldedPoints


def mandel_vector(tensor: ufl.core.expr.Expr) -> ufl.core.expr.Expr:
    """The Mandel vector of a symmetric 3 by 3 UFL tensor."""
    pairs = zip(WEIGHTS.tolist(), INDEX_PAIRS, strict=True)
    return ufl.as_vector([weight * tensor[pair] for weight, pair in pairs])


class QuadratureMaterial:
    """Keeps the functions `stress` and `tangent` in step with a UFL strain of six components.

    Integrate them with `dx` only: it carries the rule that their values belong to. Each rank
    works on the cells that it owns, which are the only ones that it assembles, or on some `cells`
    of those. Several laws have an index by cell.
    """

    def __init__(
        self,
        mesh: Mesh,
        law: Law | PointLaws,
        strain: ufl.core.expr.Expr,
        degree: int,
        plane_stress: bool = False,
        cells: Integers | None = None,
    ) -> None:
        self._mesh, self._comm, self._plane_stress = mesh, mesh.comm, plane_stress
        owned = mesh.topology.index_map(mesh.topology.dim).size_local
        self._cells = np.arange(owned, dtype=np.int32) if cells is None else cells
        points, self.weights = basix.make_quadrature(mesh.basix_cell(), degree)
        self.reference_points = np.asarray(points)
        self.laws = PointLaws([law]) if isinstance(law, Law) else law
        if self.laws.index is not None:
            self.laws = PointLaws(self.laws.laws, self.laws.index.repeat(len(self.weights)))
        self.dx = ufl.Measure(
            "dx", domain=mesh, metadata={"quadrature_degree": degree, "quadrature_rule": "default"}
        )

        def function(*shape: int) -> fem.Function:
            element = basix.ufl.quadrature_element(mesh.basix_cell(), shape, degree=degree)
            return fem.Function(fem.functionspace(mesh, element))

        self.stress, self.tangent = function(6), function(6, 6)
        # DOLFINx does not promise to number the points of a space in the order of its cells.
        self._stress_rows = self.stress.function_space.dofmap.list[self._cells].ravel()
        self._tangent_rows = self.tangent.function_space.dofmap.list[self._cells].ravel()
        self._strain = compiled_expression(strain, points)

        self.state = self.laws.initial_state(len(self._stress_rows))
        self.committed_stress = np.zeros((len(self.state), 6))
        # The state at `trial_rows`, and the stress everywhere.
        self._trial: tuple[Floats, Floats] | None = None
        self.trial_rows: Integers | slice = slice(None)
        self.trial_strain = np.zeros_like(self.committed_stress)

    @property
    def state(self) -> Floats:
        """The committed one."""
        return self._state

    @state.setter
    def state(self, values: Floats) -> None:
        self._state = values
        self._yielded: YieldedPoints | None = None

    def strain(self) -> Floats:
        return np.asarray(self._strain.eval(self._mesh, self._cells).reshape(len(self.state), 6))

    def update(self) -> bool:
        """Step every point from its committed state to the present strain.

        Collective: false on every rank if a point on any rank failed.
        """
        self.trial_strain, self.trial_rows = self.strain(), slice(None)
        response = self._try(self.laws.update_in, self.trial_strain, self.state)
        self.show_stress(response.stress)
        self.tangent.x.array.reshape(-1, 6, 6)[self._tangent_rows] = response.tangent
        return self._trial is not None

    def stress_at(self, strain: Floats) -> Floats | None:
        """As `update`, for strains found some other way. The functions stay as they are.

        Hooke's law serves the points that have never yielded.
        """
        stress = self.laws.elastic_stress(strain, self._plane_stress)
        if (own := self._yielded) is None:
            from notchfx.solver.fe.yielded_points import YieldedPoints  # which loads Numba

            own = self._yielded = YieldedPoints(self.laws, self.state)
        own.include(stress)
        self.trial_strain, self.trial_rows = strain, own.rows
        response = self._try(own.stress_in, strain.take(own.rows, axis=0), own.state)
        if self._trial is None:
            return None
        stress[own.rows] = response.stress
        self._trial = response.state, stress
        return stress

    def _try(self, update: Callable[..., Response], strain: Floats, state: Floats) -> Response:
        comm, step = self._comm, partial(update, strain, state, self._plane_stress)
        response = on_all_ranks(comm, step)  # a user's law may raise
        converged = bool(response.converged.all())
        if comm.size > 1:
            converged = comm.allreduce(converged, MPI.LAND)
        self._trial = (response.state, response.stress) if converged else None
        return response

    def step_error(self, start: Floats) -> tuple[float, float, float]:
        """Of the last update, which began at the strain `start`, by two half steps. Collective.

        Gives the largest error in stress, and the largest elastic stresses of the change in strain
        and of the strain. It corrects the trial state for that error, if `is_second_order`.
        """
        assert self._trial is not None
        end, rows, (state, stress) = self.trial_strain, self.trial_rows, self._trial
        laws = self.laws if isinstance(rows, slice) else self._yielded
        assert laws is not None
        before, after = (self.laws.elastic_stress(x, self._plane_stress) for x in (start, end))

        def squares() -> list[float]:
            half = laws.stress_in((start + end)[rows] / 2, self.state[rows], self._plane_stress)
            halves = laws.stress_in(end[rows], half.state, self._plane_stress)
            if self.is_second_order:
                self._trial = 2 * halves.state - state, stress
            is_solved = (half.converged & halves.converged)[:, None]
            miss = np.where(is_solved, 2 * (halves.stress - stress[rows]), np.nan)
            kinds = miss, after - before, before, after
            return [np.nan_to_num(dot(kind, kind), nan=1e60).max(initial=0) for kind in kinds]

        comm = self._comm
        error, change, *ends = np.sqrt(np.max(comm.allgather(on_all_ranks(comm, squares)), axis=0))
        return error, change, max(ends)

    @property
    def is_second_order(self) -> bool:
        """Whether `step_error` corrects the state, by Richardson's extrapolation."""
        return all(law.can_extrapolate or law.is_linear for law in self.laws.laws)

    def show_stress(self, values: Floats) -> None:
        self.stress.x.array.reshape(-1, 6)[self._stress_rows] = values

    def by_cell(self, values: Floats) -> Floats:
        return values.reshape(len(self._cells), len(self.weights), *values.shape[1:])

    def commit(self) -> None:
        """Accept the last update as the start of the next step."""
        if self._trial is None:
            raise RuntimeError("there is no converged update to commit")
        state, self.committed_stress = self._trial
        if isinstance(self.trial_rows, slice):
            self.state = state
        else:
            assert self._yielded is not None
            self._state[self.trial_rows] = self._yielded.state = state
