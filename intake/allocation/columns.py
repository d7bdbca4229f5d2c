"""Reading the columns of the allocation, from the claims and from the premiums."""

from collections.abc import Sequence

import pandas as pd

from ...actuarial.errors import InputError, nearest
from ..values.fields import Fields
from ..values.names import plain

_PREFIX = "allocation."


def name_columns(by: Sequence[str]) -> list[str]:
    """As the tables of ``Inputs`` call them, apart from any column of ours."""
    return [_PREFIX + name for name in by]


def list_unit_columns(rows: pd.DataFrame) -> list[str]:
    return [name for name in rows.columns if name.startswith(_PREFIX)]


def read_unit_columns(fields: Fields, by: Sequence[str]) -> dict[str, pd.Categorical]:
    """Those that the sheet has, under its own title or under our name for it."""
    header, found = fields.sheet.header, {}
    for name, column in zip(by, name_columns(by), strict=True):
        alike = [at for at, title in enumerate(header) if title and plain(title) == plain(name)]
        positions = [at for at in alike if header[at] == name] or alike
        if len(positions) > 1:
            raise InputError(f'allocation.by: two columns are called "{name}". Rename or remove one.')
        if positions or name in fields:
            fields.terms[column] = ((1, positions[0]),) if positions else fields.terms[name]
            found[column] = fields.words(column, required=False)
    return found


def explain_missing(rows: pd.DataFrame, by: Sequence[str], header: Sequence[str]) -> str | None:
    """What to tell the user if the claims lack one of the columns."""
    for name, column in zip(by, name_columns(by), strict=True):
        if column not in rows:
            return f'allocation.by: there is no column "{name}". {nearest(name, filter(None, header))}'
    return None


def sum_over_units(premiums: pd.DataFrame | None) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
    """The premiums of each segment and period; and the rows as they were, if they are by unit.

    A period that one unit has twice stays there twice, and one that a unit leaves blank is blank, for the gate to find.
    """
    if premiums is None or not (columns := list_unit_columns(premiums)):
        return premiums, None
    period = ["segment", "first_month", "months"]
    rows = premiums.assign(repeat=premiums.groupby([*period, *columns], dropna=False).cumcount().fillna(0))
    groups = rows.groupby([*period, "repeat"], dropna=False, sort=False)
    amounts = [name for name in ("premium", "written", "unearned", "ceded") if name in rows]
    summed = groups[amounts].sum(skipna=False).join(groups[["source", "row"]].first()).reset_index()
    return summed[premiums.columns.drop(columns)], premiums
