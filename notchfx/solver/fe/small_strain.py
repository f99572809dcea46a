"""The FE solution of a Part in small strain, through the plug-in."""

from mpi4py import MPI  # isort: skip  # must load libmpi before DOLFINx does

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import ufl
from dolfinx import fem

from notchfx.meshing.kinematics import UNKNOWNS
from notchfx.runtime.values import Arrays, Flags, Floats, prefixed
from notchfx.solver.fe.domain import Domain
from notchfx.solver.fe.mesh_material import MeshMaterial
from notchfx.solver.fe.point_laws import PointLaws
from notchfx.solver.fe.problem import linearised
from notchfx.solver.fe.solution import NOT_CONVERGED, ElasticResponse, FeSolution
from notchfx.solver.fields import Fields
from notchfx.solver.nonlinear.linear import elastic_solver
from notchfx.solver.nonlinear.newton import Newton
from notchfx.solver.nonlinear.warm_start import WarmStart
from notchfx.solver.solution import RUNAWAY_STRAIN, restore_all, snapshot_all
from notchfx.solver.stepping import MAX_CUTS, Controls, continuation
from notchfx.umat.laws.law import Elastic, Law, Plastic
from notchfx.umat.mandel import von_mises
from notchfx.umat.surface_point import SurfacePoint, TipState

if TYPE_CHECKING:
    from notchfx.solver.nonlinear.factor_reuse import FactorReuse

MULTIGRID_FROM = 150_000  # degrees of freedom; beyond it, a 3D matrix's factors take several GiB
SMALL_BELOW = 20_000  # degrees of freedom, of a plane mesh
# Below this share of its elastic stiffness, a part that takes no more load has collapsed.
COLLAPSE_STIFFNESS = 0.05
# A rigid motion has no reactions. This share of the force that starts it stays above round-off.
LEAST_REACTION = 1e-4


class SmallStrainSolution(FeSolution):
    """Its elastic responses add up, so they predict each step."""

    is_small_strain = True

    def __init__(
        self, domain: Domain, laws: Sequence[Law], controls: Controls, to_come: Floats
    ) -> None:
        """`to_come` are the loads, as far as they are known; steps that repeat start warm."""
        part, mesh, self._tolerance = domain.part, domain.mesh, controls.tolerance
        index = None if part.materials is None else part.materials[domain.source_cells]
        directions = self.directions = UNKNOWNS[part.state]
        shape = (len(directions),) if len(directions) > 1 else None
        space = fem.functionspace(mesh, ("Lagrange", 2, shape))
        material = MeshMaterial(u := fem.Function(space), PointLaws(laws, index), part.state)
        supports, forces = domain.boundary_conditions(space, directions)
        forms = linearised(material.virtual_work(ufl.TestFunction(space)), [material])
        newton = Newton(u, material.update, *forms, supports, domain.subspace(space, directions))
        super().__init__(domain, material, newton, forces)
        self._unit_moves = None
        if self._tolerance:  # a corrected state is out of balance by its correction
            self.imbalance = max(self.imbalance, self._tolerance)
        if part.displacements is not None:
            self._unit_moves = domain.own_values(space, directions, part.displacements)

        size = len(directions) * len(part.mesh.points)
        # A linear part's prediction is exact, so Newton's method only checks it.
        self._is_plain = controls.plain or all(law.is_linear for law in laws)
        self._factors = None  # a solver of the elastic matrix, beside Newton's of the tangent
        is_solid = part.state == "3d"
        linear = controls.linear or ("multigrid" if size > MULTIGRID_FROM else "direct")
        is_small = not (is_solid or controls.plain) and size < SMALL_BELOW
        if is_multigrid := is_solid and linear == "multigrid":
            newton.use_multigrid()
        elif is_small:
            newton.use_small_factors()
        lifted = self._assemble_elastic()
        if not is_multigrid:
            is_symmetric = all(isinstance(law, Elastic | Plastic) for law in laws)  # not a user's
            self._factors = elastic_solver(
                newton.matrix, is_symmetric, is_small, is_reused=not self._is_plain
            )
        self._solve_elastic(lifted)
        if self._is_plain and self._factors:
            self._factors.reset()
        self._warm_start = WarmStart(to_come[:0] if self._is_plain else to_come, size)
        self._controls = controls
        self._has_run_away = False  # in the last attempt
        self._trial_tips: list[TipState] = []
        self._strain = np.zeros_like(material.stress_values)  # the committed one

    def _assemble_elastic(self) -> Floats:
        """Gives the forces that hold each channel's prescribed displacements."""
        self.material.update()
        moves = self._unit_moves
        lifted = 0 * self.unit_forces if moves is None else self.newton.tangent_forces(moves)
        self.newton.assemble_jacobian()
        return lifted

    def _solve_elastic(self, lifted: Floats) -> None:
        newton, material, moves = self.newton, self.material, self._unit_moves
        self._unit_values = np.array(
            [newton.solve_linear(f, True, self._factors) for f in self.unit_forces - lifted]
        )
        if moves is not None:
            self._unit_values += moves
            reactions = newton.tangent_forces(self._unit_values) - self.unit_forces
            for channel, (start, end) in enumerate(zip(lifted, reactions, strict=True)):
                if self.part.displacements[channel].any():  # type: ignore[index]
                    least = LEAST_REACTION * newton.length(start)
                    self.unit_reactions[channel] = max(newton.length(end), least)
            newton.assemble_jacobian()
        nodal, strains = [], []
        for values in self._unit_values:
            newton.set_solution(values)
            nodal.append(material.cells.nodal())
            strains.append(material.effective_strain())
        newton.set_solution(self.values)
        is_thin = self.part.state == "plane-stress"
        stresses = np.array([material.laws.elastic_stress(strain, is_thin) for strain in strains])
        self.elastic = ElasticResponse(np.array(nodal), np.array(strains), stresses)

    def tip_values(self, gauge: int) -> Floats:
        return self.gauges[gauge].point.components()

    def close(self) -> None:
        if self._factors:
            self._factors.destroy()
        super().close()

    @cached_property
    def _factor_reuse(self) -> "FactorReuse":
        """At the first step, so that an elastic response alone does not wait for Numba."""
        from notchfx.solver.nonlinear.factor_reuse import FactorReuse

        method = FactorReuse(self.newton, self.material, self._factors)
        # The drift from cycle to cycle must stand out from the solver's noise.
        for share in filter(None, (self._controls.until_stable, self._controls.jump_tolerance)):
            method.tolerance = min(method.tolerance, share / 1000)
        return method

    def _solve(self, load: Floats) -> Floats | None:
        share = continuation(load - self.load, self._last_change[0])
        change = self._warm_start.expected(self.load, load)
        guess = self._predict(load, share) if change is None else self.values + change
        if self._unit_moves is not None or self.newton.subspace:  # no error may creep into those
            moved = 0.0 if self._unit_moves is None else load @ self._unit_moves
            guess = moved + self.newton.from_free(guess * self.newton.free)
        if self._is_plain:
            values = self.newton.solve(guess, load @ self.unit_forces)
        else:
            values = self._factor_reuse.solve(guess, load @ self.unit_forces, has_turned=not share)
        self._has_run_away, self.excess = self.material.has_run_away(), 0.0
        if values is None or self._has_run_away:
            return None
        self._nodal = self.material.cells.nodal()
        tips = self._trial_tips = [gauge.trial(self._nodal) for gauge in self.gauges]
        if self.material.laws.can_yield:
            self._has_run_away = any(np.abs(tip.strain).max() > RUNAWAY_STRAIN for tip in tips)
        if self._has_run_away or not all(np.isfinite(tip.stress).all() for tip in tips):
            return None
        if self._tolerance:
            self.excess = self._step_excess(self._tolerance)
        if self.excess > 1:
            return None
        if not self._is_plain:
            error = self._factor_reuse.next_correction
            self._warm_start.note(self.load, load, values - self.values, error)
        return values

    def _commit(self) -> None:
        self.material.commit()
        self._strain = self.material.points.trial_strain
        for gauge, tip in zip(self.gauges, self._trial_tips, strict=True):
            gauge.point.committed = tip
        self._read_fields(self._nodal, self.fields.yield_level)

    def _read_fields(self, nodal: Floats, level: Floats) -> None:
        laws, state = self.material.laws, self.material.points.state
        stress = self.material.stress_values
        plastic = 2 * laws.shear_modulus * laws.variable(state, "plastic_strain")
        reached = von_mises(stress + plastic) / laws.elastic_limit
        # While it stays the same array, its readers keep their values.
        if self.domain.comm.allreduce(bool((reached > level).any()), MPI.LOR):
            level = np.maximum(level, reached)
        self.fields = Fields(
            self.load,
            nodal,
            stress,
            laws.elastic_energy(stress),
            self.material.plastic_work,
            laws.variable(state, "accumulated_plastic_strain")[:, 0].copy(),
            level,
        )

    def _predict(self, load: Floats, share: float) -> Floats:
        """The elastic response, plus a share of the last step's plastic part."""
        last_load_change, last_change = self._last_change
        load_change = load - self.load
        plastic_part = last_change - last_load_change @ self._unit_values
        return np.asarray(self.values + load_change @ self._unit_values + share * plastic_part)

    def _step_excess(self, tolerance: float) -> float:
        """Of the trial step, which it corrects too if the laws allow."""
        points = self.material.points
        error, change, size = points.step_error(self._strain)
        if not points.is_second_order:  # the errors add up, so each gets its share of the path
            return error / (tolerance * max(change, 1e-5 * size, 1e-50))
        self._trial_tips = [
            gauge.point.corrected(tip, gauge.is_uniaxial)
            for gauge, tip in zip(self.gauges, self._trial_tips, strict=True)
        ]
        return math.sqrt(error / (tolerance * max(size, 1e-50)))  # it grows as the step squared

    def snapshot(self) -> Arrays:
        at_points = {
            "state": self.material.points.state,
            "stress": self.fields.stress,
            "plastic_work": self.fields.plastic_work,
            "yield_level": self.fields.yield_level,
        }
        whole = {name: self.gather_points(values) for name, values in at_points.items()}
        return super().snapshot() | whole | snapshot_all(self._tip_points)

    def restore(self, saved: Arrays) -> None:
        super().restore(saved)
        restore_all(self._tip_points, saved)
        material = self.material
        material.points.state, material.stress_values, material.plastic_work, level = (
            self.own_points(saved[name])
            for name in ("state", "stress", "plastic_work", "yield_level")
        )
        self._read_fields(material.cells.nodal(), level)
        if self._tolerance:
            self._strain = material.points.strain()

    def extrapolated(self) -> dict[str, Flags]:
        none = np.array(False)
        found = {"values": none, "state": self.whole_laws.running_sums, "stress": none}
        found["plastic_work"] = ~none
        for name, point in self._tip_points.items():
            found |= prefixed(point.extrapolated(), name)
        return found

    @property
    def _tip_points(self) -> dict[str, SurfacePoint]:
        return {f"gauge{number}": gauge.point for number, gauge in enumerate(self.gauges)}

    def diagnosis(self) -> tuple[str, str]:
        if self.excess > 1:
            cause = f"FE misses solver.tolerance, even with the step halved {MAX_CUTS} times"
            return cause, "Raise that, or solver.steps_per_cycle"
        if self._stiffness_left() < COLLAPSE_STIFFNESS:
            sign = "the part collapses"
        elif self._has_run_away:
            sign = "the strain at the notch runs away"
        else:
            return NOT_CONVERGED, "Check the material's constants, or raise solver.steps_per_cycle"
        return f"the load is above what the material can carry ({sign})", "Lower the load"

    def _stiffness_left(self) -> float:
        """The stiffness along the last step, as a share of the elastic stiffness."""
        load_change, change = self._last_change
        force = load_change @ self.unit_forces
        works = np.array([force @ (load_change @ self._unit_values), force @ change])
        elastic, actual = self.domain.comm.allreduce(works, MPI.SUM)
        return float(elastic / actual) if actual else 1.0
