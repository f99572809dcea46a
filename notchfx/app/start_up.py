"""What makes a command end sooner, and would not be a library's business in a user's script."""

import atexit
import gc
import importlib.util
import os
import sys
import tomllib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from notchfx.runtime.child_process import collect_seldom, spare_process, with_spare_process
from notchfx.runtime.errors import MissingDependencyError
from notchfx.runtime.parallel import require_dolfinx
from notchfx.runtime.threads import thread_count
from notchfx.runtime.version import version
from notchfx.runtime.workers import THREAD_COUNTS

if TYPE_CHECKING:
    from notchfx.app.case.schema import Case

#: SciPy copies every attribute of NumPy, and so would load these, which nothing here uses.
UNUSED_MODULES = ("numpy.f2py", "numpy.testing")
LARGEST_GLANCE = 2**16  # bytes of a case file


def tune_interpreter() -> None:
    """For a process that runs one command and ends."""
    collect_seldom()
    atexit.register(gc.freeze)  # the system frees the memory faster


def defer_unused_modules() -> None:
    for name in UNUSED_MODULES:
        if name not in sys.modules and (spec := importlib.util.find_spec(name)) and spec.loader:
            spec.loader = importlib.util.LazyLoader(spec.loader)
            sys.modules[name] = module = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            package, _, last = name.rpartition(".")
            setattr(sys.modules[package], last, module)


@contextmanager
def spare_core(job: str, jobs: int, case_file: Path) -> Iterator[None]:
    """Where there is one, a process on it loads its libraries while this one does."""
    prepare = {"calibrate": _prepare_solves, "verify": _prepare_pictures, "run": _prepare_pictures}
    with ExitStack() as stack:
        if job in prepare and jobs == 1 and thread_count() > 1:
            stack.enter_context(with_spare_process()).submit(prepare[job])
            # A section's matrices are too small for BLAS's threads, which would spin on that core.
            is_open = "numpy" not in sys.modules and not os.environ.keys() & set(THREAD_COUNTS)
            if is_open and _is_drawn_section(case_file):
                os.environ["OPENBLAS_NUM_THREADS"] = "1"
        yield


@contextmanager
def head_start(job: str, case: "Case") -> Iterator[None]:
    """Gives the spare core what this case will need."""
    from notchfx.analysis.precompiling import FATIGUE, RULES, compiling_ahead
    from notchfx.app.report.plots.cutaway import prepare_renderer

    is_shaft = getattr(case.specimen, "kind", None) == "shaft"
    state = getattr(case.specimen, "state", None) or ("axisymmetric" if is_shaft else None)
    if child := spare_process():
        # Two solids at once may not fit in memory.
        if job == "calibrate" and state not in (None, "3d"):
            _load_dolfinx_alone()
            child.meanwhile = _prepare_calibration_report
        if job == "verify" and state == "axisymmetric" and not (case.grid or case.is_whole_part):
            child.submit(prepare_renderer)
    late = [RULES] * (job in ("verify", "notch"))
    late += [FATIGUE] * bool(case.fatigue and job in ("verify", "run", "notch", "fatigue"))
    with compiling_ahead(*late) if late and thread_count() > 1 else nullcontext():
        yield


def _is_drawn_section(case_file: Path) -> bool:
    """At a glance, since reading a case properly loads BLAS."""
    with suppress(Exception):  # the proper reading reports it
        if case_file.is_file() and case_file.stat().st_size < LARGEST_GLANCE:
            specimen = tomllib.loads(case_file.read_text("utf-8"))["specimen"]
            return "file" not in specimen and specimen.get("state") != "3d"
    return False


def _load_dolfinx_alone() -> None:
    """It loads Numba if it can, for users' own kernels. An elastic solution needs none."""
    is_hidden = sys.modules.setdefault("numba", None) is None  # type: ignore[arg-type]
    try:
        with suppress(MissingDependencyError):  # the command reports it in its turn
            require_dolfinx()
    finally:
        if is_hidden:
            del sys.modules["numba"]


def _prepare_solves() -> None:
    defer_unused_modules()
    _load_dolfinx_alone()
    _load(
        "notchfx.analysis.calibration.study",
        "notchfx.meshing.kinds",
        "notchfx.solver.fe.small_strain",
        "gmsh",
    )


@cache
def _prepare_calibration_report() -> None:
    _load("notchfx.app.report.plots.calibration", "scipy.interpolate", "jinja2")
    _load_fonts()
    version()


def _prepare_pictures() -> None:
    defer_unused_modules()
    report = ("notch_result", "result_page", "plots.result_figures", "plots.loaded_part")
    _load(*(f"notchfx.app.report.{name}" for name in report))
    _load_fonts()


def _load(*modules: str) -> None:
    for name in modules:
        importlib.import_module(name)


def _load_fonts() -> None:
    """And the parser of formulas."""
    from matplotlib.figure import Figure

    from notchfx.app.report.plots.pictures import data_uri

    (figure := Figure(figsize=(1, 1), layout="constrained")).text(0.2, 0.4, "1 $R_c$")
    data_uri(figure)
