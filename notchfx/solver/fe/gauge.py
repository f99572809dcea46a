"""A strain gauge on the surface at a blunt tip, in any mesh. Every call is collective."""

from typing import TYPE_CHECKING

import numpy as np

from notchfx.meshing.geometry.tip_frame import TipFrame, in_axes
from notchfx.meshing.kinematics import deformation_rows
from notchfx.runtime.errors import InputError
from notchfx.runtime.values import Floats
from notchfx.umat.surface_point import SurfacePoint, TipState

if TYPE_CHECKING:
    from notchfx.solver.fe.mesh_material import MeshMaterial

LEAST_COSINE = 0.95  # between the direction and the surface's normal


def describe_place(material: "MeshMaterial", place: Floats) -> str:
    return f"({', '.join(f'{x:.4g}' for x in place[: material.cells.dimension].round(9) + 0.0)})"


class SurfaceGauge:
    """Reads derivatives along the surface, so that nothing is extrapolated. They drive a
    traction-free `point`. Methods take the displacement at this rank's nodes.

    A mesh that is cut on a mirror plane through the tip has no shear there.
    """

    def __init__(self, material: "MeshMaterial", frame: TipFrame, has_shear: bool = True) -> None:
        cells, self._state = material.cells, material.state
        self._axes, self._has_shear = frame.axes, has_shear
        sample, cosine = cells.on_surface(frame.position, frame.axes[0])
        if cosine < -1:
            raise InputError(
                f"position: {describe_place(material, frame.position)} is not on the surface of "
                "this material"
            )
        if cosine < LEAST_COSINE:
            raise InputError(
                "direction: must be the surface's normal at the tip, into the material"
            )
        self._readers = [cells.gradient_reader(cells.along(sample, way)) for way in frame.axes[1:]]
        # The strain for 1 of each entry of the readers' two gradients.
        second, third = in_axes(np.eye(18).reshape(18, 2, 3, 3), frame.axes).transpose(1, 2, 3, 0)
        shear = has_shear * (third[1, 2] + second[2, 1]) / 2
        self._to_strain = np.array([second[1, 1], third[2, 2], shear])
        self.point, self.is_uniaxial = SurfacePoint(material.law), self._state == "plane-stress"

    def strain(self, nodal: Floats) -> Floats:
        """e22, e33 and e23."""
        gradients = np.concatenate([read(nodal) for read in self._readers], axis=None)
        return np.asarray(self._to_strain.dot(gradients))

    def elastic_stress(self, nodal: Floats) -> Floats:
        """s22, s33 and s23, were the material elastic."""
        return self.point.stiffness(self.is_uniaxial) @ self.strain(nodal)

    def trial(self, nodal: Floats) -> TipState:
        return self.point.driven(self.strain(nodal), self.is_uniaxial)

    def metric(self, nodal: Floats) -> Floats:
        """The right Cauchy-Green tensor in the surface's directions 2 and 3."""
        tangents = np.array(
            [
                np.array(deformation_rows(self._state, read(nodal))) @ way
                for read, way in zip(self._readers, self._axes[1:], strict=True)
            ]
        )
        return np.asarray(tangents @ tangents.T * np.where(np.eye(2), 1, self._has_shear))
