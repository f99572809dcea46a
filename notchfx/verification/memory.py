"""The reference state of one component, with the memory of closed loops."""

from typing import NamedTuple

# Round-off in a steady load must not count as a reversal, nor keep a loop from closing.
RELATIVE_NOISE = 1e-10


class Reference(NamedTuple):
    """The point that a component's ranges are measured from."""

    load: float
    stress: float
    strain: float


class Memory:
    """A stack of open reversals, as in rainflow counting.

    A reversal becomes the reference. When the load gets back to the reversal before it, that loop
    is closed and the interrupted branch resumes. Without this, a growing amplitude would climb an
    unloading branch for ever, and overstate the stress.
    """

    def __init__(self) -> None:
        self._open = [Reference(0.0, 0.0, 0.0)]
        self._now = self._open[0]

    def reference_towards(self, load: float) -> Reference:
        """The reference for a step from the present state to `load`."""
        return self._now if self._reverses(load) else self._open[-1]

    def move_to(self, state: Reference) -> None:
        if self._reverses(state.load):
            self._open.append(self._now)
        self._now = state
        while len(self._open) > 1:
            start = self._open[-1].load
            # The first unloading rejoins the curve of first loading at its mirror point.
            limit = -start if len(self._open) == 2 else self._open[-2].load
            if (state.load - start) / (limit - start) < 1 - RELATIVE_NOISE:
                break
            del self._open[max(1, len(self._open) - 2) :]

    def _reverses(self, load: float) -> bool:
        change, so_far = load - self._now.load, self._now.load - self._open[-1].load
        return change * so_far < 0 and abs(change) > RELATIVE_NOISE * abs(self._now.load)
