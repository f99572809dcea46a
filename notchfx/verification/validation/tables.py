"""The closed forms against the printed tables of Muraro (2017) and of Zappalorto and Lazzarin."""

from collections.abc import Iterator

import numpy as np

from notchfx import verification as forms
from notchfx.verification.validation.check import Check, Excuse

TOLERANCE = 0.002
ANGLES = (0, 30, 60, 120, 150)

#: Tables 1.1 and 1.2, which share the first and the third row.
FIELD_PARAMETERS = {
    "eigenvalue": (0.5, 0.5014, 0.5122, 0.6157, 0.7520),
    "mu": (-0.5, -0.4561, -0.4057, -0.2678, -0.1624),
    "chi_b": (1, 1.0707, 1.3123, 3.0027, 6.3617),
    "chi_c": (4, 3.7907, 3.2832, 1.5150, 0.5137),
    "chi_d": (0, 0.0632, 0.0960, 0.0871, 0.0413),
}
I1 = {
    ("plane-strain", 0.1): (1.1550, 1.1335, 1.0678, 0.8137, 0.6536),
    ("plane-strain", 0.15): (1.0925, 1.0738, 1.0156, 0.7859, 0.6380),
    ("plane-strain", 0.2): (1.0200, 1.0044, 0.9547, 0.7524, 0.6186),
    ("plane-strain", 0.25): (0.9375, 0.9254, 0.8850, 0.7134, 0.5952),
    ("plane-strain", 0.3): (0.8450, 0.8366, 0.8066, 0.6687, 0.5678),
    ("plane-strain", 0.35): (0.7425, 0.7382, 0.7194, 0.6184, 0.5366),
    ("plane-strain", 0.4): (0.6300, 0.6301, 0.6235, 0.5624, 0.5013),
    ("plane-stress", 0.3): (1.0250, 1.0108, 0.9642, 0.7701, 0.6386),
}
F = (0.7850, 0.6917, 0.6620, 0.8779, 1.4417)
#: By opening angle and R_c / rho, for Poisson's ratios of 0.3, 0.35 and 0.4.
H = {
    (0, 0.05): (0.5086, 0.4884, 0.4652),
    (0, 0.1): (0.4518, 0.4322, 0.4099),
    (0, 0.3): (0.3069, 0.2902, 0.2713),
    (30, 0.05): (0.5760, 0.5537, 0.5280),
    (30, 0.1): (0.5107, 0.4894, 0.4651),
    (30, 0.3): (0.3439, 0.3264, 0.3066),
    (60, 0.05): (0.5998, 0.5769, 0.5506),
    (60, 0.1): (0.5302, 0.5087, 0.4842),
    (60, 0.3): (0.3543, 0.3372, 0.3179),
    (120, 0.05): (0.4465, 0.4298, 0.4106),
    (120, 0.1): (0.3920, 0.3767, 0.3591),
    (120, 0.3): (0.2578, 0.2467, 0.2339),
}
H_EXCUSES = {
    (120, 0.3): Excuse(
        "Only this crescent of Table 2.3 reaches the flanks, which Eq. 2.38 rules out. "
        "Eq. 2.29 to 2.37 do not give the printed values, with or without the part on the flanks.",
        0.03,
    )
}
#: By n: I3p, and the ratio of plastic to elastic SED.
POWER_LAW = {
    1: (3.14159, 1),
    2.5: (2.09436, 1.36052),
    4: (1.7726, 1.44445),
    8.33: (1.44376, 1.46531),
    10: (1.38556, 1.45797),
    12: (1.33475, 1.44806),
}
#: Independent values, by quadrature, in plane strain with nu = 0.3.
E1_E2_E3 = {
    0: (0.1345, 0.3414, 0.4138),
    90: (0.1462, 0.1679, 0.3104),
    135: (0.1172, 0.1125, 0.2586),
}


def published_tables() -> Iterator[Check]:
    def check(name: str, reference: float, computed: object, excuse: Excuse | None = None) -> Check:
        return Check(name, reference, float(np.asarray(computed)), TOLERANCE, excuse)

    for name, row in FIELD_PARAMETERS.items():
        table = "1.1 and 1.2" if name in ("eigenvalue", "chi_b") else "1.2"
        computed = getattr(forms.filippi_parameters(ANGLES), name)
        for angle, reference, value in zip(ANGLES, row, computed, strict=True):
            yield check(f"Muraro {table}: {name}, {angle}°", reference, value)
    for (state, nu), row in I1.items():
        for angle, reference in zip(ANGLES, row, strict=True):
            value = forms.sed_integral(angle, nu, 1, state)
            yield check(f"Muraro 2.1: I1, {state}, nu {nu}, {angle}°", reference, value)
    for angle, reference in zip(ANGLES, F, strict=True):
        yield check(f"Muraro 2.2: F, {angle}°", reference, forms.blunt_sed_f(angle))
    for (angle, ratio), values in H.items():
        for nu, reference in zip((0.3, 0.35, 0.4), values, strict=True):
            name = f"Muraro 2.3: H, {angle}°, R_c/rho {ratio}, nu {nu}"
            value = forms.blunt_sed_h(angle, ratio, nu)
            yield check(name, reference, value, H_EXCUSES.get((angle, ratio)))
    for n, (integral, ratio) in POWER_LAW.items():
        yield check(f"Zappalorto 1: I3p, n {n}", integral, forms.plastic_sed_integral(n))
        yield check(f"Zappalorto 1: SED ratio, n {n}", ratio, forms.crack_sed_ratio(n))
    for angle, values in E1_E2_E3.items():
        for mode, reference in enumerate(values, start=1):
            value = forms.sed_coefficient(angle, 0.3, mode)
            yield check(f"Independent: e{mode}, {angle}°", reference, value)

    # Berto (2015): a K1 range of 211 MPa mm^0.326 and a plain range of 155 MPa; printed to 2 %.
    ratio = float(np.sqrt(2 * forms.sed_coefficient(135, 0.3))) * 211 / 155
    radius = ratio ** (1 / (1 - float(forms.williams_eigenvalue(135))))
    yield Check("Berto: R_c of a weld toe, mm", 0.28, radius, 0.02)
