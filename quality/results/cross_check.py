"""R12: a reserve that comes from a model, held against what the other evidence allows."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ...schemas.settings.places import name_table
from ..findings import Finding, failing, found, skipped

_FAULT = "the reserve is far outside what the other evidence allows"


def cross_check_findings(tables: Mapping[str, pd.DataFrame]) -> Iterator[Finding]:
    checks = tables["cross_checks"].set_index("segment").to_dict("index")
    for name in tables["booked"]["segment"].unique():
        if (row := checks.get(name)) is None:
            reason = "No model but the unsplit three views sets the reserve, or those have no range to hold it against."
            yield from skipped("R12", name, reason)
            continue
        is_high = row["least"] - row["upper"] > row["lower"] - row["most"]
        judged, limit = (row["least"], row["upper"]) if is_high else (row["most"], row["lower"])
        gap = judged - row["reference"]
        if judged <= limit if is_high else judged >= limit:
            yield found("R12", name, 1, observed=judged, threshold=limit)
            continue
        value = (
            f"{judged:,.2f}, where the unsplit three views give {row['reference']:,.2f} and allow "
            f"{row['lower']:,.2f} to {row['upper']:,.2f}"
        )
        message = f"The models give a reserve of {value}. {_explain(name, row, tables)}"
        failures = failing(_FAULT, [row["method"]], value, [gap])
        waiver = f" If the reserve is right, waive R12 under [[quality.waivers]] for {abs(gap):,.2f} or more."
        told = {_FAULT: message + waiver}
        yield found("R12", name, 1, failures, observed=judged, threshold=limit, message=message, told=told)


def _explain(segment: str, row: Mapping[Any, Any], tables: Mapping[str, pd.DataFrame]) -> str:
    """The cause, and the line to change."""
    if row["layer"] == "total":
        return (
            f"The cause is {row['method']}: review its workings, or set "
            f'methods = ["three_views"] under {name_table(segment, "selection")}.'
        )
    layers = tables["booked_layers"]
    reserve = layers.loc[(layers["segment"] == segment) & (layers["layer"] == row["layer"]), "reserve"].sum()
    return (
        f"The cause is the {row['layer']} layer, where {row['method']} leads to {reserve:,.2f}. To book the unsplit "
        f"reserve, set book = false under {name_table(segment, 'large_claims')}."
    )
