"""A shaft in tension and torsion, solved on its meridian section.

The axes 1, 2, 3 are radial, axial and hoop, which at the tip are the surface normal, the load
axis and the hoop direction. The unknowns are the three displacements. The twist angle in place of
the third would raise the integrand's degree, and spoil the stress in cells near the axis.
"""

from mpi4py import MPI  # isort: skip  # must load libmpi before DOLFINx does

import math

import numpy as np
import ufl
from dolfinx import fem

from notchfx.meshing.specimen import NotchedShaft
from notchfx.solver.domain import Domain
from notchfx.solver.newton import Newton
from notchfx.solver.stepping import continuation
from notchfx.umat.law import Law
from notchfx.umat.quadrature import QuadratureMaterial, mandel_vector
from notchfx.values import Floats

RADIAL, AXIAL, HOOP = range(3)
QUADRATURE_DEGREE = 2  # three points a triangle; more would lock in plastic flow
# Past its limit load a mesh can still balance, at absurd strains. That is not a solution.
RUNAWAY_STRAIN = 0.5


class ShaftModel:
    """Half the shaft, held on the ligament and loaded on its end. Every method is collective."""

    def __init__(self, specimen: NotchedShaft, domain: Domain, law: Law) -> None:
        self.specimen, self.domain = specimen, domain
        mesh = domain.mesh
        space = fem.functionspace(mesh, ("Lagrange", 2, (3,)))
        self.displacement = fem.Function(space)
        self._r = ufl.SpatialCoordinate(mesh)[0]

        self.strain = self._strain_of(self.displacement)
        self.material = QuadratureMaterial(mesh, law, self.strain, QUADRATURE_DEGREE)
        test = ufl.TestFunction(space)
        virtual, trial = self._strain_of(test), self._strain_of(ufl.TrialFunction(space))
        ring, dx = 2 * math.pi * self._r, self.material.dx
        self.newton = Newton(
            self.displacement,
            self.material,
            ufl.dot(self.material.stress, virtual) * ring * dx,
            ufl.dot(self.material.tangent * trial, virtual) * ring * dx,
            [
                self._support("axis", RADIAL),
                self._support("axis", HOOP),
                self._support("ligament", AXIAL),
                self._support("ligament", HOOP),
            ],
        )
        self.unit_forces = self._unit_forces(test)
        self.values = np.zeros(self.newton.owned)  # the committed solution
        self.load = np.zeros(2)
        self.iterations = 0
        self.ran_away = False  # in the last attempt
        self._trial: tuple[Floats, Floats] | None = None
        self._last_change = np.zeros(2), np.zeros_like(self.values)

        self.material.update()
        self.newton.assemble_jacobian()
        self.elastic_responses = np.array([self.newton.solve_linear(f) for f in self.unit_forces])

    def close(self) -> None:
        self.newton.close()

    def attempt(self, load: Floats) -> bool:
        """Try one step from the committed state to the nominal stresses `load`."""
        values = self.newton.solve(self._predict(load), load @ self.unit_forces)
        self.iterations += max(len(self.newton.residuals) - 1, 0)
        self.ran_away = self.material.largest_strain() > RUNAWAY_STRAIN
        self._trial = None if values is None or self.ran_away else (load, values)
        return self._trial is not None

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

    def _strain_of(self, u: ufl.core.expr.Expr) -> ufl.core.expr.Expr:
        shear_rz = (u[RADIAL].dx(1) + u[AXIAL].dx(0)) / 2
        shear_rt, shear_zt = (u[HOOP].dx(0) - u[HOOP] / self._r) / 2, u[HOOP].dx(1) / 2
        tensor = [
            [u[RADIAL].dx(0), shear_rz, shear_rt],
            [shear_rz, u[AXIAL].dx(1), shear_zt],
            [shear_rt, shear_zt, u[RADIAL] / self._r],
        ]
        return mandel_vector(ufl.as_tensor(tensor))

    def _support(self, boundary: str, component: int) -> fem.DirichletBC:
        space = self.displacement.function_space.sub(component)
        unknowns = fem.locate_dofs_topological(space, 1, self.domain.facets(boundary))
        return fem.dirichletbc(0.0, unknowns, space)

    def _unit_forces(self, test: ufl.Argument) -> Floats:
        """Nodal forces for 1 MPa of each nominal stress: uniform tension, shear linear in r."""
        outer = self.specimen.shaft.diameter / 2
        ratio = self.specimen.net_radius / outer
        ring, ds = 2 * math.pi * self._r, self.domain.ds("end")
        # Dimensions stay outside the forms, so that a new geometry compiles nothing.
        tension = fem.form(test[AXIAL] * ring * ds)
        torsion = fem.form(self._r * test[HOOP] * ring * ds)
        return np.array(
            [
                ratio**2 * self.newton.assemble(tension),
                ratio**3 / outer * self.newton.assemble(torsion),
            ]
        )
