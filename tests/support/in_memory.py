"""The closing's own wiring, run on what a test holds in memory. A test that has only files uses ``closebook.draft``."""

from dataclasses import replace
from pathlib import Path

from closebook.flows.wiring import wire
from closebook.quality.gate import Screened
from closebook.records.workspace import Workspace
from closebook.runs.opening import ClosingRun
from closebook.schemas.inputs import Inputs
from closebook.schemas.manifest import Closing
from closebook.stages.context import Outcome, rows_of
from closebook.stages.judgements.listing import list_closing_judgements, list_judgements
from closebook.stages.triangles import segment_rows
from closebook.tasks.data import build_triangles, check_inputs
from closebook.tasks.graph import Node, TablesOf
from support.figures import CheckedTables
from support.records import manifest_of


class InMemory(Closing):
    """A closing in which the ``goals`` (tasks) run at once, with all that feeds them. The gate stops nothing.

    ``supplied`` stands in for tasks. It gives each a value or an ``Outcome``, a dict of those by segment, or a
    function of this closing and the segment.

    A table holds the rows of the tasks that the goals needed. If none of those writes it, its writers are run.
    """

    def __init__(self, context, goals, supplied=None, sources=None, faults=(), earlier=None):
        """``sources`` are the input files. The previous closing has the files ``earlier``, and these ``faults``."""
        manifest = manifest_of(context.settings, context.valuation)
        super().__init__(manifest, CheckedTables(self._rows_for))
        self.context, self.sources = context, sources or {}
        self._goals, self._supplied, self._faults, self._outcomes = goals, supplied or {}, tuple(faults), {}
        run = ClosingRun(Workspace(Path("unused")), manifest, previous_faults=self._faults, sources=self.sources)
        self._earlier = earlier or getattr(context.previous, "sources", {})
        run.context, run.lineage = context, replace(run.lineage, sources=self._earlier)
        self._all = wire(run, self._received).tables
        self._nodes = list(dict.fromkeys(_with_feeders(self._all.nodes)))
        for node in self._nodes_of(*goals):
            self._outcome(node)
        self._needed = [node for node in self._all.nodes if node in self._outcomes]

    def supplying(self, supplied):
        """The same closing with more stand-ins."""
        return InMemory(self.context, self._goals, self._supplied | supplied, self.sources, self._faults, self._earlier)

    def outcomes(self, *tasks):
        """Those of each segment, in the order of the segments."""
        return [self._outcome(node) for node in self._nodes_of(*tasks)]

    def values(self, task):
        return [outcome.value for outcome in self.outcomes(task)]

    def value(self, task, segment=None):
        return self._received(self._node(task, segment))

    def arguments(self, task, segment=None):
        """What a task is given after the context: ``task.run(context, *arguments)`` runs it again."""
        return [self._received(each) for each in self._node(task, segment).arguments]

    @property
    def rows(self):
        """Those of the tasks that the goals needed."""
        return rows_of(map(self._outcome, self._needed))

    def _nodes_of(self, *tasks):
        return [node for task in tasks for node in self._nodes if node.task is task]

    def _node(self, task, segment):
        (node,) = (node for node in self._nodes_of(task) if segment in (None, node.segment))
        return node

    def _rows_for(self, table):
        writers = self._all.writers(table)
        return rows_of(map(self._outcome, [node for node in writers if node in self._needed] or writers))

    def _outcome(self, node):
        if node not in self._outcomes:
            self._outcomes[node] = self._stand_in(node) if node.task in self._supplied else self._run(node)
        return self._outcomes[node]

    def _run(self, node):
        return node.task.run(self.context, *map(self._received, node.arguments))

    def _stand_in(self, node):
        given = self._supplied[node.task]
        if node.segment is not None and isinstance(given, dict):
            given = given[node.segment]
        elif callable(given):
            given = given(self, node.segment)
        return given if isinstance(given, Outcome) else Outcome(given)

    def _received(self, argument):
        if isinstance(argument, Node):
            return self._outcome(argument).value
        if isinstance(argument, dict):
            return [self._received(each) for each in argument.values()]
        if isinstance(argument, TablesOf):
            return CheckedTables(lambda table: rows_of(map(self._outcome, argument.writers(table))))
        return argument


def supply_segments(segments, inputs=None):
    """Stand-ins for the reading, the checks on the inputs and the triangles, from some ``SegmentData``."""
    by_name = {data.name: data for data in segments}
    inputs = inputs or Inputs()
    used = replace(inputs, segments=inputs.segments or tuple(by_name))
    return {
        check_inputs: Screened(used, findings=(), rows=(), earlier=None, buildable=True),
        build_triangles: lambda _, name: Outcome(by_name[name], segment_rows(by_name[name])),
    }


def _with_feeders(arguments, seen=None):
    """The nodes among some arguments, then those that feed them."""
    seen = set() if seen is None else seen
    found = [each for given in arguments for each in (given.values() if isinstance(given, dict) else [given])]
    nodes = [each for each in found if isinstance(each, Node) and each not in seen]
    seen.update(nodes)
    return nodes and nodes + _with_feeders([each for node in nodes for each in node.arguments], seen)


def list_choices(closing, segment="all"):
    """The choice and reason of each judgement of a segment and of the closing, without measuring their effects."""
    found = [*list_judgements(closing.settings, segment), *list_closing_judgements(closing.settings)]
    return [(each.choice, each.reason) for each in found]
