"""The calibrated method: its speed beside the first release, and its errors against full FE.

    ./run python benchmarks/calibrated.py [speed] [accuracy] [life] [--seed N]

`accuracy` fails if a case misses the tolerance with its own calibration, or with a saved one and
no warning. The method was tuned on other seeds, and on the steady tension of the validation's
matrix.
"""

import argparse
import json
from collections import defaultdict

import numpy as np
from calibrated_cases import draw
from released import SIDES, agree, report, scratch

import notchfx
from notchfx.analysis.driver import drive
from notchfx.postproc.probes.tip_history import GaugeProbe
from notchfx.postproc.sites.finding import find_sites
from notchfx.solver.opening import open_solution

SEED, TOLERANCE, STRAINS = 24494, 0.03, ("e22", "e23")
SHAFT = {
    "specimen": {"kind": "shaft", "diameter": 31.6, "length": 120.0},
    "notch": {"depth": 2.3, "radius": 2.2},
    "material": {"name": "S460N"},
}
ROUNDS = 3
CALIBRATE = """
import json, sys, notchfx
notchfx.save(notchfx.notch(notchfx.load_case(json.loads(sys.argv[1])), "calibrated"), ".")
"""
#: The time is that of `notch` with the saved file, reading it too.
TIMED = """
import json, sys, time
import notchfx
case = notchfx.load_case(json.loads(sys.argv[1]) | {"approximation": {"calibration": sys.argv[2]}})
seconds = []
while len(seconds) < 2 or sum(seconds) < 1.5:
    start = time.perf_counter()
    result = notchfx.notch(case, "calibrated")
    seconds.append(time.perf_counter() - start)
amplitudes = [result.tips["calibrated"].amplitude(c) for c in ("e22", "e23")]
yields = any("net section yields" in text for text in result.warnings)
print(json.dumps([min(seconds), amplitudes, yields]))
"""


def speed(_):
    """Each side calibrates by itself. They then take turns, and each one's least time counts."""
    for force, torque in ((95e3, 550e3), (140e3, 800e3), (200e3, 1100e3)):
        load = {"force": {"amplitude": force}, "torque": {"amplitude": torque, "phase": 90}}
        table = json.dumps(SHAFT | {"load": load | {"cycles": 10}})
        files = {side: side.snippet(CALIBRATE, table).folder / "calibrated.json" for side in SIDES}
        rounds = [[s.snippet(TIMED, table, files[s]).answer for s in SIDES] for _ in range(ROUNDS)]
        ours, theirs = map(min, zip(*rounds, strict=True))
        gap = max(agree(*pair, TOLERANCE) for pair in zip(ours[1], theirs[1], strict=True))
        section = "yields" if ours[2] else "stays elastic"
        title = (
            f"Ten cycles of {force / 1e3:g} kN and {torque / 1e3:g} N m; the net section {section}"
        )
        report(title, ours[0], theirs[0], gap)


def errors(tip, fe):
    """Of the amplitudes, and of the means over the peaks. A small strain counts as a tenth."""

    def worst(measure, size):
        least = max(map(size, STRAINS)) / 10
        gaps = {c: getattr(tip, measure)(c) - getattr(fe, measure)(c) for c in STRAINS}
        return max(abs(gap) / max(size(c), least) for c, gap in gaps.items())

    return worst("amplitude", fe.amplitude), worst("mean", fe.peak)


def by_fe(case, calibrated):
    """At the hot spot of the load that was calibrated with, since a shoulder's moves with it."""
    path, peak = case.load_path(), calibrated.case.load_path().peak_load
    with open_solution(calibrated.part, case.laws, to_come=path.loads) as solution:
        probe = GaugeProbe(solution, find_sites(solution, peak)[calibrated.site_name].gauge, path)
        if failure := drive(solution, path, {"tip": probe}).failure:
            raise SystemExit(failure)
    return probe.recorder.history(True)


def accuracy(seed):
    """Each load takes its own calibration, and one that was saved for all the loads of its part."""
    groups = {"own": defaultdict(list), "saved": defaultdict(list)}
    for kind, tables, loads in draw(seed):
        folder, reach = scratch(), {"reach": 1.1 * max(stress for *_, stress in loads)}
        first = notchfx.load_case(tables | {"load": loads[0][2], "approximation": reach})
        notchfx.save(shared := notchfx.notch(first, "calibrated"), folder)
        saved = {"approximation": {"calibration": folder / "calibrated.json"}}
        for path, level, load, _ in loads:
            case = notchfx.load_case(tables | {"load": load})
            own = notchfx.notch(case, "calibrated")
            other = notchfx.notch(notchfx.load_case(tables | saved | {"load": load}), "calibrated")
            for name, ours, made in (("own", own, own), ("saved", other, shared)):
                if ours is own or "shoulder" in kind:
                    fe = by_fe(case, made)
                found, choice = errors(ours.tips["calibrated"], fe), ours.rules["calibrated"].choice
                title = f"{kind}, {tables['material']['name']}, {path}, level {level:.2f}, {name}"
                print(
                    f"{title}: amplitude {found[0]:.1%}, mean {found[1]:.1%}; {choice}", flush=True
                )
                for group in (kind, path, "all"):
                    groups[name][group].append([*found, choice.error])
    (misses, _), (_, unwarned) = (summarise(name, rows) for name, rows in groups.items())
    if misses or unwarned:
        raise SystemExit("the tolerance is missed")


def summarise(name, groups):
    """Prints a table, and gives the number of misses, and of those with no warning."""
    print(f"\n| Calibration: {name} | Count | Amplitude, worst | Median | Mean, worst | Median |")
    for group, rows in groups.items():
        cells = " | ".join(f"{x.max():.1%} | {np.median(x):.1%}" for x in np.transpose(rows)[:2])
        print(f"| {group} | {len(rows)} | {cells} |")
    *both, estimates = np.transpose(groups["all"])
    worst, is_warned = np.maximum(*both), estimates > TOLERANCE
    print(f"The estimate is above the error in {(estimates >= worst).sum()} cases")
    print(f"{is_warned.sum()} cases have a warning")
    misses = worst > TOLERANCE
    print(f"{misses.sum()} miss the tolerance, {(misses & ~is_warned).sum()} unwarned")
    return misses.sum(), (misses & ~is_warned).sum()


def life(_):
    """At the hot spot of a whole shaft: each method's life, against full FE at that node."""
    curve = {"sigma_f": 834.0, "b": -0.08, "epsilon_f": 0.165, "c": -0.5}
    angles, rows = np.linspace(0, 2 * np.pi, 17), np.random.default_rng(0).uniform(-1, 1, (2, 10))
    blocks = {
        "In phase": np.outer([200, 120], [1, -1, 1]),
        "90 degrees": [200 * np.sin(angles), 160 * np.cos(angles)],
        "90 degrees, net section yields": [330 * np.sin(angles), 250 * np.cos(angles)],
        "Steady tension, cyclic torsion": [[150] * 3, [200, -200, 200]],
        "Random": np.array([[280], [190]]) * rows[:, [*range(10), 0]],
    }
    methods = ("unified", "neuber", "esed", "calibrated")
    print(f"| Block | Life by FE | {' | '.join(methods)} |")
    for title, (axial, torsion) in blocks.items():
        table = SHAFT | {"load": {"history": {"axial": axial, "torsion": torsion}}}
        table |= {"mesh": {"refinement": 0.5}, "solver": {"steps_per_cycle": 60}}
        options, node, found = curve | {"criteria": ["fatemi-socie"], "over": "surface"}, None, []
        for method in methods:
            case = notchfx.load_case(table | {"fatigue": options | {"method": method}})
            result = notchfx.verify(case, node=node)
            node = int(result.point)
            found.append(result.criteria["fatemi-socie"])
        cells = " | ".join(f"{own['ratio'] - 1:+.1%}" for own in found)
        print(f"| {title} | {found[-1]['fe']:,.0f} | {cells} |", flush=True)


if __name__ == "__main__":
    studies = {study.__name__: study for study in (speed, life, accuracy)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", choices=studies)
    parser.add_argument("--seed", type=int, default=SEED)
    arguments = parser.parse_args()
    for name in arguments.studies or studies:
        studies[name](arguments.seed)
