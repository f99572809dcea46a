"""What each command computes. Under MPI, every rank makes the same call."""

from dataclasses import replace

from notchfx.app.case import Case, required
from notchfx.app.result import Result
from notchfx.errors import InputError, SolveError
from notchfx.meshing.mesh import Mesh
from notchfx.meshing.shaft import mesh_shaft
from notchfx.parallel import on_root, require_dolfinx
from notchfx.postproc.shaft_analysis import solve_shaft, stress_concentration
from notchfx.postproc.tip import Kt
from notchfx.solver.loads import LoadPath
from notchfx.solver.stepping import Progress, no_progress
from notchfx.umat.library import Material
from notchfx.values import suggest
from notchfx.verification.approximation import METHODS, approximate, default_cq


def mesh(case: Case) -> Result:
    """The mesh that `run` and `verify` would use."""
    return Result("mesh", case, mesh=_mesh(case))


def run(case: Case, *, progress: Progress = no_progress) -> Result:
    """Full FE. If it stops early, SolveError's `partial` is the result so far."""
    return _finished(_with_fe("run", case, case.load_path(), progress))


def notch(case: Case, method: str = "unified", *, progress: Progress = no_progress) -> Result:
    """One notch rule. With Kt in the case it needs no mesh and no DOLFINx."""
    if method not in METHODS:
        raise InputError(f"method: {method!r} is unknown; {suggest(method, METHODS)}")
    path, coefficients = case.load_path(), _coefficients(case, [method])
    result, kt = Result("notch", case), case.approximation.kt
    if kt is None:
        shaft = case.geometry("to find Kt by FE, unless approximation.kt is given")
        require_dolfinx()
        result = replace(result, mesh=(section := _mesh(case)))
        kt = stress_concentration(shaft, section, _material(case).law)
    return _finished(_with_rules(result, kt, coefficients, path, progress))


def verify(case: Case, *, progress: Progress = no_progress) -> Result:
    """Full FE and every notch rule, compared."""
    path, coefficients = case.load_path(), _coefficients(case, list(METHODS))
    result = _finished(_with_fe("verify", case, path, progress))
    assert result.kt is not None
    kt = case.approximation.kt or result.kt
    return _finished(_with_rules(result, kt, coefficients, path, progress))


def _material(case: Case) -> Material:
    return required(case.material, "material", "to solve")


def _mesh(case: Case) -> Mesh:
    shaft = case.geometry()
    return on_root(lambda: mesh_shaft(shaft, case.mesh.refinement))


def _coefficients(case: Case, methods: list[str]) -> dict[str, tuple[float, str]]:
    """Each method's C_q and its origin; found first, so that bad input costs no FE run."""
    material = _material(case)

    def coefficient(fixed: float | None) -> tuple[float, str]:
        if fixed is not None:
            return fixed, "by definition"
        if case.approximation.cq is not None:
            return case.approximation.cq, "from the case"
        return default_cq(material)

    return {method: coefficient(METHODS[method][1]) for method in methods}


def _with_fe(command: str, case: Case, path: LoadPath, progress: Progress) -> Result:
    shaft, law = case.geometry(), _material(case).law
    require_dolfinx()
    section = _mesh(case)
    fe = solve_shaft(shaft, section, law, path, progress)
    return Result(command, case, mesh=section, kt=fe.kt, fe=fe)


def _with_rules(
    result: Result,
    kt: Kt,
    coefficients: dict[str, tuple[float, str]],
    path: LoadPath,
    progress: Progress,
) -> Result:
    law = _material(result.case).law
    rules = {
        method: approximate(law, kt, cq, path, progress, METHODS[method][0])
        for method, (cq, _) in coefficients.items()
    }
    origins = {method: origin for method, (_, origin) in coefficients.items()}
    return replace(result, kt=kt, rules=rules, cq_origins=origins)


def _finished(result: Result) -> Result:
    if result.failure:
        raise SolveError(result.failure, partial=result)
    return result
