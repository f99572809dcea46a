"""Marching along a load path with automatic step cutting, for FE and approximations alike."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from notchfx.solver.loads import LoadPath
from notchfx.values import Floats

MAX_CUTS = 10  # halvings of one step of the path

#: Hears (stage, steps done, steps in all).
type Progress = Callable[[str, int, int], None]


def no_progress(stage: str, done: int, total: int) -> None:
    """The listener for a caller who wants none."""


def continuation(load_change: Floats, last_load_change: Floats) -> float:
    """How much of the last step's plastic flow to expect again: none after a reversal."""
    overlap = float(load_change @ last_load_change)
    return min(overlap / float(last_load_change @ last_load_change), 2.0) if overlap > 0 else 0.0


class Step(NamedTuple):
    """A converged step. `point` is its index in the path, or None inside a cut step."""

    time: float
    load: Floats
    point: int | None


@dataclass
class March:
    """Yields each converged step, the state of rest first.

    `advance(load)` commits a step and returns true, or changes nothing and returns false.
    """

    path: LoadPath
    advance: Callable[[Floats], bool]
    report: Callable[[int, int], None]
    cuts: int = 0
    finished: bool = False

    def __iter__(self) -> Iterator[Step]:
        time, loads = self.path.time, self.path.loads
        yield Step(float(time[0]), loads[0], 0)
        for point in range(1, len(time)):
            # Powers of two, so the fractions add up to exactly 1.
            done, size = 0.0, 1.0
            while done < 1:
                target = min(done + size, 1.0)
                load = (1 - target) * loads[point - 1] + target * loads[point]
                if self.advance(load):
                    done, size = target, 2 * size
                    now = (1 - done) * time[point - 1] + done * time[point]
                    yield Step(float(now), load, point if done == 1 else None)
                    continue
                self.cuts += 1
                size = (target - done) / 2
                if size < 0.5**MAX_CUTS:
                    return
            self.report(point, len(time) - 1)
        self.finished = True
