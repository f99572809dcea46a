"""MPI where it is installed, and one plain process where it is not."""

from collections.abc import Callable
from functools import cache
from typing import Any, cast

from notchfx.errors import MissingDependencyError


@cache
def world() -> Any:
    """MPI's world communicator, or None without MPI."""
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):  # mpi4py raises the second when it finds no libmpi
        return None
    return MPI.COMM_WORLD


def is_root() -> bool:
    return world() is None or bool(world().rank == 0)


def on_root[T](work: Callable[[], T]) -> T:
    """Do `work` on the first rank. Every rank gets its value or its exception, so none hangs."""
    if world() is None or world().size == 1:
        return work()
    value, failure = None, None
    if is_root():
        try:
            value = work()
        except Exception as error:
            failure = error
    value, shared_failure = world().bcast((value, failure))
    if shared_failure is not None:
        raise failure or shared_failure
    return cast(T, value)


def require_dolfinx() -> None:
    """Raise, with the cure, unless FE can run."""
    world()  # loads libmpi, which DOLFINx needs first
    try:
        import dolfinx.fem.petsc
    except (ImportError, RuntimeError) as error:
        problem = f"DOLFINx with PETSc does not load ({error})"
    else:
        release = tuple(int(part) for part in dolfinx.__version__.split(".")[:2])
        if release >= (0, 11) and dolfinx.default_scalar_type.__name__ == "float64":
            return
        problem = f"this is {dolfinx.__version__} with {dolfinx.default_scalar_type.__name__}"
    raise MissingDependencyError(
        f"FE needs DOLFINx 0.11 with real numbers, but {problem}. On Linux x86-64 run "
        "pip install 'dolfinx-solver-real==0.11.*' (notchfx's [binary] extra); elsewhere use "
        "conda with environment.yml. `notchfx notch` runs without it if the case gives "
        "approximation.kt"
    )
