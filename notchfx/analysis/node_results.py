"""What fatigue finds at many nodes, as arrays; and at one node, in detail."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from notchfx.analysis.assessment import Assessment
from notchfx.meshing.geometry.tip_frame import in_axes
from notchfx.postproc.fatigue.block import Block
from notchfx.postproc.fatigue.samples import SAMPLE
from notchfx.postproc.fatigue.settling import Settling
from notchfx.postproc.fatigue.stress_criteria import CountedCycles
from notchfx.runtime.row_store import BLOCK_ROWS
from notchfx.runtime.values import Flags, Floats, Integers

type Texts = NDArray[np.object_]


class Peaks(NamedTuple):
    elastic_von_mises: float
    von_mises: float
    strain: float
    traction: float
    yields: bool = False
    closure_steps: int = 0
    unbalanced_steps: int = 0
    step_sensitivity: float = math.nan


class Node(NamedTuple):
    assessment: Assessment
    block: Block | None  # kept for its details
    peaks: Peaks


class NodeResults(NamedTuple):
    """The first axis is the nodes, and a second the criteria. What does not apply is NaN or ""."""

    life: Floats  # in passes of the duty cycle
    index: Floats  # type: ignore[assignment]
    normal: Floats  # of the critical plane
    remark: Texts
    suits: Flags  # whether the criterion is made for the load's class
    load_class: Texts
    failure: Texts
    screened: Flags  # whether a search left out cycles that matter; the remark says how much
    counted_pass: Integers
    drift: Floats
    steady: Flags
    elastic_von_mises: Floats
    von_mises: Floats
    strain: Floats  # the largest component
    traction: Floats  # across the normal, as a share of the highest stress; it is left out
    yields: Flags
    closure_steps: Integers
    unbalanced_steps: Integers
    step_sensitivity: Floats

    @classmethod
    def of(cls, nodes: Sequence[Node], names: Sequence[str]) -> Self:
        found = [node.assessment for node in nodes]
        findings = [one.criteria[name] for one in found for name in names]
        settlings = [one.settling or Settling(0, math.nan) for one in found]

        def table(values: list[Any], kind: type, *shape: int) -> Any:
            return np.array(values, kind).reshape(len(nodes), len(names), *shape)

        no_plane, kinds = [math.nan] * 3, Peaks.__annotations__.values()
        return cls(
            table([f.life for f in findings], float),
            table([f.index for f in findings], float),
            table([no_plane if f.normals is None else f.normals[0] for f in findings], float, 3),
            table([sys.intern(f.remark or "") for f in findings], object),
            table([f.suits for f in findings], bool),
            np.array([one.load_class.value for one in found], object),
            np.array([one.failure or "" for one in found], object),
            table([f.is_screened for f in findings], bool).any(axis=1),
            np.array([one.passes for one in settlings], np.int64),
            np.array([one.drift for one in settlings], float),
            np.array([one.is_steady for one in settlings], bool),
            *(np.array([node.peaks[i] for node in nodes], kind) for i, kind in enumerate(kinds)),
        )

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))


@dataclass(frozen=True)
class NodeDetails:
    """The counted pass in the user's axes; of a long one, the stretch around its worst cycle."""

    assessment: Assessment
    stress: Floats  # (rows, 3, 3)
    strain: Floats
    sample: Floats  # where each row lies in the histories, laid end to end once each
    values: Floats  # of the block

    @classmethod
    def of(cls, assessment: Assessment, block: Block | None) -> Self:
        if block is None:
            return cls(
                assessment, np.zeros((0, 3, 3)), np.zeros((0, 3, 3)), np.zeros(0), np.zeros((0, 0))
            )
        start, planes = 0, [f.plane for f in assessment.criteria.values() if f.plane]
        if block.samples.is_long and planes and len((cycles := planes[0].cycles).damage):
            turn = cycles.turn[cycles.damage.argmax()]
            start = max(block.samples.nearest(turn) - BLOCK_ROWS // 2, 0)
        rows = block.samples.rows[start : start + BLOCK_ROWS]
        stress, strain = (
            np.tensordot(rows[:, :SAMPLE], in_axes(unit, block.axes.T), 1)
            for unit in (block.unit_stress, block.unit_strain)
        )
        return cls(assessment, stress, strain, rows[:, SAMPLE], rows[:, :SAMPLE])

    @property
    def cycles(self) -> dict[str, CountedCycles]:
        """By each criterion of life."""
        return {name: f.plane.cycles for name, f in self.assessment.criteria.items() if f.plane}

    def on_plane(self, criterion: str) -> tuple[Floats, Floats]:
        """The counted strain and its stress, on the critical plane."""
        plane = self.assessment.criteria[criterion].plane
        assert plane is not None
        return self.values @ plane.unit_strain, self.values @ plane.unit_stress
