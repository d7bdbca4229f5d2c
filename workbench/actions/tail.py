"""What the gestures on the Tail screen write: the tail, the ages that it spans, and the points of the curves' fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...actuarial.arrays import Mask
from ...actuarial.development.ages import mark_steps
from ...actuarial.development.judgements import ChosenTail, CurveWeight, StableAge
from ...actuarial.errors import InputError
from ...report.words import label
from ..patterns import DECIDED_ELSEWHERE, Pattern
from ..state.edit import Edit

NO_TAIL, TYPED = "none", "typed"


@dataclass(frozen=True, eq=False)
class TailActions:
    pattern: Pattern

    @cached_property
    def tail(self) -> ChosenTail | None:
        tail = self.pattern.development.selection.choices.tail
        return None if tail and tail.factor == 1 and not tail.from_age else tail

    @cached_property
    def stable_age(self) -> int | None:
        entry = self.pattern.development.selection.choices.last(StableAge)
        return entry.age if entry else None

    @cached_property
    def dropped(self) -> Mask:
        """By step: its factor has no weight in the fit of the curves."""
        dropped = np.zeros(len(self.pattern.steps), bool)
        for each in self.pattern.development.selection.choices.each(CurveWeight):
            if each.curve in (None, self.tail and self.tail.curve):
                dropped[mark_steps(self.pattern.data.calendar, each.ages)] = each.weight == 0
        return dropped

    def describe_curve(self, curve: str) -> dict[str, Any]:
        """A tail on this curve, between the ages of the present one."""
        return {"curve": curve, "from_age": self.tail and self.tail.from_age, "to_age": self.tail and self.tail.to_age}

    def pick(self, edit: Edit, names: list[str]) -> str:
        if len(set(names)) > 1:
            raise InputError("Select one row.")
        if names[0] == NO_TAIL:
            return self.clear(edit, names)
        self._set(edit, self.describe_curve(names[0]))
        return self.pattern.name(f"tail on the {label(names[0]).lower()} curve")

    def enter(self, edit: Edit, values: dict[str, float]) -> str:
        if (factor := values[TYPED]) <= 0:
            raise InputError("A tail factor must be above 0. One of 1.05 adds 5% to the ultimate.")
        self._set(edit, {"factor": factor, "from_age": self.tail and self.tail.from_age})
        return self.pattern.name(f"tail of {self.pattern.view.source.display.cell(factor, 'factor')} entered")

    def clear(self, edit: Edit, _: list[str]) -> str:
        self._set(edit, {"factor": 1.0}, is_default=True)
        return self.pattern.name("no tail")

    def set_ages(self, edit: Edit, values: dict[str, Any]) -> str:
        pattern, tail, titles = self.pattern, self.tail, []
        if any(age is not None and age < 1 for age in values.values()):
            raise InputError("Give an age in months, such as 120.")
        ages: dict[str, Any] = {key: values[key] for key in ("from_age", "to_age") if key in values}
        if tail and any(getattr(tail, key) != age for key, age in ages.items()):
            if ages.get("to_age") and ages["to_age"] <= (ages["from_age"] or 0):
                raise InputError("The curve must stop at a later age than the one at which it starts.")
            self._set(edit, {"factor": tail.factor, "curve": tail.curve, **ages})
            titles.append(ChosenTail(factor=tail.factor, curve=tail.curve, **ages).describe())
        if (stable := values["stable_from"]) != self.stable_age:
            if stable:
                pattern.set_rule(edit, "stable_from", {"age": stable})
            elif not pattern.remove(edit, "stable_from"):
                raise InputError(DECIDED_ELSEWHERE)
            pattern.require(edit)
            titles.append(f"no development after {stable} months" if stable else "development to the end")
        return pattern.name(", ".join(titles)) if titles else ""

    def toggle_points(self, edit: Edit, steps: list[int]) -> str:
        """Drop those that are in the fit; if none is, put them back."""
        if not (kept := [step for step in steps if not self.dropped[step]]):
            return self.restore_points(edit, steps)
        self._weigh(edit, kept, 0)
        return self.pattern.name(f"{self.pattern.name_steps(kept)} left out of the curves' fit")

    def restore_points(self, edit: Edit, steps: list[int]) -> str:
        self._weigh(edit, steps, 1)
        return self.pattern.name(f"{self.pattern.name_steps(steps)} back in the curves' fit")

    def _weigh(self, edit: Edit, steps: list[int], weight: int) -> None:
        pattern = self.pattern
        if pattern.options.curve_weights:
            raise InputError(DECIDED_ELSEWHERE)
        pattern.free_steps(edit, "curve_weights", steps, pattern.is_displaced)
        if weight == 0 or pattern.is_decided(edit, "curve_weights", steps):
            pattern.add(
                edit, "curve_weights", *({"ages": ages, "weight": weight} for ages in pattern.join_steps(steps))
            )
        pattern.require(edit)

    def _set(self, edit: Edit, tail: dict[str, Any], *, is_default: bool = False) -> None:
        pattern = self.pattern
        if pattern.options.tail != 1:
            pattern.set_own(edit, "tail", 1.0)
        pattern.set_rule(edit, "tail", tail, is_default=is_default)
        pattern.require(edit, "factors", lambda rows: not tail.get("curve") or tail["curve"] in rows["source"])
