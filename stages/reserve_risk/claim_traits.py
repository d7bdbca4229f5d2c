"""The delays of a segment's claims, and the evidence on their homogeneity."""

import numpy as np
import pandas as pd

from ...actuarial.arrays import Floats, Integers, starts_run
from ...actuarial.range.distributions import sample_quantile
from ...actuarial.reserve_risk.claim_traits import ClaimTraits
from ...actuarial.triangles.periods import months_of
from ...actuarial.triangles.segment import SegmentData
from ...schemas.geometry import ORIGIN_DATE
from ...schemas.inputs import Inputs
from ...schemas.tables.reserve_risk import CLAIM_ASSOCIATIONS, CLAIM_DELAYS
from ...schemas.tables.table import Rows
from ..context import not_run

_LEVELS = {"median": 0.5, "upper_quartile": 0.75, "percentile_95": 0.95, "longest": 1.0}


def trait_rows(inputs: Inputs, data: SegmentData) -> list[Rows]:
    """As at the valuation, for the claims of the triangles."""
    table, claims, segment = inputs.claims, data.claims, data.name
    if table is None or not claims:
        return [not_run("claim_diagnostics", segment, "Delays and homogeneity need the claims. Add [claims].")]
    rows = np.flatnonzero(table["segment"] == segment)
    rows = rows[starts_run(table["claim"].to_numpy()[rows])]
    rows = rows[_months(table, ORIGIN_DATE[data.calendar.basis], rows) >= data.calendar.first_origin]
    accident, report = (_months(table, column, rows) for column in ("accident_date", "report_date"))
    traits = ClaimTraits(claims, data.calendar, accident, report, data.conventions.quantile_method)
    delays = {name: np.sort(each[~np.isnan(each)]) for name, each in traits.delays.items()}
    no_dates = "The claims have no report_date, closing_date or status. Map one under [claims]."
    return [
        CLAIM_DELAYS.records(
            {
                "segment": segment,
                "delay": name,
                "claims": len(months),
                "mean": months.mean(),
                **dict(zip(_LEVELS, sample_quantile(months, [*_LEVELS.values()], traits.quantile_method), strict=True)),
            }
            for name, months in delays.items()
        )
        if delays
        else not_run("claim_delays", segment, no_dates),
        CLAIM_ASSOCIATIONS.records(
            {"segment": segment, "trait": trait, "other": other, "claims": count, "cramers_v": strength}
            for trait, other, count, strength in traits.associations()
        ),
    ]


def _months(table: pd.DataFrame, column: str, rows: Integers) -> Floats:
    months = np.full(len(rows), np.nan)
    if column in table:
        days = table[column].to_numpy()[rows]
        months[~np.isnat(days)] = months_of(days[~np.isnat(days)])
    return months
