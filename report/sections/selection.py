"""A segment's booked figures, what they rest on, and how they moved."""

from collections.abc import Iterator

from ..attention import alert, segment_notice
from ..blocks import Axis, Beside, Block, Chart, Column, Figure, Fold, Headlines, Series, TableBlock, Text
from ..identity import periods
from ..judgements import list_judgement_tables, tabulate_basis
from ..section import Part
from ..shared_blocks import range_figure, reserve_figure, total_figure, waterfall
from ..source import Segment
from ..words import listed


def _blocks(segment: Segment) -> Iterator[Block]:
    source = segment.source
    yield from alert(source, [segment])
    yield Headlines(list(_headlines(segment)))
    yield Text(_basis(segment))
    yield from segment_notice(segment)
    changes = segment.rows("change_by_view").where(view="undiscounted")
    yield Beside(_composition(segment), waterfall(source, "How the booked reserve moved", changes), *_premium(segment))
    yield _by_origin(segment)
    yield tabulate_basis(segment)
    yield Fold("Judgements and their effects", *list_judgement_tables(source, segment.rows("judgements")))
    details = segment.rows("detailed_results")
    yield Fold(
        "Premium, counts and average cost",
        source.table(
            "Ultimate figures by origin",
            details if details.having("premium") or details.having("count") else details.take(slice(0)),
            "origin premium ultimate_premium premium_to_book loss_ratio count ultimate_count average_cost",
            forms={"count": "integer", "ultimate_count": "integer", "average_cost": "money"},
            note="Ratios and ultimates cover whole origin periods.",
        ),
    )


def _headlines(segment: Segment) -> Iterator[Figure]:
    source, summary = segment.source, segment.rows("summary")
    cell = source.display.cell
    yield reserve_figure(source, summary, segment.rows("change_by_view"))
    yield range_figure(source, segment.rows("ranges"), [segment], f"{segment.anchor}-distribution")
    known = f", case reserves {cell(summary.first('case_reserve'))}" if summary.having("case_reserve") else ""
    yield Figure("Ultimate", summary.first("ultimate"), f"Paid {cell(summary.first('paid'))}{known}")
    yield total_figure("Best estimate of claims", summary, "best_estimate", "Solvency II: discounted, with expenses.")
    yield total_figure("IFRS 17 liability", summary, "lic", "Incurred claims, with the risk adjustment.")


def _basis(segment: Segment) -> str:
    (calendar,) = segment.rows("segments")
    entered = segment.rows("booked").where(entered=True).distinct("origin")
    sentences = [
        f"{calendar['origin_basis'].capitalize()} {periods(calendar['origin_grain'])} {calendar['first_origin']} to "
        f"{calendar['last_origin']}, developed in {periods(calendar['development_grain'])}.",
        f"Booked on: {segment.booking}." if segment.booking else "",
        f"The ultimate is entered by hand for {listed(entered)}." if entered else "",
        f"Converted from {calendar['currency']} at {calendar['exchange_rate']:g}."
        if calendar["exchange_rate"] != 1
        else "",
        f"{calendar['last_origin']} is open, and only the claims that have occurred are booked."
        * (calendar["elapsed_share"] < 1),
    ]
    return " ".join(filter(None, sentences))


def _composition(segment: Segment) -> Chart:
    booked = segment.rows("booked")
    parts = {"case_reserve": "Case reserves", "ibnr": "IBNR"} if booked.having("ibnr") else {"reserve": "Reserve"}
    series = [Series(name, booked["origin"], booked[column], "bars") for column, name in parts.items()]
    paid = Series("Paid", booked["origin"], booked["paid"], "bars", "faint")
    return Chart("Booked ultimate by origin", [paid, *series], stacked=True)


def _premium(segment: Segment) -> Iterator[Chart]:
    results = segment.rows("detailed_results").unless(origin="total").having("loss_ratio")
    origins, premium = results["origin"], results["ultimate_premium"]
    series = [
        Series("Ultimate premium", origins, premium, "bars", "faint"),
        Series("Ultimate claims", origins, results["loss_ratio"] * premium, "bars"),
    ]
    note = "For whole origin periods, so an open origin includes its claims yet to occur."
    yield Chart("Ultimate premium and claims", series, note=note)
    yield Chart("Ultimate loss ratio", [Series("", origins, results["loss_ratio"], "joined")], y=Axis(form="ratio"))


def _by_origin(segment: Segment) -> TableBlock:
    booked = segment.rows("booked")
    columns = "origin paid case_reserve ibnr reserve ultimate" + " unexpired" * bool(booked.unless(unexpired=0))
    table = segment.source.table(
        "Booked figures by origin", booked, columns, total=True, headings={"unexpired": "Yet to occur, not booked"}
    )
    doubted = set(segment.unreliable_origins["origin"])
    remarks = [
        "Entered by hand" if row["entered"] == 1 else "Unreliable" if row["origin"] in doubted else "" for row in booked
    ]
    marks = [Column("Remark", [*remarks, *[""] * len(table.strong)], "text")] if any(remarks) else []
    return TableBlock(table.title, [*table.columns, *marks], strong=table.strong)


SECTION = Part("booked", "Booked", 0, _blocks, ("selection",))
