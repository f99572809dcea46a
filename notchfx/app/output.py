"""Writing a result to its folder, without harm to what is there."""

import json
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from notchfx.app.result import Result
from notchfx.app.summary import summarise
from notchfx.errors import InputError, NotchfxError
from notchfx.parallel import on_root
from notchfx.postproc.tip import COLUMNS, TipHistory
from notchfx.verification.approximation import METHODS

#: Every file that a command can write. Nothing else in a folder is ever touched.
RESULT_FILES = (
    "summary.json",
    "report.html",
    "tip.csv",
    *(f"tip-{method}.csv" for method in ("fe", *METHODS)),
    "fields-peak.vtu",
    "fields-end.vtu",
    "mesh.msh",
    "mesh.vtu",
    "mesh.png",
)

type Writers = dict[str, Callable[[Path], object]]


def check_folder(folder: Path, overwrite: bool) -> None:
    """Refuse, before any work is done, a folder that could not take the results."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"output: {nearest} is not a folder that you can write in; choose another")
    if not overwrite and any((folder / name).exists() for name in RESULT_FILES):
        raise InputError(
            f"output: {folder} already holds results; choose another folder, or add --overwrite"
        )


def save(result: Result, folder: str | os.PathLike[str], *, overwrite: bool = False) -> list[Path]:
    """Write the files that the result's command writes, and return their paths."""
    return on_root(partial(_save, result, Path(folder), overwrite))


def _save(result: Result, folder: Path, overwrite: bool) -> list[Path]:
    check_folder(folder, overwrite)
    numbers, pictures = _numbers(result), _pictures(result)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # The numbers go first, so that no trouble with a picture can lose them.
        _write(folder, numbers, stale=RESULT_FILES)
        _write(folder, pictures, stale=())
    except OSError as error:
        raise NotchfxError(f"cannot write in {folder}: {error.strerror or error}") from error
    return [folder / name for name in (*pictures, *numbers)]


def _write(folder: Path, writers: Writers, stale: tuple[str, ...]) -> None:
    """Old results go only once the new ones are whole on the disk."""
    with TemporaryDirectory(dir=folder, prefix=".writing-") as staging:
        for name, write in writers.items():
            write(Path(staging, name))
        for name in stale:
            (folder / name).unlink(missing_ok=True)
        for name in writers:
            Path(staging, name).replace(folder / name)


def _numbers(result: Result) -> Writers:
    writers: Writers = {}
    for method, tip in result.tips.items():
        name = f"tip-{method}.csv" if result.command == "verify" else "tip.csv"
        writers[name] = partial(_write_tip, tip)
    if result.fe:
        writers["fields-peak.vtu"] = result.fe.peak_fields.write_vtu
        writers["fields-end.vtu"] = result.fe.end_fields.write_vtu
    if result.command == "mesh" and result.mesh:
        writers["mesh.msh"] = result.mesh.write_msh
        writers["mesh.vtu"] = result.mesh.to_meshio().write
    text = json.dumps(summarise(result), indent=2, allow_nan=False) + "\n"
    writers["summary.json"] = lambda path: path.write_text(text, "utf-8")
    return writers


def _pictures(result: Result) -> Writers:
    # Imported late: Matplotlib is slow to load, and most commands draw nothing.
    if result.command == "verify":
        from notchfx.app.report import render_report

        return {"report.html": lambda path: path.write_text(render_report(result), "utf-8")}
    if result.command == "mesh" and (mesh := result.mesh):
        from notchfx.app.section_plots import mesh_figure

        return {
            "mesh.png": lambda path: mesh_figure(mesh).savefig(path, dpi=150, bbox_inches="tight")
        }
    return {}


def _write_tip(tip: TipHistory, path: Path) -> None:
    rows = tip.steps[tip.reported] + 0.0  # turns -0 into 0
    np.savetxt(path, rows, fmt="%.12g", delimiter=",", header=",".join(COLUMNS), comments="")
