"""Tasks, and the nodes that they make. Calling a task computes nothing: a runner does that."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import update_wrapper
from types import ModuleType
from typing import Any, Generic, TypeVar

from ..schemas.tables.closing import NOT_RUN, NOTES
from ..schemas.tables.table import Table
from ..stages.context import Context, Outcome

Value = TypeVar("Value", covariant=True)

# No class here is a dataclass, because Prefect would walk through all that it holds at each task call.


class Task(Generic[Value]):
    """A function of the context and of other tasks' values, with the tables that it may write rows of."""

    __qualname__: str

    def __init__(
        self, function: Callable[..., Outcome[Value]], title: str, tables: Iterable[Table], reads_files: bool
    ) -> None:
        update_wrapper(self, function)
        self.function = function
        self.title = title
        self.tables = frozenset(table.name for table in (*tables, NOTES, NOT_RUN))
        self.reads_files = reads_files

    def __call__(self, *arguments: object) -> "Node[Value]":
        return Node(self, None, arguments)

    def for_each(self, segments: Sequence[str], *arguments: object) -> "dict[str, Node[Value]]":
        """One node for each segment. An argument that is a dict gives each segment its own item."""
        return {
            name: Node(self, name, (name, *(each[name] if isinstance(each, dict) else each for each in arguments)))
            for name in segments
        }

    def title_for(self, segment: str | None) -> str:
        return self.title if segment is None else f"{self.title}: {segment}"

    def run(self, context: Context, *values: object) -> Outcome[Value]:
        outcome = self.function(context, *values)
        if strays := {rows.table for rows in outcome.rows} - self.tables:
            raise AssertionError(f'the task "{self.title}" writes {sorted(strays)}, and does not declare it')
        return outcome

    def __reduce__(self) -> str:
        return self.__qualname__


class Node(Generic[Value]):
    """One call of a task. An argument is a node, a dict of nodes by segment, a ``TablesOf``, or a plain value.

    The task receives the node's value, a list of the values, the tables, or the plain value. A plain value is
    known by its ``repr``, which must therefore show all of it.
    """

    def __init__(self, task: Task[Value], segment: str | None, arguments: tuple[object, ...]) -> None:
        self.task = task
        self.segment = segment
        self.arguments = arguments

    @property
    def title(self) -> str:
        return self.task.title_for(self.segment)


Nodes = Node[Any] | dict[str, Node[Any]]


class TablesOf:
    """The tables that some nodes write, with their rows in the order of the nodes."""

    def __init__(self, *nodes: Nodes) -> None:
        self.nodes = tuple(each_node(nodes))

    def writers(self, table: str) -> list[Node[Any]]:
        return [node for node in self.nodes if table in node.task.tables]


def each_node(nodes: Iterable[Nodes]) -> Iterator[Node[Any]]:
    for each in nodes:
        yield from each.values() if isinstance(each, dict) else [each]


def in_turn(*by_segment: dict[str, Node[Any]]) -> list[Node[Any]]:
    """The nodes of one segment, then those of the next."""
    return [each[name] for name in by_segment[0] for each in by_segment]


def task(
    title: str, *writes: Table | ModuleType, reads_files: bool = False
) -> Callable[[Callable[..., Outcome[Value]]], Task[Value]]:
    """Declare a task. It ``writes`` these tables, or all those of these modules; any task may write notes.

    One that ``reads_files`` is tried again after an error of the disk or network.
    """
    named = (each for given in writes for each in (vars(given).values() if isinstance(given, ModuleType) else [given]))
    tables = [each for each in named if isinstance(each, Table)]
    return lambda function: Task(function, title, tables, reads_files)
