"""What each command computes. Under MPI, every rank makes the same call."""

from dataclasses import replace

from notchfx.app.case import Case, required
from notchfx.app.result import Result
from notchfx.app.solid_jobs import mesh_solid, run_solid
from notchfx.app.solid_result import SolidMeshResult, SolidResult
from notchfx.errors import InputError, SolveError
from notchfx.meshing.mesh import Mesh
from notchfx.meshing.sections import mesh_specimen
from notchfx.parallel import on_root, require_dolfinx
from notchfx.postproc.analysis import analyse, stress_concentration
from notchfx.postproc.tip import Kt
from notchfx.solver.loads import BENDING, LoadPath
from notchfx.solver.stepping import Progress, no_progress
from notchfx.umat.library import Material
from notchfx.values import suggest
from notchfx.verification.approximation import METHODS, approximate, default_cq


def mesh(case: Case) -> Result | SolidMeshResult:
    """The mesh that `run` and `verify` would use."""
    if case.is_solid:
        return mesh_solid(case)
    can_bend = case.load and "bending" in case.geometry().loads
    return Result("mesh", case, mesh=_mesh(case, case.load_path() if can_bend else None))


def run(case: Case, *, progress: Progress = no_progress) -> Result | SolidResult:
    """Full FE. If it stops early, SolveError's `partial` is the result so far."""
    if case.is_solid:
        return run_solid(case, progress)
    return _finished(_with_fe("run", case, case.load_path(), progress))


def notch(case: Case, method: str = "unified", *, progress: Progress = no_progress) -> Result:
    """One notch rule. With Kt in the case it needs no mesh and no DOLFINx."""
    case.require_section("notch")
    if method not in METHODS:
        raise InputError(f"method: {method!r} is unknown; {suggest(method, METHODS)}")
    path, coefficients = _path_for_rules(case), _coefficients(case, [method])
    result = Result("notch", case)
    kt: Kt | None = case.approximation.kt
    if kt is None:
        specimen = case.geometry("to find Kt by FE, unless approximation.kt is given")
        require_dolfinx()
        result = replace(result, mesh=(section := _mesh(case, path)))
        kt = stress_concentration(specimen, section, _material(case).small_strain_law, path)
        assert kt is not None
    return _finished(_with_rules(result, kt, coefficients, path, progress))


def verify(case: Case, *, progress: Progress = no_progress) -> Result:
    """Full FE and every notch rule, compared."""
    case.require_section("verify")
    path, coefficients = _path_for_rules(case), _coefficients(case, list(METHODS))
    result = _finished(_with_fe("verify", case, path, progress))
    assert result.kt is not None
    kt = case.approximation.kt or result.kt
    return _finished(_with_rules(result, kt, coefficients, path, progress))


def _material(case: Case) -> Material:
    return required(case.material, "material", "to solve")


def _mesh(case: Case, path: LoadPath | None) -> Mesh:
    specimen, bending = case.geometry(), bool(path and path.loads[:, BENDING].any())
    return on_root(lambda: mesh_specimen(specimen, case.mesh.refinement, case.radii, bending))


def _path_for_rules(case: Case) -> LoadPath:
    if case.notch and case.notch.is_sharp:
        raise InputError(
            "notch.radius: is 0, so there is no Kt for a notch rule; give a radius, or use "
            "`notchfx run` for the SED and the NSIFs"
        )
    path, kt = case.load_path(), case.approximation.kt
    if kt and kt.bending is None and path.loads[:, BENDING].any():
        raise InputError("approximation.kt.bending: missing; add it, since the load has bending")
    return path


def _coefficients(case: Case, methods: list[str]) -> dict[str, tuple[float, str]]:
    """Each method's C_q and its origin; found first, so that bad input costs no FE run."""
    material = _material(case)
    _ = material.small_strain_law

    def coefficient(fixed: float | None) -> tuple[float, str]:
        if fixed is not None:
            return fixed, "by definition"
        if case.approximation.cq is not None:
            return case.approximation.cq, "from the case"
        return default_cq(material)

    return {method: coefficient(METHODS[method][1]) for method in methods}


def _with_fe(command: str, case: Case, path: LoadPath, progress: Progress) -> Result:
    specimen, law = case.geometry(), _material(case).law
    require_dolfinx()
    section = _mesh(case, path)
    fe = analyse(specimen, section, law, path, case.radii, progress)
    return Result(command, case, mesh=section, kt=fe.kt, fe=fe)


def _with_rules(
    result: Result,
    kt: Kt,
    coefficients: dict[str, tuple[float, str]],
    path: LoadPath,
    progress: Progress,
) -> Result:
    law, specimen = _material(result.case).small_strain_law, result.case.known_geometry
    rules = {
        method: approximate(law, kt, cq, path, specimen, progress, METHODS[method][0])
        for method, (cq, _) in coefficients.items()
    }
    origins = {method: origin for method, (_, origin) in coefficients.items()}
    return replace(result, kt=kt, rules=rules, cq_origins=origins)


def _finished(result: Result) -> Result:
    if result.failure:
        raise SolveError(result.failure, partial=result)
    return result
