"""Whether tables computed again reproduce those of a stored closing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..schemas.manifest import Closing
from ..schemas.releases.kinds import BOOKED_TABLES, Correction, Revision
from ..schemas.releases.registry import list_changes
from ..schemas.tables.catalogue import declared_tables
from ..version import __version__
from .compare import COLUMNS, changed_values
from .tables import content_hash

_WORDING = frozenset(
    {"message", "reason", "description", "remedy", "title", "objection", "row_label", "column_label", "line_name"}
)
"""In any table, columns that are written for people."""

_NOT_FIGURES: Mapping[str, tuple[str, ...]] = {
    "assumptions": ("options",),
    "backtest_scores": ("rank",),
    "data_directory": ("number", "use", "detected"),
    "factor_tests": ("finding",),
    "judgements": ("subject", "origin", "choice", "place"),
    "notes": ("severity",),
    "premium_reserve_risk": ("name",),
    "quality": ("severity", "rows_tested", "waivable", "rule", "mend"),
    "quality_failures": ("number", "key", "fault", "value", "claims"),
    "ranges": ("source",),
    "restatements": ("claims",),
    "risk_margins": ("reference",),
    "search_settings": ("settings",),
    "templates": ("block",),
}
"""By table: more wording, and the ranks and counts that shift when a run or a check is added."""

_GRADED_BY_NOTES = ("estimates", "method_totals", "usps")
"""Whether their ``status`` is ok or a warning follows from the severity of notes, which is no figure."""

_DERIVED = ("not_run", "quality_examples")
"""What these say shows in other tables: as figures that are absent, and as the failures themselves."""

_RELATIVE, _ABSOLUTE, _ABSOLUTE_AMOUNT = 1e-9, 1e-9, 1e-6
"""The rounding of the same sums taken in another order."""


@dataclass(frozen=True, eq=False)
class Reproduction:
    tables: int
    """How many were compared."""
    differences: pd.DataFrame
    """One row for each value that differs."""
    corrections: tuple[Correction, ...]
    """If anything differs, the later corrections that touch the closing."""
    revisions: tuple[Revision, ...]
    """Those for which something stored was left out of the comparison."""


def compare_with_stored(stored: Closing, tables: Mapping[str, pd.DataFrame]) -> Reproduction:
    """Within one release, every byte counts. Across releases, every stored figure and code must be found again."""
    described, release = stored.manifest.tables, stored.manifest.product_version
    parts, used = [pd.DataFrame(columns=COLUMNS, dtype=object)], list[Revision]()
    if release == __version__:
        names = sorted({*described, *(name for name, frame in tables.items() if len(frame))})
    else:
        names = sorted(described.keys() - _DERIVED)
    for name in names:
        then = stored.tables[name][list(described[name].columns)] if name in described else stored.tables[name]
        now = tables[name].reindex(columns=then.columns) if name in tables else then[:0]
        if content_hash(now) == content_hash(then):
            continue
        if release == __version__:
            parts.append(_list_any_changes(name, then, now))
        else:
            then, revisions = _drop_revised(name, then, list_changes(Revision, release))
            parts.append(_list_moved_figures(name, then, now))
            used += [each for each in revisions if each not in used]
    differences = pd.concat(parts, ignore_index=True)
    return Reproduction(len(names), differences, find_corrections(stored) if len(differences) else (), tuple(used))


def find_corrections(stored: Closing) -> tuple[Correction, ...]:
    """The corrections made since a closing was stored that may move its figures."""
    return tuple(each for each in list_changes(Correction, stored.manifest.product_version) if each.applies(stored))


def _list_any_changes(name: str, then: pd.DataFrame, now: pd.DataFrame) -> pd.DataFrame:
    values = changed_values(name, then, now)
    order = pd.DataFrame([[name, "the order of the rows", None, None, None]], columns=COLUMNS, dtype=object)
    return values if len(values) else order


def _drop_revised(name: str, then: pd.DataFrame, revisions: Sequence[Revision]) -> tuple[pd.DataFrame, list[Revision]]:
    used = []
    for revision in (each for each in revisions if name in each.tables):
        rows = pd.Series(True, index=then.index)
        for column, values in revision.where.items():
            rows &= then[column].isin(values)
        if rows.any():
            used.append(revision)
            emptied = {column: then[column].mask(rows) for column in revision.columns if column in then}
            then = then.assign(**emptied) if revision.columns else then[~rows]
    return then, used


def _list_moved_figures(name: str, then: pd.DataFrame, now: pd.DataFrame) -> pd.DataFrame:
    """The stored rows that have no like among today's. Outside the booked tables, rows and values may be added."""
    table, is_booked = declared_tables().get(name), name in BOOKED_TABLES
    if name in _GRADED_BY_NOTES:
        then, now = (each.assign(status=each["status"].replace("warning", "ok")) for each in (then, now))
    if name == "quality":
        then = then[then["status"] != "not_run"]
    columns = [each for each in then.columns if each not in _WORDING and each not in _NOT_FIGURES.get(name, ())]
    wanted = (*(table.keys if table else ()), *(("source", "row") if name == "quality_failures" else ()))
    keys = [each for each in wanted if each in columns]
    values = [each for each in columns if each not in keys]
    then, now = then[columns].drop_duplicates(), now[columns].drop_duplicates()
    added = _subtract(now, then, keys) if is_booked else now[:0]
    then = _subtract(then, now, columns)

    # A key column added since, or left out as wording, gives a stored row several candidates: the nearest counts.
    pairs = then.assign(_row=np.arange(len(then)), _all=0).merge(
        now.assign(_found=True, _all=0), on=[*keys, "_all"], how="left", suffixes=("", "_now")
    )
    moved = pd.DataFrame(index=pairs.index)
    for column in values:
        is_amount = table is not None and table.columns.get(column) == "amount"
        same = _agree(pairs[column], pairs[f"{column}_now"], _ABSOLUTE_AMOUNT if is_amount else _ABSOLUTE)
        moved[column] = ~same & (pairs[column].notna() | is_booked)
    nearest = pairs.loc[moved.sum(axis="columns").groupby(pairs["_row"]).idxmin()]
    found = nearest["_found"].notna()

    rows: list[tuple[object, ...]] = []
    for column in values:
        own = nearest[found & moved.loc[nearest.index, column]]
        for place, old, new in zip(_name_places(own, keys), own[column], own[f"{column}_now"], strict=True):
            change = new - old if isinstance(old, float) and isinstance(new, float) else None
            rows.append((name, f"{place}: {column}", old, new, change))
    rows += [(name, f"{place}: row", "present", None, None) for place in _name_places(nearest[~found], keys)]
    rows += [(name, f"{place}: row", None, "present", None) for place in _name_places(added, keys)]
    return pd.DataFrame(rows, columns=COLUMNS, dtype=object)


def _subtract(rows: pd.DataFrame, others: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """The rows whose values in these columns none of the others has."""
    joined = rows.merge(others[columns].drop_duplicates(), on=columns, how="left", indicator=True)
    return rows[(joined["_merge"] == "left_only").to_numpy()]


def _agree(old: "pd.Series[float]", new: "pd.Series[float]", absolute: float) -> "pd.Series[bool]":
    if pd.api.types.is_float_dtype(old) and pd.api.types.is_float_dtype(new):
        return pd.Series(np.isclose(new, old, rtol=_RELATIVE, atol=absolute, equal_nan=True), index=old.index)
    return (old == new).fillna(False).astype(bool) | (old.isna() & new.isna())


def _name_places(rows: pd.DataFrame, keys: list[str]) -> list[str]:
    return [" / ".join(str(key) for key in row if pd.notna(key)) for row in rows[keys].to_numpy(object)]
