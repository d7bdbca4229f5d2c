"""What each unit holds of a segment's claims and premiums, by origin."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from ...actuarial.amounts.options import ClaimFilter
from ...actuarial.arrays import Floats, Integers, Mask, starts_run
from ...actuarial.triangles.periods import months_of
from ...actuarial.triangles.segment import SegmentData
from ...schemas.geometry import ORIGIN_DATE
from ...schemas.inputs import Inputs
from ...schemas.settings.closing import Settings
from ..claims.apart import find_claims
from ..segments import find_row_rates
from ..values.names import plain
from .columns import name_columns

BLANK = "(blank)"


@dataclass(frozen=True, eq=False)
class UnitClaims:
    """A segment's claims at the valuation, in the reporting currency. Each array is by claim."""

    units: list[str]
    unit: Integers
    origin: Integers
    """-1 before the first origin."""
    paid: Floats
    case_reserve: Floats
    period_paid: Floats
    sum_insured: Floats
    """Undefined where it is not stated."""
    named: list[Mask]
    """The claims of each named claim or event."""


def gather_claims(
    inputs: Inputs, data: SegmentData, filters: Sequence[ClaimFilter], settings: Settings, since: date | None
) -> UnitClaims | None:
    """A claim belongs to the last unit that its rows state. ``None`` for ready-made triangles."""
    if (table := inputs.claims) is None or data.claims is None or settings.allocation is None:
        return None
    at = np.flatnonzero(table["segment"] == data.name)
    is_first = starts_run(table["claim"].to_numpy()[at])
    starts, claim, ends = np.flatnonzero(is_first), np.cumsum(is_first) - 1, np.roll(is_first, -1)
    stated = {}
    for name in name_columns(settings.allocation.by):
        codes = table[name].cat.codes.to_numpy()[at]
        latest = np.maximum.reduceat(np.where(codes >= 0, np.arange(len(at)), -1), starts)
        stated[name] = pd.Categorical.from_codes(np.where(latest >= 0, codes[latest], -1), table[name].cat.categories)
    unit, units = _label_units(pd.DataFrame(stated))
    rates = find_row_rates(table, at, settings, data.exchange_rate)
    paid = table["paid"].to_numpy()[at] * rates
    held = table["case_reserve"].to_numpy()[at] * rates if "case_reserve" in data.triangles else np.zeros(len(at))
    is_recent = table["transaction_date"].to_numpy()[at] > np.datetime64(since) if since else False
    months = months_of(table[ORIGIN_DATE[data.calendar.basis]].to_numpy()[at[starts]])
    origin, insured = np.maximum(data.calendar.origin_of(months), -1), np.full(len(starts), np.nan)
    if data.claims.sum_insured is not None:
        insured[origin >= 0] = data.claims.sum_insured
    return UnitClaims(
        units,
        unit,
        origin,
        np.add.reduceat(paid, starts),
        held[ends],
        np.add.reduceat(paid * is_recent, starts),
        insured,
        [find_claims(table, at, claim, each, each.title) for each in filters],
    )


def gather_premiums(inputs: Inputs, data: SegmentData, by: Sequence[str], known: Sequence[str]) -> pd.DataFrame | None:
    """``origin``, ``unit`` and ``premium``, if the segment's premiums have all the columns.

    A unit is spelled as in ``known``, whatever its case and accents.
    """
    rows, columns, calendar = inputs.unit_premiums, name_columns(by), data.calendar
    if rows is None or not set(columns) <= set(rows.columns):
        return None
    origin = np.maximum(calendar.origin_of(rows["first_month"].to_numpy()), -1)
    own = (rows["segment"] == data.name) & (rows["first_month"] <= calendar.valuation) & (origin < calendar.origins)
    if not rows.loc[own, columns].notna().any().all():
        return None
    unit, units = _label_units(rows.loc[own, columns])
    spelled = {plain(name): name for name in known}
    names = np.array([name if name in known else spelled.get(plain(name), name) for name in units], object)
    return pd.DataFrame({"origin": origin[own], "unit": names[unit], "premium": rows["premium"][own].fillna(0.0)})


def _label_units(columns: pd.DataFrame) -> tuple[Integers, list[str]]:
    """The number of each row's unit, and their names."""
    numbers = columns.groupby(list(columns), dropna=False).ngroup().to_numpy()
    _, firsts, unit = np.unique(numbers, return_index=True, return_inverse=True)
    values = columns.iloc[firsts].astype(object).fillna(BLANK)
    return unit, [" / ".join(row) for row in values.itertuples(index=False)]
