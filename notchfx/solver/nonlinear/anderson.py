"""Anderson's acceleration of an iteration x <- x + correction(x)."""

import math
from typing import Any

import numpy as np
from scipy.linalg.lapack import dposv

from notchfx.runtime.values import Floats

DEPTH = 30  # the most differences of iterates that it keeps
RIDGE = 1e-12  # of each difference's square, since they can be nearly parallel


class Anderson:
    """Vectors are spread over the ranks of `comm`. `next` is collective."""

    def __init__(self, size: int, comm: Any) -> None:
        self._comm = comm
        # Differences between iterates: of their corrections, and of where those lead.
        self._corrections, self._ends = np.empty((2, DEPTH, size))
        self._products = np.empty((DEPTH, DEPTH))
        self.forget()

    def forget(self) -> None:
        self._last: tuple[Floats, Floats] | None = None
        self._count = 0

    def next(self, values: Floats, correction: Floats) -> Floats:
        """The mix of the iterates whose mixed correction is least."""
        end = values + correction
        last, self._last = self._last, (correction, end)
        if last is None:
            return end
        row, self._count = self._count % DEPTH, self._count + 1
        newest = np.subtract(correction, last[0], out=self._corrections[row])
        np.subtract(end, last[1], out=self._ends[row])
        kept = self._corrections[: (count := min(self._count, DEPTH))]
        products, right = kept.dot(newest), kept.dot(correction)
        if self._comm.size > 1:
            products, right = self._comm.allreduce(np.array([products, right]))
        products[row] *= 1 + RIDGE
        self._products[row, :count] = self._products[:count, row] = products
        _, shares, failure = dposv(self._products[:count, :count], right)
        if failure or not math.isfinite(shares.dot(shares)):
            self.forget()
            return end
        return np.asarray(end - shares.dot(self._ends[:count]))
