"""The size of the region around a tip that has yielded so far, in the section through it."""

import numpy as np

from notchfx.postproc.history import Recorder
from notchfx.postproc.probes.probe import Outcome, Reading, Run, SiteProbe
from notchfx.postproc.sites.site import Ligament, Site
from notchfx.runtime.values import Floats
from notchfx.solver.fields import Fields
from notchfx.solver.stepping import Step

COLUMNS = ("length", "extent", "area")


class PlasticZoneProbe(SiteProbe):
    """Its length along the bisector, its farthest distance from the hot spot, and its area.

    What lies nearer to another tip is that one's.
    """

    title = "the plastic zone"

    def __init__(self, site: Site, run: Run) -> None:
        super().__init__(site, run)
        self._recorder = Recorder(run.path, COLUMNS)
        self._can_yield, self._sizes = site.material.laws.can_yield, (0.0, 0.0, 0.0)
        self._level: Floats | None = None  # that those sizes belong to
        if not self._can_yield:
            return
        self._read, places, areas = site.plane()
        tips = [
            tip.frame.position for tip in site.solution.part.tips.values() if tip is not site.tip
        ]
        own = np.linalg.norm(places - site.frame.position, axis=1)
        for other in (*tips, *site.tip.twins):
            areas = areas * (own < np.linalg.norm(places - other, axis=1))
        self._areas = areas
        self._distance = np.linalg.norm(places - site.hot_spot.frame.position, axis=1)

    @property
    def recorders(self) -> list[Recorder]:
        return [self._recorder]

    def record(self, step: Step) -> None:
        fields = self.solution.fields
        if self._can_yield and fields.yield_level is not self._level:
            self._level, self._sizes = fields.yield_level, self._sizes_in(fields)
        self._recorder.record(step, self._sizes)

    def _sizes_in(self, fields: Fields) -> tuple[float, float, float]:
        if not (yielded := (self._read(fields.yield_level) > 1) & (self._areas > 0)).any():
            return 0.0, 0.0, 0.0
        length = zone_length(self.site.ligament, fields)
        return length, max(self._distance[yielded].max(), length), self._areas[yielded].sum()

    def reading(self, outcome: Outcome) -> Reading:
        zone, material = self._recorder.history(outcome.finished), self.site.material
        line, shares, _ = self.site.ligament
        flowed = material.by_cell(self.solution.fields.accumulated_plastic_strain).any(axis=1)
        in_yielded_cell = line.read(np.repeat(flowed * 1.0, len(material.points.weights))) > 0.01
        attributes = {"plastic_zone": zone, "yielded_share": float(shares[in_yielded_cell].sum())}
        last = {"plastic_zone": {name: float(zone[name][-1]) for name in COLUMNS}}
        return Reading(attributes, last if outcome.finished else {}, {"plastic-zone": zone.table})


def zone_length(ligament: Ligament, fields: Fields) -> float:
    """From the tip to where the bisector first leaves the zone."""
    level = ligament.line.read(fields.yield_level)
    if (level > 1).all():
        return ligament.length
    outside = int(np.argmax(level <= 1))
    around = [outside, outside - 1]
    return float(np.interp(1, level[around], ligament.line.distance[around])) if outside else 0.0
