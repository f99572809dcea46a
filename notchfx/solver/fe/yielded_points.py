"""The points that need their law. At a notch, most never leave their first elastic range."""

import numpy as np

from notchfx.runtime.values import Floats
from notchfx.solver.fe.point_laws import PointLaws
from notchfx.umat.kernels.compiling import compiled_in_place
from notchfx.umat.laws.law import Response

NEARLY = 0.98  # of the elastic limit; such points join too, so that the set changes less often


class YieldedPoints:
    """`rows` are their places in the `whole` state, and `state` is their own committed one."""

    def __init__(self, laws: PointLaws, whole: Floats) -> None:
        self._all_laws, self._whole = laws, whole
        limits = np.where(
            (whole == laws.initial_state(len(whole))).all(axis=1), laws.idle_limit, -1
        )
        # The square of the deviator's norm at which each point joins.
        self._squares = np.where(limits > 0, limits**2 / 1.5, np.inf)
        self._is_member, self._reached = limits <= 0, np.empty(len(whole))
        self._gather()

    def include(self, elastic_stress: Floats) -> None:
        """Those too that this stress would take beyond their elastic limit."""
        if _any_beyond(elastic_stress, self._squares, self._reached):
            self._is_member |= self._reached > NEARLY**2 * self._squares
            self._squares[self._is_member] = np.inf
            self._gather()

    def stress_in(self, strain: Floats, state: Floats, plane_stress: bool) -> Response:
        if not len(self.rows):
            return Response(strain, np.empty((0, 6, 6)), state, np.empty(0, bool))
        return self._laws.stress_in(strain, state, plane_stress)

    def _gather(self) -> None:
        self.rows = np.flatnonzero(self._is_member)
        self._laws, self.state = self._all_laws.at(self.rows), self._whole[self.rows]


@compiled_in_place
def _any_beyond(stress: Floats, limits: Floats, squares: Floats) -> bool:
    """Fills in the `squares` of the deviators' norms."""
    found = False
    for p in range(len(stress)):
        s = stress[p]
        normal = (s[0] - s[1]) ** 2 + (s[1] - s[2]) ** 2 + (s[2] - s[0]) ** 2
        squares[p] = normal / 3 + s[3] ** 2 + s[4] ** 2 + s[5] ** 2
        found |= squares[p] > limits[p]
    return found
