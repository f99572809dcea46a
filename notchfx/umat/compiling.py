"""Numba's decorators, typed. Its cache watches only a function's own file, so a compiled function
calls none from another file."""

from collections.abc import Callable
from typing import Any, cast

import numba


def compiled[F: Callable[..., Any]](function: F) -> F:
    return cast(F, numba.njit(cache=True, error_model="numpy")(function))


def inlined[F: Callable[..., Any]](function: F) -> F:
    return cast(F, numba.njit(inline="always", error_model="numpy")(function))
