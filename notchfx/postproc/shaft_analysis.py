"""One FE analysis of a shaft, from its mesh to its results. DOLFINx loads on first use."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from notchfx.meshing.mesh import Mesh
from notchfx.meshing.specimen import NotchedShaft
from notchfx.parallel import require_dolfinx, world
from notchfx.postproc.fields import Fields
from notchfx.postproc.tip import Kt, SurfacePoint, TipHistory, TipRecorder
from notchfx.solver.loads import LoadPath, equivalent_load
from notchfx.solver.stepping import MAX_CUTS, March, Progress, Step, no_progress
from notchfx.umat.law import Law
from notchfx.values import Floats

if TYPE_CHECKING:
    from notchfx.solver.axisymmetric import ShaftModel

# Below this share of its elastic stiffness, a shaft that takes no more load has collapsed.
COLLAPSE_STIFFNESS = 0.05


@dataclass(frozen=True)
class FeSolution:
    """Converged steps only. `failure` says why they end before the load path does, if they do."""

    kt: Kt
    tip: TipHistory
    peak_fields: Fields  # at the highest von Mises nominal load; the last time, if it repeats
    end_fields: Fields
    iterations: int
    cuts: int
    failure: str | None


@contextmanager
def shaft_model(specimen: NotchedShaft, mesh: Mesh, law: Law) -> Iterator["ShaftModel"]:
    require_dolfinx()
    from notchfx.solver.axisymmetric import ShaftModel
    from notchfx.solver.domain import Domain

    with closing(ShaftModel(specimen, Domain(mesh, world()), law)) as model:
        yield model


def stress_concentration(specimen: NotchedShaft, mesh: Mesh, law: Law) -> Kt:
    with shaft_model(specimen, mesh, law) as model:
        from notchfx.postproc.probes import TipGauge

        return TipGauge(model).stress_concentration(SurfacePoint(law).elastic_stiffness)


def solve_shaft(
    specimen: NotchedShaft, mesh: Mesh, law: Law, path: LoadPath, progress: Progress = no_progress
) -> FeSolution:
    with shaft_model(specimen, mesh, law) as model:
        from notchfx.postproc.probes import Snapshot, TipGauge

        gauge, point, recorder = TipGauge(model), SurfacePoint(law), TipRecorder(path)
        kt = gauge.stress_concentration(point.elastic_stiffness)

        def advance(load: Floats) -> bool:
            if not model.attempt(load):
                return False
            # The gauge drives a material point of its own, which keeps the surface traction-free.
            tip = point.trial(gauge.read())
            if not np.isfinite(tip.stress).all():
                return False
            model.commit()
            point.committed = tip
            return True

        march, highest = March(path, advance, partial(progress, "FE")), 0.0
        for step in march:
            recorder.record(step, point)
            end, level = Snapshot(model), float(equivalent_load(step.load))
            if level >= highest * (1 - 1e-9):
                peak, highest = end, level
        failure = None if march.finished else _why_stopped(model, step)
        tip = recorder.history(march.finished)
        return FeSolution(
            kt, tip, peak.gather(), end.gather(), model.iterations, march.cuts, failure
        )


def _why_stopped(model: "ShaftModel", last: Step) -> str:
    axial, torsion = last.load
    where = (
        f"the last converged load is axial {model.specimen.describe_axial(axial)}, "
        f"torsion {model.specimen.describe_torsion(torsion)}, at time {last.time:.4g}"
    )
    collapsed = model.stiffness_left() < COLLAPSE_STIFFNESS
    if collapsed or model.ran_away:
        sign = "the shaft collapses" if collapsed else "the strain at the notch runs away"
        return f"the load is above what the material can carry ({sign}); {where}. Lower the load"
    return (
        f"FE does not converge, even with the step halved {MAX_CUTS} times; {where}. "
        "Check the material's constants, or raise solver.steps_per_cycle"
    )
