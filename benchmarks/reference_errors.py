"""The errors against the reference values that the tests bound.

    ./run python benchmarks/reference_errors.py

Prints the first table of docs/validation.md. It takes about a minute.
"""

import csv
import tomllib
from collections import defaultdict
from pathlib import Path

import notchfx

ROOT = Path(__file__).parents[1]
SHAFT = tomllib.loads((ROOT / "examples" / "s460n-shaft.toml").read_text())

worst = defaultdict(float)
with (ROOT / "tests" / "data" / "shaft_tip_amplitudes.csv").open() as file:
    for row in csv.DictReader(file):
        load = {
            "force": {"amplitude": 1e3 * float(row["force_kN"])},
            "torque": {
                "amplitude": 1e3 * float(row["torque_Nm"]),
                "phase": float(row["phase_deg"]),
            },
        }
        case, method = notchfx.load_case(SHAFT | {"load": load}), row["method"]
        result = notchfx.run(case) if method == "fe" else notchfx.notch(case, method)
        for component in ("s22", "s33", "s23", "e22", "e33", "e23"):
            error = abs(result.tips[method].amplitude(component) / float(row[component]) - 1)
            group = method, "hoop" if component.endswith("33") else "axial and shear"
            worst[group] = max(worst[group], error)

for (method, components), error in worst.items():
    print(f"{method}, {components}: {100 * error:.2f} %")

SEMICIRCLE = {
    "specimen": {"kind": "shaft", "diameter": 50.8, "length": 200.0},
    "notch": {"depth": 12.7, "radius": 12.7},
}
for geometry in ({}, SEMICIRCLE):
    print("Kt:", notchfx.notch(notchfx.load_case(SHAFT | geometry | {"load": {"axial": 1}})).kt)
