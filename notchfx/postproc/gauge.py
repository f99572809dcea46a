"""The strain gauge at a blunt notch's hot spot, and Kt."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from notchfx.meshing.mesh import NODES
from notchfx.postproc.lines import notch_edge
from notchfx.postproc.section import Section, in_axes
from notchfx.postproc.tip import Kt, SurfacePoint, TipState
from notchfx.solver.loads import CHANNELS
from notchfx.umat.mandel import to_vector
from notchfx.values import Floats, Integers

CORNER_CLEARANCE = 0.25  # of the depth: nearer to a singular corner, a peak is not the root's


@dataclass(frozen=True)
class Gauge:
    """Reads strains as derivatives along the surface, so that nothing is extrapolated."""

    section: Section
    cell: Integers
    reference: Floats
    axes: Floats
    distance: float  # along the edge, from the tip

    @classmethod
    def at_hot_spot(cls, section: Section, displacement: Floats) -> Self:
        """At the tip; on an inclined notch, where this elastic solution's SED is highest."""
        mesh, specimen = section.mesh, section.specimen
        edge = notch_edge(section)
        if not mesh.is_whole:
            cell = edge.cells[0, 0]
            corner = NODES[list(mesh.cells[cell]).index(mesh.tip)]
            return cls(section, cell, corner, section.tip_axes, 0.0)
        energy = section.law.elastic_energy(to_vector(edge.elastic_stress(section, displacement)))
        for place in specimen.sharp_corners:
            energy[np.abs(edge.places - place) < CORNER_CLEARANCE * specimen.notch.depth] = 0
        # Rounded, so that round-off does not choose between two equal peaks.
        at = int(np.round(energy / energy.max(), 9).argmax())
        return cls(
            section,
            edge.cells[at, 0],
            edge.reference[at, 0],
            edge.axes[at],
            float(edge.distance[at]),
        )

    @property
    def place(self) -> complex:
        return complex(self.section.mesh.place(self.cell, self.reference))

    @property
    def normal(self) -> complex:
        """Into the material."""
        return complex(*self.axes[0, :2])

    def drive(self, point: SurfacePoint, displacement: Floats) -> TipState:
        """One step of the point, which keeps the surface traction-free."""
        strain = self._read(displacement)
        if self.section.specimen.state == "plane-stress":
            return point.trial_uniaxial(float(strain[0]))
        return point.trial(strain)

    def stress_concentration(self, unit_displacements: dict[str, Floats]) -> Kt:
        """From the elastic solution for 1 MPa of each nominal stress that applies."""
        stiffness = SurfacePoint(self.section.law).elastic_stiffness
        if self.section.specimen.state == "plane-stress":
            stiffness = np.diag([self.section.law.E, 0, 0])
        axial, torsion, bending = (
            (stiffness @ self._read(unit_displacements[name])).tolist()
            if name in unit_displacements
            else [None] * 3
            for name in CHANNELS
        )
        return Kt(s22=axial[0], s33=axial[1], s23=torsion[2], bending=bending[0])

    def _read(self, displacement: Floats) -> Floats:
        """e22, e33 and e23."""
        gradient = in_axes(
            self.section.gradient(displacement, self.cell, self.reference), self.axes
        )
        return np.array([gradient[1, 1], gradient[2, 2], (gradient[1, 2] + gradient[2, 1]) / 2])
