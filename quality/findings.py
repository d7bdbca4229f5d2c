"""What a check finds, before severities and waivers are applied."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from ..actuarial.arrays import Floats, Mask
from ..actuarial.triangles.calendar import Calendar

Failures = Any
"""An Arrow table with the columns of ``_FAILURES``; ``None`` where nothing fails."""

_FAILURES = pa.schema(
    [
        ("source", pa.string()),
        ("row", pa.int64()),
        ("key", pa.string()),
        ("fault", pa.string()),
        ("value", pa.string()),
        ("amount", pa.float64()),
        ("claims", pa.string()),
    ]
)

EXAMPLES = 20
"""The failures of a check and segment that are shown, the largest by amount."""
_MESSAGES = 20
ONE_UNIT = 1.0
"""A graded difference this small is rounding."""


@dataclass(frozen=True, eq=False)
class Finding:
    check: str
    segment: str | None = None
    tested: int = 0
    failed: int = 0
    failures: Failures = None
    amount: float | None = None
    observed: float | None = None
    threshold: float | None = None
    message: str = ""
    mild: bool = False
    """It fails by so little, or in such a way, that it only warns."""
    ran: bool = True
    told: Mapping[str, str] = field(default_factory=dict)
    """By fault: intake's own message, which has the row, the value and the remedy."""


@dataclass(frozen=True)
class Gap:
    """A difference that should be nil, with the figure that sets its materiality."""

    key: str
    difference: float
    base: float
    value: str


def skipped(checks: str, segment: str | None, reason: str) -> list[Finding]:
    """Checks of ours that did not run; their ids are separated by spaces."""
    return [Finding(check, segment, message=reason, ran=False) for check in checks.split()]


def found(check: str, segment: str | None, tested: int, *failures: Failures, **details: Any) -> Finding:
    """A check that ran. It passes if there are no failures."""
    table = stacked(failures)
    if table is None:
        return Finding(check, segment, int(tested), **details)
    amounts = table["amount"].drop_null().to_numpy()
    counted: dict[str, Any] = {"failed": len(table), "amount": float(np.abs(amounts).sum()) if len(amounts) else None}
    return Finding(check, segment, int(tested), failures=table, **(counted | details))


def graded(check: str, segment: str | None, gaps: Sequence[Gap], materiality: float, fault: str) -> Finding:
    """Passes up to one unit, warns up to the materiality, and blocks above it."""

    def limit(gap: Gap) -> float:
        return max(materiality * abs(gap.base), ONE_UNIT)

    wrong = [gap for gap in gaps if abs(gap.difference) > ONE_UNIT]
    worst = max(gaps, key=lambda gap: abs(gap.difference) / limit(gap))
    failures = failing(fault, [g.key for g in wrong], [g.value for g in wrong], [g.difference for g in wrong])
    mild = abs(worst.difference) <= limit(worst)
    return found(check, segment, len(gaps), failures, observed=worst.difference, threshold=limit(worst), mild=mild)


def failing(
    fault: str, keys: Any, values: Any, amounts: Any = None, *, source: Any = None, rows: Any = None, claims: Any = None
) -> Failures:
    """One failure for each key. Any other argument may be one value for all."""
    if not len(keys):
        return None
    given = (source, rows, keys, fault, values, amounts, claims)
    columns = [
        pa.repeat(pa.scalar(each, column.type), len(keys))
        if each is None or isinstance(each, str)
        else each.cast(column.type)
        if isinstance(each, pa.Array | pa.ChunkedArray)
        else pa.array(each, column.type, from_pandas=True)
        for column, each in zip(_FAILURES, given, strict=True)
    ]
    return pa.table(columns, schema=_FAILURES)


def failing_where(
    wrong: Mask, fault: str, keys: Sequence[str], text: str, *figures: ArrayLike, amounts: Floats | None = None
) -> Failures:
    """The marked keys, each shown as ``text`` filled with its ``figures``."""
    return _formatted(wrong, fault, [keys[at] for at in np.flatnonzero(wrong).tolist()], text, figures, amounts)


def failing_cells(
    wrong: Mask,
    fault: str,
    calendar: Calendar,
    measure: str,
    text: str,
    *figures: ArrayLike,
    amounts: Floats | None = None,
    as_steps: bool = False,
    claims: Sequence[str | None] | None = None,
) -> Failures:
    """As ``failing_where``, for the cells of a triangle or the steps from them. ``claims`` are those behind each."""
    keys = [f"{measure.replace('_', ' ')}, {label}" for label in calendar.cell_labels(wrong, as_steps=as_steps)]
    return _formatted(wrong, fault, keys, text, figures, amounts, claims)


def _formatted(
    wrong: Mask,
    fault: str,
    keys: list[str],
    text: str,
    figures: Sequence[ArrayLike],
    amounts: Floats | None,
    claims: Sequence[str | None] | None = None,
) -> Failures:
    if not keys:
        return None
    columns = [np.broadcast_to(each, wrong.shape)[wrong].tolist() for each in figures]
    values = [text.format(*row) for row in zip(*columns, strict=True)] if columns else text
    return failing(fault, keys, values, None if amounts is None else amounts[wrong], claims=claims)


def stacked(failures: Iterable[Failures]) -> Failures:
    tables = [each for each in failures if each is not None and len(each)]
    return pa.concat_tables(tables) if tables else None


def merged(findings: Sequence[Finding]) -> Finding:
    """One finding for a check and segment that several parts of the gate report on."""
    ran = [each for each in findings if each.ran]
    failed = [each for each in ran if each.failed]
    if len(telling := failed or ran or findings[:1]) == 1:
        return telling[0]
    amounts = [each.amount for each in telling if each.amount is not None]
    grave_first = sorted(telling, key=lambda each: (each.mild, each.observed is None))
    return replace(
        grave_first[0],
        tested=max(each.tested for each in ran),
        failed=sum(each.failed for each in telling),
        failures=stacked(each.failures for each in grave_first),
        amount=sum(amounts) if amounts else None,
        message="\n".join([*dict.fromkeys(each.message for each in grave_first if each.message)][:_MESSAGES]),
        told={fault: message for each in reversed(telling) for fault, message in each.told.items()},
    )
