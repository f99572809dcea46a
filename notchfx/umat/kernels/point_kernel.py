"""A law at one point as a C function, so that compiled code in any file can call any law."""

import ctypes
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, NamedTuple

import numpy as np

from notchfx.runtime.values import Floats
from notchfx.umat.laws.law import Law

#: step(constants, strain, state, new state, stress, tangent), true if it converged. Strain and
#: stress have six entries, and the tangent 36.
STEP = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.POINTER(ctypes.c_double)] * 6)


class PointKernel(NamedTuple):
    step: Any
    constants: Floats
    is_compiled: bool  # else it calls back into Python, and threads gain nothing


def plane_stress_kernel(law: Law) -> AbstractContextManager[PointKernel]:
    return point_kernel(law, True)


@contextmanager
def point_kernel(law: Law, plane_stress: bool, is_rough: bool = False) -> Iterator[PointKernel]:
    """An exception in a Python law fails its step, and is raised on leaving.

    The only constant of such a law is the number of points, in a row, that one call takes.
    With `is_rough`, a law may solve its step to five digits only.
    """
    if compiled := law.compiled_step(law.elastic_stiffness(plane_stress), is_rough):
        yield PointKernel(STEP(compiled[0]), compiled[1], True)
        return
    width, view = law.initial_state(1).size, np.ctypeslib.as_array
    raised: list[BaseException] = []

    def step(count: Any, strain: Any, old: Any, new: Any, stress: Any, tangent: Any) -> bool:
        if raised:
            return False
        try:
            rows = int(count[0])
            response = law.update_in(
                view(strain, (rows, 6)), view(old, (rows, width)), plane_stress
            )
        except BaseException as error:  # ctypes would print it and go on
            raised.append(error)
            return False
        for pointer, values in zip((stress, tangent, new), response, strict=False):
            view(pointer, values.shape)[:] = values
        return bool(response.converged.all())

    yield PointKernel(STEP(step), np.ones(1), False)
    if raised:
        raise raised[0]
