"""Work on large columns, shared among the cores. Arrow and numpy release the interpreter while they compute."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import pyarrow as pa

Item = TypeVar("Item")
Result = TypeVar("Result")

BLOCK_ROWS = 131_072
"""Few enough for the processor's cache, and the fewest for which a thread pays."""


def mapped(function: Callable[[Item], Result], items: Sequence[Item], rows: int) -> list[Result]:
    """In order. ``rows`` is the size of the table that is worked on."""
    if rows <= BLOCK_ROWS:
        return list(map(function, items))
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        return list(pool.map(function, items))


def by_blocks(function: Callable[[slice], Result], rows: int) -> list[Result]:
    return mapped(function, [slice(start, start + BLOCK_ROWS) for start in range(0, max(rows, 1), BLOCK_ROWS)], rows)


def transformed(function: Callable[[Any], Any], column: Any) -> Any:
    """An Arrow function of a chunked array, applied block by block."""
    parts = by_blocks(lambda block: function(column[block]), len(column))
    return pa.chunked_array([chunk for part in parts for chunk in part.chunks], parts[0].type)
