"""The threshold and the method of the large layer, the claims above it, and the claims and events set apart."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...actuarial.errors import InputError
from ...actuarial.notes import strip_lines
from ...actuarial.registry import get_method
from ...report.blocks import Notice, Tabs, Text
from ...report.display import Form as NumberForm
from ...report.sections import large_claims as section
from ...report.words import label, listed
from ..actions.amounts import AmountActions, show_money
from ..actions.reasons import sign_table
from ..amount_sheets import ClaimCells, make_claim_form, make_event_form, tabulate_named
from ..screen import Screen, View
from ..state.edit import Edit
from ..state.figures import Figures
from ..tables import make_sheet, make_tick, set_beside
from ..waiting import list_remarks, read_if_ready
from ..widgets import BLANK, Cell, Choices, Editor, Field, Form, Half, Item, Offer, Row, Sheet

_SHOWN = {"threshold": "Threshold and method", "claims": "Claims and events", "fits": "Fitted distributions"}
_BOOKINGS = {"unsplit": "All claims together", "split": "Attritional and large, added up"}
_METHODS = ("frequency_severity", "chain_ladder", "incurred_chain_ladder", "cape_cod", "three_views")
_SECTION = ("large_claims",)
_COLUMNS: dict[str, NumberForm] = {"quantile": "rate", "threshold": "money", "claims_above": "integer"}
_MOST_CLAIMS = 500


def _draw(view: View) -> Iterator[Item]:
    if view.layers.whole.claims is None:
        yield Notice("These triangles were supplied ready-made.", "A threshold needs the claims behind them.")
        if view.source.rows("booked").having("paid"):
            yield tabulate_named(view)
            yield make_claim_form(view, has_claims=False)
        return
    shown, links = view.choose("show", _SHOWN)
    yield Choices({"": links})
    yield from {"threshold": _draw_threshold, "claims": _draw_claims, "fits": _draw_fits}[shown](view)


@dataclass(frozen=True, eq=False)
class SplitActions:
    view: View

    def enter(self, edit: Edit, values: dict[str, float]) -> str:
        """A threshold or a quantile. Unless the booking was chosen, it makes the segment book its two layers."""
        (key, value), *others = values.items()
        if others or value <= 0 or (key == "quantile" and value >= 1):
            raise InputError("Give either an amount above 0, or a quantile between 0% and 100%.")
        for each in ("threshold", "quantile"):
            edit.write((*_SECTION, each), value if each == key else None)
        if not self.view.segment.settings.large_claims.enabled:
            edit.write((*_SECTION, "enabled"), True)
        sign_table(edit, _SECTION, is_new=True)
        self._require_split(edit)
        display = self.view.source.display
        shown = f"at the {display.level(value)} quantile" if key == "quantile" else f"of {show_money(self.view, value)}"
        return f"large-claim threshold {shown}{self._tell_booking(edit)}"

    def pick(self, edit: Edit, quantiles: list[float]) -> str:
        if len(set(quantiles)) > 1:
            raise InputError("Select one row: there is one threshold.")
        return self.enter(edit, {"quantile": quantiles[0]})

    def clear(self, edit: Edit, _: list[Any]) -> str:
        if not any(edit.read((*_SECTION, key)) for key in ("threshold", "quantile")):
            raise InputError("This segment has no threshold of its own to delete.")
        for key in ("threshold", "quantile"):
            edit.write((*_SECTION, key), None)
        sign_table(edit, _SECTION)
        return "large-claim threshold as computed"

    def choose(self, edit: Edit, values: dict[str, Any]) -> str:
        options, said = self.view.segment.settings.large_claims, ""
        if (run := values["method"]) and (run,) != tuple(options.names):
            for key, value in {"method": run, "methods": None}.items():
                edit.write((*_SECTION, key), value)
            said = f"large claims by {self.view.source.method(run)}{self._tell_booking(edit)}"
        elif (is_split := values["book"] == "split") != _is_split(self.view):
            edit.write((*_SECTION, "book"), is_split)
            said = "booked in two layers" if is_split else "booked unsplit"
        if said:
            sign_table(edit, _SECTION)
        if said and said != "booked unsplit":
            self._require_split(edit)
        return said

    def book(self, edit: Edit, _: object) -> str:
        return self.choose(edit, {"method": None, "book": "split"})

    def _tell_booking(self, edit: Edit) -> str:
        return (
            "" if _is_split(self.view) or edit.read_in_force((*_SECTION, "book")) is False else ", booked in two layers"
        )

    def _require_split(self, edit: Edit) -> None:
        name = self.view.segment_name

        def check(figures: Figures) -> None:
            if figures.draft.find_layers(name).large is None:
                remarks = [each.message for each in figures.draft.find_layers(name).notes]
                raise InputError(" ".join(["There would be no large layer.", *map(strip_lines, remarks)]))
            is_booked = bool(figures.rows_of("booked_layers", name).where(layer="large"))
            if figures.settings.segment(name).large_claims.books_layers and not is_booked:
                raise InputError(
                    " ".join(["The two layers cannot be booked so.", *list_remarks(figures, name, "booked")])
                )

        edit.require(check)


def _is_split(view: View) -> bool:
    return bool(view.segment.rows("booked_layers").where(layer="large"))


def _draw_threshold(view: View) -> Iterator[Item]:
    segment, actions = view.segment, SplitActions(view)
    threshold = segment.rows("thresholds")
    if view.layers.large is None:
        remarks = " ".join(strip_lines(each.message) for each in view.layers.notes)
        yield Notice("This segment is not split.", remarks or "Type a threshold or a quantile to split it.")
    else:
        yield _make_method_form(view)
        if not _is_split(view):
            yield Offer("All claims are booked together: the two layers are for comparison.", "Book them", actions.book)
    yield Half(_make_thresholds(view))
    if view.layers.large is not None:
        yield Half(_compare_layers(view))
    if threshold:
        points = segment.rows("threshold_diagnostics").sorted("threshold")
        yield from set_beside(*section.plot_thresholds(points, threshold.first("threshold")))


def _make_method_form(view: View) -> Form:
    settings, data = view.segment.settings, view.layers.total
    options = settings.large_claims
    lacking = {"incurred_chain_ladder": "incurred" not in data.triangles, "cape_cod": "premium" not in data.exposures}
    own = [name for name, run in settings.methods.items() if run.layer == "large"]
    names = [name for name in dict.fromkeys([*_METHODS, *own, *options.names]) if not lacking.get(name)]
    runs = {name: view.source.method(name) if name in settings.methods else get_method(name).title for name in names}
    chosen = options.names[0] if len(options.names) == 1 else ""
    blend = {} if chosen else {"": f"As weighed: {listed([runs[name] for name in options.names], 3)}"}
    fields = [
        Field("book", "Book", value="split" if _is_split(view) else "unsplit", options=_BOOKINGS),
        Field("method", "Reserve the large layer by", value=chosen, options=blend | runs),
    ]
    return Form("split", "", fields, SplitActions(view).choose)


def _make_thresholds(view: View) -> Sheet:
    actions, options, chosen = SplitActions(view), view.segment.settings.large_claims, view.segment.rows("thresholds")
    pick = Editor("Space or a click takes this quantile for the threshold.", actions.pick, clear=actions.clear)
    typed = Editor("Type an amount or a quantile. Delete returns to the default.", None, actions.enter, actions.clear)
    rows = []
    for row in view.segment.rows("threshold_diagnostics").having("quantile").sorted("threshold"):
        tick = make_tick(options.threshold is None and row["quantile"] == options.quantile, pick, row["quantile"])
        figures = [Cell(row["quantile"], "rate"), Cell(row["threshold"], "money"), Cell(row["claims_above"], "integer")]
        rows.append(Row(f"Top {view.source.display.level(1 - row['quantile'])}", [tick, *figures]))
    if previous := view.read_previous("thresholds"):
        then = [Cell(previous.first(name), form) for name, form in _COLUMNS.items()]
        rows.append(Row("Previous closing", [BLANK, *then], ruled=True))
    cells = [
        Cell(chosen.first("quantile"), "rate", typed, "quantile", ["entered"] * ("quantile" in (options.stated or ()))),
        Cell(chosen.first("threshold"), "money", typed, "threshold", ["entered"] * (options.threshold is not None)),
        Cell(chosen.first("claims_above"), "integer"),
    ]
    rows.append(Row("Chosen", [BLANK, *cells], strong=True, ruled=True))
    display, note = view.source.display, "Tick a quantile, or type one or an amount in the last row."
    if chosen:
        shares = [display.cell(chosen.first(name), "ratio") for name in ("amount_share", "excess_share")]
        note += f" The claims above it make {shares[0]} of the cost, and their excess over it {shares[1]}."
    return Sheet("threshold", "Threshold", "", ["Use", "Quantile", "Amount", "Claims above"], rows, note)


def _compare_layers(view: View) -> Sheet | Text:
    if (rows := read_if_ready(view, "layer_comparison")) is None:
        return Text("The reserve in two layers is being computed\N{HORIZONTAL ELLIPSIS}")
    if not rows.having("sum_of_layers"):
        return Text("The large layer cannot be reserved by this method, so the layers have no sum.")
    booked = "sum_of_layers" if _is_split(view) else "unsplit"
    table = view.source.table(
        "The reserve in two layers and unsplit",
        rows,
        "origin attritional large sum_of_layers unsplit",
        total=True,
        headings={booked: f"{label(booked)}, booked"},
    )
    return make_sheet(table, "layers")


def _draw_claims(view: View) -> Iterator[Item]:
    yield replace(make_claim_form(view, has_claims=True), folded=True)
    yield replace(make_event_form(view), folded=True)
    yield _list_coded_events(view)
    yield _list_large(view)
    yield tabulate_named(view)


def _list_large(view: View) -> Sheet:
    claims, apart = view.segment.rows("large_claims"), ClaimCells(view)
    valued = view.segment.rows("large_claim_reserves")
    valued = valued.where(method=valued.first("method"))
    expected = dict(zip(valued["claim"], valued["ultimate"].tolist(), strict=True))
    rows = [
        Row(
            row["claim"],
            [
                Cell(row["origin"], "text"),
                Cell(row["period"] + ", new" * (row["new"] == 1), "text"),
                Cell({1: "Open", 0: "Closed"}.get(row["open"], ""), "text"),
                *(Cell(row[name], "money") for name in ("paid", "case_reserve", "large_incurred")),
                Cell(expected.get(row["claim"], np.nan), "money"),
                *apart.make(row["claim"]),
            ],
        )
        for row in claims.take(np.argsort(claims["open"] != 1, kind="stable")[:_MOST_CLAIMS])
    ]
    columns = ["Origin", "Crossed in", "Status", "Paid", "Case reserve", "In the large layer", "Expected cost"]
    title = f"{f'{_MOST_CLAIMS} of the' if len(claims) > _MOST_CLAIMS else 'The'} {len(claims)} large claims"
    note = "Those that have ever been above the threshold: the open ones first, then by size."
    return Sheet("large", title, "Claim", [*columns, *apart.columns], rows, note)


def _list_coded_events(view: View) -> Sheet:
    """The codes of the extract's column of events."""
    extract, actions, rows = view.source.draft.screened.used.claims, AmountActions(view, "events"), []
    named = {each.code: title for title, each in actions.entries.items()}

    def toggle(edit: Edit, codes: list[str]) -> str:
        if new := [code for code in codes if code not in named]:
            return f"{listed([actions.add(edit, {'name': code, 'code': code}) for code in new], 3)} set apart"
        return actions.remove(edit, [named[code] for code in codes])

    editor = Editor("Space or a click takes the event's claims out of the triangles, or returns them.", toggle)
    if extract is not None and "event" in extract:
        coded = extract.loc[extract["event"].notna(), ["segment", "event", "claim", "accident_date"]]
        for code, own in coded[coded["segment"] == view.segment_name].groupby("event", observed=True):
            days = [Cell(str(day.date()), "text") for day in (own["accident_date"].min(), own["accident_date"].max())]
            tick = make_tick(code in named, editor, code)
            rows.append(Row(str(code), [Cell(own["claim"].nunique(), "integer"), *days, tick]))
    return Sheet("events", "Events in the extract", "Code", ["Claims", "First day", "Last day", "Set apart"], rows)


def _draw_fits(view: View) -> Iterator[Item]:
    segment = view.segment
    blocks = [
        Tabs((title, section.show_severity(segment, run, fits)) for title, run, fits in segment.runs("severity_fits")),
        *(
            section.tabulate_open_claims(segment, *each)
            for each in segment.rows("large_claim_reserves").by("method").items()
        ),
        Tabs((title, section.tabulate_peers(segment, title, own)) for title, _, own in segment.runs("peer_classes")),
    ]
    if not blocks[0]:
        least = segment.settings.large_claims.min_large
        text = f"It takes {least} large claims, and a method for the large layer that values them one by one."
        yield Notice("No distribution is fitted.", text)
    yield from blocks


SCREEN = Screen("large_claims", "Large claims", 80, _draw)
