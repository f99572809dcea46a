"""Stress and strain at the notch tip: a traction-free point, and its history.

1 is the surface normal, 2 the load axis and 3 the hoop direction. e23 is tensor shear.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from notchfx.errors import InputError
from notchfx.solver.loads import LoadPath
from notchfx.solver.stepping import Step
from notchfx.umat.law import Law
from notchfx.umat.mandel import IN_PLANE, WEIGHTS
from notchfx.values import Flags, Floats, Number, Positive, Value, suggest

STRESSES = ("s22", "s33", "s23")
STRAINS = ("e11", "e22", "e33", "e23")
COMPONENTS = STRESSES + STRAINS
COLUMNS = ("time", "axial", "torsion", *COMPONENTS)

_WEIGHTS = WEIGHTS[IN_PLANE]


class Kt(Value):
    """Elastic tip stresses over the nominal stress on the net section.

    `s22` and `s33` are per unit axial stress, and `s23` per unit shear stress.
    """

    s22: Positive
    s33: Number
    s23: Positive

    def stress(self, load: Floats) -> Floats:
        """The elastic (s22, s33, s23) under the nominal (axial, torsion)."""
        return np.array([self.s22 * load[0], self.s33 * load[0], self.s23 * load[1]])


class TipState(NamedTuple):
    """The tensor components 22, 33, 23 of a surface point, with the law's state."""

    strain: Floats
    stress: Floats
    tangent: Floats
    variables: Floats


class SurfacePoint:
    """A plane-stress material point in the tip's axes."""

    def __init__(self, law: Law) -> None:
        self.law = law
        rest = law.update_plane_stress(np.zeros((1, 3)), law.initial_state(1))
        self.elastic_stiffness = rest.tangent[0] * _WEIGHTS / _WEIGHTS[:, None]
        self.committed = TipState(np.zeros(3), np.zeros(3), self.elastic_stiffness, rest.state)

    def trial(self, strain: Floats) -> TipState:
        """One step from the committed state; its stress is NaN if the law fails."""
        # The law is isotropic, so its plane 1-2 can stand for the surface 2-3.
        response = self.law.update_plane_stress((strain * _WEIGHTS)[None], self.committed.variables)
        tangent = response.tangent[0] * _WEIGHTS / _WEIGHTS[:, None]
        return TipState(strain, response.stress[0] / _WEIGHTS, tangent, response.state)

    def components(self) -> Floats:
        """The committed values of COMPONENTS."""
        strain, stress, _, variables = self.committed
        normal_plastic = self.law.variable(variables, "plastic_strain")[0, 2]
        normal_strain = normal_plastic - self.law.nu / self.law.E * (stress[0] + stress[1])
        return np.array([*stress, normal_strain, *strain])


@dataclass(frozen=True)
class TipHistory:
    """Converged steps only. `history["s22"]` is a column of the tip table.

    `steps` also holds what the solver did between the table's rows, where a loop bends and
    an extreme can lie.
    """

    steps: Floats  # (steps, COLUMNS)
    reported: Flags
    last_period: tuple[float, float] | None

    def __getitem__(self, column: str) -> Floats:
        return self.every_step(column)[self.reported]

    def __len__(self) -> int:
        return int(self.reported.sum())

    def every_step(self, column: str) -> Floats:
        if column not in COLUMNS:
            raise InputError(f"no tip column {column!r}; {suggest(column, COLUMNS)}")
        return self.steps[:, COLUMNS.index(column)]

    @property
    def step_count(self) -> int:
        """The steps taken; the state of rest is none."""
        return len(self.steps) - 1

    @property
    def loads(self) -> Floats:
        """The nominal (axial, torsion) of every step."""
        return np.column_stack([self.every_step("axial"), self.every_step("torsion")])

    @property
    def measured(self) -> Flags:
        """The steps that amplitudes and means are taken over."""
        start = max(self.last_period[0], 0) - 1e-9 if self.last_period else -np.inf
        return self.every_step("time") >= start

    def amplitude(self, column: str) -> float:
        """Half the range over the last period of a cyclic load, or else over the whole path."""
        return float(np.ptp(self.every_step(column)[self.measured]) / 2)

    def mean(self, column: str) -> float:
        """The middle of that range."""
        values = self.every_step(column)[self.measured]
        return float((values.max() + values.min()) / 2)

    def peak(self, column: str) -> float:
        """The largest magnitude in that range."""
        return abs(self.mean(column)) + self.amplitude(column)


class TipRecorder:
    """Collects a history step by step."""

    def __init__(self, path: LoadPath) -> None:
        self._path = path
        self._rows: list[Floats] = []
        self._reported: list[bool] = []

    def record(self, step: Step, point: SurfacePoint) -> None:
        self._rows.append(np.concatenate([[step.time], step.load, point.components()]))
        self._reported.append(step.point is not None and bool(self._path.reported[step.point]))

    def history(self, finished: bool) -> TipHistory:
        reported = np.array(self._reported)
        # A stopped solution has no last period, and its last step is worth a row wherever it fell.
        reported[-1] |= not finished
        last_period = self._path.last_period if finished else None
        return TipHistory(np.array(self._rows), reported, last_period)
