"""Where compiled code is kept, safely for jobs that share it, get killed or have no home.

An entry appears whole or not at all, and nothing waits on a lock.
"""

import atexit
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

READY = ".c.cached"  # FFCx's mark of a finished module
ABANDONED = 30 * 86400  # seconds after which a private folder is that of a killed job


@cache
def cache_root() -> Path:
    """The user's cache, or else one for this process alone."""
    with suppress(OSError, RuntimeError):  # the second if there is no home at all
        root = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "notchfx")
        root = root.absolute()  # or the links into it would dangle
        root.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=root) as probe:
            probe.write(b"a full disk fails here")
        return root
    return _private_folder(None)


def _private_folder(parent: Path | None) -> Path:
    folder = tempfile.mkdtemp(prefix="notchfx-", dir=parent)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


@cache
def _form_folders() -> tuple[Path, Path]:
    (shared := cache_root() / "forms").mkdir(exist_ok=True)
    for folder in cache_root().glob("notchfx-*"):
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > ABANDONED:
                shutil.rmtree(folder)
    return shared, _private_folder(cache_root())


@contextmanager
def form_cache() -> Iterator[Path]:
    """A folder for FFCx that holds every finished module. What it compiles there is then shared.

    In a common folder, FFCx waits for a module that another job began, and fails if that job is
    slow or dead.
    """
    shared, private = _form_folders()
    private.mkdir(parents=True, exist_ok=True)
    known = set(os.listdir(private))  # noqa: PTH208  # names suffice
    # After Ctrl-C, FFCx would wait for the module that it was compiling.
    for name in known:
        if name.startswith("libffcx") and name.partition(".")[0] + READY not in known:
            (private / name).unlink()
    for name in _files_beyond(shared, known):
        (private / name).symlink_to(shared / name)
        known.add(name)
    yield private
    with suppress(OSError):  # a cache that cannot grow costs only time
        for name in _files_beyond(private, known):
            _share(private / name, shared / name)


def _files_beyond(folder: Path, known: set[str]) -> list[str]:
    """Of finished modules. A mark is last, so that whoever sees it finds the others."""
    names = set(os.listdir(folder)) - known  # noqa: PTH208
    modules = [name.removesuffix(READY) for name in names if name.endswith(READY)]
    return [module + end for module in modules for end in (EXTENSION_SUFFIXES[0], ".c", READY)]


def _share(own: Path, shared: Path) -> None:
    """Never over another job's file: on NFS, that takes a loaded library from under the job."""
    try:
        shared.hardlink_to(own)
    except OSError:
        if not shared.exists():  # this file system has no hard links
            Path(shutil.copy(own, own.with_name("copy"))).rename(shared)
