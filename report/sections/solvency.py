"""The Solvency II technical provisions."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..blocks import Axis, Beside, Block, Chart, Column, Fold, Group, Headlines, Series, TableBlock, Text
from ..identity import curve_name
from ..rows import Values
from ..section import Page
from ..shared_blocks import sensitivities, spot_rates, total_figure
from ..source import ClosingView
from ..words import label, listed

_STAGES = ("solvency", "premium_provision", "premium_reserve_risk", "risk_margin", "S.17.01", "S.19.01")
_HEADLINES = {
    "technical_provisions": "Technical provisions",
    "best_estimate": "Best estimate of claims",
    "premium_provision": "Premium provision",
    "risk_margin": "Risk margin",
    "recoverables": "Recoverables",
}


def _blocks(source: ClosingView) -> Iterator[Block]:
    provisions = source.rows("solvency")
    if not provisions:
        return
    if source.covers(provisions):
        yield Headlines([total_figure(title, provisions, column) for column, title in _HEADLINES.items()])
    yield Text(
        f"Valued under the {provisions.first('regime')} rules. Discount curve: {curve_name(source)}. "
        f"{_volatility_adjustment(source)}"
    )
    yield tabulate_provisions(source)
    yield tabulate_loads(source)
    yield Beside(
        spot_rates(source, "Risk-free spot rates", source.rows("curves")),
        sensitivities(source, "best_estimate", "best estimate of claims"),
    )
    yield from _risk_margin(source)
    yield Fold("Components of the provisions", *_components(source))
    yield Fold("Template S.17.01", _template(source))


def _volatility_adjustment(source: ClosingView) -> str:
    adjusted = source.rows("curves").where(name="with_va")
    if not adjusted:
        return "No volatility adjustment is used."
    scope = "" if source.covers(adjusted) else f" of {listed(adjusted.distinct('segment'))}"
    return f"The provisions{scope} use the volatility adjustment; the risk margin does not."


def tabulate_provisions(source: ClosingView) -> TableBlock:
    return source.table(
        "Technical provisions by segment",
        source.rows("solvency"),
        "segment line_name undiscounted best_estimate premium_provision risk_margin technical_provisions "
        "recoverables net_best_estimate duration",
        total=True,
        headings={
            **_HEADLINES,
            "line_name": "Line of business",
            "undiscounted": "Claims and expenses, undiscounted",
            "duration": "Duration, years",
        },
    )


def tabulate_loads(source: ClosingView) -> TableBlock:
    parts = source.rows("claims_provision").unless(component="ceded").unless(component="default_adjustment")
    parts = parts.having("discounted")
    loads = source.crossed(
        "From the booked reserve to the best estimate of claims",
        parts,
        "segment",
        "component",
        "undiscounted",
        total=True,
        heading=lambda name: "Booked reserve" if name == "reserve" else label(name),
    )

    def summed(column: str) -> Values:
        return np.array([*parts.totals("segment", column).values(), *[parts.total(column)] * len(loads.strong)])

    discounting = Column("Discounting", (summed("discounted") - summed("undiscounted")).tolist())
    return replace(
        loads, columns=[*loads.columns, discounting, Column("Best estimate of claims", summed("discounted").tolist())]
    )


def _risk_margin(source: ClosingView) -> Iterator[Block]:
    margins = source.rows("risk_margins")
    run_off = source.rows("risk_margin_run_off").where(method=margins.where(booked=True).first("method"))
    yield Beside(
        source.table(
            "Risk margin by method",
            margins,
            "method booked cost_of_capital scr0 risk_margin",
            strong="booked",
            headings={"scr0": "Capital today"},
            forms={"cost_of_capital": "rate"},
            note=margins.first("reference"),
        ),
        Chart(
            "Run-off of the reference undertaking's capital",
            [Series("", run_off["year"], run_off["capital"], "bars")],
            Axis("Years ahead", "integer"),
        ),
    )
    yield source.table(
        "Capital of the reference undertaking",
        source.rows("capital"),
        "sigmas booked non_life_premium_reserve health_premium_reserve non_life health counterparty_default "
        "basic operational scr",
        headings={
            "non_life_premium_reserve": "Non-life premium and reserve risk",
            "health_premium_reserve": "Health premium and reserve risk",
            "non_life": "Non-life",
            "basic": "Basic SCR",
            "booked": "In the risk margin",
            "scr": "Reference SCR",
        },
        note="The reference undertaking is a notional insurer that takes over these provisions and writes nothing new. "
        "Its capital sets the risk margin, and is not the insurer's own SCR.",
    )
    yield source.table(
        "Premium and reserve risk",
        source.rows("premium_reserve_risk"),
        "name sigmas premium_volume reserve_volume premium_sigma reserve_sigma combined_sigma stand_alone",
        headings={"name": "Segment of the standard formula"},
    )


def _components(source: ClosingView) -> Iterator[Block]:
    note = "Any ceded part and its default adjustment stand beside the gross provision; the others add up to it."
    for table, title in (("claims_provision", "Best estimate of claims"), ("premium_provision", "Premium provision")):
        yield source.crossed(
            f"{title}, discounted", source.rows(table), "segment", "component", "discounted", total=True, note=note
        )
    yield source.table(
        "Assumptions of the best estimate of claims",
        source.rows("provision_loads"),
        "segment excess_inflation enid_load ulae_ratio investment_expense_rate reinsurance timing",
        headings={"enid_load": "Events not in data"},
        forms={"investment_expense_rate": "rate"},
    )
    yield source.table(
        "Basis of the premium provision",
        source.rows("premium_basis"),
        "segment method unearned_premium future_premium loss_ratio combined_ratio cession",
    )
    yield source.table(
        "Recoverables by reinsurer",
        source.rows("recoverables"),
        "segment provision reinsurer kind default_probability before_adjustment default_adjustment recoverable",
        forms={"default_probability": "rate"},
    )


def _template(source: ClosingView) -> Block:
    cells = source.rows("templates").where(template="S.17.01", currency="")
    cells = cells.where(quarterly=True).having("value")
    if not cells:
        return Group()
    rows, columns = cells.by("row"), cells.by("column")
    values = cells.pivot("row", "column", "value", list(rows), list(columns))
    names = [f"{own.first('block')}: {own.first('row_label')}" for own in rows.values()]
    lines = [
        Column(f"{own.first('column_label')} ({code})", amounts)
        for (code, own), amounts in zip(columns.items(), values.T.tolist(), strict=True)
    ]
    note = "The rows of the quarterly form. The workbook has the templates in full, in their official layout."
    return TableBlock(
        "S.17.01: non-life technical provisions",
        [Column("Row", list(rows), "text"), Column("Item", names, "text"), *lines],
        note,
    )


SECTION = Page("solvency", "Solvency II", 40, _blocks, _STAGES)
