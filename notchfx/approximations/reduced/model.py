"""The calibrated approximation, a reduced-order model: tip strain = elastic strain + the sum of
B_k : plastic strain_k.

The plastic strains are those of a few Gauss points k in and around the plastic zone, which obey the
same equation with their own B. The points join in one by one as they yield, so the operator changes
with the level of plasticity, and each keeps its own backstresses and means. B is held in factors:
strain beyond the elastic is a sum of POD `modes`, whose coefficients leave the points in balance.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from notchfx.meshing.channels import Channels
from notchfx.postproc.elastic_tip import ElasticTip
from notchfx.postproc.limits import reach_warnings
from notchfx.runtime.threads import map_in_threads
from notchfx.runtime.values import Arrays, Flags, Floats, Integers
from notchfx.solver.solution import RUNAWAY_STRAIN, Solution
from notchfx.umat.kernels.point_kernel import PointKernel, point_kernel
from notchfx.umat.laws.law import Law
from notchfx.umat.surface_point import normal_strain

SAME_MIX = 0.98  # the cosine between two loads' elastic stresses at the tip


class Size(NamedTuple):
    """A smaller model: some of the whole model's points, and mixes of its modes."""

    points: Integers
    weights: Floats
    mixes: Floats  # (its modes, the whole model's)
    tip_modes: Floats
    errors: Floats  # against the whole model, on each trial load


@dataclass(frozen=True)
class ReducedModel:
    """Strains at the points are Mandel vectors; at the tip they are e22, e33 and e23."""

    site: str  # the name of its tip
    elastic: ElasticTip
    channels: tuple[str, ...]  # the loads that the ramps had
    reach: float  # the net section's flow stress that they got to
    is_plane_stress: bool
    weights: Floats  # (points,)
    unit_strains: Floats  # (channels, points, 6), elastic
    modes: Floats  # (modes, points, 6)
    unit_tip_strains: Floats  # (channels, 3)
    tip_modes: Floats  # (modes, 3)
    sizes: tuple[Size, ...] = ()  # the smallest first
    trial_reaches: Floats = field(default_factory=lambda: np.zeros(0))
    hot_spot_load: Floats | None = None  # that placed the tip, where another might move it

    def warnings(self, channels: Channels, loads: Floats) -> list[str]:
        """Of loads that it was not made for."""
        net_section, own = self.elastic.net_section, self.hot_spot_load
        found = reach_warnings(net_section, self.reach, loads) if net_section else []
        if own is not None:
            ours, theirs = (
                np.array([own, loads[channels.peak_index(loads)]]) @ self.elastic.unit_stresses
            )
            if abs(ours @ theirs) < SAME_MIX * np.linalg.norm(ours) * np.linalg.norm(theirs):
                found.append(
                    f"The calibration follows the hot spot of the load {channels.describe(own)}"
                    ". This load has another mix at its peak, and may be worse at another place on "
                    "the notch. Calibrate again with this load."
                )
        return found

    def of_size(self, size: Size) -> Self:
        return replace(
            self,
            weights=size.weights,
            unit_strains=self.unit_strains[:, size.points],
            modes=np.tensordot(size.mixes, self.modes[:, size.points], 1),
            tip_modes=size.tip_modes,
            sizes=(),
        )

    def orthonormal_mixes(self, law: Law) -> Floats:
        """They make the modes orthonormal in the elastic energy of the points."""
        stiffness = law.elastic_stiffness(self.is_plane_stress)
        products = energies(self.modes, stiffness, self.weights)
        products += 1e-12 * np.eye(len(products))  # a mode that the points miss must stay at rest
        return np.tril(np.linalg.inv(np.linalg.cholesky(products)))


def energies(strains: Floats, stiffness: Floats, volumes: Floats) -> Floats:
    """The elastic products of every two fields."""
    return np.tensordot(strains * volumes[:, None], strains @ stiffness, ((1, 2), (1, 2)))


class Kernels(NamedTuple):
    law: Law
    inside: PointKernel
    at_tip: PointKernel

    def map[T, R](self, work: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """On threads, unless the law is in Python."""
        return map_in_threads(work, [*items], self.inside.is_compiled)


@contextmanager
def kernels_of(law: Law, model: ReducedModel) -> Iterator[Kernels]:
    with (
        point_kernel(law, model.is_plane_stress, is_rough=True) as inside,
        point_kernel(law, True) as at_tip,
    ):
        yield Kernels(law, inside, at_tip)


class ReducedSolution(Solution):
    """The tip of a notch, through its reduced-order model.

    Its coefficients are those of the orthonormal modes, which are `mixes` of the model's.
    """

    def __init__(self, kernels: Kernels, model: ReducedModel, channels: Channels) -> None:
        # Late, since reading a case should not wait for Numba.
        from notchfx.approximations.reduced import kernel

        self.channels, self.kernels, self.model, self._kernel = channels, kernels, model, kernel
        law, (self._count, points) = kernels.law, model.modes.shape[:2]
        self.mixes = model.orthonormal_mixes(law)
        self._fields = np.concatenate(
            [np.tensordot(self.mixes, model.modes, 1), model.unit_strains]
        )
        tip_modes = self.mixes @ model.tip_modes
        has = self._fields.any(axis=1)
        self._system = kernel.System(
            np.ascontiguousarray(self._fields.swapaxes(1, 2)).reshape(len(has), 6 * points),
            points * np.column_stack([has.argmax(axis=1), 6 - has[:, ::-1].argmax(axis=1)]),
            np.vstack([tip_modes, model.unit_tip_strains]),
            max(float(np.linalg.norm(tip_modes)), 1e-300),
            np.array(model.weights),
            np.array(law.elastic_stiffness(model.is_plane_stress)),
            kernels.inside.constants,
            kernels.at_tip.constants,
            kernels.inside.is_compiled,
            model.is_plane_stress,
            float(law.nu),
            RUNAWAY_STRAIN,
        )
        self._come_to_rest()

    def anew(self) -> Self:
        """Another at rest, which shares the costly set-up."""
        (other := copy(self))._come_to_rest()
        return other

    def _come_to_rest(self) -> None:
        kernel, law, (channels, points, _) = (
            self._kernel,
            self.kernels.law,
            self.model.unit_strains.shape,
        )
        self._points, self._tip = (kernel.at_rest(law.initial_state(n)) for n in (points, 1))
        self._work = kernel.workspace(self._count, channels, points)
        self.load, self._values = np.zeros(channels), np.zeros(7)
        self.residual = 0.0  # the largest so far

    def follow(self, loads: Floats, more: int = 0) -> Floats:
        """A step to each load, as far as it gets. A row has the tip's COMPONENTS, and then so many
        `more` of the coefficients and, after them, of the points' plastic strains."""
        kernel, (law, inside, at_tip) = self._kernel, self.kernels
        loads, rows = (
            np.array(loads, float, order="C"),
            np.empty((len(loads), kernel.COLUMNS + more)),
        )
        state = self._system, self._points, self._tip, self._work
        rows = rows[: kernel.follow(inside.step, at_tip.step, *state, loads, rows)]
        normal = normal_strain(law, rows[:, :3], rows[:, kernel.NORMAL_PLASTIC_STRAIN])
        found = np.column_stack([rows[:, :3], normal, rows[:, 3:6], rows[:, kernel.COLUMNS :]])
        if len(rows):
            self.load, self._values = loads[len(rows) - 1], found[-1, :7]
            self.residual = max(self.residual, float(rows[:, kernel.RESIDUAL].max()))
        return found

    def advance(self, load: Floats) -> bool:
        return len(self.follow(load[None])) == 1

    def tip_values(self, gauge: int) -> Floats:
        return self._values

    def snapshot(self) -> Arrays:
        """With the stress, by which a jump measures its error."""
        factors, state = self._work.factors[self._kernel.COMMITTED], self._points.old
        plastic = self.kernels.law.variable(state, "plastic_strain")
        return {
            "load": self.load,
            "values": factors[: self._count].copy(),
            "state": state.copy(),
            "stress": (np.tensordot(factors, self._fields, 1) - plastic) @ self._system.stiffness,
            "tip_state": self._tip.old.copy(),
            "tip_values": self._values,
        }

    def restore(self, saved: Arrays) -> None:
        self.load, self._values = saved["load"], saved["tip_values"]
        self._work.factors[self._kernel.COMMITTED] = np.append(saved["values"], self.load)
        self._points.old[:], self._tip.old[:] = saved["state"], saved["tip_state"]

    def extrapolated(self) -> dict[str, Flags]:
        none, sums = np.array(False), self.kernels.law.running_sums
        plain = dict.fromkeys(("values", "stress", "tip_values"), none)
        return plain | {"state": sums, "tip_state": sums}

    def diagnosis(self) -> tuple[str, str]:
        return "its points find no balance, as near collapse", "Lower the load"
