"""Threads for compiled kernels, where a process has the machine to itself."""

import itertools
import os
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache


def thread_count() -> int:
    """One on several MPI ranks; else the cores at hand, or fewer by OMP_NUM_THREADS."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.Is_initialized() and not mpi.Is_finalized() and mpi.COMM_WORLD.size > 1:
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, asked_threads("OMP_NUM_THREADS") or sys.maxsize)


def asked_threads(variable: str) -> int:
    """By an environment variable, whose first number is for the outermost level; 0 if none."""
    asked = os.environ.get(variable, "").partition(",")[0].strip()
    return int(asked) if asked.isdecimal() else 0


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(os.cpu_count(), "notchfx")


if hasattr(os, "register_at_fork"):  # a forked child would wait on threads that it does not have
    os.register_at_fork(after_in_child=_pool.cache_clear)


def in_threads(work: Callable[[int, int], None], most: int) -> None:
    """Calls work(i, count) for each i below a count of at least 1 and at most `most`."""
    if most < 2 or (count := min(most, thread_count())) < 2:
        return work(0, 1)
    others = [_pool().submit(work, index, count) for index in range(1, count)]
    try:
        work(0, count)
    finally:
        wait(others)
    for other in others:
        other.result()


def map_in_threads[T, R](
    work: Callable[[T], R], items: Sequence[T], is_thread_safe: bool = True
) -> list[R]:
    """Each thread takes the next item that is free, since one may cost many others."""
    found: dict[int, R] = {}
    turns, stopped = itertools.count(), list[BaseException]()

    def take_turns(_index: int, _count: int) -> None:
        try:
            while not stopped and (index := next(turns)) < len(items):
                found[index] = work(items[index])
        except BaseException as error:  # an interruption too
            stopped.append(error)
            raise

    in_threads(take_turns, len(items) if is_thread_safe else 1)
    return [found[index] for index in range(len(items))]
