"""The previous closing's judgements beside today's, and what keeping, changing or dropping one writes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from ...actuarial.development.judgements import as_list
from ...actuarial.entries import JudgementEntry, Place
from ...actuarial.errors import InputError
from ...actuarial.selection.weights import MethodChoice
from ...report.display import Form
from ...report.words import counted
from ...schemas.settings.changes import lay_over
from ...schemas.settings.closing import Settings
from ...stages.judgements.listing import Judgement, list_judgements
from ...stages.judgements.places import changes_without, locate_judgement
from ..screen import View
from ..state.edit import Edit
from ..state.figures import Figures
from ..wording import name_judgement

_NUMBERS: dict[str, Form] = {
    **dict.fromkeys(("ultimate", "reserve", "ibnr", "amount", "threshold", "standard_deviation"), "amount"),
    **dict.fromkeys(("loss_ratio", "share", "level", "quantile", "ratios"), "rate"),
    **dict.fromkeys(("factor", "tail"), "factor"),
    **dict.fromkeys(("origins", "window", "age"), "integer"),
}
"""The keys whose value is the whole decision, so that it can be changed in one cell."""
_SINGLE = ("window", "average", "tail", "stable_from", "pattern")


@dataclass(frozen=True, eq=False)
class Pair:
    """One decision, at the previous closing and in the draft. Either may be missing."""

    then: Judgement | None
    now: Judgement | None
    place: Place
    """Where it stands in the settings file, or stood."""

    @property
    def latest(self) -> Judgement:
        found = self.now or self.then
        assert found is not None
        return found

    @property
    def number(self) -> tuple[str, float | None, Form] | None:
        """Its key, value and form, if one number says it all. A claim at its incurred has no value yet."""
        value, place = self.latest.value, self.latest.place
        held = vars(value) if isinstance(value, JudgementEntry) else {str(place[-1]): value}
        for key in (each for each in _NUMBERS if isinstance(held.get(each), int | float)):
            return key, held[key], _NUMBERS[key]
        return ("ultimate", None, "amount") if place[0] in ("named_claims", "events") else None


@dataclass(frozen=True, eq=False)
class PastJudgements:
    view: View

    @cached_property
    def former_name(self) -> str:
        """That of the segment at the previous closing; empty if it had none."""
        previous, name = self.view.source.previous, self.view.segment_name
        known, renamed = previous.segments if previous else {}, self.view.source.settings.quality.former_segments
        return name if name in known else next((each for each in known if renamed.get(each) == name), "")

    @cached_property
    def pairs(self) -> list[Pair]:
        source, name = self.view.source, self.view.segment_name
        now, pairs = _list_decisions(source.settings, name), []
        then = (
            _list_decisions(source.previous.settings, self.former_name) if source.previous and self.former_name else []
        )
        for each in then:
            alike = [one for one in now if one.target == each.target]
            others = {one.choice for one in then if one.target == each.target} - {each.choice}
            same = [one for one in alike if one.choice == each.choice] or [
                one for one in alike if one.choice not in others
            ]
            if same:
                now.remove(same[0])
            place = locate_judgement(source.settings, name, same[0]) if same else self._locate_former(each)
            pairs.append(Pair(each, same[0] if same else None, place))
        return [*pairs, *(Pair(None, each, locate_judgement(source.settings, name, each)) for each in now)]

    def is_shared(self, pair: Pair) -> bool:
        """Whether other segments have it too."""
        is_own = pair.place[0] == "segments" or hasattr(pair.latest.value, "segment")
        return len(self.view.source.segments) > 1 and not is_own

    def toggle(self, edit: Edit, pairs: list[Pair]) -> str:
        """Drop those in force; if none is, bring them back."""
        held = [each for each in pairs if each.now]
        return self.drop(edit, held) if held else self.keep(edit, pairs)

    def drop(self, edit: Edit, pairs: list[Pair]) -> str:
        if not (held := [each for each in pairs if each.now]):
            return ""
        self._remove(edit, held)
        return self._name(held, "dropped")

    def keep(self, edit: Edit, pairs: list[Pair]) -> str:
        """As the previous closing had them."""
        moved = [each for each in pairs if each.then and (not each.now or each.now.choice != each.then.choice)]
        if not moved:
            return ""
        self._remove(edit, [each for each in moved if each.now])
        wanted = [each.then for each in moved if each.then]
        for each in wanted:
            self._add(edit, self._locate_former(each), each, _as_given(each.value))

        def check(figures: Figures) -> None:
            held = {(each.target, each.choice) for each in _list_decisions(figures.settings, self.view.segment_name)}
            if any((each.target, each.choice) not in held for each in wanted):
                raise InputError("The settings file now decides this in another way. Change it there.")

        edit.require(check)
        return self._name([Pair(each.then, None, each.place) for each in moved], "kept")

    def change(self, edit: Edit, values: dict[Pair, float]) -> str:
        self._remove(edit, [each for each in values if each.now])
        said = []
        for pair, value in values.items():
            assert pair.number is not None
            (key, _, form), judgement = pair.number, pair.latest
            is_entry = isinstance(judgement.value, JudgementEntry)
            new = {**_as_given(judgement.value), key: value, **edit.signature} if is_entry else value
            self._add(edit, pair.place, judgement, new, edit.signature)
            said.append(self._name([pair], f"changed to {self.view.source.display.cell(value, form)}"))
        return "; ".join(said)

    def _locate_former(self, judgement: Judgement) -> Place:
        assert self.view.source.previous is not None
        place = locate_judgement(self.view.source.previous.settings, self.former_name, judgement)
        return ("segments", self.view.segment_name, *place[2:]) if place[0] == "segments" else place

    def _remove(self, edit: Edit, pairs: list[Pair]) -> None:
        """The last of a list first, so that the positions of the others hold."""
        for pair in sorted(pairs, key=lambda each: [(isinstance(key, int), key) for key in each.place], reverse=True):
            keys = [key for key in pair.place if isinstance(key, str)]
            if _is_section(pair.latest):
                for key in pair.latest.value:
                    is_own = edit.read_top((*keys, key)) is not None
                    edit.write_top((*keys, key) if is_own else (keys[-1], key), None)
            else:
                edit.given = lay_over(edit.given, changes_without(edit.given, pair.place, self.view.review.valuation))
            _tidy(edit, keys)

    def _add(
        self, edit: Edit, place: Place, judgement: Judgement, value: Any, signature: Mapping[str, str] | None = None
    ) -> None:
        """A reason that is no part of an entry stands beside it."""
        keys = [key for key in place if isinstance(key, str)]
        if isinstance(value, dict) and "until" in value and value["until"] < self.view.review.valuation:
            value = {key: each for key, each in value.items() if key != "until"}
        if isinstance(value, dict) and value.get("segment") and isinstance(judgement.value, JudgementEntry):
            value["segment"] = self.view.segment_name
        if _is_section(judgement):
            for key, each in value.items():
                edit.write_top((*keys, key), each)
        elif isinstance(place[-1], int):
            others = [each for each in as_list(edit.read_top(keys)) if not self._is_lapsed_twin(each, judgement)]
            edit.write_top(keys, value if keys[-1] in _SINGLE and not others else [*others, value])
        else:
            edit.write_top(keys, value)
        if not isinstance(judgement.value, JudgementEntry):
            table = _find_table(keys)
            signed = signature or {"reason": judgement.reason, "by": judgement.by}
            for key, each in signed.items():
                if each and (signature or not edit.read_top((*table, key))):
                    edit.write_top((*table, key), each)

    def _is_lapsed_twin(self, written: Any, judgement: Judgement) -> bool:
        entry = judgement.value
        if not isinstance(entry, JudgementEntry) or not isinstance(written, Mapping) or "until" not in written:
            return False
        other = type(entry).model_validate(written)
        is_lapsed = other.until is not None and other.until < self.view.review.valuation
        return is_lapsed and other.model_copy(update={"reason": entry.reason, "by": entry.by}) == entry

    def _name(self, pairs: list[Pair], fate: str) -> str:
        what = (
            name_judgement(self.view.source, pairs[0].latest) if len(pairs) == 1 else counted(len(pairs), "judgement")
        )
        return f"{what} {fate}{', for all segments' * any(map(self.is_shared, pairs))}"


def _list_decisions(settings: Settings, segment: str) -> list[Judgement]:
    return [each for each in list_judgements(settings, segment) if each.role != "definition"]


def _is_section(judgement: Judgement) -> bool:
    """Whether it stands for several keys of one section."""
    return len(judgement.place) == 1 and isinstance(judgement.value, dict)


def _find_table(keys: list[str]) -> list[str]:
    """The section or the run that these keys lead into."""
    start = 2 * (keys[0] == "segments")
    return keys[: start + (2 if keys[start] == "methods" else 1)]


def _tidy(edit: Edit, keys: list[str]) -> None:
    """Take out a list that is left empty, and a reason that is left with nothing to explain."""
    table = _find_table(keys)
    for depth in range(len(keys), len(table) - (table[-2:-1] != ["methods"]), -1):
        if edit.read_top(keys[:depth]) in ([], {}):
            edit.write_top(keys[:depth], None)
    if isinstance(left := edit.read_top(table), dict) and not left.keys() - {"reason", "by"}:
        for key in left:
            edit.write_top((*table, key), None)


def _as_given(value: Any) -> Any:
    """As a user would write it."""
    if not isinstance(value, BaseModel):
        return to_jsonable_python(value)
    if isinstance(value, MethodChoice):
        return {key: each for key, each in vars(value).items() if each}
    return value.model_dump(exclude_defaults=True, exclude={"patterns"})
