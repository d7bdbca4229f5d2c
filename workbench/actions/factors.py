"""What the gestures on the Factors screen write: exclusions, windows, smoothing, averages and typed factors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...actuarial.arrays import Mask
from ...actuarial.development.ages import name_steps
from ...actuarial.development.curves import CURVES
from ...actuarial.development.links import ExcludedLinks, Links
from ...actuarial.errors import InputError
from ...report.rows import Records
from ...report.words import counted, label, listed
from ..patterns import DECIDED_ELSEWHERE, Pattern
from ..state.edit import Edit

Ratio = tuple[int, int]
"""An origin and a step, by position."""

ALL_ORIGINS = "_all_origins"
"""Ends the name of a candidate that ignores the window."""


@dataclass(frozen=True, eq=False)
class RatioActions:
    pattern: Pattern

    def toggle(self, edit: Edit, ratios: list[Ratio]) -> str:
        """Exclude those in use; if none is, restore them."""
        used = [each for each in ratios if self.pattern.development.used[each]]
        if used:
            self._exclude(edit, used)
        else:
            self._restore(edit, ratios)
        return self.pattern.name(f"{self._name(used or ratios)} {'excluded' if used else 'restored'}")

    def toggle_diagonals(self, edit: Edit, ratios: list[Ratio]) -> str:
        pattern, calendar = self.pattern, self.pattern.data.calendar
        periods = sorted({calendar.period_label(int(calendar.periods[origin, step + 1])) for origin, step in ratios})
        standing = {
            each.period
            for each in pattern.development.selection.choices.each(ExcludedLinks)
            if not (each.origin or each.ages)
        }
        if new := [period for period in periods if period not in standing]:
            pattern.add(edit, "exclude", *({"period": period} for period in new))
            pattern.require(edit)
        else:
            cells = np.argwhere(np.any([Links(period=period).mark(calendar) for period in periods], axis=0))
            self._restore(edit, [(origin, step) for origin, step in cells.tolist()])
        return pattern.name(f"diagonal {listed(new or periods, 4)} {'excluded' if new else 'restored'}")

    def smooth(self, edit: Edit, ratios: list[Ratio]) -> str:
        if len(ratios) < 2:
            raise InputError("Select two ratios or more: each takes their geometric mean.")
        self.pattern.remove(edit, "smooth", self._touches(ratios))
        self.pattern.add(edit, "smooth", {"kind": "geometric", "cells": [self._locate(each) for each in ratios]})
        self.pattern.require(edit)
        return self.pattern.name(f"{self._name(ratios)} smoothed")

    def clear(self, edit: Edit, ratios: list[Ratio]) -> str:
        pattern = self.pattern
        pattern.remove(edit, "smooth", self._touches(ratios))
        pattern.remove(edit, "include", self._lies_within(ratios))
        if excluded := [each for each in ratios if pattern.development.selection.excluded[each]]:
            self._restore(edit, excluded, beyond_window=False)
        pattern.require(edit)
        return pattern.name(f"{self._name(ratios)} as computed")

    def set_window(self, edit: Edit, values: dict[str, Any]) -> str:
        pattern, origins = self.pattern, values["window"]
        if origins is not None and origins < 1:
            raise InputError("Give the number of origins, 1 or more, or leave it empty for all of them.")
        if pattern.options.window:
            pattern.set_own(edit, "window", origins or pattern.data.calendar.origins)
        pattern.set_rule(edit, "window", {"origins": origins or "all"}, is_default=not origins)
        pattern.require(edit)
        return pattern.name(
            "factors from " + (f"the latest {counted(origins, 'origin')}" if origins else "all origins")
        )

    def _exclude(self, edit: Edit, ratios: Sequence[Ratio]) -> None:
        pattern = self.pattern
        pattern.remove(edit, "include", self._lies_within(ratios))
        self._drop_own(edit, "include", ratios)
        covered = self._find_excluded(edit)
        pattern.add(edit, "exclude", *(self._locate(each) for each in ratios if not covered[each]))
        pattern.require(edit, "link_ratios", lambda rows: "used" not in self._read_statuses(rows, ratios))

    def _restore(self, edit: Edit, ratios: Sequence[Ratio], *, beyond_window: bool = True) -> None:
        """An exclusion that names only these goes. A wider one stays, and these are kept in spite of it."""
        pattern, excluded = self.pattern, self.pattern.development.selection.excluded
        pattern.remove(edit, "exclude", self._lies_within(ratios))
        self._drop_own(edit, "exclude", ratios)
        covered = self._find_excluded(edit)
        kept = [each for each in ratios if covered[each] or (beyond_window and not excluded[each])]
        if pattern.options.exclude_diagonals:
            kept = self._restore_own(edit, ratios, kept)
        pattern.add(edit, "include", *map(self._locate, kept))
        pattern.require(edit, "link_ratios", lambda rows: "excluded" not in self._read_statuses(rows, ratios))

    def _restore_own(self, edit: Edit, ratios: Sequence[Ratio], kept: list[Ratio]) -> list[Ratio]:
        """The run's own diagonals win over the triangle's entries, so it takes the run's own keys to lift them."""
        options, calendar = self.pattern.options, self.pattern.data.calendar
        stay = [each for each in options.exclude_diagonals if not self._lies_within(ratios)(Links(period=each))]
        self.pattern.set_own(edit, "exclude_diagonals", stay)
        if own := [each for each in ratios if any(Links(period=period).mark(calendar)[each] for period in stay)]:
            links = [[calendar.origin_labels[origin], step] for origin, step in own]
            self.pattern.set_own(edit, "include", [*map(list, options.include), *links])
        return [each for each in kept if each not in own]

    def _drop_own(self, edit: Edit, key: str, ratios: Sequence[Ratio]) -> None:
        labels, own = self.pattern.data.calendar.origin_labels, getattr(self.pattern.options, key)
        named = {(labels[origin], step) for origin, step in ratios}
        if len(kept := [list(link) for link in own if tuple(link) not in named]) < len(own):
            self.pattern.set_own(edit, key, kept)

    def _find_excluded(self, edit: Edit) -> Mask:
        """The ratios that the closing's exclusions, or those of the segment's that are left, still name."""
        pattern, calendar = self.pattern, self.pattern.data.calendar
        shared = pattern.view.source.settings.development.get(pattern.triangle, ()) if edit.scope else ()
        entries = [each for table in shared for each in table.exclude]
        entries += [each for _, each in pattern.list_entries(edit, "exclude") if not _has_lapsed(each, pattern)]
        marks = [each.mark(calendar) for each in entries if each.applies_to(pattern.layer)]
        return np.asarray(np.any([self._mark(()), *marks], axis=0))

    def _mark(self, ratios: Sequence[Ratio]) -> Mask:
        marked = np.zeros(self.pattern.development.used.shape, bool)
        for each in ratios:
            marked[each] = True
        return marked

    def _lies_within(self, ratios: Sequence[Ratio]) -> Callable[[Any], bool]:
        chosen, calendar = self._mark(ratios), self.pattern.data.calendar
        return lambda entry: bool((marked := entry.mark(calendar)).any() and not (marked & ~chosen).any())

    def _touches(self, ratios: Sequence[Ratio]) -> Callable[[Any], bool]:
        chosen, calendar = self._mark(ratios), self.pattern.data.calendar
        return lambda entry: bool((entry.mark(calendar) & chosen).any())

    def _locate(self, ratio: Ratio) -> dict[str, Any]:
        calendar = self.pattern.data.calendar
        origin = calendar.origin_labels[ratio[0]]
        return {"origin": int(origin) if origin.isdigit() else origin, "ages": name_steps(calendar, ratio[1])}

    def _read_statuses(self, rows: Records, ratios: Sequence[Ratio]) -> set[str]:
        labels = self.pattern.data.calendar.origin_labels
        named = {(labels[origin], step) for origin, step in ratios}
        return set(
            rows.keep(each in named for each in zip(rows["origin"], rows["development"].tolist(), strict=True))[
                "status"
            ]
        )

    def _name(self, ratios: Sequence[Ratio]) -> str:
        labels = self.pattern.data.calendar.origin_labels
        origins = listed(list(dict.fromkeys(labels[origin] for origin, _ in ratios)), 3)
        steps = self.pattern.name_steps([step for _, step in ratios])
        return f"link ratio{'s' * (len(ratios) > 1)} of {origins} at {steps}"


def _has_lapsed(entry: ExcludedLinks, pattern: Pattern) -> bool:
    return entry.until is not None and entry.until < pattern.view.review.valuation


@dataclass(frozen=True, eq=False)
class FactorActions:
    pattern: Pattern

    def pick(self, edit: Edit, cells: list[tuple[str, int]]) -> str:
        """Select an average or a curve for some steps. A whole row of an average becomes the triangle's default."""
        pattern, names = self.pattern, {name for name, _ in cells}
        if len(names) > 1:
            raise InputError("Select cells in one row: each column takes one average or curve.")
        (name,), steps = names, [step for _, step in cells]
        average = name.removesuffix(ALL_ORIGINS)
        offered = pattern.read("factor_candidates").where(candidate=name)
        if name not in CURVES and name == average and len(steps) == len(offered) > 1:
            self._free(edit, range(len(pattern.steps)))
            if pattern.options.average != "volume":
                pattern.set_own(edit, "average", "volume")
            pattern.set_rule(edit, "average", {"name": name}, is_default=name == "volume")
            where = "every column"
        else:
            self._free(edit, steps)
            choice = (
                {"curve": name}
                if name in CURVES
                else {"average": average, "window": "all" if name != average else None}
            )
            pattern.add(edit, "factors", *({"ages": ages, **choice} for ages in pattern.join_steps(steps)))
            where = pattern.name_steps(steps)
        pattern.require(edit, "factors", lambda rows: bool(np.isin(rows["source"][steps], [average, "fallback"]).any()))
        return pattern.name(f"{name_candidate(name).lower()} selected for {where}")

    def enter(self, edit: Edit, factors: dict[int, float]) -> str:
        pattern, steps = self.pattern, list(factors)
        if min(factors.values()) <= 0:
            raise InputError("A factor must be above 0. One of 1 means no development.")
        self._free(edit, steps)
        calendar = pattern.data.calendar
        pattern.add(edit, "factors", *({"ages": name_steps(calendar, step), "factor": factors[step]} for step in steps))
        pattern.require(edit, "factors", lambda rows: bool(np.allclose(rows["factor"][steps], [*factors.values()])))
        what = (
            f"factor {pattern.view.source.display.cell(factors[steps[0]], 'factor')}" if len(steps) == 1 else "factors"
        )
        return pattern.name(f"{what} entered for {pattern.name_steps(steps)}")

    def clear(self, edit: Edit, steps: list[int]) -> str:
        pattern, before = self.pattern, edit.read(())
        self._free(edit, steps, every_layer=True)
        if len(steps) == len(pattern.steps):
            pattern.remove(edit, "average")
        if edit.read(()) == before:
            sources = pattern.read("factors").take(np.array(steps)).where(judged=True).distinct("source")
            if {"tail", "stable"} & set(sources):
                raise InputError("The tail decides this factor. Change it on the Tail screen.")
            if sources:
                raise InputError(DECIDED_ELSEWHERE)
            return ""
        pattern.require(edit)
        return pattern.name(f"{pattern.name_steps(steps)} as computed")

    def clear_picks(self, edit: Edit, cells: list[tuple[str, int]]) -> str:
        return self.clear(edit, sorted({step for _, step in cells}))

    def _free(self, edit: Edit, steps: Sequence[int], *, every_layer: bool = False) -> None:
        pattern, own = self.pattern, self.pattern.options
        pattern.free_steps(edit, "factors", steps, lambda entry: every_layer or pattern.is_displaced(entry))
        if own.select.keys() & set(steps):
            written = edit.read_in_force(("methods", pattern.run, "select")) or {}
            pattern.set_own(edit, "select", {key: each for key, each in written.items() if int(key) not in steps})


def name_candidate(name: str) -> str:
    titles = {
        "simple": "Simple average",
        "calendar": "Weighted by recency",
        "calendar_squared": "By recency squared",
        "last": "Latest ratio",
        "min": "Lowest ratio",
        "max": "Highest ratio",
        "user": "Your own factors",
    }
    if name.endswith(ALL_ORIGINS):
        return f"{label(name.removesuffix(ALL_ORIGINS))}, all origins"
    return f"{label(name)} curve" if name in CURVES else titles.get(name) or label(name)
