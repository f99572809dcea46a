"""Running one notch rule along a load path, with a check of its own step size."""

from dataclasses import dataclass
from functools import partial

from notchfx.errors import InputError
from notchfx.meshing.specimen import Specimen
from notchfx.postproc.history import History, Recorder
from notchfx.postproc.tip import COMPONENTS, Kt
from notchfx.solver.loads import LoadPath, describe_loads
from notchfx.solver.stepping import March, Progress, no_progress
from notchfx.umat.cyclic_curve import hardening_exponent
from notchfx.umat.law import Law
from notchfx.umat.library import Material
from notchfx.values import Floats
from notchfx.verification.comparison import largest_of_kind
from notchfx.verification.limits import section_stress
from notchfx.verification.unified import UnifiedRule

#: Each method's name in prose, and its C_q; None leaves that to the case or the material.
METHODS: dict[str, tuple[str, float | None]] = {
    "neuber": ("Neuber", 0.0),
    "unified": ("Unified", None),
    "esed": ("ESED", 1.0),
}
# In the step check, a component smaller than this share of the largest counts as that large.
MINOR_SHARE = 0.05


@dataclass(frozen=True)
class RuleSolution:
    """Converged steps only. `failure` says why they end before the load path does, if they do."""

    cq: float
    tip: History
    closure_steps: int  # in which the hoop equation had no physical root
    step_sensitivity: float | None  # the largest relative change with steps twice as long
    failure: str | None

    @property
    def history(self) -> History:
        return self.tip


def default_cq(material: Material) -> tuple[float, str]:
    """C_q = (1 - 2 n') / (1 - n') (Pierantoni 2012, Eq. 1-58), and where n' came from."""
    exponent, origin = material.n_prime, "the material's"
    if exponent is None:
        exponent, origin = (
            hardening_exponent(material.small_strain_law),
            "fitted to the law's own curve",
        )
    if exponent > 0.5:
        raise InputError(
            f"material.n_prime: {exponent:.3g} ({origin}) makes C_q negative; "
            "give n_prime of at most 0.5, or approximation.cq"
        )
    return (1 - 2 * exponent) / (1 - exponent), f"n' = {exponent:.3g}, {origin}"


def approximate(
    law: Law,
    kt: Kt,
    cq: float,
    path: LoadPath,
    specimen: Specimen | None = None,
    progress: Progress = no_progress,
    stage: str = "",
) -> RuleSolution:
    """The tip history by the unified expression, in steps half as long as the path's.

    The specimen only sets the load that the net section can carry.
    """
    rule, tip, finished = _march(law, kt, cq, path.halved(), specimen, progress, stage)
    if not finished:
        return RuleSolution(cq, tip, rule.closure_steps, None, _why_stopped(law, tip, specimen))
    _, coarse, finished = _march(law, kt, cq, path, specimen, no_progress, stage)
    sensitivity = _largest_change(coarse, tip) if finished else None
    return RuleSolution(cq, tip, rule.closure_steps, sensitivity, None)


def _march(
    law: Law,
    kt: Kt,
    cq: float,
    path: LoadPath,
    specimen: Specimen | None,
    progress: Progress,
    stage: str,
) -> tuple[UnifiedRule, History, bool]:
    rule, recorder = UnifiedRule(law, kt, cq), Recorder(path, COMPONENTS)
    limit = law.limit_stress

    def advance(load: Floats) -> bool:
        # The balance has a solution at any load, even one that the section cannot carry.
        return bool(section_stress(specimen, load) <= limit) and rule.advance(load)

    march = March(path, advance, partial(progress, stage))
    for step in march:
        recorder.record(step, rule.point.components())
    return rule, recorder.history(march.finished), march.finished


def _largest_change(coarse: History, fine: History) -> float:
    return max(
        max(abs(coarse.amplitude(c) - fine.amplitude(c)), abs(coarse.mean(c) - fine.mean(c)))
        / max(fine.peak(c), MINOR_SHARE * largest_of_kind(fine, c))
        for c in COMPONENTS
    )


def _why_stopped(law: Law, tip: History, specimen: Specimen | None) -> str:
    last = tip.loads[-1]
    where = (
        f"the last converged load is {describe_loads(specimen, last)}, "
        f"at time {tip.every_step('time')[-1]:.4g}"
    )
    if section_stress(specimen, last) > 0.9 * law.limit_stress:
        return (
            "the load is above what the material can carry in a plain bar of the net section; "
            f"{where}. Lower the load"
        )
    return f"the energy balance has no solution on this path; {where}. Use FE for it"
