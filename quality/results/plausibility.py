"""Warnings on results that add up but may be wrong."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ...actuarial.arrays import Floats, quotient
from ...actuarial.triangles.segment import PRIOR
from ..findings import Finding, failing, failing_where, found, skipped
from ..scope import Scope

Tables = Mapping[str, pd.DataFrame]


def plausibility_findings(tables: Tables, scope: Scope) -> Iterator[Finding]:
    """R8 to R11, and Y6."""
    cells, estimates = (table[table["layer"] == "total"] for table in (tables["triangles"], tables["estimates"]))
    incurred = dict(list(cells[cells["measure"] == "incurred"].groupby("segment")))
    runs = dict(list(estimates.groupby("segment")))
    shares = tables["segments"].set_index("segment")["elapsed_share"].to_dict()
    for segment, booked in tables["booked"].groupby("segment"):
        name = str(segment)
        yield _below(name, "R8", booked, "reserve", "the reserve is negative", scope)
        if booked["ibnr"].notna().any():
            yield _below(name, "R9", booked, "ibnr", "the ultimate is below the incurred", scope)
        else:
            yield from skipped("R9", name, "There are no case reserves.")
        yield from _moves(name, booked, scope)
        if name in incurred and name in runs:
            yield from _paid_and_incurred(name, runs[name], incurred[name], shares[name], scope)
        else:
            yield from skipped("R11", name, "There are no case reserves.")
    yield from _reach(tables, scope)


def _below(segment: str, check: str, booked: pd.DataFrame, column: str, fault: str, scope: Scope) -> Finding:
    values, tolerance = booked[column].to_numpy(), scope.options(segment).amount_tolerance
    text = f"{'IBNR' if column == 'ibnr' else column} {{:,.2f}}"
    failures = failing_where(values < -tolerance, fault, booked["origin"].tolist(), text, values, amounts=values)
    return found(check, segment, len(values), failures, threshold=tolerance)


def _moves(segment: str, booked: pd.DataFrame, scope: Scope) -> list[Finding]:
    """On the origins that had ended: the ultimate of an open one grows with its new accidents."""
    if scope.previous is None:
        return skipped("R10", segment, "There is no previous closing.")
    stored = scope.stored("booked", segment)
    stored = stored[(stored["unexpired"].fillna(0.0) == 0) & (stored["origin"] != PRIOR)]
    then = (
        scope.restated(stored, "ultimate", segment).groupby(stored["origin"]).sum().reindex(booked["origin"]).to_numpy()
    )
    now, options = booked["ultimate"].to_numpy(), scope.options(segment)
    if np.isnan(then).all():
        return skipped("R10", segment, "The two closings share no origin that had ended.")
    floor = max(options.ultimate_move_floor * abs(booked["reserve"].sum()), options.amount_tolerance)
    wrong = np.abs(now - then) > np.maximum(options.ultimate_move * np.abs(then), floor)
    fault, text = "the ultimate has moved far", "{:,.2f} now, {:,.2f} then"
    failures = failing_where(wrong, fault, booked["origin"].tolist(), text, now, then, amounts=now - then)
    return [found("R10", segment, np.isfinite(then).sum(), failures, threshold=options.ultimate_move)]


def _paid_and_incurred(
    segment: str, estimates: pd.DataFrame, cells: pd.DataFrame, elapsed_share: float, scope: Scope
) -> list[Finding]:
    """By the closing's chain ladders. If it has none on incurred, by volume-weighted factors without a tail."""
    plan, origins = scope.settings.segment(segment).plan, list(cells["origin"].unique())

    def ultimates(triangle: str) -> Floats:
        own = estimates[estimates["method"] == (plan.ladder(triangle) or "")]
        return own.set_index("origin")["ultimate"].reindex(origins).to_numpy(np.float64)

    paid, incurred = ultimates("paid"), ultimates("incurred")
    if plan.ladder("incurred") is None:
        grid = cells.pivot(index="origin", columns="development", values="value").reindex(origins).to_numpy()
        incurred = _developed(grid) * np.r_[np.ones(len(origins) - 1), elapsed_share]
    if not (tested := np.isfinite(paid + incurred)).any():
        return skipped("R11", segment, "The chain ladder gives no ultimate on one of the two.")
    options = scope.options(segment)
    wrong = np.abs(paid - incurred) > np.maximum(options.paid_incurred_gap * np.abs(incurred), options.amount_tolerance)
    fault, text = "the chain ladders on paid and on incurred are far apart", "{:,.2f} on paid, {:,.2f} on incurred"
    failures = failing_where(wrong, fault, origins, text, paid, incurred, amounts=paid - incurred)
    return [found("R11", segment, tested.sum(), failures, threshold=options.paid_incurred_gap)]


def _developed(grid: Floats) -> Floats:
    both = np.isfinite(grid[:, 1:] + grid[:, :-1])
    factors = quotient(grid[:, 1:].sum(axis=0, where=both), grid[:, :-1].sum(axis=0, where=both), 1.0)
    to_ultimate = np.r_[np.cumprod(factors[::-1])[::-1], 1.0]
    latest = grid.shape[1] - 1 - np.isfinite(grid)[:, ::-1].argmax(axis=1)
    return np.asarray(grid[np.arange(len(grid)), latest] * to_ultimate[latest])


def _reach(tables: Tables, scope: Scope) -> Iterator[Finding]:
    flows = pd.concat(
        [tables[name][["segment", "period", "amount"]] for name in ("cash_flows", "provision_flows", "premium_flows")]
    )
    last_flows = flows[flows["amount"] != 0].groupby("segment")["period"].max() / 4
    maturities = tables["curves"].groupby("segment")["maturity"].max()
    for name in tables["segments"]["segment"]:
        curve = scope.settings.segment(name).curve
        if curve is None or name not in maturities:
            yield from skipped("Y6", name, "No [curve] is set.")
        elif curve.flat_rate is not None:
            yield from skipped("Y6", name, "A flat rate holds for every maturity.")
        else:
            last, reach = float(last_flows.get(name, 0.0)), float(maturities[name])
            value = f"flows run to {last:g} years, and the curve to {reach:g}"
            failures = failing("the curve is too short", [name] * (last > reach), value)
            yield found("Y6", name, 1, failures, observed=last, threshold=reach)
