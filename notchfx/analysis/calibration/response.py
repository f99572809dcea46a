"""One part's averaged SED, against the control radius and the size of a proportional load."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from notchfx.meshing.part import Part, RadiusLimits
from notchfx.postproc.probes.critical_distance import effective_energies, length_limits
from notchfx.postproc.probes.nsif import UnitNsifs
from notchfx.postproc.probes.sed import energies
from notchfx.postproc.sites.control_volume import ControlVolume
from notchfx.postproc.sites.finding import find_sites
from notchfx.postproc.sites.site import Site
from notchfx.runtime.values import Floats
from notchfx.solver.loads import LoadPath
from notchfx.solver.opening import open_solution
from notchfx.solver.stepping import Controls, March
from notchfx.umat.laws.hyperelastic import Hyperelastic
from notchfx.umat.laws.law import Law

# A hyperelastic law forgets its path, so its steps only serve the interpolation in load.
HYPERELASTIC_START = (1 / 32, 1 / 8, 1 / 3)
HYPERELASTIC_RATIO = 1.3
SEARCH_RATIO = 1.1
MOST_SEARCHES = 100


class Response:
    """A linear body is solved once. Any other is ramped up as far as it is asked about.

    A load is a multiple of the `direction`, and the SED that of the tip where it is highest.
    Every method is collective.
    """

    def __init__(
        self,
        sites: list[Site],
        law: Law | Hyperelastic,
        direction: Floats,
        choose_radii: Callable[[RadiusLimits], Floats],
        steps_per_cycle: int,
        measure: str = "sed",
    ) -> None:
        """`choose_radii` gives rising radii within limits that only the solution tells.

        Of a linear body, the `measure` may be the point or the line method. The radii are then its
        lengths, and the SED is that of its effective stress.
        """
        self._law, self._direction, self._ramp_steps = law, direction, steps_per_cycle // 2
        self.is_linear, self.failure, self.is_unstable = law.is_linear, "", False
        self._solution = sites[0].solution
        limits = [length_limits(site, measure) for site in sites]
        tightest = min(limits, key=lambda own: own.largest)
        self.limits = tightest._replace(smallest=max(own.smallest for own in limits))
        self.radii = choose_radii(self.limits)
        self._loads: list[float] = []
        self._logs: list[Floats] = []  # of SED / load^2, which is constant in a linear body
        self.unit_nsifs = np.zeros(3)  # of the elastic solution, if they are asked for

        self._volumes: list[list[ControlVolume]] = []
        if measure == "sed":
            self._volumes = [
                site.control_volumes(self.radii.tolist(), site.frame) for site in sites
            ]
            stress = np.tensordot(direction, self._solution.elastic.stresses, 1)
            energy = sites[0].material.law.elastic_energy
            elastic = np.array(
                [[v.mean(energy(v.read(stress))) for v in own] for own in self._volumes]
            )
        else:
            elastic = np.array(
                [effective_energies(s, measure, self.radii, direction) for s in sites]
            )
        self.governing = int(elastic[:, 0].argmax())
        self.warnings = sites[self.governing].warnings
        if self.is_linear:
            self._loads, self._logs = [1.0], [np.log(elastic.max(axis=0))]
            del self._solution, self._volumes  # so that it can pass between ranks

    def reach(self, load: float) -> bool:
        """Solve up to a load. If that fails, `failure` says why."""
        solved = self._loads[-1] if self._loads else 0.0
        if self.is_linear or load <= solved * (1 + 1e-12):
            return bool(self._loads)
        if self.failure:
            return False
        if not self._solution.is_small_strain:
            first = [] if solved else [share * load for share in HYPERELASTIC_START]
            start = solved or first[-1]
            count = math.ceil(math.log(load / start, HYPERELASTIC_RATIO))
            return self._march(np.append(first, np.geomspace(start, load, count + 1)[1:]))
        count = math.ceil((1 - solved / load) * self._ramp_steps)
        return self._march(np.linspace(solved, load, count + 1)[1:])

    def sed(self, load: float, radii: Floats) -> Floats:
        """At a load that has been reached."""
        return np.asarray(np.exp(self._against_load(radii)(math.log(load))) * load**2)

    def load_at(self, radius: float, energy: float) -> float | None:
        """The load that gives this SED; None if the solution stops before it."""
        from scipy.optimize import brentq

        radii = np.array([radius])
        if not self._loads:
            self.reach(math.sqrt(2 * self._law.E * energy) / 10)  # below most failure loads
        for _ in range(0 if self.is_linear else MOST_SEARCHES):
            if not self._loads or self.sed(self._loads[-1], radii)[0] >= energy:
                break
            if not self.reach(SEARCH_RATIO * self._loads[-1]):
                break
        if not self._loads:
            return None
        logs, top = self._against_load(radii), math.log(self._loads[-1])

        def excess(log_load: float) -> float:
            return float(logs(log_load)[0]) + 2 * log_load - math.log(energy)

        if self.is_linear:
            return math.exp(-excess(0.0) / 2)
        return math.exp(brentq(excess, top - 50, top)) if excess(top) >= 0 else None

    def _against_load(self, radii: Floats) -> Callable[[float], Floats]:
        # Late, since a process that only solves should not wait for these.
        from scipy.interpolate import CubicSpline, PchipInterpolator

        if np.isin(radii, self.radii).all():
            logs = np.array(self._logs)[:, np.searchsorted(self.radii, radii)]
        else:
            logs = CubicSpline(np.log(self.radii), self._logs, axis=1)(np.log(radii))
        if len(logs) == 1:
            return lambda _: logs[0]
        curve = PchipInterpolator(np.log(self._loads), logs)
        return lambda log_load: curve(max(log_load, curve.x[0]))

    def _march(self, loads: Floats) -> bool:
        solution, direction = self._solution, self._direction
        points = np.vstack([solution.load, loads[:, None] * direction])
        march = March(
            LoadPath.through(points, solution.channels), solution.advance, lambda *_: None
        )
        for step in march:
            if step.point != 0:
                self._loads.append(float(step.load @ direction / (direction @ direction)))
                work = [[sum(energies(solution, v)[1:]) for v in own] for own in self._volumes]
                self._logs.append(np.log(np.max(work, axis=0)) - 2 * math.log(self._loads[-1]))
        self.is_unstable = solution.is_unstable
        if not march.finished:
            self.failure = solution.why_stopped()
        return march.finished


@contextmanager
def open_sites(
    part: Part, law: Law | Hyperelastic, direction: Floats, linear: str | None
) -> Iterator[list[Site]]:
    """Of a solution at rest, for a `Response`. So few steps gain nothing from old factors in 2D."""
    with open_solution(part, law, Controls(plain=part.state != "3d", linear=linear)) as solution:
        yield list(find_sites(solution, direction).values())


def unit_nsifs(sites: list[Site], governing: int, direction: Floats) -> Floats:
    """The size of each mode's factor for a load of 1, at the tip that governs.

    They are zero unless it is sharp and no other is sharper, since their unit goes with the angle.
    """
    shapes = [(site.frame.radius, site.frame.opening_angle) for site in sites]
    if shapes[governing][0] or shapes[governing] != min(shapes):
        return np.zeros(3)
    return np.asarray(np.abs(direction @ UnitNsifs(sites[governing], direction).values))
