"""The sheets of Solvency II, of IFRS 17 and of the one-year reserve risk."""

from collections.abc import Iterator

from ...schemas.tables.ifrs17 import ROLL_FORWARD_LINES
from ..source import ClosingView
from .closing_sheets import in_order
from .layout import OutputSheet, SheetBlock, alike
from .listings import by_segment, listing, sheet_of
from .templates import template_sheets

_BASES = {"gross": "contracts issued", "ceded": "reinsurance held", "net": "net of reinsurance"}
_LAST_MATURITY = 6


def valuation_sheets(source: ClosingView) -> Iterator[OutputSheet]:
    yield sheet_of("Solvency II", "Solvency II technical provisions", *_solvency(source))
    yield from template_sheets(source)
    yield sheet_of("IFRS 17", "IFRS 17 liability for incurred claims", *_liability(source))
    yield sheet_of("IFRS 17 roll-forward", "IFRS 17 roll-forward of the liability", *_roll_forward(source))
    yield sheet_of("IFRS 17 development", "IFRS 17 claims development, undiscounted", *_development(source))
    yield sheet_of("Reserve risk", "One-year reserve risk and undertaking-specific parameters", *_reserve_risk(source))


def _solvency(source: ClosingView) -> Iterator[SheetBlock]:
    rows = source.rows
    yield listing(
        source,
        "Technical provisions",
        rows("solvency"),
        "segment undiscounted best_estimate premium_provision risk_margin technical_provisions recoverables "
        "net_best_estimate duration line_name",
        total=True,
        headings={
            "undiscounted": "Claims and expenses, undiscounted",
            "best_estimate": "Best estimate of claims",
            "duration": "Duration, in years",
            "line_name": "Line of business",
        },
        forms={"duration": "decimal"},
    )
    for name, title in (("claims_provision", "Best estimate of claims"), ("premium_provision", "Premium provision")):
        gross = rows(name).unless(component="ceded").unless(component="default_adjustment").having("discounted")
        yield by_segment(source, f"{title} by component, gross and discounted", gross, "component", "discounted")
    margins = "method scr0 cost_of_capital risk_margin booked"
    yield listing(
        source,
        "Risk margin by method",
        rows("risk_margins"),
        margins,
        strong="booked",
        headings={"scr0": "Capital today"},
        forms={"cost_of_capital": "rate"},
    )
    for figure, title in (("best_estimate", "best estimate of claims"), ("lic", "IFRS 17 liability")):
        shocks = rows("sensitivities").where(figure=figure)
        yield by_segment(source, f"Change in the {title} under a shock", shocks, "shock", "change")


def _liability(source: ClosingView) -> Iterator[SheetBlock]:
    rows = source.rows
    issued = "segment undiscounted present_value risk_adjustment lic accumulated_oci"
    yield listing(source, "Contracts issued", rows("ifrs17"), issued, total=True)
    held = "segment ceded_present_value non_performance ceded_risk_adjustment reinsurance_asset ceded_accumulated_oci"
    yield listing(source, "Reinsurance held", rows("ifrs17").having("reinsurance_asset"), held, total=True)
    for basis, words in _BASES.items():
        yield listing(
            source,
            f"Risk adjustment by method, {words}",
            rows("ifrs17_risk_adjustment").where(basis=basis),
            "method present_value risk_adjustment confidence_level stand_alone booked",
            strong="booked",
        )
    for basis, words in _BASES.items():
        tie = in_order(rows("ifrs17_reconciliation").where(basis=basis), "line", ["lic"])
        yield by_segment(source, f"From the claims development to the liability, {words}", tie, "line", "amount")
        flows = rows("ifrs17_maturities").where(basis=basis)
        title = f"Maturities of the undiscounted flows, {words}"
        yield by_segment(source, title, flows, "year", "undiscounted", heading=_maturity)


def _maturity(year: int) -> str:
    return "Later" if year == _LAST_MATURITY else f"Year {year}"


def _roll_forward(source: ClosingView) -> Iterator[SheetBlock]:
    for basis, words in _BASES.items():
        lines = in_order(source.rows("ifrs17_roll_forward").where(basis=basis), "line", ROLL_FORWARD_LINES)
        note = f"From the closing {', '.join(lines.distinct('opens_on'))}."
        for column, part in (
            ("total", "Total"),
            ("present_value", "Present value"),
            ("risk_adjustment", "Risk adjustment"),
        ):
            yield by_segment(source, f"{part}, {words}", lines.having(column), "line", column, note=note)


def _development(source: ClosingView) -> Iterator[SheetBlock]:
    """Origins run across and their estimates down, as in the standard's example of paragraph 130."""
    for segment in source.segments.values():
        for basis, cells in segment.rows("ifrs17_development").by("basis").items():
            origins, years = sorted(cells.distinct("origin")), range(max(cells.distinct("years_later")) + 1)
            current = cells.where(source="current")
            estimate, paid = (current.totals("origin", column) for column in ("estimate", "paid"))
            lines = {
                **{_years_later(year): cells.where(years_later=year).totals("origin", "estimate") for year in years},
                "Current estimate": estimate,
                "Cumulative paid": paid,
                "Outstanding": {origin: estimate[origin] - paid[origin] for origin in estimate},
            }
            rows = [[name, *map(line.get, origins)] for name, line in lines.items()]
            yield SheetBlock(
                f"{source.title_of(segment.name)}, {_BASES[basis]}",
                [["Estimate", *origins]],
                rows,
                kinds=["text", *alike("amount", len(origins))],
                note="The latest diagonal is at the valuation. An empty cell is a year end of which nothing is stored.",
                strong={len(years), len(years) + 2},
            )


def _years_later(years: int) -> str:
    return "At the end of the year" if years == 0 else f"{years} year{'s' * (years > 1)} later"


def _reserve_risk(source: ClosingView) -> Iterator[SheetBlock]:
    yield listing(
        source,
        "By segment",
        source.rows("reserve_risk"),
        "segment as_at reserve one_year_error run_off_error standard_sigma usp usp_method indicative",
        note="The reserve is the plain chain ladder's at the year end. Errors do not add up.",
    )
    errors = source.rows("one_year_errors").where(origin="")
    yield by_segment(source, "One-year error by method", errors, "method", "one_year_error", total=False)
    regulatory = source.rows("usps").where(regulatory=True)
    columns = "segment method years sigma credibility standard_sigma usp selected indicative reason"
    yield listing(source, "Undertaking-specific parameters", regulatory, columns)
