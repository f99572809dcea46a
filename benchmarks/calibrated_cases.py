"""Seeded cases for the calibrated method: a few coarse parts, each under many short loads."""

import numpy as np

import notchfx
from notchfx.postproc.limits import PROOF_STRAIN
from notchfx.umat.cyclic_curve import proof_stress
from notchfx.umat.library import library

#: The kinds of part, and how many loads each gets.
PARTS = {
    "groove": 15,
    "sharp groove": 15,
    "shoulder": 15,
    "hollow shoulder": 15,
    "plane-strain plate": 15,
    "plane-stress plate": 15,
    "3d plate": 5,
    "3d groove": 5,
}
PATHS = ("random", "steady tension", "out of phase", "proportional", "two frequencies")
LEVELS = 0.35, 1.15  # the net section's flow stress at the peak, over the 0.05 % proof stress
CYCLES, ROWS = 3, 8


def draw_part(kind, random):
    """Its tables, and the channel that goes with its tension."""
    between = random.uniform
    if kind.endswith("groove"):
        specimen = {"kind": "shaft", "diameter": 30.0, "length": 100.0}
        radius = between(0.3, 0.8) if kind == "sharp groove" else between(1.2, 4)
        notch = {"depth": between(2, 5), "radius": radius, "opening_angle": between(30, 90)}
        if kind == "3d groove":
            specimen["state"], notch["radius"] = "3d", between(3, 4)
    elif kind.endswith("shoulder"):
        small = between(25, 40)
        specimen = {"kind": "shouldered-shaft", "diameter": 50.0, "small_diameter": small}
        specimen |= {"length": 160.0} | ({"bore": 0.6 * small} if kind != "shoulder" else {})
        notch = {"radius": between(1, 4)}
    else:
        specimen = {"kind": "plate", "width": 40.0, "length": 80.0, "state": kind.split()[0]}
        notch = {"depth": between(4, 8), "radius": between(1, 4)}
        if kind == "3d plate":
            specimen["thickness"], notch["radius"] = between(4, 8), between(3, 4)
    tables = {
        "specimen": specimen,
        "notch": notch,
        "material": {"name": str(random.choice(sorted(library())))},
        "mesh": {"refinement": 0.4},
    }
    if kind.startswith("3d"):
        tables |= {"mesh": {"refinement": 0.25}, "solver": {"steps_per_cycle": 24}}
    return tables, "bending" if kind.endswith("plate") else "torsion"


def draw_load(path, other, random):
    """A function of a factor on the whole load, which gives the [load] table."""
    ratio, means = np.exp(random.uniform(-1, 0.7)), random.uniform(-0.6, 0.6, 2)
    if path == "random":
        rows = random.uniform(-1, 1, (2, ROWS)) * [[1], [ratio]]
        return lambda factor: {"history": dict(zip(("axial", other), factor * rows, strict=True))}
    first, second = (
        {"amplitude": 1, "mean": means[0]},
        {"amplitude": ratio, "mean": ratio * means[1]},
    )
    timing = {}
    if path == "steady tension":
        first, second = {"mean": random.uniform(0.4, 1)}, {"amplitude": random.uniform(0.6, 1)}
    elif path == "proportional":
        second["mean"] = ratio * means[0]
    else:
        timing = {"phase": random.uniform(20, 160), "frequency": 1 + (path == "two frequencies")}

    def load(factor):
        waves = [{key: factor * x for key, x in wave.items()} for wave in (first, second)]
        return {"axial": waves[0], other: waves[1] | timing, "cycles": CYCLES}

    return load


def draw(seed):
    """For each part: its kind, its tables, and its loads as (path, level, [load], flow stress)."""
    for number, (kind, count) in enumerate(PARTS.items()):
        random = np.random.default_rng([seed, number])
        (tables, other), loads = draw_part(kind, random), []
        for index in range(count):
            path, level = PATHS[index % len(PATHS)], random.uniform(*LEVELS)
            load = draw_load(path, other, random)
            case = notchfx.load_case(tables | {"load": load(100)})
            wanted = level * proof_stress(case.only_material.small_strain_law, PROOF_STRAIN)
            demand = case.geometry().net_section(case.load_path().loads).max()
            loads.append((path, level, load(100 * wanted / demand), wanted))
        yield kind, tables, loads
