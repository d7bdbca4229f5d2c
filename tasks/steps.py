"""Grouping nodes into steps. A Prefect task costs more than many a node, so each runs a stage of a segment."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import Any

from ..schemas.tables.catalogue import LazyTables
from ..stages.context import Context, Outcome, rows_of, values_of
from .graph import Node, TablesOf

# No class here is a dataclass or a dict, because Prefect would walk through all that it holds at each task call.


class Outcomes:
    """What a step gives back, by the number of each of its nodes."""

    def __init__(self, by_number: Mapping[int, Outcome[Any]]) -> None:
        self.by_number = by_number


class Step:
    """Calls made in turn. It knows nodes by number, so that Dask sends a worker the step and not the whole graph."""

    def __init__(self, nodes: Sequence[Node[Any]], numbers: Mapping[Node[Any], int]) -> None:
        self._calls = [
            (numbers[node], node.task, [_pass_argument(each, numbers) for each in node.arguments]) for node in nodes
        ]

    def run(self, context: Context, fed: Iterable[Outcomes]) -> Outcomes:
        known = {number: outcome for each in fed for number, outcome in each.by_number.items()}
        for number, task, arguments in self._calls:
            known[number] = task.run(context, *(_receive_argument(*each, known) for each in arguments))
        return Outcomes({number: known[number] for number, _, _ in self._calls})


def list_feeders(node: Node[Any]) -> Iterator[Node[Any]]:
    for argument in node.arguments:
        if isinstance(argument, Node):
            yield argument
        elif isinstance(argument, dict):
            yield from argument.values()
        elif isinstance(argument, TablesOf):
            yield from argument.nodes


def group_nodes(wanted: Iterable[Node[Any]], done: Container[Node[Any]], most: int) -> list[list[Node[Any]]]:
    """The nodes still needed for ``wanted``, in groups that each come after those that feed them.

    A node of the whole closing stands alone. Those of a segment stay together until they wait for a node outside it.
    Where there are more segments than ``most``, neighbours share a group.
    """
    rounds: dict[Node[Any], int] = {}

    def visit(node: Node[Any]) -> int:
        if node not in rounds:
            waits = (visit(each) + (each.segment != node.segment) for each in list_feeders(node) if each not in done)
            rounds[node] = max(waits, default=0)
        return rounds[node]

    for node in wanted:
        if node not in done:
            visit(node)
    segments = sorted({node.segment for node in rounds if node.segment is not None})
    batches = {name: number * most // len(segments) for number, name in enumerate(segments)}
    groups: dict[object, list[Node[Any]]] = {}
    for node in sorted(rounds, key=rounds.__getitem__):
        groups.setdefault(node if node.segment is None else (rounds[node], batches[node.segment]), []).append(node)
    return list(groups.values())


def _pass_argument(argument: object, numbers: Mapping[Node[Any], int]) -> tuple[str, Any]:
    if isinstance(argument, Node):
        return "value", numbers[argument]
    if isinstance(argument, dict):
        return "values", [numbers[each] for each in argument.values()]
    if isinstance(argument, TablesOf):
        return "tables", [numbers[each] for each in argument.nodes]
    return "plain", argument


def _receive_argument(kind: str, passed: Any, known: Mapping[int, Outcome[Any]]) -> object:
    if kind == "plain":
        return passed
    if kind == "value":
        return known[passed].value
    outcomes = [known[number] for number in passed]
    return values_of(outcomes) if kind == "values" else LazyTables.of(rows_of(outcomes))
