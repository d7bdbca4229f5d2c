"""Gross, ceded and net: the treaties, what each takes, and the net range and movement."""

from collections.abc import Iterator

from ..blocks import Beside, Block, Chart, Column, Series, TableBlock
from ..rows import Records
from ..section import Page, Part
from ..source import ClosingView, Segment
from ..words import label

_AMOUNTS = "ceded_paid ceded_case_reserve ceded_ibnr ceded_reserve"
_HEADINGS = {
    "ceded_ibnr": "Ceded IBNR",
    "reinstatement_paid": "Reinstatements due",
    "reinstatement_reserve": "Reinstatements to come",
}
_STEPS = {"paid": "Paid in the period", "new_origin": "Claims of the period"}
_STAGES = ("net_range", "net_movement")


def tabulate_net(source: ClosingView) -> TableBlock:
    summary = source.rows("summary")
    names = [*source.spelled("segment", summary["segment"].tolist())]
    gross, net = (summary[name].tolist() for name in ("reserve", "net_reserve"))
    if total := len(names) > 1:
        names, gross, net = [*names, "Total"], [*gross, sum(gross)], [*net, sum(net)]
    ceded = [whole - kept for whole, kept in zip(gross, net, strict=True)]
    amounts = {"Gross reserve": gross, "Ceded reserve": ceded, "Net reserve": net}
    return TableBlock(
        "Gross, ceded and net",
        [Column("Segment", names, "text"), *(Column(title, values, "amount") for title, values in amounts.items())],
        "Undiscounted, and before any default of the reinsurers. A margin is not ceded.",
        [len(names) - 1] * total,
    )


def tabulate_treaties(source: ClosingView, treaties: Records, first: str = "") -> TableBlock:
    """``first`` names the columns that come before the others."""
    return source.table(
        "Treaties, in inuring order",
        treaties,
        f"{first} treaty kind first_origin last_origin terms placed basis",
        headings={"first_origin": "From", "last_origin": "To", "basis": "Valued on"},
    )


def tabulate_ceded(ceded: Records) -> TableBlock:
    """A row for each treaty, with the sums of these rows of ``ceded``."""
    names = ceded.distinct("treaty")
    premiums = [name for name in ("reinstatement_paid", "reinstatement_reserve") if ceded.having(name).total(name)]
    columns = [
        Column(_HEADINGS.get(name, label(name)), [*ceded.totals("treaty", name).values(), ceded.total(name)], "amount")
        for name in (*_AMOUNTS.split(), *premiums)
        if ceded.having(name)
    ]
    note = "Reinstatement premiums are not taken off the ceded reserve; they are taken off the recoverables."
    return TableBlock(
        "Ceded by treaty", [Column("Treaty", [*names, "Total"], "text"), *columns], note * bool(premiums), [len(names)]
    )


def tabulate_range(title: str, ranges: Records) -> TableBlock:
    names = [
        f"{100 * level:g}% quantile" if statistic == "quantile" else label(statistic)
        for statistic, level in zip(ranges["statistic"], ranges["level"], strict=True)
    ]
    columns = [Column(label(basis), ranges[basis].tolist(), "amount") for basis in ("gross", "net")]
    return TableBlock(title, [Column("Reserve", names, "text"), *columns])


def tabulate_change(changes: Records) -> TableBlock:
    """The rows of one segment, or the sum of several."""
    steps = sorted(changes.distinct("step"), key=lambda step: step == "closing")
    sums = {basis: changes.totals("step", basis) for basis in ("gross", "ceded", "net")}
    columns = [Column(label(basis), [own[step] for step in steps], "amount") for basis, own in sums.items()]
    return TableBlock(
        "Movement since the last closing",
        [Column("Step", [_STEPS.get(step, label(step)) for step in steps], "text"), *columns],
        "Undiscounted. A change of the treaties shows in the ceded column, on the origins that it touches.",
        [at for at, step in enumerate(steps) if step in ("opening", "closing")],
    )


def _draw_origins(net: Records) -> Chart:
    parts = {basis: net.where(basis=basis) for basis in ("net", "ceded")}
    series = [Series(label(basis), own["origin"], own["reserve"], "bars") for basis, own in parts.items()]
    return Chart("Reserve by origin", series, stacked=True)


def _show_segment(segment: Segment) -> Iterator[Block]:
    source, ceded, net = segment.source, segment.rows("ceded"), segment.rows("net")
    yield tabulate_treaties(source, segment.rows("treaties"))
    if ceded:
        yield tabulate_ceded(ceded)
    if not net:
        return
    yield Beside(_draw_origins(net), source.crossed("Reserve", net, "origin", "basis", "reserve", total=True))
    yield Beside(
        source.crossed("IBNR", net.having("ibnr"), "origin", "basis", "ibnr", total=True),
        source.crossed("Ceded reserve by treaty", ceded, "origin", "treaty", "ceded_reserve", total=True),
    )
    yield Beside(tabulate_range("Range", segment.rows("net_ranges")), tabulate_change(segment.rows("net_change")))


def _show_closing(source: ClosingView) -> Iterator[Block]:
    if not (ceded := source.rows("ceded")):
        return
    ranges, changes = source.rows("net_ranges"), source.rows("net_change")
    yield Beside(
        tabulate_net(source), tabulate_range("Range of the total", ranges.keep(not name for name in ranges["segment"]))
    )
    yield tabulate_ceded(ceded)
    yield tabulate_treaties(source, source.rows("treaties"), "segment" * (len(source.segments) > 1))
    if source.covers(changes):
        yield tabulate_change(changes)


PAGE = Page("reinsurance", "Reinsurance", 35, _show_closing, _STAGES)
SECTION = Part("reinsurance", "Reinsurance", 55, _show_segment, _STAGES)
