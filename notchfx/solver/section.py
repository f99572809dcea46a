"""A specimen solved on its section: a plate's face, or a shaft's meridian plane."""

from mpi4py import MPI  # isort: skip  # must load libmpi before DOLFINx does

import math

import numpy as np
import ufl
from dolfinx import fem

from notchfx.meshing.specimen import Specimen
from notchfx.solver import boundaries
from notchfx.solver.domain import Domain
from notchfx.solver.kinematics import UNKNOWNS, X, Y, Z, gradient_rows
from notchfx.solver.loads import CHANNELS
from notchfx.solver.newton import Newton
from notchfx.solver.stepping import continuation
from notchfx.umat.law import Law
from notchfx.umat.quadrature import QuadratureMaterial, mandel_vector
from notchfx.values import Flags, Floats

QUADRATURE_DEGREE = 2  # three points a triangle; more would lock in plastic flow
# Past its limit load a mesh can still balance, at absurd strains. That is not a solution.
RUNAWAY_STRAIN = 0.5
SINGULAR_CORE = 0.05  # of the depth or ligament: strain this near a sharp tip has no bound


class SectionModel:
    """In small strain. Every method is collective."""

    def __init__(self, specimen: Specimen, domain: Domain, law: Law) -> None:
        self.specimen, self.domain = specimen, domain
        mesh, self._unknowns = domain.mesh, UNKNOWNS[specimen.state]
        shape = (len(self._unknowns),) if len(self._unknowns) > 1 else None
        space = fem.functionspace(mesh, ("Lagrange", 2, shape))
        self.displacement = fem.Function(space)
        self._x = ufl.SpatialCoordinate(mesh)[0]

        self.strain = self._strain_of(self.displacement)
        self.material = QuadratureMaterial(
            mesh, law, self.strain, QUADRATURE_DEGREE, specimen.state == "plane-stress"
        )
        test = ufl.TestFunction(space)
        virtual, trial = self._strain_of(test), self._strain_of(ufl.TrialFunction(space))
        dx, breadth = self.material.dx, boundaries.breadth(specimen, domain)
        self.newton = Newton(
            self.displacement,
            self.material.update,
            ufl.dot(self.material.stress, virtual) * breadth * dx,
            ufl.dot(self.material.tangent * trial, virtual) * breadth * dx,
            boundaries.supports(specimen, domain, space, self._unknowns),
        )
        self.unit_forces = boundaries.unit_forces(specimen, domain, self._three(test), self.newton)
        self.loads = boundaries.allowed_loads(specimen, domain)
        self.values = np.zeros(self.newton.owned)  # the committed solution
        self.load = np.zeros(len(CHANNELS))
        self.iterations = 0
        self.ran_away = False  # in the last attempt
        self._watched = self._watched_points()
        self._trial: tuple[Floats, Floats] | None = None
        self._last_change = self.load, self.values

        self.material.update()
        self.newton.assemble_jacobian()
        self.elastic_responses = np.array([self.newton.solve_linear(f) for f in self.unit_forces])

    def gather_displacement(self, values: Floats) -> Floats:
        """A solution as (nodes, 3) in the source mesh's order, on every rank."""
        domain, field = self.domain, fem.Function(self.displacement.function_space)
        field.x.array[: len(values)] = values
        field.x.scatter_forward()
        # Geometry and displacement use the same element, so their cell-wise orders agree.
        rows = field.function_space.dofmap.list[: domain.owned_cells]
        mine = field.x.array.reshape(-1, len(self._unknowns))[rows]
        nodal = np.zeros((*rows.shape, 3))
        nodal[..., self._unknowns] = mine
        return domain.gather_nodes(nodal)

    def gather_state(self) -> tuple[Floats, Floats]:
        """The committed stress, and plastic strain with its accumulated value, at all points."""
        material, names = self.material, ("plastic_strain", "accumulated_plastic_strain")
        plastic = [material.law.variable(material.state, name) for name in names]
        mine = np.hstack([material.committed_stress, *plastic])
        shape = (self.domain.owned_cells, len(material.reference_points), mine.shape[1])
        whole = self.domain.gather_cells(mine.reshape(shape))
        return whole[..., :6], whole[..., 6:]

    def close(self) -> None:
        self.newton.close()

    def attempt(self, load: Floats) -> Floats | None:
        """The solution one step from the committed state, at the nominal stresses `load`."""
        values = self.newton.solve(self._predict(load), load @ self.unit_forces)
        self.iterations += max(len(self.newton.residuals) - 1, 0)
        self.ran_away = self.material.largest_strain(self._watched) > RUNAWAY_STRAIN
        self._trial = None if values is None or self.ran_away else (load, values)
        return None if self._trial is None else values

    def commit(self) -> None:
        """Accept the last attempt."""
        if self._trial is None:
            raise RuntimeError("there is no converged attempt to commit")
        load, values = self._trial
        self.material.commit()
        self._last_change = load - self.load, values - self.values
        self.values, self.load = values, load

    def stiffness_left(self) -> float:
        """The stiffness along the last step, as a share of the elastic stiffness."""
        load_change, change = self._last_change
        force = load_change @ self.unit_forces
        works = np.array([force @ (load_change @ self.elastic_responses), force @ change])
        elastic, actual = self.domain.comm.allreduce(works, MPI.SUM)
        return float(elastic / actual) if actual else 1.0

    def _predict(self, load: Floats) -> Floats:
        """The elastic response, plus the last step's plastic part if the load goes on its way."""
        last_load_change, last_change = self._last_change
        load_change = load - self.load
        plastic_part = last_change - last_load_change @ self.elastic_responses
        guess: Floats = self.values + load_change @ self.elastic_responses
        guess += continuation(load_change, last_load_change) * plastic_part
        return guess

    def _three(self, u: ufl.core.expr.Expr) -> ufl.core.expr.Expr:
        solved = dict(zip(self._unknowns, u if u.ufl_shape else [u], strict=True))
        return ufl.as_vector([solved.get(direction, 0) for direction in (X, Y, Z)])

    def _strain_of(self, unknown: ufl.core.expr.Expr) -> ufl.core.expr.Expr:
        u = self._three(unknown)
        gradient = ufl.as_tensor(gradient_rows(self.specimen.state, u, ufl.grad(u), self._x))
        return mandel_vector(ufl.sym(gradient))

    def _watched_points(self) -> Flags:
        """The points at which a large strain means collapse; none in an elastic body."""
        specimen, source = self.specimen, self.domain.source
        centres = source.places[source.cells[self.domain.source_cells]].mean(axis=1)
        singular = [specimen.tip, -specimen.tip] if specimen.notch.is_sharp else []
        core = SINGULAR_CORE * min(specimen.notch.depth, specimen.ligament)
        away = (np.abs(centres[:, None] - [*singular, *specimen.sharp_corners]) > core).all(axis=1)
        away &= math.isfinite(self.material.law.yield_stress)
        return np.repeat(away, len(self.material.reference_points))
