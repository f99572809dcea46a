"""Newton's method on one load step, with a direct solver."""

from mpi4py import MPI  # isort: skip  # must load libmpi before DOLFINx does

import math
from collections.abc import Callable

import numpy as np
import ufl
from dolfinx import fem, la
from dolfinx.fem import petsc
from petsc4py import PETSc

from notchfx.values import Floats

TOLERANCE = 1e-8  # on the residual, relative to the largest external force so far
MAX_ITERATIONS = 15


class Newton:
    """Balances the material's internal force against an external one.

    Vectors are arrays over this rank's own unknowns. Supports are homogeneous. `update` brings the
    material in step with the solution, and is false on every rank if it fails anywhere.
    """

    def __init__(
        self,
        solution: fem.Function,
        update: Callable[[], bool],
        virtual_work: ufl.Form,
        jacobian: ufl.Form,
        supports: list[fem.DirichletBC],
    ) -> None:
        self.solution, self._update, self.supports = solution, update, supports
        space = solution.function_space
        self.comm = space.mesh.comm
        self.owned = space.dofmap.index_map.size_local * space.dofmap.index_map_bs
        self.free = np.ones(self.owned, bool)
        for support in supports:
            unknowns, owned = support.dof_indices()
            self.free[unknowns[:owned]] = False

        self._virtual_work, self._jacobian = fem.form(virtual_work), fem.form(jacobian)
        self.matrix = petsc.create_matrix(self._jacobian)
        self._step, self._right = self.matrix.createVecs()
        self._solver = PETSc.KSP().create(self.comm)
        self._solver.setOperators(self.matrix)
        self._solver.setType("preonly")
        self._solver.getPC().setType("lu")  # not Cholesky: the tangent is not symmetric
        self._solver.getPC().setFactorSolverType("mumps")

        self.residuals: list[float] = []  # of the last solve, one more than its iterations
        self._force_scale = 0.0

    def close(self) -> None:
        """Free PETSc's objects. Collective, which the garbage collector cannot be."""
        for item in (self._solver, self.matrix, self._step, self._right):
            item.destroy()

    def assemble(self, form: fem.Form) -> Floats:
        vector = fem.assemble_vector(form)
        vector.scatter_reverse(la.InsertMode.add)
        return np.array(vector.array[: self.owned])

    def set_solution(self, values: Floats) -> None:
        self.solution.x.array[: self.owned] = values
        self.solution.x.scatter_forward()

    def internal_force(self, values: Floats) -> Floats | None:
        """Move the solution to `values`. None, on every rank, if the law fails anywhere."""
        self.set_solution(values)
        return self.assemble(self._virtual_work) if self._update() else None

    def assemble_jacobian(self) -> None:
        self.matrix.zeroEntries()
        petsc.assemble_matrix(self.matrix, self._jacobian, bcs=self.supports)
        self.matrix.assemble()

    def solve_linear(self, force: Floats) -> Floats:
        """The response to `force` under the last Jacobian; not finite if that is singular."""
        self._right.array[:] = force * self.free
        self._solver.solve(self._right, self._step)
        return np.array(self._step.array_r)

    def solve(self, guess: Floats, external: Floats) -> Floats | None:
        """The balanced solution, with the material in its trial state; None if none is found."""
        scale = max(self._force_scale, self._norm(external))
        values, self.residuals = guess, []
        while (internal := self.internal_force(values)) is not None:
            self.residuals.append(error := self._norm(external - internal))
            if error <= TOLERANCE * scale:
                self._force_scale = scale
                return values
            diverging = len(self.residuals) > 3 and error > max(self.residuals[:2])
            if diverging or len(self.residuals) > MAX_ITERATIONS or not math.isfinite(error):
                break
            self.assemble_jacobian()
            values = values + self.solve_linear(external - internal)
        return None

    def _norm(self, force: Floats) -> float:
        return math.sqrt(self.comm.allreduce(float(np.sum(force[self.free] ** 2)), MPI.SUM))
