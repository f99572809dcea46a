"""A load step on old factors, by Anderson's acceleration. Newton's method is its fallback.

A new Jacobian costs many balances of the forces, so factors serve until they converge slowly.
With multigrid, one cycle on an old matrix stands for the factors.
"""

import math
from typing import Any

import numpy as np

from notchfx.runtime.values import Floats
from notchfx.solver.fe.internal_force import InternalForce
from notchfx.solver.fe.mesh_material import MeshMaterial
from notchfx.solver.nonlinear.anderson import Anderson
from notchfx.solver.nonlinear.newton import Newton

#: On the residual, relative to the largest external force so far. In 3D an iteration costs more.
TOLERANCE, IN_3D = 3e-8, 1e-7
# The norm of the forces overlooks small cells. So at every node, the unbalanced stress over the
# yield stress must be within this many tolerances too.
AT_A_NODE = 10
# The softer the material, the larger the error in strain behind a residual. It grows about as the
# square of the iterations needed, so beyond a few of those the tolerance shrinks likewise.
FEW, FEW_CYCLES, MOST_SOFTNESS = 4, 12, 30  # the second is with multigrid
NEGLIGIBLE = 0.1  # of the tolerance
MOST_RENEWALS = 4
LEAST_PATIENCE = 12


class FactorReuse:
    """`elastic` is a PETSc solver of the elastic matrix, unless Newton's has multigrid."""

    def __init__(self, newton: Newton, material: MeshMaterial, elastic: Any | None) -> None:
        self._newton, self._material = newton, material
        self._internal_force = InternalForce(material)
        self.tolerance = IN_3D if material.state == "3d" else TOLERANCE
        self._anderson = Anderson(newton.owned, newton.comm)
        self._elastic, self._is_elastic = elastic, True
        self._misfit: Floats | None = None
        laws = material.laws.laws
        stress = min(np.clip(law.elastic_limit, 1e-4 * law.E, 1e-2 * law.E) for law in laws)
        self._per_force = 1 / (AT_A_NODE * stress * self._internal_force.areas)
        # The iterations that cost as much as new factors. It must not depend on the ranks.
        share = 1 / 2 if material.state == "3d" else 1 / 4
        self._patience = max(share * math.sqrt(newton.matrix.getSize()[0]), LEAST_PATIENCE)
        self._few = FEW if elastic else FEW_CYCLES

    def solve(self, guess: Floats, external: Floats, has_turned: bool) -> Floats | None:
        """As `Newton.solve`. Once the load has turned, a plastic tangent is far too soft."""
        newton, values, errors, renewals = self._newton, guess, [], 0
        scale = max(newton.force_scale, newton.norm(external))
        self._is_elastic |= has_turned and self._elastic is not None
        is_stale, since = has_turned and not self._is_elastic, 0
        self._anderson.forget()
        self._misfit = None
        while (internal := self._internal_force(values)) is not None:
            misfit = newton.on_free(external - internal)
            errors.append(error := self._error(misfit, scale))
            softness = min(max(len(errors) / self._few, 1) ** 2, MOST_SOFTNESS)
            if error <= (tolerance := max(self.tolerance / softness, newton.tolerance)):
                newton.set_solution(values)
                newton.force_scale, newton.residuals = scale, errors
                if len(errors) < FEW and error > NEGLIGIBLE * tolerance:
                    self._misfit = misfit
                return values
            if len(errors) > 4 * self._patience or not error <= 100 * errors[0]:
                break
            if is_stale or _to_come(errors[since:], tolerance) > self._patience:
                if (renewals := renewals + 1) > MOST_RENEWALS:
                    break
                self._renew(values)
                is_stale, since = False, len(errors) - 1
            values = self._anderson.next(values, self._correction(misfit))
        self._is_elastic = self._elastic is not None
        return newton.solve(guess, external)

    def next_correction(self) -> Floats | float:
        """Of the last solution. Zero if its guess was so far off that the next would not gain."""
        return 0.0 if self._misfit is None else self._correction(self._misfit)

    def _correction(self, misfit: Floats) -> Floats:
        return self._newton.precondition(misfit, self._elastic if self._is_elastic else None)

    def _error(self, misfit: Floats, scale: float) -> float:
        square, highest = misfit.dot(misfit), np.abs(misfit * self._per_force).max(initial=0)
        if (comm := self._newton.comm).size > 1:
            squares, each = np.transpose(comm.allgather((square, highest)))
            square, highest = squares.sum(), each.max()
        return float(max(math.sqrt(square) / (scale or 1e-300), highest))

    def _renew(self, values: Floats) -> None:
        self._newton.set_solution(values)
        self._material.update()
        self._newton.assemble_jacobian()
        self._is_elastic = False
        self._anderson.forget()


def _to_come(errors: list[float], tolerance: float) -> float:
    """The iterations that the present factors would still need, at their rate so far."""
    if len(errors) < 4:
        return 0.0
    rate = (min(errors[1:]) / errors[0]) ** (1 / (len(errors) - 1))
    return math.log(tolerance / errors[-1]) / math.log(rate) if rate < 1 else math.inf
