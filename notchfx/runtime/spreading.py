"""Many independent tasks at once: over MPI's ranks by mpi4py.futures, or over local processes."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, as_completed
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import Any

from notchfx.runtime.child_process import spare_process
from notchfx.runtime.errors import MissingDependencyError
from notchfx.runtime.parallel import alone, on_root, require_dolfinx, world
from notchfx.runtime.workers import in_processes

type Waiting = dict[Future[Any], int]  # with the index of each task

_processes = ContextVar("processes", default=1)


@contextmanager
def local_processes(count: int) -> Iterator[None]:
    """How many `spread` may start, where there is one rank."""
    token = _processes.set(count)
    try:
        yield
    finally:
        _processes.reset(token)


def can_spread() -> bool:
    return _processes.get() > 1 or (world() is not None and world().size > 1)


def spread[T, R](
    work: Callable[[T], R], tasks: Sequence[T], report: Callable[[int, int], None]
) -> list[R]:
    """Collective. Each task runs on one rank alone, and the first exception is raised on all."""
    outcomes = spread_outcomes(work, tasks, report)
    for outcome in outcomes:
        if isinstance(outcome, Exception):
            raise outcome
    return outcomes  # type: ignore[return-value]


def spread_outcomes[T, R](
    work: Callable[[T], R], tasks: Sequence[T], report: Callable[[int, int], None]
) -> list[R | Exception]:
    """As `spread`, with each exception in its task's place. `work` and the tasks must pickle."""
    guarded = partial(_outcome, work)
    outcomes: dict[int, Any] = {}

    def collect(finished: Iterator[tuple[int, Any]]) -> None:
        for index, outcome in finished:
            outcomes[index] = outcome
            report(len(outcomes), len(tasks))

    if world() is not None and world().size > 1:
        from mpi4py.futures import MPICommExecutor

        # PETSc starts on all ranks together, and would wait for one that gets no task.
        with suppress(MissingDependencyError):
            require_dolfinx()
        with MPICommExecutor(world()) as executor:
            if executor is not None:
                collect(_from_both_ends(_submitted(executor, guarded, tasks), guarded, tasks))
    elif _processes.get() > 1 and len(tasks) > 1:
        collect(in_processes(guarded, dict(enumerate(tasks)), _processes.get()))
    elif (child := spare_process()) and child.meanwhile:
        collect(with_spare_core(guarded, tasks, child.meanwhile))
    else:
        collect(enumerate(map(guarded, tasks)))
    return on_root(lambda: [outcomes[index] for index in range(len(tasks))])


def _outcome[T, R](work: Callable[[T], R], task: T) -> R | Exception:
    with alone(), local_processes(1):
        try:
            return work(task)
        except Exception as error:
            return error


def with_spare_core[T, R](
    work: Callable[[T], R], tasks: Sequence[T], meanwhile: Callable[[], object] = int
) -> Iterator[tuple[int, R]]:
    """Each index with its outcome, in any order. What the spare process fails at is done here."""
    left = dict(enumerate(tasks))
    if len(tasks) > 1 and (child := spare_process()):
        waiting = _submitted(child, work, tasks)
        meanwhile()
        for index, outcome in _from_both_ends(waiting, work, tasks, OSError):
            del left[index]
            yield index, outcome
    yield from ((index, work(task)) for index, task in left.items())


def _submitted(executor: Any, work: Callable[[Any], Any], tasks: Sequence[Any]) -> Waiting:
    return {executor.submit(work, task): index for index, task in enumerate(tasks)}


def _from_both_ends(
    waiting: Waiting, work: Callable[[Any], Any], tasks: Sequence[Any], *lost: type[Exception]
) -> Iterator[Any]:
    """The executor leaves this process idle, so it takes tasks from the far end.

    A task for which the executor raises one of the `lost` errors is left out.
    """

    def outcome_of(future: Future[Any]) -> Iterator[Any]:
        index = waiting.pop(future)
        if not isinstance(future.exception(), lost):
            yield index, future.result()

    for future in reversed(list(waiting)):
        if not future.cancel():
            break
        index = waiting.pop(future)
        yield index, work(tasks[index])
        while waiting and (first := next(iter(waiting))).done():
            yield from outcome_of(first)
        if not waiting:
            break
    for future in as_completed(list(waiting)):
        yield from outcome_of(future)
