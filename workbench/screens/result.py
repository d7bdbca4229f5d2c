"""From the methods to the carried reserve, and what follows from it: cash flows, reinsurance and the valuations."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...actuarial.development.options import DevelopmentOptions
from ...actuarial.errors import InputError
from ...report.blocks import Notice
from ...report.exhibits.flows import chart_spreads, lay_out_years
from ...report.section import Page
from ...report.sections import ifrs17, solvency
from ...report.sections.amounts import draw_bridge, has_amounts, label_step, tabulate_bridge
from ...report.sections.cash_flows import chart_patterns
from ...report.shared_blocks import future_payments
from ...report.source import Segment
from ..actions.amounts import MARGIN_BASES, MarginActions
from ..actions.reasons import sign_table
from ..amount_sheets import list_adjustments, tabulate_named
from ..screen import Screen, View
from ..state.edit import Edit
from ..state.figures import Figures
from ..tables import make_sheet, set_beside
from ..waiting import draw_when_ready, list_remarks, read_beside
from ..widgets import BLANK, Cell, Choices, Editor, Field, Form, Half, Item, Row, Sheet
from .scenarios import draw_scenarios

_SPREADS = {
    "own_timing": "The booked method's own timing",
    "pro_rata": "The paid pattern",
    "implied_diagonal": "The pattern that the ultimates imply",
    "constrained": "A fitted curve",
}


def _draw(view: View) -> Iterator[Item]:
    shown, links = view.choose("show", {name: title for name, (title, _) in _PARTS.items()})
    yield Choices({"": links})
    if shown not in ("carried", "scenarios") and not view.source.rows("booked").having("paid"):
        yield Notice("This needs payments.", "The data hold incurred amounts alone, so only the IBNR is booked.")
    else:
        yield from _PARTS[shown][1](view)


def _draw_carried(view: View) -> Iterator[Item]:
    yield from draw_when_ready(view, "From the methods to the carried reserve", _show_bridge, patience=1.0)
    if not view.source.rows("booked").having("paid"):
        yield Notice("No adjustment or margin.", "They need payments, and the data hold incurred amounts alone.")
        return
    yield _make_margin_sheet(view)
    yield from list_adjustments(view)
    yield tabulate_named(view)
    if len(view.source.segments) > 1:
        yield from draw_when_ready(view, "All segments", _show_bridges, patience=0)


def _show_bridge(segment: Segment) -> list[Item]:
    steps = segment.rows("reserve_bridge")
    return [Half(make_sheet(tabulate_bridge(steps), "bridge")), *[Half(draw_bridge(steps))] * has_amounts(steps)]


def _show_bridges(segment: Segment) -> Iterator[Item]:
    source = segment.source
    steps = source.rows("reserve_bridge")
    yield make_sheet(source.crossed("All segments", steps, "segment", "step", "amount", total=True, heading=label_step))


def _make_margin_sheet(view: View) -> Sheet:
    actions, settings = MarginActions(view), view.source.settings
    editor = Editor(
        "Type an amount, a share such as 5% or a quantile such as 75%. Delete removes the margin.",
        enter=actions.enter,
        clear=actions.clear,
    )
    own = view.segment.settings.margin if view.segment_name in settings.segments else None
    margins = {False: own, True: settings.margin} if len(view.source.segments) > 1 else {False: own or settings.margin}
    rows = []
    for is_shared, margin in margins.items():
        values = {basis: getattr(margin, basis, None) for basis in MARGIN_BASES}
        cells = [
            BLANK
            if is_shared and basis == "amount"
            else Cell(
                np.nan if value is None else value,
                "amount" if basis == "amount" else "rate",
                editor,
                (is_shared, basis),
            )
            for basis, value in values.items()
        ]
        heading = "Every segment without its own" if is_shared else view.source.title_of(view.segment_name)
        cells.append(Cell(margin.reason if margin else "", "text"))
        rows.append(Row(heading, cells, key="shared" if is_shared else "own"))
    note = "Prudence held above the reserve. Type into one cell of a row."
    return Sheet("margin", "Margin", "", [*MARGIN_BASES.values(), "Reason"], rows, note)


def _draw_cash_flows(view: View) -> Iterator[Item]:
    yield _make_pattern_form(view)
    yield from draw_when_ready(view, "Cash flows", _show_cash_flows)


def _make_pattern_form(view: View) -> Form:
    settings, name = view.segment.settings, view.segment_name
    options = settings.cash_flows
    spread = "own_timing" if options.spread == "pro_rata" and options.own_timing else options.spread
    ladders = {
        key: view.source.method(key)
        for key, run in settings.methods.items()
        if key == options.pattern
        or (
            run.method == "chain_ladder"
            and isinstance(run.options, DevelopmentOptions)
            and run.options.triangle == "paid"
        )
    }

    def pick(edit: Edit, values: dict[str, Any]) -> str:
        chosen, run = values["spread"], values.get("pattern", options.pattern)
        stated = {
            "spread": (chosen.replace("own_timing", "pro_rata"), "pro_rata"),
            "own_timing": (chosen != "pro_rata", True),
            "pattern": (run, None),
        }
        for key, (value, default) in stated.items():
            is_shared = bool(edit.scope) and edit.read_top(("cash_flows", key)) is not None
            edit.override(("cash_flows", key), None if value == default and not is_shared else value)
        sign_table(edit, ("cash_flows",), has_author=False, is_new=True)

        def check(figures: Figures) -> None:
            if figures.settings.segment(name).cash_flows.pattern != run:
                raise InputError("The settings file names the paid factors for all segments. Change it there.")
            retained = read_beside(figures, name, "spreads", "spreads").where(retained=True).distinct("spread")
            if chosen not in ("own_timing", "pro_rata", *retained):
                raise InputError(
                    " ".join(["This pattern cannot be used here.", *list_remarks(figures, name, "spreads")])
                )

        edit.require(check)
        factors = f", with the factors of {ladders[run]}" if run else ""
        return f"payments follow {_SPREADS[chosen][0].lower()}{_SPREADS[chosen][1:]}{factors}"

    fields = [Field("spread", "Payment pattern", value=spread, options=_SPREADS)]
    if len(ladders) > 1 or options.pattern:
        runs = {"": "The first paid chain ladder", **ladders}
        fields.append(Field("pattern", "Paid factors from", value=options.pattern, options=runs))
    return Form("pattern", "", fields, pick, note="It moves the discounted figures, and never the reserve.")


def _show_cash_flows(segment: Segment) -> Iterator[Item]:
    source, flows = segment.source, segment.rows("cash_flows")
    yield from set_beside(future_payments(source, flows), chart_patterns(segment))
    yield make_sheet(
        source.table(
            "Ways to spread the reserve over time",
            segment.rows("spreads"),
            "spread layer law target_effort retained reserve discounted duration year_1 year_2 year_3 objection",
            strong="retained",
            headings={"duration": "Mean term, years", "law": "Curve", "retained": "In use", "layer": "Claims"},
            note="Predicted is the paid chain ladder's own payments. Pro rata lays the reserve on their pattern.",
        ),
        "spreads",
    )
    yield from set_beside(*chart_spreads(segment))
    yield lay_out_years(flows)
    yield make_sheet(
        source.crossed(
            "Future payments by origin and quarter ahead",
            flows.sorted("period"),
            "origin",
            "period",
            "amount",
            total=True,
        )
    )


def _draw_net(view: View) -> Iterator[Item]:
    return draw_when_ready(view, "Gross, ceded and net", _show_net)


def _show_net(segment: Segment) -> Iterator[Item]:
    if not segment.source.rows("ceded"):
        yield Notice("Nothing is ceded.", "The settings hold no treaty, so the net reserve is the gross one.")
        return
    source, ceded = segment.source, segment.rows("ceded")
    headings = {"reserve": "Gross reserve", "first_origin": "From", "last_origin": "To", "basis": "Valued on"}
    totals = source.table(
        "All segments", source.rows("summary"), "segment reserve net_reserve", total=True, headings=headings
    )
    yield make_sheet(totals, "net")
    terms = "treaty kind first_origin last_origin terms placed basis"
    yield source.table("Treaties, in inuring order", segment.rows("treaties"), terms, headings=headings)
    yield from set_beside(
        source.crossed("Reserve", segment.rows("net"), "origin", "basis", "reserve", total=True),
        source.crossed("Ceded reserve by treaty", ceded, "origin", "treaty", "ceded_reserve", total=True),
    )


def _draw_valuation(title: str, table: str, section: Page) -> Callable[[View], Iterator[Item]]:
    """A page of the report, which is on all segments."""

    def draw(view: View) -> Iterator[Item]:
        def show(segment: Segment) -> Iterator[Item]:
            if not segment.source.covers(segment.source.rows(table)):
                missing = read_beside(view.source, view.segment_name, "not_run", table).distinct("reason")
                yield Notice(f"{title} is not valued for every segment.", " ".join(missing[:3]), "caution")
            yield from section.blocks(segment.source)

        return draw_when_ready(view, title, show)

    return draw


_PARTS: dict[str, tuple[str, Callable[[View], Iterator[Item]]]] = {
    "carried": ("Carried reserve", _draw_carried),
    "cash_flows": ("Cash flows", _draw_cash_flows),
    "net": ("Gross and net", _draw_net),
    "solvency": ("Solvency II", _draw_valuation("Solvency II", "solvency", solvency.SECTION)),
    "ifrs17": ("IFRS 17", _draw_valuation("IFRS 17", "ifrs17", ifrs17.SECTION)),
    "scenarios": ("Scenarios", draw_scenarios),
}

SCREEN = Screen("result", "Result", 100, _draw)
