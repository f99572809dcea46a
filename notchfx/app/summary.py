"""summary.json: the machine-readable record of a result. docs/reference.md defines its keys."""

import platform
import sys
from dataclasses import asdict
from importlib import metadata
from typing import Any

from notchfx.app.result import Result
from notchfx.postproc.tip import COMPONENTS

FORMAT_VERSION = 1
LIBRARIES = ("numpy", "numba", "gmsh", "dolfinx", "petsc4py", "mpi4py")


def versions() -> dict[str, str]:
    """Of notchfx, Python, and the numerical libraries that have been loaded."""
    loaded = {name: sys.modules.get(name) for name in LIBRARIES}
    return {
        "notchfx": metadata.version("notchfx"),
        "python": platform.python_version(),
        **{name: module.__version__ for name, module in loaded.items() if module},
    }


def summarise(result: Result) -> dict[str, Any]:
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "command": result.command,
        "status": "stopped" if result.failure else "complete",
        "failure": result.failure,
        "warnings": result.warnings,
        "case": result.case.model_dump(mode="json", exclude_none=True),
        "versions": versions(),
    }
    if mesh := result.mesh:
        summary["mesh"] = {
            "nodes": len(mesh.points),
            "elements": len(mesh.cells),
            "tip_size": mesh.tip_size,
        }
    if result.kt:
        summary["kt"] = result.kt.model_dump()
        summary["kt_source"] = "case" if result.kt_is_from_case else "fe"
    if result.solutions:
        summary["net_section_yields"] = result.net_section_warning is not None
        summary["methods"] = {method: _method(result, method) for method in result.solutions}
    return summary


def _method(result: Result, method: str) -> dict[str, Any]:
    solution = result.solutions[method]
    tip = solution.tip
    entry: dict[str, Any] = {
        "failure": solution.failure,
        "last_converged": {k: float(tip.every_step(k)[-1]) for k in ("time", "axial", "torsion")},
        "steps": tip.step_count,
    }
    if not solution.failure:
        time = tip.every_step("time")[tip.measured]
        entry["measured_over"] = [float(time[0]), float(time[-1])]
        entry["amplitude"] = {component: tip.amplitude(component) for component in COMPONENTS}
        entry["mean"] = {component: tip.mean(component) for component in COMPONENTS}
    if rule := result.rules.get(method):
        entry["cq"] = rule.cq
        entry["closure_steps"] = rule.closure_steps
        entry["step_sensitivity"] = rule.step_sensitivity
    elif fe := result.fe:
        entry["kt"] = fe.kt.model_dump()
        entry["newton_iterations"] = fe.iterations
        entry["step_cuts"] = fe.cuts
        entry["yielded_share_of_ligament"] = fe.end_fields.yielded_share_of_ligament
    if method in result.errors:
        entry["error"] = asdict(result.errors[method])
    if verdict := result.verdicts.get(method):
        entry["verdict"] = verdict.rating
    return entry
