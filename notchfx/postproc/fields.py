"""Whole-section fields at one instant, as plain arrays, and their export for ParaView."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from notchfx.meshing.mesh import Mesh
from notchfx.umat.mandel import INDEX_PAIRS, WEIGHTS, von_mises
from notchfx.values import Floats


@dataclass(frozen=True)
class Fields:
    """Displacements at the nodes; the rest as each cell's mean over its quadrature points."""

    mesh: Mesh
    displacement: Floats  # (nodes, 3): radial, axial, hoop
    stress: Floats  # (cells, 6), Mandel
    accumulated_plastic_strain: Floats

    @property
    def yielded_share_of_ligament(self) -> float:
        """The share of the net section's area that lies in cells which have yielded."""
        edges = self.mesh.boundaries["ligament"]
        rings = np.abs(np.diff(self.mesh.points[edges[:, :2], 0] ** 2, axis=1))[:, 0]
        yielded = np.isin(edges[:, 2], self.mesh.cells[self.accumulated_plastic_strain > 0])
        return float(rings[yielded].sum() / rings.sum())

    def write_vtu(self, path: Path) -> None:
        grid = self.mesh.to_meshio()
        grid.point_data = {"displacement": self.displacement}
        components = zip(INDEX_PAIRS, (self.stress / WEIGHTS).T, strict=True)
        grid.cell_data = {f"s{i + 1}{j + 1}": [values] for (i, j), values in components}
        grid.cell_data["von_mises"] = [von_mises(self.stress)]
        grid.cell_data["accumulated_plastic_strain"] = [self.accumulated_plastic_strain]
        grid.write(path, file_format="vtu")
