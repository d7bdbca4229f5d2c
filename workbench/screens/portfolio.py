"""The segments by need of review, and who has reviewed each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...actuarial.errors import InputError
from ...records.audit import current_user
from ...report.attention import RULE, alert, ranked_segments
from ...report.blocks import Chart, Fold, Group, Series, Text
from ...report.shared_blocks import earlier_origins
from ...report.words import counted, label, listed
from ...schemas.settings.reviews import SegmentReview
from ..screen import FINDINGS, Screen, View
from ..state.edit import Edit
from ..widgets import BLANK, PENDING, Cell, Command, Editor, Item, Row, Sheet

_PATIENCE = 0.5
"""In seconds: a small portfolio's movement is waited for, so that the table does not flicker."""
_CHARTED = 12
_TICKS = {True: "\N{BALLOT BOX WITH CHECK}", False: "\N{BALLOT BOX}"}
_MOVEMENT = {"actual_less_expected": "Paid above expected", "prior_year_development": "Prior-year development"}


@dataclass(frozen=True, eq=False)
class _Marks:
    """The ticks, which are the page's alone, and the marks and comments, which go into the settings."""

    view: View

    @property
    def ticked(self) -> set[str]:
        ticked: set[str] = self.view.review.memo.setdefault("ticked", set())
        return ticked

    @cached_property
    def reviews(self) -> dict[str, SegmentReview]:
        valuation = self.view.review.valuation
        return {name: each for name, each in self.view.source.settings.reviews.items() if each.valuation == valuation}

    def is_reviewed(self, name: str) -> bool:
        return name in self.reviews and self.reviews[name].covers(self.view.source.reserves[name])

    def tick(self, _: Edit, names: list[str]) -> str:
        (self.ticked.difference_update if self.ticked.issuperset(names) else self.ticked.update)(names)
        return f"{counted(len(self.ticked), 'segment')} ticked."

    def mark(self, edit: Edit, names: list[str]) -> str:
        if all(map(self.is_reviewed, names)):
            return self.unmark(edit, names)
        for name in (each for each in names if not self.is_reviewed(each)):
            if np.isnan(reserve := self.view.source.reserves[name]):
                raise InputError(f"{name} has no reserve to review.")
            self._write(edit, name, reserve=round(reserve, 2), by=current_user())
        return f"{self._list(names)} marked as reviewed"

    def unmark(self, edit: Edit, names: list[str]) -> str:
        for name in names:
            self._write(edit, name, reserve=None, by=None)
        return f"{self._list(names)} marked as not reviewed"

    def comment(self, edit: Edit, comments: dict[str, str]) -> str:
        for name, text in comments.items():
            self._write(edit, name, comment=text or None)
        return f"comment on {self._list(list(comments))}"

    def uncomment(self, edit: Edit, names: list[str]) -> str:
        return f"{self.comment(edit, dict.fromkeys(names, ''))} removed"

    def _list(self, names: list[str]) -> str:
        return listed([*map(self.view.source.title_of, names)], 3)

    def _write(self, edit: Edit, name: str, **changes: Any) -> None:
        """What stands there for another valuation is replaced: that closing has stored it."""
        valuation, before = self.view.review.valuation, edit.read_top(("reviews", name)) or {}
        is_current = str(before.pop("valuation", "")) == str(valuation)
        entry = {
            key: value for key, value in {**(before if is_current else {}), **changes}.items() if value is not None
        }
        if entry or is_current:
            edit.write_top(("reviews", name), {"valuation": valuation, **entry} if entry else None)


def _draw(view: View) -> Iterator[Item]:
    source, marks = view.source, _Marks(view)
    amounts = _gather_amounts(view)
    is_whole = view.has("quality", whole=True)
    cards = {card.title: card for card in ranked_segments(source)} if is_whole else {}
    names = _rank(view, list(cards) if is_whole else None)
    tick = Editor("Space or a click ticks the segment, for a subtotal.", marks.tick)
    mark = Editor(
        "Space or a click marks the segment as reviewed, at its present reserve.", marks.mark, clear=marks.unmark
    )
    comment = Editor(
        "Type a comment. It is stored with the closing, and shown in its report.", None, marks.comment, marks.uncomment
    )
    found = source.read_checks("quality").where(status="failed").by("segment")
    rows = []
    for name in names:
        title, review = source.title_of(name), marks.reviews.get(name)
        card, checks = cards.get(title), found[name].distinct("check") if name in found else []
        concern = (
            Cell(card.lines[0], "text", marks=["alert"] * (card.tone == "alert"), note="\n".join(card.lines))
            if card
            else BLANK
        )
        cells = [
            Cell(_TICKS[name in marks.ticked], "text", tick, name, ["tick"]),
            _show_mark(marks, name, mark),
            *_sum_amounts(amounts, [name]),
            Cell(len(checks), "integer", note=listed(checks), link=view.address(FINDINGS)) if checks else BLANK,
            concern if is_whole or not view.is_waiting else PENDING,
            Cell(review.comment if review else "", "text", comment, name),
        ]
        rows.append(Row(title, cells, link=view.address("ultimates", segment=name), key=f"segment {name}"))
    ticked = [name for name in names if name in marks.ticked]
    sums = {f"{len(ticked)} ticked": ticked} if ticked else {}
    sums |= {"All segments": names} if len(names) > 1 else {}
    rows += [Row(heading, [BLANK, BLANK, *_sum_amounts(amounts, own)], strong=True) for heading, own in sums.items()]
    order = "in order of their need of review" if "order" in view.review.memo else "by size until the checks have run"
    done = sum(map(marks.is_reviewed, names))
    yield Text(f"{done} of {counted(len(names), 'segment')} reviewed. A name opens its segment.")
    yield Sheet(
        "portfolio",
        f"Segments, {order}",
        "Segment",
        ["Sum", "Reviewed", *amounts, "Findings", "To look at", "Comment"],
        rows,
        "Payments and development are those of the earlier origins; above zero is adverse. " * bool(source.previous)
        + RULE,
        [Command("Mark as reviewed", mark, marks.mark)],
        pinned=len(sums),
    )
    if is_whole:
        notices = list(alert(source, list(source.segments.values())))
        yield Group(*notices[:2], Fold(f"{len(notices) - 2} more like these", *notices[2:]))
    yield _chart_reserves(view)


def _chart_reserves(view: View) -> Chart:
    source = view.source
    names = sorted(source.reserves, key=lambda name: -abs(source.reserves[name]))[:_CHARTED]
    titles, previous = [*map(source.title_of, names)], source.previous
    before = previous.rows("booked").totals("segment", source.measure) if previous else {}
    series = [
        Series("Previous closing", titles, [before.get(name, np.nan) for name in names], "bars", "faint"),
        Series("Draft", titles, [source.reserves[name] for name in names], "bars", 0),
    ]
    which = f"of the {_CHARTED} largest segments" if len(source.reserves) > _CHARTED else "by segment"
    return Chart(f"{label(source.measure)} {which}", series if len(names) > 1 else [])


def _gather_amounts(view: View) -> dict[str, Mapping[str, float] | None]:
    """By heading, then by segment. ``None`` is pending."""
    source = view.source
    amounts: dict[str, Mapping[str, float] | None] = {
        "IBNR" if source.measure == "ibnr" else "Reserve": source.reserves
    }
    if not source.previous:
        booked = source.rows("booked")
        shown = {"Paid": "paid", "Case reserves": "case_reserve", "IBNR": "ibnr"}
        return amounts | {
            heading: booked.totals("segment", key) for heading, key in shown.items() if booked.having(key)
        }
    before = source.previous.rows("booked").totals("segment", source.measure)
    amounts["Movement"] = {name: reserve - before.get(name, 0.0) for name, reserve in source.reserves.items()}
    if not view.has("change_by_origin", whole=True, patience=_PATIENCE):
        return amounts | dict.fromkeys(_MOVEMENT.values() if view.is_waiting else ())
    changes = source.rows("change_by_origin").where(view="undiscounted").by("segment")
    earlier = {name: earlier_origins(rows) for name, rows in changes.items()}
    return amounts | {
        heading: {name: rows.total(key) for name, rows in earlier.items()} for key, heading in _MOVEMENT.items()
    }


def _rank(view: View, flagged: list[str] | None) -> list[str]:
    """The report's order. While that is being computed the last one stays, so that no row moves under the pointer."""
    source, memo = view.source, view.review.memo
    if flagged is not None:
        memo["order"] = flagged
    places = {title: at for at, title in enumerate(memo.get("order", ()))}
    return sorted(
        source.reserves, key=lambda name: (places.get(source.title_of(name), len(places)), -abs(source.reserves[name]))
    )


def _sum_amounts(amounts: Mapping[str, Mapping[str, float] | None], names: Sequence[str]) -> list[Cell]:
    return [PENDING if own is None else Cell(sum(own.get(name, np.nan) for name in names)) for own in amounts.values()]


def _show_mark(marks: _Marks, name: str, editor: Editor) -> Cell:
    review = marks.reviews.get(name)
    if review is None or review.reserve is None:
        return Cell(_TICKS[False], "text", editor, name, ["tick"])
    note = f"{review.by} reviewed it at {marks.view.source.display.amount(review.reserve)}." if review.by else ""
    if marks.is_reviewed(name):
        return Cell(f"{_TICKS[True]} {review.by}".strip(), "text", editor, name, ["tick", "good"], note=note)
    return Cell(f"{_TICKS[False]} Changed since", "text", editor, name, ["tick", "caution"], note=note)


SCREEN = Screen("portfolio", "Portfolio", 10, _draw, by_segment=False)
