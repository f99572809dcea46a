"""Named values at every converged step of a load path."""

from array import array
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from notchfx.meshing.channels import Channels
from notchfx.meshing.specimens.nominal import NOMINAL
from notchfx.runtime.errors import InputError
from notchfx.runtime.frames import data_frame
from notchfx.runtime.values import Flags, Floats, suggest
from notchfx.solver.loads import LoadPath, goes_on
from notchfx.solver.stepping import Step

type Table = dict[str, Floats]


@dataclass(frozen=True)
class History:
    """Converged steps only. `history["s22"]` is a column of its table.

    `steps` also holds what the solver did between the table's rows, where a loop bends and
    an extreme can lie.
    """

    columns: tuple[str, ...]  # time comes first, then any loads
    steps: Floats  # (steps, columns)
    reported: Flags
    last_period: tuple[float, float] | None
    channels: Channels = NOMINAL

    @classmethod
    def along(
        cls,
        path: LoadPath,
        columns: tuple[str, ...],
        steps: Floats,
        reported: Flags,
        finished: bool,
    ) -> Self:
        """`columns` are those after the time and the loads."""
        # A stopped solution has no last period, and its last step is worth a row wherever it fell.
        reported = np.append(reported[:-1], reported[-1] or not finished)
        period = path.period_before(float(steps[-1, 0])) if finished else None
        return cls(("time", *path.channels.names, *columns), steps, reported, period, path.channels)

    def __getitem__(self, column: str) -> Floats:
        return self.every_step(column)[self.reported]

    def __len__(self) -> int:
        return int(self.reported.sum())

    def every_step(self, column: str) -> Floats:
        if column not in self.columns:
            raise InputError(f"no column {column!r}; {suggest(column, self.columns)}")
        return self.steps[:, self.columns.index(column)]

    @property
    def table(self) -> Table:
        """The reported rows."""
        optional = set(self.channels.optional).intersection(self.columns)
        idle = {name for name in optional if not self.every_step(name).any()}
        return {column: self[column] for column in self.columns if column not in idle}

    def to_pandas(self) -> Any:
        """The reported rows as a ``pandas.DataFrame``."""
        return data_frame(np.column_stack(list((table := self.table).values())), list(table))

    @property
    def step_count(self) -> int:
        """The steps taken; the state of rest is none."""
        return len(self.steps) - 1

    @property
    def loads(self) -> Floats:
        """Of every step."""
        return np.column_stack([self.every_step(channel) for channel in self.channels.names])

    @property
    def is_first_loading(self) -> bool:
        """Whether the load only ever grows in proportion."""
        return all(map(goes_on, self.loads[:-1], self.loads[1:]))

    @property
    def measured(self) -> Flags:
        """The steps that amplitudes and means are taken over."""
        return in_period(self.every_step("time"), self.last_period)

    def amplitude(self, column: str) -> float:
        """Half the range over the last period of a cyclic load, or else over the whole path."""
        return float(np.ptp(self.every_step(column)[self.measured]) / 2)

    def mean(self, column: str) -> float:
        """The middle of that range."""
        values = self.every_step(column)[self.measured]
        return float((values.max() + values.min()) / 2)

    def at_load(self, load: Floats, columns: tuple[str, ...], is_last: bool) -> Floats:
        """The first or the last step that had this load."""
        gaps = np.abs(self.loads - load).max(axis=1)
        rows = np.flatnonzero(gaps <= gaps.min() + 1e-12 * np.abs(load).max())
        return np.array([self.every_step(name)[rows[-1 if is_last else 0]] for name in columns])

    def peak(self, column: str) -> float:
        """The largest magnitude in that range."""
        return abs(self.mean(column)) + self.amplitude(column)


def in_period(time: Floats, last_period: tuple[float, float] | None) -> Flags:
    return time >= (max(last_period[0], 0) - 1e-9 if last_period else -np.inf)


class Recorder:
    """Collects a history step by step. Each row ends with whether it is reported."""

    def __init__(self, path: LoadPath, columns: tuple[str, ...] = ()) -> None:
        self._path, self._columns = path, columns
        self.width = 1 + len(path.channels.names) + len(columns) + 1
        self._values, self._earlier = array("d"), np.zeros((0, self.width))

    def record(self, step: Step, values: Iterable[float] = ()) -> None:
        is_reported = step.point is not None and self._path.reported[step.point]
        self._values.fromlist([step.time, *step.load.tolist(), *values, float(is_reported)])

    def take(self) -> Floats:
        """The rows since the last call, for someone else to keep."""
        rows, self._values = np.array(self._values).reshape(-1, self.width), array("d")
        return rows

    def put_back(self, rows: Floats) -> None:
        self._earlier = rows

    def history(self, finished: bool) -> History:
        if self._values:
            self._earlier = np.vstack([self._earlier, self.take()])
        steps, reported = self._earlier[:, :-1], self._earlier[:, -1] != 0
        return History.along(self._path, self._columns, steps, reported, finished)
