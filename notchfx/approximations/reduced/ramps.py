"""The monotonic FE ramps that the calibrated approximation learns from. No load ever reverses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations, compress, pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from notchfx.meshing.geometry.tip_frame import TipFrame
from notchfx.meshing.kinematics import X, Z, breadth_of
from notchfx.meshing.part import NetSection, Part
from notchfx.postproc.elastic_tip import ElasticTip
from notchfx.runtime.numerics import bisect
from notchfx.runtime.values import Flags, Floats
from notchfx.solver.loads import LoadPath
from notchfx.solver.stepping import March, Progress, no_progress
from notchfx.umat.mandel import von_mises

if TYPE_CHECKING:
    from notchfx.solver.fe.solution import FeSolution

STEPS = 8  # of a leg, beyond first yield
#: Shares of the reach at which each load is held, for the other to rise.
HELD = (0.3, 0.55, 0.8), (0.55,)


class Gauge(NamedTuple):
    """As `add_gauge` takes it."""

    frame: TipFrame
    has_shear: bool


@dataclass(frozen=True)
class Ramps:
    """Strains and stresses are (..., Gauss points, 6), and tip strains (..., 3).

    The `changes` are those of each step that yields, less those of the elastic solution.
    """

    gauge: Gauge
    elastic: ElasticTip
    channels: tuple[str, ...]
    reach: float  # the net section's flow stress that every ramp got to
    volumes: Floats
    unit_strains: Floats  # elastic, for each channel
    unit_tip_strains: Floats
    load_changes: Floats
    strain_changes: Floats
    stress_changes: Floats
    tip_changes: Floats


def run_ramps(
    solution: "FeSolution",
    tips: Sequence[tuple[Gauge, ElasticTip]],
    ramped: Flags,
    reach: float,
    progress: Progress = no_progress,
) -> list[Ramps]:
    """From rest, up to `reach` on the net section that the tips share."""
    part, material, names = solution.part, solution.material, solution.channels.names
    net_section = tips[0][1].net_section
    assert net_section is not None

    gauges = [solution.gauges[solution.add_gauge(*gauge)] for gauge, _ in tips]

    def at_tips(displacement: Floats) -> Floats:
        return np.concatenate([gauge.strain(displacement) for gauge in gauges])

    units = np.array([at_points(solution, strain) for strain in solution.elastic.strains])
    unit_stresses = units @ material.elastic_stiffness
    unit_tips = np.array([at_tips(unit) for unit in solution.elastic.displacements])
    legs = (
        _steps(corners, unit_stresses, material.law.elastic_limit)
        for corners in _corners(part, net_section, ramped, reach)
    )
    paths = [LoadPath.through(np.array(loads), part.channels) for loads in legs if loads]

    def beyond_elastic(load: Floats) -> tuple[Floats, ...]:
        strain = at_points(solution, material.effective_strain()) - np.tensordot(load, units, 1)
        stress = at_points(solution, solution.fields.stress) - np.tensordot(load, unit_stresses, 1)
        return load, strain, stress, at_tips(solution.fields.displacement) - load @ unit_tips

    changes: list[list[Floats]] = [[], [], [], []]
    at_rest = solution.snapshot()
    for number, path in enumerate(paths, start=1):
        solution.restore(at_rest)
        march = March(path, solution.advance, partial(no_progress, ""))
        states = [beyond_elastic(step.load) for step in march]
        if not march.finished:
            reach = min(reach, float(net_section(np.array([s[0] for s in states])).max()))
        for kind, values in zip(changes, zip(*states, strict=True), strict=True):
            kind.extend(np.diff(values, axis=0))
        progress("Ramps", number, len(paths))
    breadth = breadth_of(part.state, material.gauss_places[:, X])
    volumes = solution.gather_points(material.volumes * breadth).ravel()
    sizes = (len(names),), units.shape[1:], units.shape[1:], (len(tips), 3)
    *shared, own = (
        np.reshape(kind, (-1, *size)) for kind, size in zip(changes, sizes, strict=True)
    )
    used, unit_tips = tuple(compress(names, ramped)), unit_tips.reshape(-1, len(tips), 3)
    loads, strains, stresses = shared
    return [
        Ramps(
            *tip, used, reach, volumes, units, unit_tips[:, i], loads, strains, stresses, own[:, i]
        )
        for i, tip in enumerate(tips)
    ]


def at_points(solution: "FeSolution", vectors: Floats) -> Floats:
    return solution.gather_points(vectors).reshape(-1, 6)


def _corners(part: Part, net_section: NetSection, ramped: Flags, reach: float) -> Iterator[Floats]:
    """Each channel alone; and of each pair both together, and each rising with the other held."""

    def to_reach(start: Floats, way: Floats) -> Floats:
        length = bisect(lambda t: net_section(start + t * way) - reach, 0, 8)
        return np.array([0 * start, start, start + length * way])

    rest, units = np.zeros(len(ramped)), np.eye(len(ramped))[ramped]
    alone = reach * units / net_section(units)[:, None]
    yield from (to_reach(rest, way) for way in alone)
    # On a plane mesh, the response to the opposite twist is a mirror image, which needs no ramp.
    twists = [(ways[:Z].any(), ways[Z]) for ways in part.driven[ramped]]
    for i, j in combinations(range(len(alone)), 2):
        is_mirrored = part.state != "3d" and {twists[i], twists[j]} == {
            (True, False),
            (False, True),
        }
        for first, second in [(alone[i], alone[j]), (alone[i], -alone[j])][: 2 - is_mirrored]:
            yield to_reach(rest, first + second)
            yield from (to_reach(share * first, second) for share in HELD[0])
            yield from (to_reach(share * second, first) for share in HELD[1])


def _steps(corners: Floats, unit_stresses: Floats, elastic_limit: float) -> list[Floats]:
    """One step to first yield, and even ones from there. Empty if the ramp stays elastic."""

    def excess(load: Floats) -> Floats:
        return np.asarray(von_mises(np.tensordot(load, unit_stresses, 1)).max() - elastic_limit)

    loads = [corners[0]]
    for (start, end), count in zip(pairwise(corners), (STEPS // 2, STEPS), strict=True):
        if excess(end) <= 0:
            loads += [end] * bool(end.any())
            continue
        on_leg = partial(
            lambda t, start, way: excess(start + t * way), start=start, way=end - start
        )
        onset = float(bisect(on_leg, 0, 1)) if excess(start) < 0 else 0.0
        shares = np.linspace(onset, 1, count + 1)[int(onset == 0) :]
        loads += [(1 - share) * start + share * end for share in shares]
    return loads if excess(corners[-1]) > 0 else []
