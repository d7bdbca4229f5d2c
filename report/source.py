"""What a section reads: the closing's tables, whole or for one segment, and the blocks that come straight from them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..schemas.inputs import ONLY_SEGMENT
from ..schemas.manifest import Closing
from ..schemas.messages import strip_lines
from ..schemas.tables.catalogue import declared_tables
from .blocks import Column, Series, TableBlock
from .display import Display, Form
from .rows import Records, filled
from .words import CHALLENGERS, label, layer_label, listed

_OWN_WORDS = (
    "treaty terms "
    "segment other origin first_origin last_origin period cut claim reinsurer group segmentation reason message "
    "description choice flow_candidate ultimate_candidate candidate name line_name hindsight currency unit account"
)
"""Columns of text that is shown as it stands. Any other holds names of ours, which are spelled out."""
_RANGE_DOUBTS = ("wild_error", "not_calibrated", "infinite_variance")


class ClosingView:
    """The whole closing."""

    def __init__(self, closing: Closing) -> None:
        self.closing = closing
        self.settings = closing.settings
        self._tables: dict[str, Records] = {}
        self._groups: dict[str, dict[str, Records]] = {}
        reserve = self.rows("summary").total("reserve")
        self.display = Display.choose(self.settings.report, self.settings.currency, reserve)

    def rows(self, table: str) -> Records:
        if table not in self._tables:
            self._tables[table] = Records.of(self.closing.tables[table], declared_tables()[table].columns)
        return self._tables[table]

    def rows_of(self, table: str, segment: str) -> Records:
        if table not in self._groups:
            self._groups[table] = self.rows(table).by("segment")
        return self._groups[table].get(segment) or self.rows(table).take(slice(0))

    @cached_property
    def segments(self) -> dict[str, "Segment"]:
        names = self.rows("summary")["segment"]
        return {name: Segment(self, name, f"segment-{number}") for number, name in enumerate(names, start=1)}

    def title_of(self, segment: str) -> str:
        """Data without segments have one, which goes by the closing's name."""
        return self.settings.name if [segment] == [*self.segments] == [ONLY_SEGMENT] else segment or "All segments"

    def method(self, name: str) -> str:
        """The title of a run. A challenger is never named without saying that it is one."""
        return self._methods.get(name) or label(name)

    @cached_property
    def _methods(self) -> dict[str, str]:
        titles = {name: f"{title}, non-regulatory" for name, title in CHALLENGERS.items()}
        for name, runs in self.rows("method_totals").by("method").items():
            title = " / ".join(runs.distinct("title"))
            title = title if runs.distinct("kind") == [name] else f"{name} ({title})"
            titles[name] = f"{title}, non-regulatory" if runs.where(challenger=True) else title
        return titles

    def covers(self, rows: Records) -> bool:
        """Whether every segment has rows, so that their sum is the closing's."""
        return set(self.segments) <= set(rows.distinct("segment"))

    def table(
        self,
        title: str,
        rows: Records,
        columns: str,
        *,
        note: str = "",
        total: bool = False,
        strong: str = "",
        headings: Mapping[str, str] = {},
        forms: Mapping[str, Form] = {},
    ) -> TableBlock:
        """Some columns of a table, named with spaces between them. One that is empty throughout is left out.

        ``total`` adds a row with the sums of the amounts, and ``strong`` names a flag whose rows are stressed.
        """
        names = [name for name in columns.split() if filled(rows[name]).any()]
        kinds: dict[str, Form] = {**rows.kinds, "duration": "decimal", **forms}
        names = [name for name in names if kinds[name] != "flag" or rows.where(**{name: True})]
        total = total and len(rows) > 1
        shown: list[Column] = []
        for name in names:
            form, values = kinds[name], self.spelled(name, rows[name].tolist())
            links = [each.anchor if (each := self.segments.get(key)) else "" for key in rows[name] if name == "segment"]
            if total and form in ("text", "flag"):
                values.append("" if shown else self._total_label(rows, name))
            elif total:
                values.append(rows.total(name) if form == "amount" else np.nan)
            shown.append(Column(headings.get(name, label(name)), values, form, links))
        stressed = rows[strong] == 1 if strong else rows["origin"] == "total" if "origin" in names else np.zeros(0)
        return TableBlock(title, shown, note, [*np.flatnonzero(stressed).tolist(), *[len(rows)] * total])

    def crossed(
        self,
        title: str,
        rows: Records,
        down: str,
        across: str,
        value: str,
        *,
        note: str = "",
        total: bool = False,
        form: Form | None = None,
        heading: Callable[[Any], str] | None = None,
    ) -> TableBlock:
        """The sums of one column, with the values of a second down the side and those of a third across the top."""
        sides, tops = rows.distinct(down), rows.distinct(across)
        cells, names = rows.pivot(down, across, value, sides, tops), self.spelled(down, sides)
        if total := total and len(sides) > 1:
            sums = rows.totals(across, value)
            cells, names = np.vstack([cells, [sums[top] for top in tops]]), [*names, self._total_label(rows, down)]
        headings = map(heading, tops) if heading else map(str, self.spelled(across, tops))
        columns = [
            Column(name, values, form or rows.kinds[value])
            for name, values in zip(headings, cells.T.tolist(), strict=True)
        ]
        return TableBlock(title, [Column(label(down), names, rows.kinds[down]), *columns], note, [len(sides)] * total)

    def series(self, rows: Records, by: str, x: str, y: str, **look: Any) -> list[Series]:
        """One series for each value of a column."""
        groups = rows.by(by)
        names = self.spelled(by, list(groups))
        return [Series(str(name), own[x], own[y], **look) for name, own in zip(names, groups.values(), strict=True)]

    def spelled(self, column: str, values: list[Any]) -> list[Any]:
        """The values of a column in the reader's words."""
        if column == "segment":
            return [self.title_of(name) for name in values]
        if column == "origin":
            return ["Total" if name == "total" else name for name in values]
        if column in _OWN_WORDS.split() or not values or not isinstance(values[0], str):
            return list(values)
        return list(map({"method": self.method, "layer": layer_label}.get(column, label), values))

    def _total_label(self, rows: Records, column: str) -> str:
        return "Total of those shown" if column == "segment" and not self.covers(rows) else "Total"


class Segment:
    """One segment's part of the closing."""

    def __init__(self, source: ClosingView, name: str, anchor: str) -> None:
        self.source, self.name, self.anchor = source, name, anchor
        self.settings = source.settings.segment(name)

    def rows(self, table: str) -> Records:
        return self.source.rows_of(table, self.name)

    @cached_property
    def reserve(self) -> float:
        return self.rows("summary").total("reserve")

    @cached_property
    def booked_runs(self) -> set[tuple[str, str]]:
        """The layers and methods that have a weight in the booked reserve."""
        weights = self.rows("weights")
        weights = weights.take(weights["weight"] > 0)
        return set(zip(weights["layer"], weights["method"], strict=True))

    @cached_property
    def unreliable_origins(self) -> Records:
        """The booked origins that rest on a run which marks them as unreliable."""
        weights, booked = self.rows("weights"), self.rows("booked")
        weighed = {(row["layer"], row["method"], row["origin"]) for row in weights.take(weights["weight"] > 0)}
        marks = self.rows("method_details").where(detail="unreliable", value=1)
        origins = {row["origin"] for row in marks if (row["layer"], row["method"], row["origin"]) in weighed}
        return booked.keep(origin in origins for origin in booked["origin"])

    @cached_property
    def booking(self) -> str:
        """The booked methods in words, with their layers."""
        weights = self.rows("weights")
        return "; ".join(
            f"{listed([*map(self.source.method, rows.distinct('method'))])} ({layer_label(layer).lower()})"
            for layer, rows in weights.take(weights["weight"] > 0).by("layer").items()
        )

    @cached_property
    def range_doubts(self) -> list[str]:
        """Why the range is no more than indicative."""
        return [
            *["It rests on unreliable origins."] * bool(self.unreliable_origins),
            *dict.fromkeys(
                strip_lines(note["message"])
                for note in self.rows("notes")
                if (note["stage"], note["severity"]) == ("range", "warning")
                or (note["code"] in _RANGE_DOUBTS and (note["layer"], note["method"]) in self.booked_runs)
            ),
        ]

    def layers(self, rows: Records) -> dict[str, Records]:
        """The rows of each layer, the booked layers first."""
        booked = self.rows("booked_layers").distinct("layer")
        return dict(sorted(rows.by("layer").items(), key=lambda each: each[0] not in booked))

    def runs(self, table: str) -> Iterator[tuple[str, dict[str, str], Records]]:
        """For each layer and method of a table: its title, its keys and its rows."""
        for layer, rows in self.layers(self.rows(table)).items():
            for method, own in rows.by("method").items():
                title = f"{self.source.method(method)}, {layer_label(layer).lower()}"
                yield title, {"layer": layer, "method": method}, own

    def ages(self, developments: Sequence[int] | Any) -> Any:
        """Developments as months from the start of the origin."""
        calendar = self.rows("segments")
        months = {"month": 1, "quarter": 3, "year": 12}.get(calendar.first("development_grain"), 6)
        return calendar.first("first_age") + months * np.asarray(developments)
