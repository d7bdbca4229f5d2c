"""The IFRS 17 liability for incurred claims, and its disclosures."""

from collections.abc import Iterator

import numpy as np

from ...schemas.tables.ifrs17 import ROLL_FORWARD_LINES
from ..blocks import Beside, Block, Chart, Column, Figure, Fold, Grid, Group, Headlines, Series, TableBlock, Tabs
from ..movement import reconcile_roll_forward
from ..rows import Records
from ..section import Page
from ..shared_blocks import sensitivities, spot_rates, total_figure
from ..source import ClosingView
from ..words import label

_STAGES = (
    "ifrs17",
    "risk_adjustment",
    "confidence_level",
    "roll_forward",
    "ceded_roll_forward",
    "risk_adjustment_roll_forward",
    "claims_development",
    "net_claims_development",
)
_LINES = {
    "incurred_claims": "Claims incurred in the period",
    "past_service": "Changes for past service",
    "accretion": "Interest accreted",
    "rate_effect": "Change in discount rates",
    "cash": "Claims and expenses paid",
    "estimates": "Current estimates of the claims",
    "paid": "Paid to date",
}
_LAST_YEAR = 6
_DISCLOSURES = ("ifrs17_development", "ifrs17_maturities", "ifrs17_roll_forward")


def _blocks(source: ClosingView) -> Iterator[Block]:
    liabilities, methods = source.rows("ifrs17"), source.rows("ifrs17_risk_adjustment")
    if not liabilities:
        return
    if source.covers(liabilities):
        level = methods.where(basis="gross", booked=True).first("confidence_level")
        figures = [total_figure(label(name), liabilities, name) for name in ("lic", "present_value", "risk_adjustment")]
        yield Headlines([*figures, Figure("Confidence level", "Not run" if np.isnan(level) else level, form="ratio")])
    yield source.table(
        "Liability for incurred claims by segment",
        liabilities,
        "segment undiscounted present_value risk_adjustment lic stand_alone accumulated_oci",
        total=True,
        headings={"stand_alone": "Risk adjustment if alone", "undiscounted": "Claims and expenses, undiscounted"},
    )
    yield source.table(
        "Reinsurance held",
        liabilities.having("ceded_present_value"),
        "segment ceded_present_value non_performance ceded_risk_adjustment reinsurance_asset ceded_accumulated_oci",
        total=True,
    )
    yield source.table(
        "Risk adjustment by method",
        methods,
        "method basis booked standard_deviation stand_alone risk_adjustment confidence_level",
        strong="booked",
        headings={"stand_alone": "Before diversification", "confidence_level": "Implied confidence level"},
    )
    held = {basis for table in _DISCLOSURES for basis in source.rows(table).distinct("basis")}
    yield Tabs((label(basis), _disclosures(source, basis)) for basis in ("gross", "ceded", "net") if basis in held)
    yield Beside(
        spot_rates(source, "Current discount rates", source.rows("ifrs17_curves")),
        sensitivities(source, "lic", "liability"),
    )


def _disclosures(source: ClosingView, basis: str) -> Block:
    def rows(table: str) -> Records:
        return source.rows(table).where(basis=basis)

    rolled, tied, maturities = _sort_lines(source, basis), rows("ifrs17_reconciliation"), rows("ifrs17_maturities")
    years = [f"Year {year}" if year < _LAST_YEAR else "Later" for year in maturities.distinct("year")]
    series = [
        Series(label(column), years, list(maturities.totals("year", column).values()), "bars")
        for column in ("undiscounted", "present_value")
    ]
    since = f"Roll-forward since {rolled.first('opens_on')}, {basis}"
    return Group(
        Beside(
            tabulate_roll_forward(source, basis),
            Chart(f"Maturity of the future flows, {basis}", series, note=_scope(source, maturities)),
        ),
        *[reconcile_roll_forward(source)] * (basis == "gross"),
        Fold(
            "Roll-forward by segment",
            source.crossed(f"{since}, by segment", rolled, "segment", "line", "total", total=True, heading=_line),
        ),
        _development(source, basis, rows("ifrs17_development")),
        _summed(source, f"From the claims development table to the liability, {basis}", tied, ("amount",)),
    )


def tabulate_roll_forward(source: ClosingView, basis: str) -> TableBlock:
    rolled = _sort_lines(source, basis)
    title = f"IFRS 17 roll-forward since {rolled.first('opens_on')}, {basis}"
    return _summed(source, title, rolled, ("present_value", "risk_adjustment", "total"))


def _sort_lines(source: ClosingView, basis: str) -> Records:
    """Segments differ in their lines, so the order of appearance may put one after the closing balance."""
    rolled = source.rows("ifrs17_roll_forward").where(basis=basis)
    return rolled.take(np.argsort([ROLL_FORWARD_LINES.index(line) for line in rolled["line"]], kind="stable"))


def _line(name: str) -> str:
    return _LINES.get(name) or label(name)


def _scope(source: ClosingView, rows: Records) -> str:
    return "" if source.covers(rows) else f"For {len(rows.distinct('segment'))} of {len(source.segments)} segments."


def _summed(source: ClosingView, title: str, rows: Records, columns: tuple[str, ...]) -> TableBlock:
    lines = rows.distinct("line")
    sums = {name: rows.totals("line", name) for name in columns}
    amounts = [Column(label(name), [values[line] for line in lines]) for name, values in sums.items()]
    return TableBlock(
        title, [Column("Line", [*map(_line, lines)], "text"), *amounts], _scope(source, rows), [len(lines) - 1]
    )


def _development(source: ClosingView, basis: str, estimates: Records) -> Grid:
    """A cell is shown only where every segment that has the origin has an estimate."""
    origins, years = sorted(estimates.distinct("origin")), sorted(estimates.distinct("years_later"))
    values = estimates.pivot("origin", "years_later", "estimate", origins, years)
    for row, origin in enumerate(origins):
        own = estimates.where(origin=origin)
        values[row, [len(own.where(years_later=year)) < len(own.distinct("segment")) for year in years]] = np.nan
    note = (
        "Undiscounted cost as estimated at each year end; the last of a row is today's. A blank before it is a year "
        f"end for which no estimate is held. {_scope(source, estimates)}"
    )
    return Grid(f"Claims development, {basis}", "Years later", origins, [*map(str, years)], values, note=note)


SECTION = Page("ifrs17", "IFRS 17", 50, _blocks, _STAGES)
