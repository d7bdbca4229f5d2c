"""Work on large columns, shared among the cores. Arrow and numpy release the interpreter while they compute."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike, DTypeLike, NDArray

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


def filled(function: Callable[[slice], ArrayLike], rows: int, kind: DTypeLike) -> NDArray[Any]:
    """An array computed block by block, so that no step on the way needs a whole column of fresh memory."""
    values = np.empty(rows, kind)

    def fill(block: slice) -> None:
        values[block] = function(block)

    by_blocks(fill, rows)
    return values


def sort(values: NDArray[Any]) -> None:
    """In place. Each core sorts a part; the stable sort then finds those runs and only merges them."""
    mapped(np.ndarray.sort, np.array_split(values, pa.cpu_count()), len(values))
    values.sort(kind="stable")


def transformed(function: Callable[[Any], Any], column: Any) -> Any:
    """An Arrow function of a chunked array, applied block by block."""
    parts = by_blocks(lambda block: function(column[block]), len(column))
    return pa.chunked_array([chunk for part in parts for chunk in part.chunks], parts[0].type)
