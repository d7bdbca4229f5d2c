"""What has happened since the previous closing, and what becomes of that closing's judgements."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...actuarial.errors import InputError
from ...report.blocks import Chart, Notice, Series, Text
from ...report.judgements import name_subject, tabulate_causes
from ...report.movement import rank_claims, tabulate_expected, tabulate_ultimates
from ...report.rows import Records
from ...report.shared_blocks import in_step_order, waterfall
from ...report.source import Segment
from ...report.words import label, listed
from ...stages.judgements.listing import Judgement
from ..actions.past_judgements import Pair, PastJudgements
from ..amount_sheets import ClaimCells, tabulate_named
from ..screen import Screen, View
from ..state.edit import Edit
from ..tables import make_sheet, make_tick, set_beside
from ..waiting import draw_when_ready, read_beside, read_if_ready
from ..widgets import BLANK, PENDING, Cell, Choices, Command, Editor, Field, Form, Item, Row, Sheet
from ..wording import word_choice

_SHOWN = {"judgements": "Judgements and experience", "claims": "Claims that moved", "causes": "Why it moved"}
_SCREENS = {
    "development": "factors",
    "selection": "ultimates",
    "range": "range",
    **dict.fromkeys(("large_claims", "named_claims", "events"), "large_claims"),
    **dict.fromkeys(("adjustments", "margin", "cash_flows"), "result"),
}
_PATIENCE = 5.0
"""In seconds. The list of claims must not vanish under the keys."""


def _draw(view: View) -> Iterator[Item]:
    past, previous = PastJudgements(view), view.source.previous
    if not previous or not past.former_name:
        title = "This segment is new." if previous else "This is the first closing."
        yield Notice(title, "From the next one on, this screen sets what happened against what was expected.")
        yield _tabulate_judgements(past)
        return
    has_claims = view.layers.whole.claims is not None
    shown, links = view.choose("show", {key: name for key, name in _SHOWN.items() if has_claims or key != "claims"})
    yield Choices({"": links})
    if shown == "judgements":
        yield _tabulate_judgements(past) or Text("Neither the previous closing nor the draft holds a judgement here.")
        yield _make_holding_form(view)
        yield from draw_when_ready(view, "Actual against expected", lambda segment: _show_expected(view, segment), 0)
    elif shown == "claims":
        yield from draw_when_ready(view, _SHOWN[shown], lambda segment: _list_moved(view, segment), _PATIENCE)
        yield tabulate_named(view)
    else:
        yield from draw_when_ready(view, _SHOWN[shown], lambda segment: _show_causes(view, segment))


def _tabulate_judgements(past: PastJudgements) -> Sheet:
    view, source = past.view, past.view.source
    has_past = bool(past.former_name)
    tick = Editor("Space or a click drops the judgement, or brings it back.", past.toggle, clear=past.drop)
    number = Editor("Type a new value. Delete returns to that of the previous closing.", None, past.change, past.keep)
    before = source.previous.rows_of("judgements", past.former_name) if source.previous and has_past else None
    effects = read_if_ready(view, "judgements") if past.pairs else None
    rows, seen = [], dict[str, int]()
    for pair in past.pairs:
        judgement, held = pair.latest, pair.number
        choice = word_choice(source, judgement.subject, judgement.choice)
        cells = [
            make_tick(pair.now is not None, tick, pair),
            Cell(
                f"{judgement.origin}: " * (judgement.origin not in (None, *choice.split())) + choice,
                "text",
                link=_link(view, judgement),
            ),
            Cell(np.nan if held[1] is None or not pair.now else held[1], held[2], number, pair) if held else BLANK,
            *[_tell_fate(past, pair), _find_effect(before, pair.then)] * has_past,
            PENDING if effects is None and pair.now and view.is_waiting else _find_effect(effects, pair.now, pair),
            Cell(judgement.reason, "text"),
        ]
        key = repr((pair.then or judgement).target)
        seen[key] = seen.get(key, 0) + 1
        heading = name_subject(source, judgement.subject) + ", all segments" * past.is_shared(pair)
        rows.append(Row(heading, cells, key=f"{key} {seen[key]}"))
    columns = ["Keep", "Judgement", "Value", *["Since then", "Effect then"] * has_past, "Effect now", "Reason"]
    commands = [Command("As at the previous closing", tick, past.keep)] * has_past
    note = "An effect is the booked reserve less that reserve without this one judgement, so effects do not add up."
    title = "The previous closing's judgements, and today's" if has_past else "Judgements"
    return Sheet("judgements", title, "On", columns, rows, note, commands)


def _link(view: View, judgement: Judgement) -> str:
    section = str(judgement.place[0])
    if section == "development" and {"tail", "stable_from", "curve_weights"} & set(judgement.place):
        return view.address("tail")
    if section == "methods":
        run = str(judgement.place[1])
        is_prior = {"ratios", "priors", "from_chain_ladder", "claims_trend", "exposure_trend"} & set(judgement.place)
        return view.address("priors", prior=run) if is_prior else view.address("factors", run=run)
    show = "claims" if section in ("named_claims", "events") else "cash_flows" if section == "cash_flows" else ""
    return view.address(_SCREENS[section], show=show) if section in _SCREENS else ""


def _tell_fate(past: PastJudgements, pair: Pair) -> Cell:
    if pair.then is None:
        return Cell("New", "text")
    if pair.now is None:
        until = getattr(pair.then.value, "until", None)
        is_lapsed = until is not None and until < past.view.review.valuation
        return Cell(f"Lapsed after {until}" if is_lapsed else "Dropped", "text", marks=("caution",))
    if pair.now.choice == pair.then.choice:
        return Cell("Unchanged", "text")
    was = word_choice(past.view.source, pair.then.subject, pair.then.choice)
    return Cell("Changed", "text", marks=("caution",), note=f"It was: {was}")


def _find_effect(rows: Records | None, judgement: Judgement | None, pair: Pair | None = None) -> Cell:
    """Today's row is known by its place in the settings, and a stored one by what it says."""
    if rows is None or judgement is None:
        return BLANK
    if judgement.role == "valuation":
        return Cell(note="It acts on what follows from the reserve, and not on the reserve.")
    if pair:
        own = rows.where(place=json.dumps(pair.place, ensure_ascii=False))
    else:
        own = rows.where(subject=judgement.subject, choice=judgement.choice)
        own = own.where(origin=judgement.origin) if judgement.origin else own
    if own.where(booked=False):
        return Cell("Not booked", "text", marks=("caution",), note="The booked reserve is the same without it.")
    return Cell(own.first("effect"))


def _make_holding_form(view: View) -> Form:
    development = view.segment.settings.development
    triangles = [name for name in ("paid", "incurred") if name in view.layers.total.triangles]
    held = {name: any(table.pattern for table in development.get(name, ())) for name in triangles}

    def hold(edit: Edit, values: dict[str, Any]) -> str:
        changed = [name for name in triangles if values[name] != held[name]]
        for name in changed:
            keys = ("development", name, "pattern")
            if held[name] and edit.scope and edit.read_top(keys) is not None:
                raise InputError("The pattern is held for all segments. Drop that judgement in the table above.")
            edit.write(keys, {"source": "previous", **edit.signature} if values[name] else None)
        fates = [
            f"{name} pattern {'held from the previous closing' if values[name] else 'estimated'}" for name in changed
        ]
        return listed(fates) if fates else ""

    fields = [Field(name, label(name), "flag", held[name]) for name in triangles]
    note = "Each run then keeps, by age, the pattern that it had. Factors and tails that you entered still apply."
    return Form("hold", "Hold the previous closing's pattern", fields, hold, note=note)


def _explain_missing(view: View, table: str) -> Notice:
    reasons = read_beside(view.source, view.segment_name, "not_run", table).distinct("reason")
    return Notice("There is no comparison with the previous closing.", " ".join(reasons[:2]) or "It needs payments.")


def _show_expected(view: View, segment: Segment) -> Iterator[Item]:
    source, rows = segment.source, segment.rows("actual_vs_expected")
    if not rows:
        yield _explain_missing(view, "actual_vs_expected")
        return
    manifest = source.closing.manifest
    has_year = rows.where(since="year_end") and manifest.previous not in manifest.year_ends
    periods = {"previous": "The previous closing", **({"year_end": "The year end"} if has_year else {})}
    since, links = view.choose("since", periods)
    yield Choices({"Since": links})
    yield make_sheet(tabulate_expected(source, rows, since, "origin"), "expected")
    charts = [
        Chart(
            f"{label(measure)}, actual against expected",
            [
                Series("Expected", own["origin"], own["expected"], "bars", "faint"),
                Series("Actual", own["origin"], own["actual"], "bars", 0),
            ],
        )
        for measure, own in rows.where(since=since, ended=True).having("expected").by("measure").items()
        if measure != "count"
    ]
    yield from set_beside(*charts, tabulate_ultimates(source, segment.rows("change_of_ultimates"), since))


def _list_moved(view: View, segment: Segment) -> Iterator[Item]:
    moved, apart = segment.rows("claim_movements"), ClaimCells(view)
    if not moved:
        yield _explain_missing(view, "claim_movements")
        return
    rows = [
        Row(
            row["claim"],
            [
                *(Cell(text, "text") for text in (row["origin"], label(row["cause"]))),
                *(Cell(row[name], "money") for name in ("paid", "incurred")),
                *apart.make(row["claim"]),
            ],
            key=f"{row['origin']} {row['claim']}",
        )
        for row in rank_claims(moved)
    ]
    for heading, own in {"All others": moved.where(claim=""), "Total": moved}.items():
        sums = [Cell(own.total(name), "money") for name in ("paid", "incurred")]
        rows.append(Row(heading, [BLANK, BLANK, *sums], strong=own is moved))
    columns = ["Origin", "Cause", "Paid since", "Change in incurred", *apart.columns]
    note = "The largest movers of each origin. All others include any correction of earlier periods."
    yield Sheet("moved", "Claims that moved since the previous closing", "Claim", columns, rows, note, pinned=2)


def _show_causes(view: View, segment: Segment) -> Iterator[Item]:
    source, changes = segment.source, segment.rows("change_by_view").where(view="undiscounted")
    if not changes:
        yield _explain_missing(view, "change_by_view")
        return
    steps = source.table("The steps", in_step_order(changes.where(memo=False)), "step amount")
    yield from set_beside(waterfall(source, "Booked reserve: analysis of change", changes), steps)
    causes = tabulate_causes(source, segment.rows("change_by_cause"))
    yield make_sheet(replace(causes, columns=causes.columns[1:]), "causes")


SCREEN = Screen("since", "Since last quarter", 20, _draw)
