"""Fatigue at many nodes: from unit stresses and a duty cycle, or from their solved histories."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property

import numpy as np

from notchfx.analysis.assessment import OPEN, STEADY, UNSETTLED_BLOCK, Assessment, Assessor
from notchfx.analysis.node_results import Node, NodeDetails, NodeResults, Peaks
from notchfx.approximations.rules import counted_pass
from notchfx.approximations.rules.incremental import Rule
from notchfx.meshing.geometry.tip_frame import in_axes
from notchfx.postproc.fatigue.block import Block, components
from notchfx.postproc.fatigue.load_class import (
    LoadClass,
    channel_class,
    closes,
    load_class,
    node_class,
)
from notchfx.postproc.fatigue.samples import SAMPLE, Duty, Samples, scales
from notchfx.postproc.fatigue.settling import SETTLED
from notchfx.postproc.fatigue.shear_paths import shaft_axes
from notchfx.postproc.fatigue.stress_criteria import Finding
from notchfx.postproc.surface import surface_axes
from notchfx.runtime.errors import InputError, SolveError
from notchfx.runtime.row_store import BLOCK_ROWS
from notchfx.runtime.threads import map_in_threads
from notchfx.runtime.values import Floats
from notchfx.solver.load_history import LoadHistory
from notchfx.solver.loads import STEPS_PER_CYCLE
from notchfx.umat.kernels.point_kernel import PointKernel, plane_stress_kernel
from notchfx.umat.mandel import DEVIATORIC, to_tensor, to_vector

__all__ = ["NodeDetails", "NodeFatigue", "NodeResults", "assess_histories", "history_details"]

NO_SURFACE = "it yields, but has no free surface"
#: The norm of a tensor's nine entries times this is its von Mises value.
VON_MISES = 1.5**0.5 * to_vector(np.eye(9).reshape(9, 3, 3)) @ DEVIATORIC

#: A node's pass by another method than the rule, and the axes of its surface.
type Solved = tuple[counted_pass.CountedPass, Floats]


class NodeFatigue:
    """One duty cycle, at any nodes. A node's result depends on that node alone.

    `is_one_point` says that the channels are one point's components, which then name its class.
    """

    def __init__(
        self,
        assessor: Assessor,
        duty: Sequence[LoadHistory],
        cq: float,
        steps_per_cycle: int = STEPS_PER_CYCLE,
        is_one_point: bool = False,
    ) -> None:
        self.assessor, self.cq, self.steps_per_cycle = assessor, cq, steps_per_cycle
        self._histories, self._is_one_point = duty, is_one_point
        self._start = assessor.first_row(duty[0].time[:][:, 0]) if assessor.start is not None else 0
        runs = [(history.loads, history.repeats) for history in duty]
        self.duty = Duty.of(runs, self._start, assessor.options.residue == "repeat")

    def assess(self, unit_stress: Floats, normals: Floats | None = None) -> NodeResults:
        """Of tensors (nodes, channels, 3, 3). A normal of zeros or NaN is not known."""
        known = np.zeros((len(unit_stress), 3)) if normals is None else normals
        law = self.assessor.law
        with plane_stress_kernel(law) if law else nullcontext() as kernel:
            nodes = map_in_threads(
                lambda i: self._node(kernel, unit_stress[i], known[i], False),
                range(len(unit_stress)),
                kernel is None or kernel.is_compiled or (law is not None and law.is_linear),
            )
        return NodeResults.of(nodes, self.assessor.names)

    def details(self, unit_stress: Floats, normal: Floats | None = None) -> NodeDetails:
        """Of one node, with the same numbers."""
        return self.examine(unit_stress, normal)[1]

    def examine(
        self, unit_stress: Floats, normal: Floats | None = None, solved: Solved | None = None
    ) -> tuple[NodeResults, NodeDetails]:
        """`assess` and `details` of one node, for the cost of one."""
        law, normal = self.assessor.law, np.zeros(3) if normal is None else normal
        with plane_stress_kernel(law) if law else nullcontext() as kernel:
            node = self._node(kernel, unit_stress, normal, True, solved)
        found = NodeResults.of([node], self.assessor.names)
        assessment = replace(node.assessment, warnings=self.warnings(found))
        return found, NodeDetails.of(assessment, node.block)

    def warnings(self, found: NodeResults) -> list[str]:
        is_unsettled = (found.drift > SETTLED) & ~found.steady
        texts = {
            OPEN: self._is_open,
            UNSETTLED_BLOCK: is_unsettled.any(),
            STEADY: found.steady.any(),
        }
        return [text for text, applies in texts.items() if applies]

    @cached_property
    def _is_open(self) -> bool:
        """A duty cycle's histories jump from one to the next, as the user knows."""
        (history, *others), start = self._histories, self._start
        if others or not (self.duty.repeats and self.assessor.has_life):
            return False
        loads, size = history.loads, len(history.loads)
        ranges = loads.high - loads.low
        scale = np.ones(len(ranges)) if self._is_one_point else scales(ranges)
        chunks = (
            loads[at : at + BLOCK_ROWS + 1] / scale for at in range(start, size - 1, BLOCK_ROWS)
        )
        return size - start > 2 and not closes(chunks, float(np.linalg.norm(ranges / scale)))

    @cached_property
    def _first_loads(self) -> Floats:
        """Those that name the class: of one history as it was given, or else as it is counted."""
        if len(self._histories) == 1:
            return self._histories[0].loads[self._start : self._start + BLOCK_ROWS]
        return self.duty.samples.rows[:BLOCK_ROWS][:, :SAMPLE]

    @cached_property
    def _channel_class(self) -> LoadClass:
        return channel_class(self._first_loads)

    @cached_property
    def _compliance(self) -> Floats:
        """Between the nine entries of tensors. The limit criteria need none."""
        if not (law := self.assessor.law):
            return np.eye(9)
        units = to_vector(np.eye(9).reshape(9, 3, 3))
        return to_tensor(units @ np.linalg.inv(law.elastic_stiffness())).reshape(9, 9)

    def _highest(self, matrix: Floats) -> float:
        return max(part.highest(matrix) for part in (self.duty.samples, self.duty.run_in) if part)

    def _node(
        self,
        kernel: PointKernel | None,
        given: Floats,
        normal: Floats,
        lists: bool,
        other: Solved | None = None,
    ) -> Node:
        law, samples, stress, traction = self.assessor.law, self.duty.samples, given, 0.0
        if given.shape != (samples.width, 3, 3) or not np.isfinite(given).all():
            raise InputError(f"a node needs a finite stress for each of {samples.width} channels")
        if has_normal := (length := float(np.linalg.norm(normal))) > 0:
            normal = normal / length
            along = np.eye(3) - np.outer(normal, normal)
            stress = along @ given @ along
            traction = self._highest(given @ normal) / (self._highest(given.reshape(-1, 9)) or 1)
        flat = stress.reshape(-1, 9)
        elastic = self._highest(flat @ VON_MISES)
        if self._is_one_point:
            kind = load_class(np.tensordot(self._first_loads, stress, 1))
        else:
            kind = node_class(samples, stress, self._channel_class)
        if other:
            return self._counted(*other, kind, Peaks(elastic, np.nan, np.nan, traction), lists)
        if (
            not (law and kernel)
            or law.is_linear
            or not elastic
            or elastic <= law.elastic_limit < np.inf
        ):
            strain = (flat @ self._compliance).reshape(-1, 3, 3)
            block = Block.superposed(samples, stress, strain)
            found = self.assessor.block(
                block, kind, self.duty.repeats, self.duty.copies, lists=lists
            )
            largest = samples.largest(components(strain)) if law else np.nan
            return Node(found, block if lists else None, Peaks(elastic, elastic, largest, traction))

        parts = [part.outline(flat) for part in (samples, self.duty.run_in) if part]
        outline = np.tensordot(np.vstack(parts), stress, 1)
        axes, is_free = surface_axes(outline, normal if has_normal else None)
        if not has_normal:
            traction = self._highest(given @ axes[0]) / self._highest(flat)
        try:
            if not is_free:
                raise SolveError(NO_SURFACE)
            axes = shaft_axes(outline, axes)
            rule = Rule(law, kernel, self.cq, in_axes(stress, axes)[:, [1, 2, 1], [1, 2, 2]].T)
            solved = counted_pass.counted_pass(rule, self.duty, self.steps_per_cycle)
        except SolveError as error:
            nothing = dict.fromkeys(self.assessor.names, Finding())
            found = Assessment(kind, nothing, "passes", [], failure=str(error))
            return Node(found, None, Peaks(elastic, np.nan, np.nan, traction, True))
        return self._counted(solved, axes, kind, Peaks(elastic, np.nan, np.nan, traction), lists)

    def _counted(
        self,
        solved: counted_pass.CountedPass,
        axes: Floats,
        kind: LoadClass,
        known: Peaks,
        lists: bool,
    ) -> Node:
        units = [in_axes(x, axes.T) for x in (counted_pass.UNIT_STRESS, counted_pass.UNIT_STRAIN)]
        block = Block.superposed(solved.samples, *units)
        found = self.assessor.block(block, kind, self.duty.repeats, self.duty.copies, lists=lists)
        highest, largest = _peaks(solved.samples, *units)
        peaks = Peaks(known.elastic_von_mises, highest, largest, known.traction, True, *solved[2:])
        return Node(replace(found, settling=solved.settling), block if lists else None, peaks)


def _peaks(samples: Samples, stress: Floats, strain: Floats) -> tuple[float, float]:
    return samples.highest(stress.reshape(-1, 9) @ VON_MISES), samples.largest(components(strain))


def _history(
    assessor: Assessor, time: Floats, tensors: Sequence[Floats | None], lists: bool
) -> Node:
    stress, strain, elastic = tensors
    assert stress is not None
    found, block = assessor.history_and_block(time, stress, strain, elastic, lists)
    units = (in_axes(x, block.axes.T) for x in (block.unit_stress, block.unit_strain))
    highest, largest = _peaks(block.samples, *units)
    has_strain = strain is not None or (assessor.law and assessor.has_life)
    yields = bool(assessor.law and highest > assessor.law.elastic_limit)
    peaks = Peaks(np.nan, highest, largest if has_strain else np.nan, 0.0, yields)
    return Node(found, block if lists else None, peaks)


def assess_histories(
    assessor: Assessor,
    time: Floats,
    stress: Floats,
    strain: Floats | None = None,
    elastic: Floats | None = None,
    warnings: list[str] | None = None,
) -> NodeResults:
    """Tensors (nodes, steps, 3, 3) as they are, with no rule. It adds to the list of `warnings`.

    `elastic`, a history of the load, is the better one to name the class by.
    """
    texts: list[list[str]] = [[] for _ in stress]

    def node(i: int) -> Node:
        tensors = [None if x is None else x[i] for x in (stress, strain, elastic)]
        found = _history(assessor, time, tensors, False)
        texts[i] = found.assessment.warnings
        return found

    results = NodeResults.of(map_in_threads(node, range(len(stress))), assessor.names)
    if warnings is not None:
        warnings[:] = dict.fromkeys([*warnings, *(text for own in texts for text in own)])
    return results


def history_details(
    assessor: Assessor,
    time: Floats,
    stress: Floats,
    strain: Floats | None = None,
    elastic: Floats | None = None,
) -> NodeDetails:
    """Of one node of `assess_histories`."""
    return NodeDetails.of(*_history(assessor, time, (stress, strain, elastic), True)[:2])
