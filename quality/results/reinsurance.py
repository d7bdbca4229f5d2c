"""R16, the identities of the treaties, and R17, their amounts to date against the ceded columns of the data."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ..findings import Finding, failing, found, skipped
from .identities import Identity, amounts, tie

Tables = Mapping[str, pd.DataFrame]

_COLUMNS = ("paid", "case_reserve", "ibnr", "reserve")
_TOLERANCE = 0.05
"""How far the data may be from the treaties on one origin, as a share of the larger of the two."""
_IMMATERIAL = 0.001
"""A gap is passed over up to this share of the segment's gross reserve."""


def check_reinsurance(tables: Tables) -> Iterator[Finding]:
    if tables["ceded"].empty and tables["net"].empty:
        for check in ("R16", "R17"):
            yield from skipped(check, None, "Nothing is ceded.")
        return
    noise = max(1e-12 * float(tables["booked"]["ultimate"].abs().sum()), 1e-5)
    yield from tie("R16", _list_identities(tables), noise)
    compared = [each for name in tables["net"]["segment"].unique() if (each := _compare_with_data(tables, name))]
    yield from compared or skipped(
        "R17", None, "No segment with a treaty has the column ceded_paid or ceded_case_reserve."
    )


def _list_identities(tables: Tables) -> Iterator[Identity]:
    ceded, summary, change = tables["ceded"], tables["summary"], tables["net_change"]
    yield Identity(
        "net reserve", amounts(summary, "reserve"), [amounts(summary, "net_reserve"), amounts(ceded, "ceded_reserve")]
    )
    gross, taken, net = (tables["net"][tables["net"]["basis"] == basis] for basis in ("gross", "ceded", "net"))
    booked, by_treaty = (rows[rows["segment"].isin(net["segment"])] for rows in (tables["booked"], ceded))
    for column in _COLUMNS:
        optional = column in ("case_reserve", "ibnr")
        parts = [amounts(by_treaty, f"ceded_{column}", "origin"), amounts(net, column, "origin")]
        yield Identity(f"gross {column}", amounts(booked, column, "origin"), parts, optional)
    parts = [amounts(ceded, column, "origin", "treaty") for column in ("ceded_case_reserve", "ceded_ibnr")]
    yield Identity("ceded reserve", amounts(ceded, "ceded_reserve", "origin", "treaty"), parts, optional=True)
    # Recoveries can exceed the payments, and a proportional treaty then takes its share of a negative ultimate.
    whole = gross["ultimate"].to_numpy()
    within = taken.assign(ultimate=np.where(whole > 0, taken["ultimate"].clip(0.0, np.abs(whole)), taken["ultimate"]))
    yield Identity(
        "ceded ultimate within the gross", amounts(taken, "ultimate", "origin"), [amounts(within, "ultimate", "origin")]
    )
    means = tables["net_ranges"].dropna(subset="segment").query("statistic == 'mean'")
    yield Identity(
        "net range", amounts(means, "net"), [amounts(summary[summary["segment"].isin(means["segment"])], "net_reserve")]
    )
    closing, steps = change[change["step"] == "closing"], change[change["step"] != "closing"]
    yield Identity("net movement", amounts(closing, "net"), [amounts(steps, "net")])
    moved = summary[summary["segment"].isin(closing["segment"])]
    yield Identity("net closing", amounts(closing, "net"), [amounts(moved, "net_reserve")])


def _compare_with_data(tables: Tables, segment: str) -> Finding | None:
    """Columns that are nil throughout are there for other segments. A quota share is often accounted by treaty and
    not by claim, so the data also pass where they hold the other treaties alone."""
    cells, ceded, treaties, booked = (
        tables[name][tables[name]["segment"] == segment] for name in ("triangles", "ceded", "treaties", "booked")
    )
    cells = cells[cells["measure"].isin(["ceded_paid", "ceded_case_reserve"]) & cells["layer"].isin(["total", "named"])]
    if not cells["value"].fillna(0.0).any():
        return None
    latest = cells.sort_values("development", kind="stable").drop_duplicates(
        ["layer", "measure", "origin"], keep="last"
    )
    recorded = latest.groupby(["measure", "origin"])["value"].sum(skipna=False)
    least = _IMMATERIAL * abs(booked["reserve"].sum())
    by_claim = treaties.loc[treaties["kind"].isin(["excess_of_loss", "surplus"]), "treaty"]
    readings = []
    for rows in (ceded, ceded[ceded["treaty"].isin(by_claim)]):
        due = rows.melt("origin", ["ceded_paid", "ceded_case_reserve"], "measure").groupby(["measure", "origin"])[
            "value"
        ]
        both = pd.DataFrame({"data": recorded, "due": due.sum(skipna=False).reindex(recorded.index, fill_value=0.0)})
        gaps = (both["data"] - both["due"]).abs()
        readings.append(both[gaps > np.maximum(_TOLERANCE * both.abs().max(axis=1), least)])
    wrong = readings[1] if readings[1].empty else readings[0]
    failures = failing(
        "the data differ from what the treaties give",
        [f"{measure} {origin}" for measure, origin in wrong.index],
        [f"{data:,.2f} against {due:,.2f}" for data, due in wrong.to_numpy()],
        (wrong["data"] - wrong["due"]).to_numpy(),
    )
    return found("R17", segment, len(recorded), failures, threshold=_TOLERANCE)
