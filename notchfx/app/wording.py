"""A result in words and table cells, shared by the terminal and the report."""

from dataclasses import dataclass

import numpy as np

from notchfx.app.result import Result, label
from notchfx.postproc.tip import COMPONENTS, STRESSES, Kt, TipHistory
from notchfx.solver.loads import Wave, is_proportional
from notchfx.verification.comparison import CLOSE, DRIVING_STRAINS, Verdict

NO_VALUE = "-"
UNITS = {component: "MPa" if component in STRESSES else "%" for component in COMPONENTS}


def percent(error: float | None) -> str:
    return NO_VALUE if error is None else f"{round(100 * error, 1) + 0.0:+.1f} %"


def _value(component: str, value: float) -> str:
    """Stress in MPa, strain in percent."""
    if component in STRESSES:
        return f"{round(value, 1) + 0.0:.1f}"
    return f"{round(100 * value, 4) + 0.0:.4f}"


@dataclass(frozen=True)
class Row:
    method: str
    values: list[str]
    errors: list[float | None] | None  # None where there is no FE to compare with

    @property
    def name(self) -> str:
        return label(self.method)


def rows(result: Result, measure: str) -> list[Row]:
    """The `amplitude` or `mean` of every component, by each method that finished."""
    return [
        Row(
            method,
            [_value(c, getattr(tip, measure)(c)) for c in COMPONENTS],
            [*getattr(result.errors[method], measure).values()]
            if method in result.errors
            else None,
        )
        for method, tip in result.finished_tips.items()
    ]


def final_rows(result: Result) -> list[Row]:
    """The state at the end of a static load or a history, which no amplitude or mean shows."""
    return [
        Row(method, [_value(c, tip[c][-1]) for c in COMPONENTS], None)
        for method, tip in result.finished_tips.items()
        if tip.last_period is None
    ]


def measured_over(tip: TipHistory) -> str:
    if tip.last_period is None:
        return "the whole path, from rest"
    start, end = max(tip.last_period[0], 0), tip.last_period[1]
    return f"cycle {end:g}" if end - start == 1 else f"the time from {start:.4g} to {end:.4g}"


def headline(result: Result) -> str:
    """The answer to: may I use a rule here?"""
    if "fe" not in result.finished_tips:
        return "No verdict: FE stopped before the end of the load path."
    if not (verdicts := result.verdicts):
        return "No verdict: no rule gives a strain amplitude to compare."
    assert result.fe is not None
    if not result.fe.end_fields.accumulated_plastic_strain.any():
        return "The notch stays elastic, so this load does not put the rules to the test."
    closest = min(verdicts, key=lambda method: abs(verdicts[method].worst))
    subject = "unified" if "unified" in verdicts else closest
    name = "The unified rule" if subject == "unified" else label(subject)
    text = f"{name} {_finding(verdicts[subject])}."
    means = {c: result.errors[subject].mean[c] or 0.0 for c in ("s22", "s23", *DRIVING_STRAINS)}
    worst = max(means, key=lambda component: abs(means[component]))
    if abs(means[worst]) > CLOSE:
        text += f" Its mean {worst} is off by {100 * abs(means[worst]):.1f} % of the peak."
    if closest != subject:
        text += f" {label(closest)} is closest ({percent(verdicts[closest].worst)})."
    if result.net_section_warning:
        text = f"Rely on FE here: the net section yields. {text}"
    return text


def _finding(verdict: Verdict) -> str:
    if verdict.rating == "close":
        return f"is within {100 * abs(verdict.worst):.1f} % of FE in strain amplitude"
    if verdict.rating == "conservative":
        return f"overestimates the strain amplitude by up to {100 * verdict.worst:.1f} %"
    lowest = min(verdict.errors.values())
    return f"underestimates the strain amplitude by up to {-100 * lowest:.1f} %"


def rating(verdict: Verdict) -> str:
    return f"within {100 * CLOSE:g} % of FE" if verdict.rating == "close" else verdict.rating


def case_facts(result: Result) -> dict[str, str]:
    """What was solved, one line for each topic."""
    case, facts = result.case, {}
    if case.specimen and case.notch:
        shaft, notch = case.geometry(), case.notch
        angle = f", opening {notch.opening_angle:g} deg" if notch.profile_name == "blunt V" else ""
        facts["Specimen"] = (
            f"shaft, diameter {case.specimen.diameter:g} mm (net {2 * shaft.net_radius:g}), "
            f"length {case.specimen.length:g} mm"
        )
        sizes = f"depth {notch.depth:g} mm, radius {notch.radius:g} mm"
        facts["Notch"] = f"{notch.profile_name} groove, {sizes}{angle}"
    if result.solutions and (material := case.material):
        changed = ", ".join(material.changed_constants)
        facts["Material"] = (
            (f"{material.name}, " if material.name else "")
            + material.law.model_dump()["model"].title()
            + (f", with the case's own {changed}" if changed else "")
        )
        facts |= _load_facts(result)
    if result.kt:
        given = result.kt_is_from_case
        facts["Kt"] = (
            f"{_factors(result.kt)} (net section, {'from the case' if given else 'by FE'})"
        )
        if given and result.fe:
            facts["Kt by FE"] = _factors(result.fe.kt)
    if rule := result.rules.get("unified"):
        facts["C_q"] = f"{rule.cq:.3f} ({result.cq_origins['unified']})"
    if mesh := result.mesh:
        facts["Mesh"] = (
            f"{len(mesh.cells)} six-node triangles, {len(mesh.points)} nodes, "
            f"{mesh.tip_size:.3g} mm at the tip"
        )
    return facts


def _factors(kt: Kt) -> str:
    return f"axial {kt.s22:.3f}, hoop {kt.s33:.3f}, shear {kt.s23:.3f}"


def _load_facts(result: Result) -> dict[str, str]:
    case, facts = result.case, {}
    assert case.load is not None
    loads = next(iter(result.tips.values())).loads
    kind = "proportional" if is_proportional(loads) else "non-proportional"
    if case.load.history:
        axial, torsion = np.abs(loads).max(axis=0)
        reach = f"up to {axial:.4g} MPa axial and {torsion:.4g} MPa torsion"
        return {"Load": f"{case.load.history.name}, {kind}, {reach}"}
    for nominal, wave in case.nominal_waves().items():
        if wave.amplitude or wave.mean:
            facts[nominal.title()] = _wave(result, nominal, wave)
    cyclic = any(wave.amplitude for wave in case.load.waves.values())
    facts["Path"] = f"{kind}, " + (f"cycles: {case.load.cycles}" if cyclic else "one static ramp")
    return facts


def _wave(result: Result, nominal: str, wave: Wave) -> str:
    def size(stress: float) -> str:
        if not (result.case.specimen and result.case.notch):
            return f"{stress:.4g} MPa"
        shaft = result.case.geometry()
        describe = shaft.describe_axial if nominal == "axial" else shaft.describe_torsion
        return describe(stress)

    if not wave.amplitude:
        return f"steady {size(wave.mean)}"
    parts = {
        f"amplitude {size(wave.amplitude)}": True,
        f"mean {size(wave.mean)}": wave.mean != 0,
        f"phase {wave.phase:g} deg": wave.phase != 0,
        f"frequency {wave.frequency:g}": wave.frequency != 1,
        f"growing {100 * wave.growth:g} % a cycle": wave.growth != 0,
    }
    return ", ".join(text for text, applies in parts.items() if applies)
