"""Why the reserve was revised: a release, the same settings on new data, and each judgement that changed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...actuarial.entries import JudgementEntry
from ...actuarial.errors import ClosebookError
from ...actuarial.notes import Note, warning
from ...actuarial.options import Options
from ...actuarial.triangles.calendar import Calendar
from ...actuarial.triangles.periods import month_of
from ...schemas.settings.closing import SegmentSettings, Settings
from ...schemas.tables.movement import CHANGE_BY_CAUSE
from ..context import Context, Outcome, note_rows
from ..held_patterns import hold_patterns
from ..judgements.changing import ABSENT, put_judgement, read_at, restore_judgement, with_scope
from ..judgements.effects import ROUNDING, Rebook, book_reserves
from ..judgements.listing import Judgement, list_judgements
from ..releases import ReleaseEffect, adopt_defaults
from .stored import former_names

_SECTIONS = ("large_claims", "development", "methods", "selection")
_REFRESHED = "The previous closing's settings on today's data."


@dataclass(frozen=True)
class _Change:
    subject: str
    reason: str
    undo: Callable[[Settings], Settings]
    is_shown_idle: bool = True
    """Whether it has a row although it moves nothing."""


@dataclass(frozen=True, eq=False)
class _Cause:
    cause: str
    subject: str
    reason: str
    by_origin: "pd.Series[float]"


def explain_causes(
    context: Context,
    settings: Settings,
    segment: str,
    calendar: Calendar,
    movement: pd.DataFrame,
    released: Sequence[ReleaseEffect],
    rebook: Rebook,
) -> Outcome[None]:
    """``movement`` is the segment's ``change_by_origin``. What the other causes leave of a step is ``refreshed``."""
    movement = movement[movement["view"] == "undiscounted"].set_index("origin")
    if context.previous is None or movement.empty:
        return Outcome(None)
    upgrades = [
        _Cause("release", each.change, each.reason, pd.Series(each.by_origin))
        for each in released
        if each.segment == segment
    ]
    judged, notes = _measure_changes(settings, segment, list(_list_changes(context, settings, segment)), rebook)
    revision = "assumptions" if movement["assumptions"].notna().any() else "re_estimation"
    ends = dict(zip(calendar.origin_labels, calendar.origin_starts + calendar.origin_months - 1, strict=True))
    new = {label for label, end in ends.items() if end > month_of(context.previous.manifest.valuation)}
    new |= set(movement.index[movement["new_origin"].fillna(0.0) != 0])
    entering = set(movement.index[movement["scope"].fillna(0.0) != 0])

    def share(cause: _Cause, step: str) -> dict[str, Any]:
        amounts = cause.by_origin[~cause.by_origin.index.isin(entering)]
        amount = float(amounts[amounts.index.isin(new) == (step == "new_origin")].sum())
        return {"cause": cause.cause, "subject": cause.subject, "reason": cause.reason or None, "amount": amount}

    records: list[dict[str, Any]] = []
    for step in (revision, "new_origin"):
        first, last = ([share(each, step) for each in causes] for causes in (upgrades, judged))
        if step == "new_origin":
            first, last = ([each for each in rows if each["amount"]] for rows in (first, last))
        rest = movement[step].sum() - sum(each["amount"] for each in (*first, *last))
        refreshed = {"cause": "refreshed", "reason": _REFRESHED, "amount": rest}
        records += [{"segment": segment, "step": step, **each} for each in (*first, refreshed, *last)]
    return Outcome(None, [CHANGE_BY_CAUSE.records(records), note_rows("movement", segment, notes)])


def _measure_changes(
    settings: Settings, segment: str, changes: Sequence[_Change], rebook: Rebook
) -> tuple[list[_Cause], list[Note]]:
    """Undo them from the last. Where nothing can be booked between two changes, they are one cause."""
    if not changes:
        return [], []
    causes: list[_Cause] = []
    pending: list[_Change] = []
    after, failure = book_reserves(rebook, settings, segment), ""
    for change in reversed(changes):
        pending.insert(0, change)
        try:
            settings = change.undo(settings)
            before = book_reserves(rebook, settings, segment)
        except ClosebookError as reason:
            failure = str(reason)
            continue
        moved, after = after.sub(before, fill_value=0.0), before
        shown = [each for each in pending if each.is_shown_idle] or pending * bool(moved.abs().max() > ROUNDING)
        if shown:
            reasons = "; ".join(dict.fromkeys(each.reason for each in shown if each.reason))
            causes.insert(0, _Cause("judgement", "; ".join(each.subject for each in shown), reasons, moved))
        pending = []
    if not pending:
        return causes, []
    message = (
        "Today's data cannot be booked on the previous closing's settings, so the development on unchanged settings "
        f"includes these changes: {'; '.join(each.subject for each in pending)}. {failure}"
    )
    return causes, [warning("causes_not_split", message)]


def _list_changes(context: Context, settings: Settings, segment: str) -> Iterator[_Change]:
    """What no single judgement accounts for, then those that were withdrawn, then today's in their order."""
    if context.previous is None or not (formers := former_names(context, context.previous, segment)):
        return
    earlier = hold_patterns(adopt_defaults(context, context.previous), context.previous)
    then, now = earlier.segment(formers[0]), settings.segment(segment)
    sections = {key: getattr(then, key) for key in _SECTIONS}
    if any(getattr(now, key) != each for key, each in sections.items()):
        scope = now.model_copy(update=sections)
        yield _Change("other settings", "", lambda found: with_scope(found, segment, scope), is_shown_idle=False)
    before, today = (
        [each for each in list_judgements(source, name) if _is_comparable(each, then, now)]
        for source, name in ((earlier, formers[0]), (settings, segment))
    )
    pairs = _pair(before, today)
    for each in before:
        if all(each is not was for was, _ in pairs) and not _holds(now, each):
            yield _withdraw(each, segment, then, context)
    for was, each in pairs:
        if (was is None and not _holds(then, each)) or (was and was.choice != each.choice):
            yield _enter(was, each, segment, then)


def _is_comparable(judgement: Judgement, then: SegmentSettings, now: SegmentSettings) -> bool:
    """The options of a run that one closing lacks come and go with the selection that names it."""
    name = str(judgement.place[1]) if judgement.place[0] == "methods" else None
    runs = [scope.methods.get(name) for scope in (then, now)] if name else []
    return judgement.role != "valuation" and all(runs) and len({run.method for run in runs if run}) <= 1


def _pair(before: Sequence[Judgement], today: Sequence[Judgement]) -> list[tuple[Judgement | None, Judgement]]:
    """Each of today's with the earlier one on the same thing, if any. Those that are unchanged are matched first."""
    free, found = list(before), dict[int, Judgement]()
    for is_exact in (True, False):
        for at, each in enumerate(today):
            alike = (was for was in free if was.target == each.target and (was.choice == each.choice or not is_exact))
            if at not in found and (was := next(alike, None)):
                found[at] = was
                free.remove(was)
    return [(found.get(at), each) for at, each in enumerate(today)]


def _holds(scope: SegmentSettings, judgement: Judgement) -> bool:
    """A key may be listed at one closing only for the reason given with it, and have the same value at both."""
    is_key = isinstance(read_at(scope, judgement.place[:-1]), Options)
    return is_key and bool(read_at(scope, judgement.place) == judgement.value)


def _enter(was: Judgement | None, now: Judgement, segment: str, then: SegmentSettings) -> _Change:
    is_key = isinstance(read_at(then, now.place[:-1]), Options)
    value = _move_to(segment, was) if was else read_at(then, now.place) if is_key else ABSENT

    def undo(settings: Settings) -> Settings:
        return put_judgement(settings, segment, now.place, value, lender=then, is_stated=was is not None)

    subject = _name(now) + (f", in place of {was.choice}" if was else "")
    return _Change(subject, now.reason, undo, now.role == "reserve")


def _withdraw(was: Judgement, segment: str, then: SegmentSettings, context: Context) -> _Change:
    until = was.value.until if isinstance(was.value, JudgementEntry) else None
    ended = f"lapsed after {until}" if until and until < context.valuation else "withdrawn"
    moved = Judgement(was.place, _move_to(segment, was), was.subject, was.choice)

    def undo(settings: Settings) -> Settings:
        return restore_judgement(settings, segment, moved, then)

    return _Change(f"{_name(was)}, {ended}", was.reason, undo, was.role == "reserve")


def _move_to(segment: str, judgement: Judgement) -> Any:
    """An entry that names its segment takes today's name."""
    value = judgement.value
    return value.model_copy(update={"segment": segment}) if getattr(value, "segment", None) else value


def _name(judgement: Judgement) -> str:
    origin = f"{judgement.origin}, " if judgement.origin and judgement.origin not in judgement.choice else ""
    return f"{judgement.subject}: {origin}{judgement.choice}"
