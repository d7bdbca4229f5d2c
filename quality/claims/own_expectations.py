"""The user's own expectations, run on the real columns of the rows used."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...actuarial.errors import InputError, nearest
from ...schemas.inputs import Inputs
from ...schemas.settings.quality import OwnExpectation
from ..expectations import SuiteResult, argument_fault, validate
from ..findings import Finding, failing, found
from ..scope import Scope
from .transactions import Transactions

_COLUMN_ARGUMENTS = ("column", "column_A", "column_B", "column_list")
_INTERNAL = ("claim", "row_hash")


def own_findings(used: Inputs, scope: Scope) -> Iterator[Finding]:
    for expectation in scope.settings.quality.expectations:
        frame: pd.DataFrame | None = getattr(used, expectation.dataset)
        if frame is not None and expectation.segment:
            if expectation.segment not in used.segments:
                raise _mistake(expectation, f"there is no such segment. {nearest(expectation.segment, used.segments)}")
            frame = frame[frame["segment"] == expectation.segment]
        if frame is None or frame.empty:
            reason = f"There are no rows of {expectation.dataset}."
            yield Finding(expectation.name, expectation.segment, message=reason, ran=False)
            continue
        frame = frame.reset_index(drop=True)
        columns = _columns(expectation, frame)
        rule = {"type": expectation.type, "kwargs": _arguments(expectation, frame[columns[0]])}
        if fault := argument_fault(rule):
            raise _mistake(expectation, fault)
        words = dict.fromkeys(frame[columns].select_dtypes("category"), "str")
        [result] = validate(frame[columns].astype(words), [rule], {})
        if result.error:
            raise _mistake(expectation, f"it cannot be run on {columns[0]}: {result.error}")
        yield _finding(expectation, result, frame, columns, scope)


def _mistake(expectation: OwnExpectation, message: str) -> InputError:
    return InputError(f'quality.expectations, "{expectation.name}": {message}')


def _columns(expectation: OwnExpectation, frame: pd.DataFrame) -> list[str]:
    offered = [str(name) for name in frame.columns if name not in _INTERNAL]
    named: list[Any] = []
    for key in _COLUMN_ARGUMENTS:
        value = expectation.arguments.get(key, [])
        named += value if isinstance(value, list) else [value]
    for name in named:
        if name not in offered:
            raise _mistake(
                expectation, f'the {expectation.dataset} have no column "{name}". {nearest(str(name), offered)}'
            )
    return list(dict.fromkeys(named)) or offered


def _arguments(expectation: OwnExpectation, column: "pd.Series[Any]") -> Mapping[str, Any]:
    """The settings hold dates as text, and the library compares a date column with ``datetime`` alone."""

    def as_time(value: Any) -> Any:
        return [as_time(each) for each in value] if isinstance(value, list) else pd.Timestamp(value).to_pydatetime()

    dated = ("min_value", "max_value", "value_set") if column.dtype.kind == "M" else ()
    try:
        return {key: as_time(value) if key in dated else value for key, value in expectation.arguments.items()}
    except (TypeError, ValueError):
        raise _mistake(expectation, f"{column.name} holds dates. Write its bounds as 2025-12-31.") from None


def _finding(
    expectation: OwnExpectation, result: SuiteResult, frame: pd.DataFrame, columns: list[str], scope: Scope
) -> Finding:
    fault, rows = "fails your expectation", np.sort(result.unexpected)
    if result.success:
        failures = None
    elif not len(rows):
        failures = failing(fault, [", ".join(columns)], f"observed {result.observed}"[:500])
    elif expectation.dataset == "claims":
        failures = Transactions(frame, scope).failures(rows, fault, columns)
    else:
        wrong = frame.take(rows)
        values = [", ".join(f"{name} {row[name]}" for name in columns) for row in wrong.to_dict("records")]
        failures = failing(fault, wrong["segment"].tolist(), values, source=wrong["source"].tolist(), rows=wrong["row"])
    observed = float(result.observed) if isinstance(result.observed, int | float | np.number) else None
    return found(expectation.name, expectation.segment, len(frame), failures, observed=observed)
