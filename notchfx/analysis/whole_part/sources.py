"""Where the stresses of the nodes come from. Each source assesses any batch of its nodes."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple, Self

import numpy as np

from notchfx.analysis.assessment import Assessment, Assessor
from notchfx.analysis.node_fatigue import (
    NodeDetails,
    NodeFatigue,
    NodeResults,
    assess_histories,
    history_details,
)
from notchfx.analysis.node_results import Node, Peaks
from notchfx.analysis.whole_part import duty as duties
from notchfx.analysis.whole_part.body import Body
from notchfx.analysis.whole_part.duty import Duty
from notchfx.postproc.surface import surface_points
from notchfx.runtime.threads import map_in_threads
from notchfx.runtime.values import Floats, Integers
from notchfx.solver.load_history import LoadHistory
from notchfx.umat.laws.array_law import UserLaw
from notchfx.umat.mandel import ENTRIES, INDEX_PAIRS, WEIGHTS, to_vector, von_mises

COMPONENTS = np.eye(6)[:, ENTRIES]  # as channels, their loads are a tensor's plain components


class RuleSettings(NamedTuple):
    cq: float
    steps_per_cycle: int


@dataclass(frozen=True)
class NodeSource(ABC):
    """A node's result depends on that node alone, so batches may be cut in any way."""

    assessor: Assessor
    body: Body

    @property
    @abstractmethod
    def samples(self) -> int:
        """In the history of a node."""

    @abstractmethod
    def assess(self, nodes: Integers) -> NodeResults: ...

    @abstractmethod
    def details(self, node: int) -> NodeDetails: ...

    def fingerprints(self) -> Floats:
        """A row for each node, which changes if its stresses do. NaN matches no checkpoint."""
        return np.full((len(self.body), 1), np.nan)

    def identity(self) -> dict[str, Any]:
        """What else the results depend on, beside the case's keys."""
        return {}

    def warnings(self, found: NodeResults) -> list[str]:
        """Of all the nodes. Those of one come with its details."""
        return []

    def elastic_peak(self, node: int) -> Floats | None:
        """The elastic von Mises stress at all the body's points, when this node's is highest."""
        return None


def repeating(assessor: Assessor) -> Assessor:
    """For a load that is a block from its first row, whatever the case says of its own load."""
    options = assessor.options.model_copy(update={"residue": "repeat"})
    return replace(
        assessor, options=options, start=None, load=assessor.load._replace(is_table=True)
    )


def _mixed(values: Floats) -> float:
    """A sum that any change of the values changes."""
    return float(values.ravel() @ np.sqrt(np.arange(2, values.size + 2)))


@dataclass(frozen=True)
class UnitLoads(NodeSource):
    """Elastic stresses for 1 of each channel, times a duty cycle, through a notch rule."""

    stress: Floats  # (channels, all the body's points, 6), in plain components
    duty: Duty
    rule: RuleSettings
    period: float | None = None  # if the duty is one period of waves, its length in cycles

    @cached_property
    def job(self) -> NodeFatigue:
        return NodeFatigue(self.assessor, self.duty, *self.rule)

    @property
    def samples(self) -> int:
        return sum(len(history.loads) for history in self.duty)

    def tensors(self, nodes: Integers) -> Floats:
        """(nodes, channels, 3, 3)"""
        return np.ascontiguousarray(
            self.stress[:, self.body.rows[nodes]].swapaxes(0, 1)[..., ENTRIES]
        )

    def assess(self, nodes: Integers) -> NodeResults:
        return self._assess(nodes)[0]

    def _assess(self, nodes: Integers) -> tuple[NodeResults, Floats]:
        """A rule needs plane stress, so a node that yields with no free surface loses the least."""
        normals, tensors = self.body.normals[nodes], self.tensors(nodes)
        found = self.job.assess(tensors, normals)
        if len(again := np.flatnonzero((found.failure != "") & ~normals.any(axis=1))):
            loaded = self.stress[:, self.body.rows[nodes[again]]]
            normals[again] = surface_points(
                loaded * duties.highest(self.duty)[:, None, None]
            ).normals
            order = np.arange(len(nodes))
            order[again] = len(nodes) + np.arange(len(again))
            second = self.job.assess(tensors[again], normals[again])
            found = taken(NodeResults.joined([found, second]), order)
        return found._replace(life=found.life * (self.period or 1)), normals

    def details(self, node: int) -> NodeDetails:
        nodes = np.array([node])
        normal = self.body.normals[node] if self.body.normals[node].any() else None
        normal = self._assess(nodes)[1][0] if normal is None else normal
        found = self.job.details(self.tensors(nodes)[0], normal)
        return replace(found, assessment=self.in_life_unit(found.assessment))

    def in_life_unit(self, found: Assessment) -> Assessment:
        if not self.period:
            return found
        criteria = {
            name: replace(finding, life=finding.life and finding.life * self.period)
            for name, finding in found.criteria.items()
        }
        return replace(found, criteria=criteria, unit="cycles")

    def fingerprints(self) -> Floats:
        weights = np.sqrt([2, 3, 5, 7, 11, 13])
        stress, normals = self.stress[:, self.body.rows] @ weights, self.body.normals @ weights[:3]
        return np.column_stack([*stress, np.abs(normals)])

    def identity(self) -> dict[str, Any]:
        histories = [[h.digest, h.repeats] for h in self.duty]
        times = [sum(map(_mixed, h.time.blocks())) for h in self.duty]
        return {"the load": [histories, times, self.period], "the notch rule": self.rule}

    def elastic_peak(self, node: int) -> Floats:
        load = duties.peak(self.duty, self.stress[:, self.body.rows[node]] * WEIGHTS).load
        return von_mises(np.tensordot(load, self.stress, 1) * WEIGHTS)


class NodeHistory(NamedTuple):
    """Tensors are (rows, 3, 3). `load` is the better one to name the load class by."""

    time: Floats
    stress: Floats
    strain: Floats | None = None
    load: Floats | None = None


@dataclass(frozen=True)
class _Histories(NodeSource):
    histories: Sequence[NodeHistory]

    @property
    def samples(self) -> int:
        return len(self.histories[0].time)

    def fingerprints(self) -> Floats:
        mixed = [[0.0 if x is None else _mixed(x) for x in own] for own in self.histories]
        return np.column_stack([mixed, self.body.normals])


@dataclass(frozen=True)
class ElasticHistories(_Histories):
    """Each node's own elastic stress against time, through a notch rule."""

    rule: RuleSettings
    everywhere: Floats | None = None  # (rows, all the body's points, 6), if it has a mesh

    def identity(self) -> dict[str, Any]:
        return {"the notch rule": self.rule}

    def _job(self, node: int) -> tuple[NodeFatigue, Floats]:
        time, stress, *_ = self.histories[node]
        loads = np.column_stack([stress[:, i, j] for i, j in INDEX_PAIRS])
        job = NodeFatigue(self.assessor, [LoadHistory.of(loads, time)], *self.rule, True)
        # A table's normal serves the rule alone; an elastic point keeps any pressure on it.
        assert self.assessor.law is not None
        yields = von_mises(to_vector(stress)).max() > self.assessor.law.elastic_limit
        normal = self.body.normals[node] * bool(yields or self.body.cells)
        if yields and self.body.cells and not normal.any():  # as for unit loads
            normal = surface_points(loads[:, None]).normals[0]
        return job, normal

    @cached_property
    def _alone(self) -> tuple[NodeResults, NodeDetails]:
        """A table's only point is its hot spot too, and is not solved again for that."""
        job, normal = self._job(0)
        return job.examine(COMPONENTS, normal)

    def assess(self, nodes: Integers) -> NodeResults:
        if len(self.histories) == 1:
            return NodeResults.joined([self._alone[0]] * len(nodes))

        def at(node: int) -> NodeResults:
            job, normal = self._job(node)
            return job.assess(COMPONENTS[None], normal[None])

        is_built_in = not isinstance(self.assessor.law, UserLaw)
        return NodeResults.joined(map_in_threads(at, nodes.tolist(), is_built_in))

    def details(self, node: int) -> NodeDetails:
        if len(self.histories) == 1:
            return self._alone[1]
        job, normal = self._job(node)
        return job.details(COMPONENTS, normal)

    def warnings(self, found: NodeResults) -> list[str]:
        return self._job(int(np.nan_to_num(found.elastic_von_mises).argmax()))[0].warnings(found)

    def elastic_peak(self, node: int) -> Floats | None:
        if self.everywhere is None:
            return None
        row = von_mises(to_vector(self.histories[node].stress)).argmax()
        return von_mises(self.everywhere[row] * WEIGHTS)


@dataclass(frozen=True)
class SolvedHistories(_Histories):
    """Stresses and strains that are taken as they are, with no rule."""

    def assess(self, nodes: Integers) -> NodeResults:
        found = []
        histories = (self.histories[node] for node in nodes.tolist())
        for _, alike in groupby(histories, lambda own: (own.time.tobytes(), own.load is None)):
            time, stress, *others = zip(*alike, strict=True)
            strain, load = (None if own[0] is None else np.array(own) for own in others)
            found.append(assess_histories(self.assessor, time[0], np.array(stress), strain, load))
        return NodeResults.joined(found)

    def details(self, node: int) -> NodeDetails:
        return history_details(self.assessor, *self.histories[node])


@dataclass(frozen=True)
class Assessed(NodeSource):
    """Points that FE or a calibrated model has solved one by one, such as the tips of a part."""

    assessments: Sequence[Assessment]

    @classmethod
    def of(cls, assessor: Assessor, by_name: Mapping[str, Assessment]) -> Self:
        return cls(assessor, Body.of_points(list(by_name)), list(by_name.values()))

    @property
    def samples(self) -> int:
        return 1

    def assess(self, nodes: Integers) -> NodeResults:
        unknown = Peaks(math.nan, math.nan, math.nan, 0.0)
        found = [Node(self.assessments[node], None, unknown) for node in nodes]
        return NodeResults.of(found, self.assessor.names)

    def details(self, node: int) -> NodeDetails:
        return NodeDetails.of(self.assessments[node], None)

    def warnings(self, found: NodeResults) -> list[str]:
        return [text for own in self.assessments for text in own.warnings]


def taken(found: NodeResults, rows: Any) -> NodeResults:
    return NodeResults(*(values[rows] for values in found))
