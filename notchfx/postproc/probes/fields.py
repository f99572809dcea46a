"""The fields of those instants that matter after the run."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from notchfx.meshing.channels import Channels
from notchfx.postproc.probes.probe import Probe
from notchfx.runtime.values import Arrays, Floats
from notchfx.solver.loads import goes_on
from notchfx.solver.stepping import Step

if TYPE_CHECKING:
    from notchfx.solver.fe.solution import FeSolution

#: Whether a load takes the place of the kept one, which may be that of the step before.
type Replaces = Callable[[Channels, Floats, Floats, bool], bool]


def _is_as_high(channels: Channels, kept: Floats, load: Floats, _: bool) -> bool:
    before, now = channels.size(np.array([kept, load])).tolist()
    return bool(now >= before * (1 - 1e-9))


INSTANTS: dict[str, Replaces] = {
    # The highest load; the last time, if it repeats.
    "peak": _is_as_high,
    # As that, but of equal loads the most positive.
    "positive_peak": lambda c, kept, load, _: (
        _is_as_high(c, kept, load, _) and c.peak_index(np.array([kept, load])) == 1
    ),
    # The end of the first proportional loading.
    "first_loading": lambda _, kept, load, is_latest: is_latest and goes_on(kept, load),
}


class InstantProbe(Probe):
    def __init__(self, solution: "FeSolution", replaces: Replaces) -> None:
        self._solution, self._replaces = solution, replaces
        self.fields, self._is_latest = solution.fields, True

    def record(self, step: Step) -> None:
        now, channels = self._solution.fields, self._solution.channels
        self._is_latest = self._replaces(channels, self.fields.load, now.load, self._is_latest)
        if self._is_latest:
            self.fields = now

    def snapshot(self) -> Arrays:
        """Empty if it is the solution's present state."""
        if self._is_latest:
            return {}
        whole = vars(self._solution.gather(self.fields))
        return {name: values for name, values in whole.items() if name != "weights"}

    def restore(self, saved: Arrays) -> None:
        self._is_latest = not saved
        self.fields = self._solution.own_fields(saved) if saved else self._solution.fields
