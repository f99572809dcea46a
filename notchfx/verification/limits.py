"""Where the rules, the law and small-strain theory stop being valid: a warning for each."""

import numpy as np

from notchfx.postproc.tip import STRAINS, STRESSES, TipHistory
from notchfx.solver.loads import equivalent_load
from notchfx.umat.cyclic_curve import proof_stress
from notchfx.umat.law import Law
from notchfx.umat.mandel import IN_PLANE, WEIGHTS, von_mises
from notchfx.values import Floats

# The law's own yield stress is a proportional limit, which harmless loads already exceed.
PROOF_STRAIN = 5e-4
SMALL_STRAIN = 0.05
SATURATED = 0.98


def section_stress(loads: Floats) -> Floats:
    """The flow stress at which a plain bar of the net diameter is fully plastic under the loads.

    The plastic torque is 4/3 of the elastic one, and the two loads are combined on an ellipse.
    """
    return equivalent_load(loads * (1, 0.75))


def net_section_warning(law: Law, tip: TipHistory, yielded_share: float | None) -> str | None:
    """`yielded_share` is FE's share of the ligament that yielded, if FE ran."""
    demand, proof = float(section_stress(tip.loads).max()), proof_stress(law, PROOF_STRAIN)
    evidence = []
    if yielded_share is not None and yielded_share > 0.999:
        evidence.append("the plastic zone crosses the whole ligament")
    if demand > proof:
        evidence.append(
            f"the load needs a flow stress of {demand:.0f} MPa across it, above the "
            f"{100 * PROOF_STRAIN:g} % proof stress of {proof:.0f} MPa"
        )
    if not evidence:
        return None
    return (
        f"The net section yields: {', and '.join(evidence)}. The notch rules assume small-scale "
        "yielding, so they do not apply here; rely on FE."
    )


def range_warnings(law: Law, tip: TipHistory, source: str) -> list[str]:
    warnings = []
    strain = max(np.abs(tip.every_step(component)).max() for component in STRAINS)
    if strain > SMALL_STRAIN:
        warnings.append(
            f"{source}: the tip strain reaches {100 * strain:.1f} %. Small-strain theory is not "
            f"reliable above about {100 * SMALL_STRAIN:g} %."
        )
    tensors = np.zeros((len(tip.steps), 6))
    tensors[:, IN_PLANE] = np.column_stack([tip.every_step(component) for component in STRESSES])
    stress = von_mises(tensors * WEIGHTS).max()
    if stress > SATURATED * law.limit_stress:
        warnings.append(
            f"{source}: the tip stress reaches {stress:.0f} MPa, and the material's constants "
            f"give no hardening beyond {law.limit_stress:.0f} MPa. Check that they cover this load."
        )
    return warnings
