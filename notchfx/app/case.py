"""The case: what a case file holds, checked."""

from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from notchfx.app import tables
from notchfx.errors import InputError
from notchfx.meshing.specimen import Notch, NotchedShaft, Shaft
from notchfx.postproc.tip import Kt
from notchfx.solver.loads import STEPS_PER_CYCLE, LoadPath, Wave
from notchfx.umat.library import Material
from notchfx.values import BadKeyError, Number, Value

#: Each nominal stress, and the resultant that may be given in its place.
RESULTANTS = {"axial": "force", "torsion": "torque"}
HISTORY_COLUMNS = {
    "time": None,
    "axial": tables.STRESS,
    "torsion": tables.STRESS,
    "force": tables.FORCE,
    "torque": tables.TORQUE,
}
DEFAULT_CYCLES = 2


class Load(Value):
    axial: Wave | None = None
    torsion: Wave | None = None
    force: Wave | None = None
    torque: Wave | None = None
    cycles: Annotated[int, Field(strict=True, ge=1)] | None = None
    history: Path | None = None

    @property
    def waves(self) -> dict[str, Wave]:
        """Those that are given, by key."""
        return {key: value for key, value in self if isinstance(value, Wave)}

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if self.history is not None:
            if self.waves or self.cycles:
                key = next(iter(self.waves), "cycles")
                raise BadKeyError(key, "cannot go with a history file; remove one of the two")
        elif not self.waves:
            raise ValueError("is empty; give axial or force, torsion or torque, or a history")
        for nominal, resultant in RESULTANTS.items():
            if nominal in self.waves and resultant in self.waves:
                raise BadKeyError(
                    resultant, f"is the same load as {nominal}; remove one of the two"
                )
        return self

    @model_validator(mode="before")
    @classmethod
    def _default_cycles(cls, data: object) -> object:
        if isinstance(data, dict) and "history" not in data:
            return {"cycles": DEFAULT_CYCLES, **data}
        return data


class Approximation(Value):
    cq: Annotated[Number, Field(ge=0, le=1)] | None = None
    kt: Kt | None = None


class MeshOptions(Value):
    refinement: Annotated[Number, Field(ge=0.25, le=10)] = 1.0


class SolverOptions(Value):
    steps_per_cycle: Annotated[int, Field(strict=True, ge=8, le=100_000)] = STEPS_PER_CYCLE


def required[T](section: T | None, name: str, purpose: str) -> T:
    if section is None:
        raise InputError(f"{name}: missing; add a [{name}] table, which is needed {purpose}")
    return section


class Case(Value):
    """Each command asks for the sections that it needs."""

    specimen: Shaft | None = None
    notch: Notch | None = None
    material: Material | None = None
    load: Load | None = None
    approximation: Approximation = Approximation()
    mesh: MeshOptions = MeshOptions()
    solver: SolverOptions = SolverOptions()

    def geometry(self, purpose: str = "to build the mesh") -> NotchedShaft:
        return NotchedShaft(
            required(self.specimen, "specimen", purpose), required(self.notch, "notch", purpose)
        )

    def load_path(self) -> LoadPath:
        """The load as nominal stresses, in the solver's steps."""
        load, steps = required(self.load, "load", "to solve"), self.solver.steps_per_cycle
        if load.history is not None:
            return self._history_path(load.history)
        axial, torsion = self.nominal_waves().values()
        return LoadPath.from_waves(axial, torsion, load.cycles or DEFAULT_CYCLES, steps)

    def nominal_waves(self) -> dict[str, Wave]:
        """`axial` and `torsion` in MPa, however the case gives them."""
        waves = dict.fromkeys(RESULTANTS, Wave())
        for key, wave in required(self.load, "load", "to solve").waves.items():
            nominal, section = self._nominal(key)
            waves[nominal] = wave.divided_by(section)
        return waves

    def _nominal(self, key: str) -> tuple[str, float]:
        """The nominal stress that a load key stands for, and the divisor that gives it."""
        if key in RESULTANTS:
            return key, 1.0
        shaft = self.geometry(f"to turn {key} into nominal stress")
        return (
            ("axial", shaft.net_area) if key == "force" else ("torsion", shaft.net_torsion_modulus)
        )

    def _history_path(self, path: Path) -> LoadPath:
        table = tables.read_table(path, HISTORY_COLUMNS)
        columns = dict(table.columns)
        time = columns.pop("time", np.arange(len(table.lines), dtype=float))
        if (stalls := np.diff(time) <= 0).any():
            line = table.lines[stalls.argmax() + 1]
            raise InputError(f"{path}, line {line}: time does not increase; sort the rows by time")
        if not columns:
            raise InputError(f"{path}: has no load; add a column axial, torsion, force or torque")
        loads = {nominal: np.zeros(len(time)) for nominal in RESULTANTS}
        for key, values in columns.items():
            nominal, section = self._nominal(key)
            if nominal != key and nominal in columns:
                raise InputError(f"{path}: {key} and {nominal} are the same load; remove one")
            loads[nominal] = values / section
        return LoadPath.from_rows(
            time, np.column_stack(list(loads.values())), self.solver.steps_per_cycle
        )
