"""A second Python process that calls functions for this one: on a spare core, or to crash alone."""

import gc
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from typing import Any, Self

from notchfx.runtime.workers import LAUNCHER_SETTINGS, THREAD_COUNTS

SERVE = f"from {__name__} import serve; serve()"


class ChildProcess:
    """Its calls run in turn, and in silence. A call that fails in any way raises OSError.

    Unlike a pool's worker it does not import the user's script. It is killed on leaving.
    """

    #: Set if `spread` may use it: what this process does first, while the child begins to solve.
    meanwhile: Callable[[], None] | None = None

    def __init__(self, **variables: str) -> None:
        own = {name: text for name, text in os.environ.items() if not LAUNCHER_SETTINGS.match(name)}
        self._variables = own | dict.fromkeys(THREAD_COUNTS, "1") | variables
        self._calls = ThreadPoolExecutor(1, "notchfx-child", _survive_broken_pipes)
        self.process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        with suppress(OSError):
            # -P keeps a user's own files in the working directory from shadowing a library.
            line, pipe = [sys.executable, "-P", "-c", SERVE], subprocess.PIPE
            self.process = subprocess.Popen(
                line, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=self._variables
            )
        return self

    def __exit__(self, *_: object) -> None:
        if self.process:
            self.process.kill()
        self._calls.shutdown(cancel_futures=True)
        if self.process:
            self.process.__exit__(None, None, None)  # closes the pipes, and waits

    @property
    def is_alive(self) -> bool:
        return self.process is not None and self.process.poll() is None

    def submit[R](self, function: Callable[..., R], *arguments: Any) -> Future[R]:
        return self._calls.submit(self._call, function, arguments)

    def _call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        if not (self.process and self.process.stdin and self.process.stdout):
            raise OSError("no process could be started")
        try:
            request = pickle.dumps((function, arguments))
        except Exception as error:
            raise OSError(type(error).__name__) from error
        try:
            self.process.stdin.write(request)
            self.process.stdin.flush()
            value, problem = pickle.load(self.process.stdout)
        except Exception:
            with suppress(OSError):
                self.process.stdin.close()  # in this thread, since it writes what is left
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(1)
            self.process.kill()
            raise OSError(f"exit code {self.process.wait()}") from None
        if problem:
            raise OSError(problem)
        return value


def _survive_broken_pipes() -> None:
    """Gmsh undoes Python's own protection, and writing to a dead child would then end the job."""
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGPIPE})


_spare = ContextVar[ChildProcess | None]("spare", default=None)
_is_child = ContextVar("is_child", default=False)


def spare_process() -> ChildProcess | None:
    return child if (child := _spare.get()) and child.is_alive else None


@contextmanager
def with_spare_process() -> Iterator[ChildProcess]:
    """It is `spare_process()` meanwhile."""
    with ChildProcess() as child:
        token = _spare.set(child)
        try:
            yield child
        finally:
            _spare.reset(token)


def in_a_child[R](function: Callable[..., R], *arguments: Any) -> R:
    """For a call that may crash: in this process if it is a child, or else in one."""
    if _is_child.get():
        return function(*arguments)
    with nullcontext(spare) if (spare := spare_process()) else ChildProcess() as child:
        return child.submit(function, *arguments).result()


def collect_seldom() -> None:
    """Imports and Numba make a million lasting objects, which Python would scan over and over."""
    gc.set_threshold(100_000, 3, 3)
    gc.freeze()


def serve() -> None:
    """Until its input ends, as it does when the parent is killed."""
    _is_child.set(True)
    collect_seldom()
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints is no answer
    while True:
        function, arguments = pickle.load(sys.stdin.buffer)
        try:
            answer = pickle.dumps((function(*arguments), None))
        except Exception as error:
            answer = pickle.dumps((None, type(error).__name__))
        answers.write(answer)
        answers.flush()
