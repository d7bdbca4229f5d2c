"""The effect of each judgement: the booked reserve, less that reserve without this one entry."""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import pandas as pd

from ...actuarial.development.options import DevelopmentOptions
from ...actuarial.errors import ClosebookError, listed
from ...actuarial.notes import Note, info, warning
from ...actuarial.registry import describe_run
from ...actuarial.triangles.segment import SegmentData
from ...schemas.manifest import Closing
from ...schemas.settings.closing import Settings
from ...schemas.tables.closing import JUDGEMENTS
from ...schemas.tables.selection import BOOKED, WEIGHTS
from ...schemas.tables.table import Rows
from ..context import Context, Outcome, note_rows
from ..movement.stored import former_names
from .basis import list_rules
from .changing import keep_booked_runs, remove_judgement
from .listing import Judgement, list_closing_judgements, list_judgements
from .places import locate_judgement

STAGE = "judgements"
ROUNDING = 0.005

Rebook = Callable[[Settings], Mapping[str, pd.DataFrame]]
"""The tables of one segment's booking, under other settings."""


@dataclass(frozen=True)
class Unbooked:
    """A judgement that moves nothing in one segment, although it is meant to."""

    place: str
    subject: str
    choice: str
    why: str


@dataclass(frozen=True)
class Reach:
    segment: str
    booked: tuple[str, ...]
    """The places in the settings file of the judgements that count."""
    unbooked: tuple[Unbooked, ...]


def book_reserves(rebook: Rebook, settings: Settings, segment: str) -> "pd.Series[float]":
    """By origin."""
    return rebook(keep_booked_runs(settings, segment))[BOOKED.name].set_index("origin")["reserve"]


def measure_effects(context: Context, settings: Settings, data: SegmentData, rebook: Rebook) -> Outcome[Reach]:
    """One segment's rows of ``judgements``."""
    segment, records, unbooked, notes = data.name, [], [], []
    judgements = list_judgements(context.settings, segment)
    trial, first_held = _Trial(settings, data, rebook), _FirstHeld(context, segment)
    effects = [trial.measure(each) for each in judgements]
    idle = [each for each, (_, moves) in zip(judgements, effects, strict=True) if not moves and not trial.counts(each)]
    idle = trial.drop_redundant(idle)
    for each, (effect, _) in zip(judgements, effects, strict=True):
        place, is_booked = json.dumps(locate_judgement(settings, segment, each), ensure_ascii=False), each not in idle
        if each.role == "switch" and not is_booked:
            continue
        if not is_booked and each.role == "reserve":
            unbooked.append(Unbooked(place, each.subject, each.choice, trial.explain(each)))
        if isinstance(effect, str) and is_booked:
            message = (
                f"{each.subject} ({each.choice}) has no measured effect, for nothing is booked without it: {effect}"
            )
            notes.append(info("effect_unmeasured", message))
        measured = (None if is_booked else 0.0) if isinstance(effect, str) else effect
        figures = {"effect": measured, "booked": is_booked, "since": first_held.find(each), "place": place}
        records.append({**_describe(each, segment), "origin": each.origin or _find_origin(data, each), **figures})
    reach = Reach(segment, tuple(str(each["place"]) for each in records if each["booked"]), tuple(unbooked))
    return Outcome(reach, [JUDGEMENTS.records(records), note_rows(STAGE, segment, notes)])


def close_judgements(context: Context, reaches: Sequence[Reach]) -> Iterator[Rows]:
    """The closing's own rows, and the warnings. An entry for all segments needs none if it counts in some."""
    first_held = _FirstHeld(context, None)
    yield JUDGEMENTS.records(
        {**_describe(each, None), "effect": 0.0, "booked": True, "since": first_held.find(each)}
        | {"place": json.dumps(each.place)}
        for each in list_closing_judgements(context.settings)
    )
    booked = {place for reach in reaches for place in reach.booked}
    found: dict[Note, list[str]] = {}
    for reach in reaches:
        choices: dict[tuple[str, str], list[str]] = {}
        for each in (each for each in reach.unbooked if each.place not in booked):
            choices.setdefault((each.subject, each.why), []).append(each.choice)
        for (subject, why), own in choices.items():
            message = _describe_unbooked(subject, own, why)
            found.setdefault(warning("judgement_not_booked", message), []).append(reach.segment)
    for note, segments in found.items():
        for segment in [None] if len(segments) == len(reaches) > 1 else segments:
            yield note_rows(STAGE, segment, [note])


def _describe_unbooked(subject: str, choices: Sequence[str], why: str) -> str:
    """Choices that are keys of the settings are quoted as lines, and the others in words."""
    keyed = [each for each in choices if re.match(r"[\w.]+ = ", each)]
    kind, _, name = subject.partition(".")
    about = describe_run(name) if kind == "methods" else subject.replace("_", " ").replace(".", ", ")
    told = [*(each for each in choices if each not in keyed), *["the entries below"] * bool(keyed)]
    return "\n    ".join(
        [f"Not booked: {'; '.join(told)} ({about}). {why}", *[f"# Not booked, in {subject}:"] * bool(keyed), *keyed]
    )


class _Trial:
    """One segment, booked without some of its judgements."""

    def __init__(self, settings: Settings, data: SegmentData, rebook: Rebook) -> None:
        self._settings, self._data, self._rebook = settings, data, rebook

    def measure(self, judgement: Judgement) -> tuple[float | str, bool]:
        """The effect, or why there is none to measure; and whether the reserve of some origin rests on it."""
        if judgement.role == "valuation":
            return 0.0, True
        try:
            moved = self._reserves.sub(self._book([judgement]), fill_value=0.0)
        except ClosebookError as reason:
            return str(reason), judgement.place[0] != "methods" or judgement.place[1] in self._lending_runs
        moves = bool(moved.abs().max() > ROUNDING)
        return float(moved.sum()) if moves else 0.0, moves

    def counts(self, judgement: Judgement) -> bool:
        """Whether it is part of what is booked, although the reserve is the same without it."""
        place, scope = judgement.place, self._settings.segment(self._data.name)
        if place[0] == "methods":
            is_pattern = "development" in place or (len(place) > 3 and place[3] in DevelopmentOptions.model_fields)
            is_option = judgement.role == "definition" or not is_pattern
            is_used = place[1] in (*scope.range.names, *scope.cash_flows.names)
            return is_used or (is_option and place[1] in set(self._weights["method"]))
        if place[0] in ("selection", "large_claims") and judgement.role != "switch":
            if place[0] == "large_claims" and "large" not in set(self._weights["layer"]):
                return False
            rules = list_rules(getattr(scope, str(place[0])), scope.selection, self._data.calendar, str(place[0]))
            return place[1] not in ("methods", "by_age", "by_origin") or place in rules
        return False

    def drop_redundant(self, idle: list[Judgement]) -> list[Judgement]:
        """Two entries that say the same each do nothing beside the other, and yet they count."""
        try:
            if len(idle) < 2 or self._is_same(bare := self._book(idle), self._reserves):
                return idle
            return [one for one in idle if self._is_same(bare, self._book([e for e in idle if e is not one]))]
        except ClosebookError:
            return idle

    def explain(self, judgement: Judgement) -> str:
        place, booked = judgement.place, list(dict.fromkeys(self._weights["method"]))
        rests = f"The reserve rests on {listed(map(describe_run, booked)) or 'entered amounts'}"
        if place[0] == "methods" and place[1] not in booked:
            is_pattern = len(place) > 3 and place[3] in DevelopmentOptions.model_fields
            other = ", or enter the choice on the triangle itself, which every method follows" * is_pattern
            return f"{rests}, and is the same without it. Book {describe_run(str(place[1]))}{other}."
        if place[0] == "large_claims" and "large" not in set(self._weights["layer"]):
            return "The segment is booked unsplit. Remove the entry, or book the layers."
        return f"{rests}, and is the same without it: it meets no data that count, or another entry wins. Remove it."

    @cached_property
    def _reserves(self) -> "pd.Series[float]":
        return self._book([])

    @cached_property
    def _weights(self) -> pd.DataFrame:
        return self._rebook(keep_booked_runs(self._settings, self._data.name))[WEIGHTS.name]

    @property
    def _lending_runs(self) -> set[str]:
        return set(keep_booked_runs(self._settings, self._data.name).segment(self._data.name).methods)

    def _book(self, without: Sequence[Judgement]) -> "pd.Series[float]":
        name = self._data.name
        # From the last, so that the positions of the others hold.
        settings = reduce(lambda found, each: remove_judgement(found, name, each), reversed(without), self._settings)
        return book_reserves(self._rebook, settings, name)

    @staticmethod
    def _is_same(one: "pd.Series[float]", other: "pd.Series[float]") -> bool:
        return bool(one.sub(other, fill_value=0.0).abs().max() <= ROUNDING)


class _FirstHeld:
    """The valuation since which the closings have held a judgement, unchanged and without a break."""

    def __init__(self, context: Context, segment: str | None) -> None:
        self._context, self._segment = context, segment
        self._held: dict[str, dict[tuple[object, ...], str | None]] = {}

    def find(self, judgement: Judgement) -> str:
        """A closing that did not record it leaves the stored year ends to tell."""
        context, since = self._context, str(self._context.valuation)
        for closing in (context.previous, *reversed(context.year_ends)) if context.previous else ():
            held, key = self._list_held(closing), (judgement.target, judgement.choice)
            if key not in held:
                break
            if recorded := held[key]:
                return recorded
            since = str(closing.manifest.valuation)
        return since

    def _list_held(self, closing: Closing) -> dict[tuple[object, ...], str | None]:
        if closing.manifest.id not in self._held:
            rows = closing.tables[JUDGEMENTS.name].dropna(subset="since")
            if self._segment is None:
                then, rows = list_closing_judgements(closing.settings), rows[rows["segment"].isna()]
            else:
                names = former_names(self._context, closing, self._segment)[:1]
                then = [each for name in names for each in list_judgements(closing.settings, name)]
                rows = rows[rows["segment"].isin(names)]
            self._held[closing.manifest.id] = {(each.target, each.choice): _read_since(rows, each) for each in then}
        return self._held[closing.manifest.id]


def _read_since(rows: pd.DataFrame, judgement: Judgement) -> str | None:
    rows = rows[(rows["subject"] == judgement.subject) & (rows["choice"] == judgement.choice)]
    return next(iter((rows[rows["origin"] == judgement.origin] if judgement.origin else rows)["since"]), None)


def _describe(judgement: Judgement, segment: str | None) -> dict[str, str | None]:
    said = {key: getattr(judgement, key) or None for key in ("subject", "choice", "reason", "by")}
    return {"segment": segment, **said}


def _find_origin(data: SegmentData, judgement: Judgement) -> str | None:
    """That of the claim which an entry names, if it is in the extract."""
    claim = getattr(judgement.value, "claim", None)
    if claim is None or data.claims is None:
        return None
    origins = data.calendar.origin_of(data.claims.origin_month[data.claims.ids == claim])
    return next((data.calendar.origin_labels[each] for each in origins if each >= 0), None)
