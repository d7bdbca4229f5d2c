"""Finds the grids on a page, one under or beside another, each with its titles."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ...actuarial.errors import InputError, listed
from ...schemas.columns import TRIANGLES, Layout
from ...schemas.settings.inputs import TriangleOptions
from ..files import limits
from ..files.broken_cells import describe_broken
from ..files.pages import InputPage, is_figure
from ..files.sheet import TOTAL
from ..values.labels import NUMBER, UNREAD, Labels
from ..values.names import match_columns, recognised
from .axes import PRIOR_ROW, is_period, read_axis

BESIDE_A_GRID = Layout(
    "triangles", {name: TRIANGLES.columns[name] for name in ("segment", "origin", "measure", "premium", "currency")}, ()
)
_SAMPLE_ROWS = 12
_LATEST_FIRST_AGE = 60
"""A row of numbers that starts higher holds amounts."""


@dataclass(frozen=True, eq=False)
class GridBlock:
    """Where a grid lies. Rows and columns are those of its page, counted from 0."""

    page: InputPage
    header: tuple[str, ...]
    header_row: int | None
    """``None`` if the file has none, and the developments are numbered in its place."""
    columns: tuple[int, ...]
    """Those of its cells."""
    side: int | None
    """The column that labels its rows; ``None`` if they have no labels."""
    span: range
    """All the columns that belong to it."""
    rows: Sequence[int] = ()
    titles: tuple[str, ...] = ()
    """The nearest first."""


@dataclass
class _Scan:
    page: InputPage
    options: TriangleOptions
    year: int
    uneven: list[str] = field(default_factory=list)
    """What is wrong with rows that were nearly headers."""

    def blocks(self) -> Iterator[GridBlock]:
        heads: list[list[GridBlock]] = []
        idle = 0
        for index, row in enumerate(self.page.texts):
            current = heads[-1] if heads else []
            if self._is_labelled(index, current) or (not heads and self.options.header_row not in (None, index + 1)):
                idle = 0
                continue
            if (idle := idle + any(row)) > limits.TITLE_ROWS:
                break
            # Within a grid, a row of small counts under a mistyped origin must not pass for a new header.
            within = (
                current and self._is_labelled(index - 1, current) and row != self.page.texts[current[0].header_row or 0]
            )
            if not within and (found := self._headed_by(index)):
                heads.append(found)
        starts = [each[0].header_row or 0 for each in heads]
        top = 0
        for found, stop in zip(heads, [*starts[1:], len(self.page.texts)], strict=False):
            sections = [section for block in found for section in self._sections(block, top, stop)]
            yield from sections
            top = max((self._last_figures(section) + 1 for section in sections), default=top)
            if self.options.header_row:
                return

    def labels(self, texts: Sequence[str]) -> Labels:
        return read_axis(tuple(texts), self.options.date_format, self.year)

    def _is_labelled(self, index: int, blocks: Sequence[GridBlock]) -> bool:
        row = self.page.texts[index]
        return any(
            _is_label(row[each.side], self.year) if each.side is not None else is_figure(row[each.columns[0]])
            for each in blocks
        )

    def _headed_by(self, index: int) -> list[GridBlock]:
        row = self.page.texts[index]
        if sum(map(bool, row)) < 2 or not any(self._has_figures(below) for below in self._below(index)):
            return []
        if row[0] and _is_label(row[0], self.year):
            return self._headed_from_first_column(index)
        blocks: list[GridBlock] = []
        for run in _runs(row, self.labels(row)):
            left = blocks[-1].columns[-1] + 1 if blocks else 0
            if any(TOTAL.match(cell) for cell in row[max(run[0] - 1, left) : run[0]] if not blocks):
                return []
            if any(cell[:1].isdigit() for cell in row[left : run[0]] if not blocks):
                return []
            side = self._side(index, range(left, run[0]))
            side = blocks[-1].side if side is None and blocks else side
            labels = self.labels([row[at] for at in run])
            if labels.month[labels.form != PRIOR_ROW].min() > _LATEST_FIRST_AGE and not is_period(labels).any():
                return blocks
            if not _is_even(labels):
                if len(run) > 2 and side is not None and not blocks:
                    self.uneven.append(
                        f"the developments in row {index + self.page.first_row}, {listed(row[at] for at in run)}, are "
                        "not evenly spaced. Keep the columns of one grain, or add those that are missing."
                    )
                return blocks
            blocks.append(GridBlock(self.page, row, index, run, side, range(left, len(row))))
        ends = [*(each.span.start for each in blocks[1:]), len(row)]
        return [replace(each, span=range(each.span.start, end)) for each, end in zip(blocks, ends, strict=False)]

    def _headed_from_first_column(self, index: int) -> list[GridBlock]:
        """A header without a corner: R leaves it out above its row names, and some grids have no origins."""
        row = self.page.texts[index]
        named = tuple(cell for cell in row if cell)
        labels = self.labels(named)
        if row[: len(named)] != named or (labels.form != NUMBER).any() or labels.month[0] > 15 or not _is_even(labels):
            return []
        if np.diff(labels.month)[0] not in (1, 3, 6, 12) or len(named) < 3:
            return []
        if len(row) > len(named) and any(self.page.texts[below][len(named)] for below in self._below(index)):
            return [GridBlock(self.page, ("", *row[:-1]), index, tuple(range(1, len(named) + 1)), 0, range(len(row)))]
        # Without a corner, only a full first row below tells a header from the figures of a first origin.
        full = all(self.page.texts[index + 1][: len(named)])
        return [GridBlock(self.page, row, index, tuple(range(len(named))), None, range(len(row)))] * full

    def _below(self, index: int) -> range:
        return range(index + 1, min(index + 1 + _SAMPLE_ROWS, len(self.page.texts)))

    def _has_figures(self, index: int, columns: Sequence[int] | None = None) -> bool:
        row = self.page.texts[index]
        return any(map(is_figure, row if columns is None else (row[at] for at in columns)))

    def _side(self, index: int, among: range) -> int | None:
        """The column that is named as the origins; else the last of periods, of counts, or of anything."""
        row = self.page.texts[index]
        names = [row[at] if at in among else "" for at in range(len(row))]
        mapping = {ours: theirs for ours, theirs in self.options.columns.items() if ours in BESIDE_A_GRID.columns}
        try:
            terms = match_columns(names, BESIDE_A_GRID, mapping)
        except InputError:
            terms = {}
        if "origin" in terms:
            return terms["origin"][0][1]
        taken, ranks = {each[0][1] for each in terms.values()}, {}
        for at in among:
            if cells := [cell for below in self._below(index) if (cell := self.page.texts[below][at])]:
                labels = self.labels(cells)
                steps = np.abs(np.diff(np.unique(labels.month[~np.isin(labels.form, (UNREAD, PRIOR_ROW))])))
                regular = bool(steps.size and np.median(steps) <= 12 and np.median(steps) == steps.min())
                ranks[at] = (regular and is_period(labels).any(), at not in taken, regular, at)
        return max(ranks, key=lambda at: ranks[at], default=None)

    def _sections(self, block: GridBlock, top: int, stop: int) -> Iterator[GridBlock]:
        """Under one header, a new grid starts where the labels start again after a break."""
        start = (block.header_row or 0) + 1
        named = recognised(block.header[: block.columns[0]], BESIDE_A_GRID, {}).keys() | self.options.columns.keys()
        parted = block.side is not None and named.isdisjoint({"segment", "measure"})
        firsts: list[int] = []
        lasts: list[int] = []
        seen: set[str] = set()
        for index in (index for index in range(start, stop) if self._is_labelled(index, [block])):
            label = self.page.texts[index][block.side or 0]
            if not firsts or (parted and label in seen and index > lasts[-1] + 1):
                firsts, lasts, seen = [*firsts, index], [*lasts, index], set()
            lasts[-1] = index
            seen.add(label)
        if not firsts:
            filled = [index for index in range(start, stop) if self._has_figures(index, block.columns)]
            yield from [replace(block, rows=range(start, stop))] * (bool(filled) and stop == len(self.page.texts))
            return
        above = self._titles(block, range(top, start))
        for number, first in enumerate(firsts):
            begin = start if not number else lasts[number - 1] + 1
            own = self._titles(block, range(begin, first))
            rows = range(first if number else start, firsts[number + 1] if number + 1 < len(firsts) else stop)
            yield replace(block, rows=rows, titles=own if number else (*own, *above))

    def _titles(self, block: GridBlock, rows: range) -> tuple[str, ...]:
        lines = []
        for index in reversed(rows):
            row = self.page.texts[index]
            if index == block.header_row:
                cells = [row[at] for at in block.span if at == block.side and block.header == row]
            elif any(is_figure(row[at]) for at in block.columns):
                continue
            else:
                cells = [row[at] for at in block.span if at <= block.columns[-1]]
            lines.append(" ".join(dict.fromkeys(filter(None, cells))))
        return tuple(filter(None, lines))

    def _last_figures(self, block: GridBlock) -> int:
        return max((index for index in block.rows if self._has_figures(index, block.columns)), default=block.rows[0])

    def headless(self) -> Iterator[GridBlock]:
        """Nothing but figures in the shape of a triangle, with or without its origins."""
        texts = self.page.texts
        rows = [index for index in range(len(texts)) if self._has_figures(index)]
        if len(rows) < 2:
            return
        left = min(next(at for at, cell in enumerate(texts[index]) if cell) for index in rows)
        origins = self.labels([texts[index][left] for index in rows])
        steps = set(np.diff(origins.month[origins.form != PRIOR_ROW]).tolist())
        dated = is_period(origins).sum() > 1
        labelled = (
            steps <= ({1, 3, 6, 12, -12} if dated else {1}) and len(steps) == 1 and (origins.form != UNREAD).all()
        )
        first = left + int(labelled)
        reach = [
            max((at for at, cell in enumerate(texts[index]) if is_figure(cell) and cell != "0"), default=0)
            for index in rows
        ]
        reach = reach[::-1] if steps == {-12} else reach
        if (
            not texts[rows[0]][left]
            or reach[0] <= reach[-1]
            or any(earlier < later for earlier, later in pairwise(reach))
        ):
            return
        if any(texts[index][first] and not is_figure(texts[index][first]) for index in rows):
            return
        count_from = int(self.options.development_labels == "lag")
        columns = tuple(range(first, reach[0] + 1))
        header = tuple(str(at - first + count_from) if at in columns else "" for at in range(len(texts[0])))
        block = GridBlock(self.page, header, None, columns, left if labelled else None, range(len(header)), rows)
        yield replace(block, titles=self._titles(block, range(rows[0])))


def find_blocks(page: InputPage, options: TriangleOptions, year: int) -> list[GridBlock]:
    """None if nothing on the page is like a grid. What is nearly one is refused, with the cause."""
    scan = _Scan(page, options, year)
    blocks = list(scan.blocks())
    if not blocks and scan.uneven:
        raise InputError(scan.uneven[0])
    if not blocks and page.broken:
        raise InputError(describe_broken(list(page.broken)))
    return blocks


def find_headless(page: InputPage, options: TriangleOptions, year: int) -> list[GridBlock]:
    return [] if options.header_row else list(_Scan(page, options, year).headless())


@lru_cache(maxsize=4096)
def _is_label(text: str, year: int) -> bool:
    labels = read_axis((text,), None, year)
    return bool(text and (labels.form[0] != UNREAD or labels.ambiguous or re.fullmatch(r"\d{4}-\d\d", text)))


def _runs(row: Sequence[str], labels: Labels) -> Iterator[tuple[int, ...]]:
    """Labels side by side that rise, or fall, with any Prior next to them."""
    runs: list[list[int]] = []
    for at in np.flatnonzero((labels.form != UNREAD) & (labels.form != PRIOR_ROW)).tolist():
        last = runs[-1] if runs else []
        step = labels.month[at] - labels.month[last[-1]] if last else 0
        # The column of ultimates that chainladder-python exports is headed 9999.
        goes_on = step and (len(last) < 2 or (step > 0) == (labels.month[last[1]] > labels.month[last[0]]))
        if goes_on and not any(row[last[-1] + 1 : at]) and not re.fullmatch("999+", row[at]):
            last.append(at)
        else:
            runs.append([at])
    for run in (run for run in runs if len(run) > 1):
        beside = [at for at in (run[0] - 1, run[-1] + 1) if 0 <= at < len(row) and labels.form[at] == PRIOR_ROW]
        yield tuple(sorted([*run, *beside[:1]]))


def _is_even(labels: Labels) -> bool:
    """An interim valuation may add a last, shorter step, and a period without claims may have no column."""
    steps = np.diff(np.sort(labels.month[labels.form != PRIOR_ROW]))
    if not steps.size or not steps.all():
        return False
    if is_period(labels).any():
        return bool(np.median(steps) <= 12 or (steps.min() <= 12 and steps.max() <= 36))
    return bool(steps[0] <= 12 and (steps[:-1] == steps[0]).all() and steps[-1] <= steps[0])
