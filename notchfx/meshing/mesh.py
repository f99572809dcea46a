"""A mesh as plain arrays, and its export."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from notchfx.values import Floats, Integers

if TYPE_CHECKING:
    import meshio


@dataclass(frozen=True)
class Mesh:
    """Six-node triangles, anticlockwise, in the node order that Gmsh and VTK share."""

    points: Floats  # (nodes, 2)
    cells: Integers  # (cells, 6): corners, then the middles of the edges 01, 12, 20
    boundaries: dict[str, Integers]  # name -> (edges, 3): ends, then middle
    tip: int  # the node at the notch tip

    @property
    def tip_edge(self) -> Integers:
        """The nodes of the notch's surface edge at the tip."""
        edges = self.boundaries["notch"]
        return np.asarray(edges[(edges == self.tip).any(axis=1)][0])

    @property
    def tip_size(self) -> float:
        first, second, _ = self.points[self.tip_edge]
        return float(np.linalg.norm(first - second))

    def to_meshio(self) -> "meshio.Mesh":
        """The triangles alone."""
        import meshio

        return meshio.Mesh(np.pad(self.points, ((0, 0), (0, 1))), [("triangle6", self.cells)])

    def write_msh(self, path: Path) -> None:
        """Gmsh's format 2.2, with a physical group for each boundary and one for the `body`."""
        import meshio

        blocks = [("line3", edges) for edges in self.boundaries.values()]
        blocks.append(("triangle6", self.cells))
        tags = [np.full(len(nodes), tag) for tag, (_, nodes) in enumerate(blocks, start=1)]
        groups = {name: [tag, 1] for tag, name in enumerate(self.boundaries, start=1)}
        meshio.Mesh(
            self.to_meshio().points,
            blocks,
            cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
            field_data={**groups, "body": [len(blocks), 2]},
        ).write(path, file_format="gmsh22", binary=False)
