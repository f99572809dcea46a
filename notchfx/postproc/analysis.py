"""One FE analysis, from its mesh to its results. DOLFINx loads on first use."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from notchfx.meshing.control_volume import ControlVolumes, check_radii
from notchfx.meshing.mesh import Mesh
from notchfx.meshing.specimen import Specimen
from notchfx.parallel import require_dolfinx, world
from notchfx.postproc import lines, plastic_zone
from notchfx.postproc.contours import JIntegral, j_integral
from notchfx.postproc.fields import Fields
from notchfx.postproc.gauge import Gauge
from notchfx.postproc.history import History, Recorder
from notchfx.postproc.nsif import Nsif, PlasticNsif, elastic_nsifs, plastic_nsif
from notchfx.postproc.section import Section
from notchfx.postproc.sed import Sed, SedTracker
from notchfx.postproc.stress_tables import Table, bisector_table, edge_table
from notchfx.postproc.tip import COMPONENTS, Kt, SurfacePoint
from notchfx.solver.loads import CHANNELS, LoadPath, crest, describe_loads, equivalent_load, goes_on
from notchfx.solver.stepping import MAX_CUTS, March, Progress, Step, no_progress
from notchfx.umat.law import Law
from notchfx.values import Floats

if TYPE_CHECKING:
    from notchfx.solver.section import SectionModel

# Below this share of its elastic stiffness, a specimen that takes no more load has collapsed.
COLLAPSE_STIFFNESS = 0.05


@dataclass(frozen=True)
class FeSolution:
    """Converged steps only. `failure` says why they end before the load path does, if they do.

    A sharp notch has no gauge, Kt or tip history. A stopped solution has no summary values.
    """

    gauge: Gauge | None
    kt: Kt | None
    tip: History | None
    plastic_zone: History
    volumes: ControlVolumes
    sed_histories: dict[float, History]
    sed: list[Sed]
    nsifs: dict[str, Nsif]
    plastic_nsif: PlasticNsif | None
    j_integral: JIntegral | None
    bisector: Table  # this and the edge, under the load of crest_fields
    edge: Table
    crest_fields: Fields  # as peak_fields, but of equal loads the most positive
    peak_fields: Fields  # at the highest von Mises nominal load; the last time, if it repeats
    end_fields: Fields
    iterations: int
    cuts: int
    failure: str | None

    @property
    def history(self) -> History:
        """One that every analysis has, for its times and loads."""
        return self.plastic_zone

    @property
    def has_yielded(self) -> bool:
        return bool(self.end_fields.accumulated_plastic_strain.any())


class Instant(NamedTuple):
    fields: Fields
    tip: Floats | None  # COMPONENTS


@contextmanager
def section_model(specimen: Specimen, mesh: Mesh, law: Law) -> Iterator["SectionModel"]:
    require_dolfinx()
    from notchfx.solver.domain import Domain
    from notchfx.solver.section import SectionModel

    with closing(SectionModel(specimen, Domain(mesh, world()), law)) as model:
        yield model


class ElasticSolution:
    """The response to 1 MPa of each nominal stress, and the hot spot under a path's crest."""

    def __init__(self, model: "SectionModel", path: LoadPath) -> None:
        material, specimen = model.material, model.specimen
        self.section = Section(
            specimen, model.domain.source, material.law, material.reference_points
        )
        self.displacements = np.array(
            [model.gather_displacement(u) for u in model.elastic_responses]
        )
        self.gauge, self.kt = None, None
        self.hot_spot, normal = specimen.tip, specimen.direction
        if not specimen.notch.is_sharp:
            highest = np.tensordot(path.loads[crest(path.loads)], self.displacements, 1)
            self.gauge = Gauge.at_hot_spot(self.section, highest)
            units = {name: self.displacements[CHANNELS.index(name)] for name in model.loads}
            self.kt = self.gauge.stress_concentration(units)
            self.hot_spot, normal = self.gauge.place, self.gauge.normal
        notch = specimen.notch
        self.volumes = ControlVolumes.at(self.hot_spot, normal, notch.radius, notch.opening_angle)


def stress_concentration(specimen: Specimen, mesh: Mesh, law: Law, path: LoadPath) -> Kt | None:
    with section_model(specimen, mesh, law) as model:
        return ElasticSolution(model, path).kt


def analyse(
    specimen: Specimen,
    mesh: Mesh,
    law: Law,
    path: LoadPath,
    radii: Sequence[float] = (),
    progress: Progress = no_progress,
) -> FeSolution:
    """`radii` are those of the control volumes."""
    with section_model(specimen, mesh, law) as model:
        elastic = ElasticSolution(model, path)
        section, gauge = elastic.section, elastic.gauge
        check_radii(specimen, elastic.volumes, radii)
        seds = [SedTracker(section, elastic.volumes, r, path, elastic.displacements) for r in radii]
        tips, zones = Recorder(path, COMPONENTS), Recorder(path, plastic_zone.COLUMNS)
        bisector, stepper = lines.bisector(section), _Stepper(model, elastic)

        march = March(path, stepper.advance, partial(progress, "FE"))
        for step in march:
            now = stepper.now
            if now.tip is not None:
                tips.record(step, now.tip)
            zones.record(step, plastic_zone.plastic_zone(now.fields, bisector, elastic.hot_spot))
            for sed in seds:
                sed.record(step, now.fields)
        finished, failure = march.finished, None if march.finished else _why_stopped(model, step)

    zone, highest = zones.history(finished), stepper.crest
    # An elastic body forgets its path, so any instant is as good as first loading.
    first = stepper.first_loading if now.fields.accumulated_plastic_strain.any() else highest
    tip_shear = None if first.tip is None else float(first.tip[COMPONENTS.index("s23")])
    tip_stress = None if mesh.is_whole else highest.tip
    return FeSolution(
        gauge=gauge,
        kt=elastic.kt,
        tip=tips.history(finished) if gauge else None,
        plastic_zone=zone,
        volumes=elastic.volumes,
        sed_histories={sed.radius: sed.history(finished) for sed in seds},
        sed=[sed.summary() for sed in seds if finished],
        nsifs=elastic_nsifs(section, bisector, elastic.displacements, zone) if finished else {},
        plastic_nsif=plastic_nsif(first.fields, bisector, tip_shear) if finished else None,
        j_integral=j_integral(first.fields, radii) if finished else None,
        bisector=bisector_table(highest.fields, bisector, tip_stress),
        edge=edge_table(highest.fields, lines.notch_edge(section), tip_stress),
        crest_fields=highest.fields,
        peak_fields=stepper.peak.fields,
        end_fields=now.fields,
        iterations=model.iterations,
        cuts=march.cuts,
        failure=failure,
    )


class _Stepper:
    """Advances the model and the gauge's point together, and keeps the instants that matter."""

    def __init__(self, model: "SectionModel", elastic: ElasticSolution) -> None:
        self._model, self._gauge = model, elastic.gauge
        self._point = SurfacePoint(elastic.section.law)
        self.now = self._instant(Fields.at_rest(elastic.section))
        self.peak = self.crest = self.first_loading = self.now

    def advance(self, load: Floats) -> bool:
        model, point = self._model, self._point
        if (values := model.attempt(load)) is None:
            return False
        displacement = model.gather_displacement(values)
        if self._gauge:
            tip = self._gauge.drive(point, displacement)
            if not np.isfinite(tip.stress).all():
                return False
            point.committed = tip
        model.commit()
        before = self.now
        self.now = self._instant(
            before.fields.after_step(load, displacement, *model.gather_state())
        )

        if equivalent_load(load) >= equivalent_load(self.peak.fields.load) * (1 - 1e-9):
            self.peak = self.now
        if crest(np.array([self.crest.fields.load, load])) == 1:
            self.crest = self.now
        if self.first_loading is before and goes_on(before.fields.load, load):
            self.first_loading = self.now
        return True

    def _instant(self, fields: Fields) -> Instant:
        return Instant(fields, self._point.components() if self._gauge else None)


def _why_stopped(model: "SectionModel", last: Step) -> str:
    specimen = model.specimen
    where = f"the last converged load is {describe_loads(specimen, last.load)}, "
    where += f"at time {last.time:.4g}"
    collapsed = model.stiffness_left() < COLLAPSE_STIFFNESS
    if collapsed or model.ran_away:
        sign = (
            f"the {specimen.kind} collapses" if collapsed else "the strain at the notch runs away"
        )
        return f"the load is above what the material can carry ({sign}); {where}. Lower the load"
    return (
        f"FE does not converge, even with the step halved {MAX_CUTS} times; {where}. "
        "Check the material's constants, or raise solver.steps_per_cycle"
    )
