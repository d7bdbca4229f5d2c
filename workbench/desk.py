"""The workbench without its server: each request of the page as a method. Tests drive it in-process."""

import difflib
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ..actuarial.errors import ClosebookError, InputError
from ..report.blocks import Group, Notice
from ..report.charts import shared_layout
from ..report.display import long_date
from ..schemas.settings.closing import parse_settings
from .bar import list_alerts, render_bar
from .gestures import CHANGED_ELSEWHERE, Doubt, perform
from .messages import Answer, Gesture, MergeRequest, Request, SavePreview, SaveRequest
from .rendering import render_block, render_items
from .screen import View, list_screens
from .state.edit import Edit
from .state.figures import Figures, strip_keys
from .state.reasons import give_reasons, list_wanted, name_wanted
from .state.review import Review, decode_settings
from .widgets import ColumnChart, Half, Item

_KEPT_SCREENS = 4


@dataclass(frozen=True)
class _Drawn:
    view: View
    items: list[Item]
    progress: str

    @classmethod
    def of(cls, view: View, progress: str) -> "_Drawn":
        return cls(view, [item for item in view.screen.draw(view) if item], progress)


class Desk:
    def __init__(self, review: Review) -> None:
        self.review = review
        self.lock = threading.Lock()
        self._drawn: dict[str, _Drawn] = {}
        self._gestures = 0

    def show(self, address: str, known: str = "") -> Answer:
        """The page at an address, unless its stamp is the one ``known``."""
        with self.lock:
            if known == self._make_stamp() and not self.review.is_outdated():
                return Answer(stamp=known)
        return self._answer(address, lambda: "")

    def chart_column(self, address: str, sheet: str, column: str) -> str:
        with self.lock:
            drawn = self._draw(address)
            items = (each.item if isinstance(each, Half) else each for each in drawn.items)
            charts = [each.draw(column) for each in items if isinstance(each, ColumnChart) and each.sheet == sheet]
            return render_block(Group(*charts), drawn.view.source.display)

    def act(self, gesture: Gesture) -> Answer:
        return self._answer(gesture.address, lambda: self._perform(gesture))

    def step(self, request: Request, steps: int) -> Answer:
        """Undo with -1, redo with 1."""

        def move() -> str:
            self._require_seen(request)
            history = self.review.history
            if not 0 <= (passed := history.position + min(steps, 0)) < len(history.steps):
                return f"There is nothing to {'undo' if steps < 0 else 'redo'}."
            self.review.step(steps)
            return f"{'Undone' if steps < 0 else 'Redone'}: {history.steps[passed].title}"

        return self._answer(request.address, move)

    def discard(self, request: Request) -> Answer:
        def drop() -> str:
            self._require_seen(request)
            self.review.discard()
            return "The unsaved edits are discarded. Ctrl+Z brings them back."

        return self._answer(request.address, drop)

    def take_in_file(self, request: MergeRequest) -> Answer:
        def merge() -> str:
            self._require_seen(request)
            self.review.take_in_file(prefer_mine=request.prefer_mine)
            return "The draft holds the file's changes and yours."

        return self._answer(request.address, merge)

    def preview_save(self, request: SaveRequest) -> SavePreview:
        with self.lock:
            review = self.review
            review.refresh()
            wanted = list_wanted(review.history.given)
            try:
                before, after = (decode_settings(each).splitlines() for each in review.render_file(request.reasons))
            except InputError as error:
                return SavePreview(wanted=[], lines=[], revision=review.revision, refusal=str(error))
            return SavePreview(wanted=wanted, lines=_compare_lines(before, after), revision=review.revision)

    def save(self, request: SaveRequest) -> Answer:
        def write() -> str:
            if not self.review.is_behind_file:
                self._require_seen(request)
            self._require_reasons(request.reasons)
            self.review.save(request.reasons)
            return f"Saved to {self.review.path.name}."

        return self._answer(request.address, write)

    def _require_seen(self, request: Request) -> None:
        if request.revision != self.review.revision:
            raise InputError(CHANGED_ELSEWHERE)

    def _require_reasons(self, reasons: dict[str, str]) -> None:
        """An amount must have one. Which entries those are is for the settings to say."""
        given = self.review.history.given
        wanted = list_wanted(given)
        with suppress(InputError):
            parse_settings(give_reasons(given, reasons))
            return
        for title in (each for each in wanted if not reasons.get(each, "").strip()):
            try:
                parse_settings(give_reasons(given, {each: each for each in wanted if each != title}))
            except InputError:
                raise InputError(f"This needs a reason: {title}") from None

    def _perform(self, gesture: Gesture) -> str:
        review, drawn = self.review, self._draw(gesture.address)
        view = drawn.view
        if (
            gesture.revision != review.revision
            and view.parameters.get("segment", view.segment_name) != view.segment_name
        ):
            raise InputError(CHANGED_ELSEWHERE)
        edit = Edit(review.history.given, view.scope)
        said = perform(gesture, drawn.items, edit, view.source.display, is_behind=gesture.revision != review.revision)
        self._gestures += 1
        self._drawn.clear()
        if edit.given == review.history.given:
            return said
        is_named = view.screen.by_segment and len(view.source.segments) > 1
        title = f"{view.segment_name}: {said}" if is_named else said[:1].upper() + said[1:]

        def draw_anew(figures: Figures) -> None:
            self._drawn[gesture.address] = _Drawn.of(View(review, figures, gesture.address), _count_progress(figures))

        before = review.figures.reserves
        review.apply(title, name_wanted(edit.given, title), *edit.checks, draw_anew)
        is_idle = view.screen.by_segment and before and before == review.figures.reserves
        return f"{title}. The booked reserve does not move." if is_idle else title

    def _answer(self, address: str, work: Callable[[], str]) -> Answer:
        outcome: dict[str, Any] = {}
        with self.review.follower.give_way(), self.lock:
            self.review.refresh()
            try:
                outcome["said"] = work()
            except Doubt as doubt:
                outcome["preview"] = doubt.lines
            except ClosebookError as error:
                outcome["refusal"] = strip_keys(str(error))
            self.review.refresh()
            # Taken first, so that a table which gets ready while the page is rendered makes the page ask again.
            stamp = self._make_stamp()
            return Answer(stamp=stamp, page=self._render_page(self._draw(address)), **outcome)

    def _draw(self, address: str) -> _Drawn:
        figures = self.review.figures
        progress, drawn = _count_progress(figures), self._drawn.pop(address, None)
        is_kept = drawn and drawn.view.source is figures and drawn.view.screen.needs_figures
        if not drawn or not is_kept or (drawn.view.is_waiting and drawn.progress != progress):
            view = View(self.review, figures, address)
            try:
                drawn = _Drawn.of(view, progress)
            except ClosebookError as error:
                drawn = _Drawn(view, [Notice("This screen cannot be computed.", str(error), "alert")], progress)
        self._drawn = {**dict(list(self._drawn.items())[-_KEPT_SCREENS:]), address: drawn}
        return drawn

    def _make_stamp(self) -> str:
        job = self.review.job
        closing = f"{job.exit_code}-{len(job.read_progress())}" if job else ""
        return f"{self.review.revision}-{self._gestures}-{_count_progress(self.review.figures)}-{closing}"

    def _render_page(self, drawn: _Drawn) -> dict[str, Any]:
        review, view = self.review, drawn.view
        source, history = view.source, review.history
        return {
            "revision": review.revision,
            "name": source.settings.name,
            "valuation": long_date(review.valuation),
            "address": view.address(),
            "title": view.screen.title,
            "menu": [
                {"label": each.title, "address": view.address(name, **view.carried), "is_current": each is view.screen}
                for name, each in list_screens().items()
            ],
            "segments": list(source.segments) if view.screen.by_segment and len(source.segments) > 1 else [],
            "segment": view.segment_name,
            "undo": history.steps[history.position - 1].title if history.position else "",
            "redo": history.steps[history.position].title if history.position < len(history.steps) else "",
            "is_saved": history.is_saved,
            "is_settled": source.is_complete and not (review.job and review.job.is_running),
            "decimal_mark": source.display.separators[0],
            "bar": render_bar(view),
            "alerts": list(list_alerts(view)),
            "items": render_items(drawn.items, source.display),
            "chart_layout": shared_layout(source.display),
        }


def _count_progress(figures: Figures) -> str:
    return str(len(figures.ready) + len(figures.failures))


def _compare_lines(before: list[str], after: list[str]) -> list[str]:
    """The lines that change, each group under the heading of its section."""
    lines: list[str] = []
    heading = ""
    for kind, start, stop, first, last in difflib.SequenceMatcher(None, before, after, autojunk=False).get_opcodes():
        if kind == "equal":
            heading = next((line for line in reversed(before[start:stop]) if line.startswith("[")), heading)
            continue
        changed = [*(f"-{line}" for line in before[start:stop]), *(f"+{line}" for line in after[first:last])]
        if heading and not next((line for line in changed if line[1:].strip()), "")[1:].startswith("["):
            lines.append(f" {heading}")
        lines += changed
        heading = ""
    return lines
