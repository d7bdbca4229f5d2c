"""A segment's future payments: by origin and year, and under each way to spread the reserve."""

from collections.abc import Iterator

import numpy as np

from ..blocks import Axis, Chart, Grid, Series
from ..rows import Records
from ..source import Segment
from ..words import label, layer_label

_MOST_YEARS = 15
_LEAST_SHOWN = 1e-3
"""Of the largest quarter. A fitted curve pays crumbs for decades, which would squeeze the chart."""
_CURVES = {"gb2": "GB2", "hyperexp": "Hyperexponential"}
_YEARS = ("year_1", "year_2", "year_3")
_PROFILES = {"retained": "In use", "predicted": "Predicted by the paid chain ladder", "pro_rata": "Pro rata"}


def lay_out_years(flows: Records) -> Grid:
    """From rows of ``cash_flows``. A year is four quarters from the valuation."""
    origins = sorted(flows.distinct("origin"), key=lambda origin: (origin != "Prior", origin))
    years = -(-int(flows["period"].max(initial=0)) // 4)
    quarters = flows.pivot("origin", "period", "amount", origins, range(1, 4 * years + 1))
    quarters = quarters.reshape(len(origins), years, 4)
    values = np.where(np.isnan(quarters).all(axis=2), np.nan, np.nansum(quarters, axis=2))
    headings = [*map(str, range(1, years + 1))]
    if years > _MOST_YEARS + 1:
        values = np.column_stack([values[:, :_MOST_YEARS], np.nansum(values[:, _MOST_YEARS:], axis=1)])
        headings[_MOST_YEARS:] = ["Later"]
    values = np.column_stack([np.nansum(values, axis=1), values])
    return Grid(
        "Future payments by origin and year",
        "Years ahead",
        [*origins, "Total"],
        ["Reserve", *headings],
        np.vstack([values, np.nansum(values, axis=0) if flows else np.nan]),
        note="Undiscounted. Year 1 is the twelve months after the valuation.",
        footer=1,
    )


def chart_spreads(segment: Segment) -> Iterator[Chart]:
    """The flows in use beside those predicted, then the first three years at each effort rate of each curve."""
    for layer, profile in segment.rows("flow_profiles").by("layer").items():
        sizes = np.nan_to_num(np.abs([profile[column] for column in _PROFILES])).max(axis=0)
        rows = profile.take(profile["period"] <= profile["period"][sizes >= _LEAST_SHOWN * sizes.max()].max())
        series = [
            Series(name, rows["period"], rows[column], "line" if column == "retained" else "dashed")
            for column, name in _PROFILES.items()
            if column != "pro_rata" or not np.allclose(rows[column], rows["retained"])
        ]
        title = f"Payments in use and predicted, {layer_label(layer).lower()}"
        yield Chart(title, series, Axis("Quarters ahead", "integer"))
    for layer, spreads in segment.rows("spreads").by("layer").items():
        predicted = spreads.where(spread="predicted")
        for curve, rows in spreads.where(spread="constrained").having("year_1").by("law").items():
            efforts, series = rows["target_effort"], []
            for colour, year in enumerate(_YEARS):
                level = np.full(len(rows), predicted.first(year))
                series += [
                    Series(label(year), efforts, rows[year], "joined", colour),
                    Series("", efforts, level, "dashed", colour),
                ]
            yield Chart(
                f"Payments by effort rate: {_CURVES.get(curve) or label(curve)}, {layer_label(layer).lower()}",
                series,
                Axis("Target effort", "ratio"),
                note="At no effort the curve is fitted freely; at full effort its early payments add up to those "
                "predicted, which are dashed.",
                markers={"In use": rows.where(retained=True).first("target_effort")},
            )
