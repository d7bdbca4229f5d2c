"""The development pattern on screen, and the judgements on its triangle. Factors and Tail share it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

from ..actuarial.development.ages import mark_steps, name_steps, read_ages
from ..actuarial.development.judgements import ChosenFactor, TriangleJudgements, as_list
from ..actuarial.development.links import DevelopmentEntry
from ..actuarial.development.options import DevelopmentOptions, JudgedOptions
from ..actuarial.development.pattern import Development, develop
from ..actuarial.errors import InputError
from ..actuarial.triangles.segment import Layer, SegmentData
from ..report.blocks import Notice
from ..report.rows import Records
from ..report.words import label, layer_label, listed
from .booking import book_everywhere
from .screen import View
from .state.edit import Edit
from .state.figures import Figures, as_records
from .widgets import Choices, Item, Link, Offer

DASH = "\N{EN DASH}"
DECIDED_ELSEWHERE = (
    "Another choice in the settings file decides this, for this run alone or for all segments. Change it there."
)


@dataclass(frozen=True, eq=False)
class Pattern:
    view: View
    run: str
    layer: Layer
    triangle: str

    @cached_property
    def data(self) -> SegmentData:
        return self.view.layers.by_name[self.layer]

    @cached_property
    def options(self) -> DevelopmentOptions:
        options = self.view.segment.settings.plan.methods[self.run].options
        assert isinstance(options, DevelopmentOptions)
        return options.pattern_options()

    @cached_property
    def development(self) -> Development:
        return develop(self.data, self.options)

    @cached_property
    def steps(self) -> list[str]:
        """The headings of the triangle's steps."""
        calendar = self.data.calendar
        return [name_steps(calendar, step).replace("-", DASH) for step in range(calendar.developments - 1)]

    @cached_property
    def written_layer(self) -> Layer | None:
        """An entry names its layer, unless it is on all claims of a segment that is booked unsplit."""
        is_split = any(layer == "attritional" for layer, _ in self.view.segment.booked_runs)
        return self.layer if is_split or self.layer != "total" else None

    def read(self, table: str, figures: Figures | None = None) -> Records:
        """Its rows, on screen or after an edit."""
        rows = (figures or self.view.source).rows_of(table, self.view.segment_name)
        return rows.where(layer=self.layer, method=self.run)

    def name(self, what: str) -> str:
        """The title of an edit."""
        layer = f" ({layer_label(self.layer).lower()})" if self.written_layer else ""
        return f"{label(self.triangle).lower()}{layer}, {what}"

    def name_steps(self, steps: Sequence[int]) -> str:
        return f"{listed([ages.replace('-', DASH) for ages in self.join_steps(steps)], 3)} months"

    def join_steps(self, steps: Sequence[int]) -> list[str]:
        """The ages of each run of neighbouring steps."""
        runs = groupby(enumerate(sorted(set(steps))), lambda each: each[1] - each[0])
        spans = ([step for _, step in run] for _, run in runs)
        return [name_steps(self.data.calendar, span[0], span[-1]) for span in spans]

    def list_entries(self, edit: Edit, kind: str) -> list[tuple[Any, Any]]:
        """The segment's own entries of a kind, each as it is written and as it is read."""
        written = edit.read(("development", self.triangle, kind))
        entries = getattr(TriangleJudgements.model_validate({kind: written}), kind)
        if kind == "curve_weights" and isinstance(written, Mapping):
            return [(entry.model_dump(exclude_defaults=True), entry) for entry in entries]
        return list(zip(as_list(written), entries, strict=True))

    def add(self, edit: Edit, kind: str, *entries: Mapping[str, Any]) -> None:
        new = [{**entry, "layer": self.written_layer, **edit.signature} for entry in entries]
        if new:
            self._write(edit, kind, [*(written for written, _ in self.list_entries(edit, kind)), *new])

    def remove(self, edit: Edit, kind: str, is_meant: Callable[[Any], bool] = lambda entry: True) -> bool:
        """Take out the segment's entries that reach this layer and are meant. Returns whether there were any."""
        entries = self.list_entries(edit, kind)
        kept = [written for written, entry in entries if not (entry.applies_to(self.layer) and is_meant(entry))]
        if len(kept) < len(entries):
            self._write(edit, kind, kept)
        return len(kept) < len(entries)

    def set_rule(self, edit: Edit, kind: str, entry: Mapping[str, Any], *, is_default: bool = False) -> None:
        """Put one entry in the place of its like. A default is written only where it has another entry to undo."""
        self.remove(edit, kind, self.is_displaced)
        if not is_default or self.is_decided(edit, kind):
            self.add(edit, kind, entry)

    def is_decided(self, edit: Edit, kind: str, steps: Sequence[int] | None = None) -> bool:
        """Whether an entry of the closing's, or one that the segment still has, reaches this layer and these steps."""
        shared = self.view.source.settings.development.get(self.triangle, ()) if edit.scope else ()
        entries = [each for table in shared for each in getattr(table, kind)]
        entries += [each for _, each in self.list_entries(edit, kind)]
        return any(
            each.applies_to(self.layer)
            and (steps is None or mark_steps(self.data.calendar, each.ages)[list(steps)].any())
            for each in entries
        )

    def is_displaced(self, entry: DevelopmentEntry) -> bool:
        """Whether a new entry takes its place. One for all layers stays for the others."""
        is_number = isinstance(entry, ChosenFactor) and entry.factor is not None
        return is_number or self.written_layer is None or entry.layer is not None

    def free_steps(self, edit: Edit, kind: str, steps: Sequence[int], is_meant: Callable[[Any], bool]) -> None:
        """Take some steps out of the entries that name ages. What an entry says of other ages stays."""
        spans, kept = [read_ages(ages) for ages in self.join_steps(steps)], []
        entries = self.list_entries(edit, kind)
        for written, entry in entries:
            whole = read_ages(entry.ages)
            left = _subtract(whole, spans) if entry.applies_to(self.layer) and is_meant(entry) else [whole]
            if left == [whole]:
                kept.append(written)
            elif left and getattr(entry, "factor", None):
                raise InputError(
                    f"This is part of the factor entered for {entry.ages.replace('-', DASH)} months. "
                    "Select all of those columns to replace or delete it."
                )
            else:
                kept += [{**written, "ages": f"{start}-{end}"} for start, end in left]
        if kept != [written for written, _ in entries]:
            self._write(edit, kind, kept)

    def set_own(self, edit: Edit, key: str, value: Any) -> None:
        """Change one of the run's own keys, which win over the judgements on its triangle."""
        keys, default = ("methods", self.run, key), DevelopmentOptions.model_fields[key].default
        edit.override(keys, None if value == default and not (edit.scope and edit.read_top(keys)) else value)

    def require(self, edit: Edit, table: str = "factors", holds: Callable[[Records], bool] = bool) -> None:
        """Refuse an edit that leaves the run without a pattern, or that does not show in it."""

        def check(figures: Figures) -> None:
            if not self.read("factors", figures):
                raise InputError(" ".join(_list_faults(figures, self.view.segment_name, self.run)) or DECIDED_ELSEWHERE)
            if not holds(self.read(table, figures)):
                raise InputError(DECIDED_ELSEWHERE)

        edit.require(check)

    def _write(self, edit: Edit, kind: str, entries: list[Any]) -> None:
        is_single = len(entries) == 1 and kind in ("window", "average", "tail", "stable_from", "pattern")
        edit.write(("development", self.triangle, kind), entries[0] if is_single else entries or None)


def _subtract(whole: tuple[int, int], spans: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
    left = [whole]
    for first, last in spans:
        parts = (part for start, end in left for part in ((start, min(end, first)), (max(start, last), end)))
        left = [(start, end) for start, end in parts if start < end]
    return left


def choose_pattern(view: View) -> tuple[Pattern | None, dict[str, list[Link]]]:
    """The pattern that the address names, by default one on the booked layer; and the links to the others."""
    segment = view.segment
    layers = segment.layers(segment.rows("factors"))
    names = dict.fromkeys(name for rows in layers.values() for name in rows.distinct("method"))
    runs = {name: segment.rows("factors").where(method=name) for name in names}
    if not runs:
        return None, {}
    ladders = segment.settings.plan
    titles = {
        name: label(triangle)
        if ladders.ladder(triangle := rows.first("triangle"), rows.first("layer")) == name
        else view.source.method(name)
        for name, rows in runs.items()
    }
    is_alike = len(set(titles.values())) < len(titles)
    run, run_links = view.choose("run", {name: view.source.method(name) for name in runs} if is_alike else titles)
    choices: dict[Any, str] = {name: layer_label(name) for name in layers if runs[run].where(layer=name)}
    layer, layer_links = view.choose("layer", choices)
    chosen = next(name for name in choices if name == layer)
    return Pattern(view, run, chosen, runs[run].first("triangle")), {"Triangle": run_links, "Claims": layer_links}


def introduce(view: View, pattern: Pattern | None, links: Mapping[str, Sequence[Link]]) -> Iterator[Item]:
    """The choice of pattern, whether it reaches the booked reserve, and the chain ladders that have none."""
    yield Choices(links)
    shown = view.segment.rows("factors").distinct("method")
    for name, run in view.segment.settings.methods.items():
        if run.method == "chain_ladder" and name not in shown and not run.automatic:
            faults = " ".join(_list_faults(view.source, view.segment_name, name))
            yield from [Notice(f"{view.source.method(name)} has no pattern.", faults, "caution")] if faults else []
    if pattern is None:
        yield Notice("No factors.", "No run develops a triangle of this segment.")
    elif (pattern.layer, pattern.run) not in view.segment.booked_runs:
        yield _offer_booking(pattern)


def _list_faults(figures: Figures, segment: str, run: str) -> list[str]:
    notes = as_records("notes", figures.draft.read_workings("notes", segment))
    return notes.where(method=run, code="not_applicable").distinct("message")


def _offer_booking(pattern: Pattern) -> Offer:
    view = pattern.view
    segment, title = view.segment, view.source.method(pattern.run)
    booked = [name for layer, name in sorted(segment.booked_runs) if layer == pattern.layer]
    if segment.booked_runs and not booked:
        return Offer("This layer is shown for comparison: what you decide on it moves no booked figure.")
    runs = segment.settings.plan.methods
    followers = [
        view.source.method(name)
        for name in booked
        if isinstance(options := runs[name].options, JudgedOptions) and pattern.triangle in options.triangles
    ]
    text = f"{title} has no weight in the booked reserve. " + (
        f"What you decide here reaches it through {listed(followers)}."
        if followers
        else "No booked run takes its pattern from here."
    )
    if pattern.triangle not in ("paid", "incurred"):
        return Offer(text)

    def book(edit: Edit, _: object) -> str:
        section = "large_claims" if pattern.layer == "large" else "selection"
        book_everywhere(edit, section, [pattern.run])
        return f"{title} booked"

    return Offer(text, f"Book {title}", book)
