"""The summary that heads a closing."""

from collections.abc import Mapping

import pandas as pd

from ..schemas.tables.closing import SUMMARY
from ..schemas.tables.table import Rows

_FROM_BOOKED = ["paid", "case_reserve", "ultimate", "ibnr", "reserve"]
_FROM_VALUATIONS = {
    "solvency": ["best_estimate", "premium_provision", "recoverables", "risk_margin"],
    "ifrs17": ["lic", "risk_adjustment"],
}


def summary_rows(tables: Mapping[str, pd.DataFrame]) -> Rows:
    summary = tables["booked"].groupby("segment", sort=False)[_FROM_BOOKED].sum(skipna=False)
    steps = tables["reserve_bridge"]
    summary["margin"] = steps[steps["step"] == "margin"].set_index("segment")["amount"]
    summary["carried"] = summary["reserve"] + summary["margin"]
    ceded = tables["ceded"].groupby("segment")["ceded_reserve"].sum(skipna=False)
    summary["net_reserve"] = summary["reserve"] - ceded.reindex(summary.index, fill_value=0.0)
    for name, columns in _FROM_VALUATIONS.items():
        summary = summary.join(tables[name].set_index("segment")[columns])
    return SUMMARY.rows(**{str(name): values for name, values in summary.reset_index().items()})
