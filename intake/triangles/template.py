"""Batches of workbooks whose triangles lie in fixed cells."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

import numpy as np

from ...actuarial.arrays import Floats
from ...actuarial.errors import InputError
from ...actuarial.triangles.calendar import Calendar
from ...actuarial.triangles.periods import MONTHS_IN, Month, period_label
from ...schemas.columns import TRIANGLES
from ...schemas.geometry import declared_first_origin, declared_last_origin, origin_start
from ...schemas.inputs import Reading, Source
from ...schemas.settings.inputs import CalendarSettings, Template, TemplateBlock, TriangleSettings
from ..files.broken_cells import address, position_of
from ..files.workbook import Workbook, cell_text, spreadsheet_column
from ..values.labels import FIRST_DAY, GRAIN_OF, LAST_DAY, UNREAD, read_labels
from ..values.numbers import Notation, read_numbers
from ..values.reader import Reader, name_of
from .supplied import UNDECLARED, Supplied, from_values


def template_triangles(
    reader: Reader,
    options: TriangleSettings,
    settings: CalendarSettings,
    valuation: Month,
    wanted: Callable[[str], bool],
    owner: str | None,
) -> dict[str, Supplied]:
    """By segment. A workbook that cannot be read is a problem of its own, and the others are still read."""
    found: dict[str, Supplied] = {}
    for page in _pages(reader, options):
        with reader.noting(TRIANGLES, page.name):
            segment = page.segment(owner)
            if segment in found:
                raise InputError(f'it is segment "{segment}", and so is {found[segment].source}. Remove or rename one.')
            if wanted(segment):
                found[segment] = page.read(reader, segment, settings, valuation)
    return found


def _pages(reader: Reader, options: TriangleSettings) -> Iterator["_SegmentPlace"]:
    for table in reader.tables_of(options):
        with reader.noting(TRIANGLES, name_of(table)):
            workbook = reader.files.workbook(table) if isinstance(table, Source) else None
            if not workbook or not options.template:
                raise InputError("a template reads workbooks, and this is none. Remove [triangles.template].")
            named = workbook.named(options.sheet) if options.sheet else workbook.visible
            tabs = [tab for tab in named if workbook.grid(tab)] if options.template.each_sheet else named[:1]
            yield from (_SegmentPlace(workbook, tab, options, options.template) for tab in tabs)


@dataclass(frozen=True)
class _SegmentPlace:
    """One segment's place: a workbook, and the sheet of the addresses that name none."""

    workbook: Workbook
    tab: str
    options: TriangleSettings
    template: Template

    @property
    def name(self) -> str:
        return f"{self.workbook.name} [{self.tab}]" if self.template.each_sheet else self.workbook.name

    def segment(self, owner: str | None) -> str:
        if self.template.segment_cell:
            return self._text(self.template.segment_cell)
        return self.tab.strip() if self.template.each_sheet else owner or PurePosixPath(self.workbook.name).stem

    def read(self, reader: Reader, segment: str, settings: CalendarSettings, valuation: Month) -> Supplied:
        calendar = self._calendar(settings, valuation)
        blocks = {name: block for name, block in self.template.blocks.items() if block.active}
        basis = {
            name: self.options.cumulative_measures.get(name, self.options.cumulative)
            if block.cumulative is None
            else block.cumulative
            for name, block in blocks.items()
        }
        if None in basis.values():
            raise InputError(UNDECLARED)
        values = {name: self._block(reader, block, calendar) for name, block in blocks.items()}
        total = float(np.nansum(next(iter(values.values()), 0.0)))
        if calendar.valuation != valuation:
            calendar = self._cut_back(calendar, valuation)
            values = {name: cells[: calendar.origins, : calendar.developments] for name, cells in values.items()}
        supplied = from_values(
            reader,
            self.name,
            segment,
            calendar,
            values,
            {name: bool(each) for name, each in basis.items()},
            self.options,
        )
        detected = {
            "layout": "template",
            "segment": segment,
            "blocks": ", ".join(f"{name} = {block.cell}" for name, block in blocks.items()),
        }
        reader.readings.append(Reading("triangles", self.name, calendar.origins, total, detected))
        stated = (self._text(self.template.currency_cell).upper(),) if self.template.currency_cell else ()
        top = self._place(blocks.get("premium", next(iter(blocks.values()))).cell)[1]
        return replace(supplied, rows=top + 1 + np.arange(calendar.origins), currencies=stated)

    def _calendar(self, settings: CalendarSettings, valuation: Month) -> Calendar:
        template, year = self.template, valuation // 12
        first, months = declared_first_origin(settings), settings.origin_months
        if template.first_origin_cell:
            first, months = self._origin(template.first_origin_cell, settings, year)
        if first is None:
            raise InputError("the template needs its first origin. Set first_origin_cell or calendar.first_origin.")
        last = declared_last_origin(settings, first, GRAIN_OF[months])
        if template.last_origin_cell:
            last = self._origin(template.last_origin_cell, settings, year)[0]
        if template.valuation_cell:
            month, form = self._label(template.valuation_cell, year)
            valuation = month + max(form, 1) - 1
        grains = GRAIN_OF[months], settings.development_grain
        calendar = Calendar.spanning(
            first, valuation, *grains, last_origin=last, basis=settings.origin_basis, year_end=settings.year_end
        )
        calendar = replace(calendar, first_age=settings.first_age or 0)
        return replace(calendar, developments=calendar.latest_period + 1)

    def _cut_back(self, calendar: Calendar, valuation: Month) -> Calendar:
        periods, rest = divmod(calendar.period_end(calendar.latest_period) - valuation, calendar.development_months)
        if calendar.valuation < valuation or rest or self.options.later_cells == "refuse":
            dates = (period_label(month, "month") for month in (calendar.valuation, valuation))
            remedy = ', or set later_cells = "exclude"' if calendar.valuation > valuation and not rest else ""
            raise InputError("it is as at {}, and the closing as at {}. Use the right file{}.".format(*dates, remedy))
        return replace(calendar.cut(periods), is_cut=False)

    def _block(self, reader: Reader, block: TemplateBlock, calendar: Calendar) -> Floats:
        tab, top, left = self._place(block.cell)
        cells = [cell for row in self.workbook.block(tab, top, left, *calendar.shape) for cell in row]
        read = read_numbers(spreadsheet_column(cells), Notation(self.options.decimal, self.options.thousands))
        if read.ambiguous:
            raise InputError(f'"{read.ambiguous}" in {block.cell} may have decimals or thousands. Set decimal.')
        values = read.values.reshape(calendar.shape)
        by_calendar = (block.axis or self.options.axis) == "calendar"
        inside = np.arange(calendar.developments) >= calendar.periods[:, :1] if by_calendar else calendar.observed
        within = {(top + row, left + column) for row, column in np.argwhere(inside).tolist()}
        broken = [cell for cell in self.workbook.broken(tab) if (cell.row, cell.column) in within]
        reader.note_broken(TRIANGLES, f"{self.workbook.name} [{tab}]", broken)
        faults = {
            "is not a number. Correct it": read.unreadable.reshape(calendar.shape) & inside,
            "lies outside the triangle. Check the template's cell and dates": ~inside & (np.nan_to_num(values) != 0),
        }
        for cause, wrong in faults.items():
            for row, column in np.argwhere(wrong)[:1].tolist():
                shown = cell_text(cells[row * calendar.developments + column])
                raise InputError(f'{tab}!{address(top + row, left + column)}: "{shown}" {cause}.')
        columns = np.minimum(calendar.periods, calendar.developments - 1)
        return np.take_along_axis(values, columns, axis=1) if by_calendar else values

    def _origin(self, cell: str, settings: CalendarSettings, year: int) -> tuple[Month, int]:
        month, form = self._label(cell, year)
        months = form if form > 1 and not settings.origin_grain else settings.origin_months
        shift = origin_start(settings, 11, 12) if form == MONTHS_IN["year"] else 0
        return (month + 1 - months if form == LAST_DAY else month + shift), months

    def _label(self, cell: str, year: int) -> tuple[Month, int]:
        text = self._text(cell)
        read = read_labels(spreadsheet_column([text]), self.options.date_format, year)
        if read.form[0] == UNREAD or (cell == self.template.valuation_cell and read.form[0] == FIRST_DAY):
            raise InputError(
                f'{cell} holds "{text}", which is not a period or a month end. Correct it, or set date_format.'
            )
        return int(read.month[0]), int(read.form[0])

    def _text(self, cell: str) -> str:
        [[value]] = self.workbook.block(*self._place(cell))
        if not (text := cell_text(value).strip()):
            raise InputError(f"{cell} is empty. Fill it in, or correct the template.")
        return text

    def _place(self, cell: str) -> tuple[str, int, int]:
        tab, _, within = cell.rpartition("!")
        return tab.strip("'") or self.tab, *position_of(within)
