"""A sheet seen through our column names: typed values, and a problem for each that cannot be read."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...actuarial.arrays import Floats, Mask
from ...actuarial.errors import InputError
from ...schemas.inputs import Problem, Reading
from ...schemas.settings.inputs import DateOrder, ReadingOptions
from ..files import limits
from ..files.sheet import TOTAL, Column, Sheet, as_text, distinct
from ..files.threads import filled
from .dates import Dates, read_dates
from .labels import NUMBER, UNREAD, Labels, read_labels
from .names import Terms, explain_lacking, finer_part, lacking, match_columns, plain
from .numbers import Notation, Numbers, read_numbers

LISTED_ROWS = 100_000
_EVIDENCE_ROWS = 10_000
_FOOTER_ROWS = 20
_DATE_MEND = "Correct it, or set date_format if the order of day and month is mistaken."


class Fields:
    def __init__(self, sheet: Sheet, options: ReadingOptions, year: int, terms: Mapping[str, Terms]) -> None:
        self.sheet = sheet
        self.options = options
        self.year = year
        """That of the valuation, which places a two-digit one."""
        self.terms = dict(terms)
        self.problems: list[Problem] = []
        self.detected = dict(sheet.detected)
        self.total: float | None = None
        self.read_apart: set[int] = set()
        """The positions of a grid's cells, which belong to no one field."""
        self._used: set[str] = set()
        self._order: DateOrder | None = None

    @classmethod
    def of_table(cls, sheet: Sheet, options: ReadingOptions, year: int, mapping: Mapping[str, str]) -> "Fields":
        """For a table with a column for each field. Totals and notes under it are left out."""
        terms = match_columns(sheet.header, options.layout, mapping)
        if groups := lacking(sheet.header, options.layout, mapping):
            raise InputError(explain_lacking(sheet.header, groups))
        required = [terms[name][0][1] for group in options.layout.required for name in group if name in terms]
        sheet = sheet.without(_footer(sheet, required), "totals and notes:")
        if not len(sheet):
            raise InputError("there is a header and no row under it. Export it again.")
        return cls(sheet, options, year, terms)

    def __contains__(self, name: str) -> bool:
        return name in self.terms

    def frame(self, **columns: object) -> pd.DataFrame:
        """These columns, with the segment where there is one and the place of each row."""
        segment = {"segment": self.words("segment")} if "segment" in self and "segment" not in columns else {}
        source = constant(self.sheet.name, len(self.sheet))
        return pd.DataFrame({**segment, **columns, "source": source, "row": self.sheet.rows}, copy=False)

    def text(self, name: str) -> Column:
        self._used.add(name)
        if len(self.terms[name]) == 1:
            return self.sheet.columns[self.terms[name][0][1]]
        parts = (pc.utf8_trim_whitespace(self.sheet.text(position)) for _, position in self.terms[name])
        return pc.binary_join_element_wise(*parts, " ")

    def words(self, name: str, meaning: Callable[[str], str] = str, *, required: bool = True) -> pd.Categorical:
        """Text with few distinct values, each replaced by its ``meaning``."""
        codes, spellings = distinct(self.text(name))
        meant = [meaning(" ".join(text.split())) if text else "" for text in spellings.to_pylist()]
        categories = pd.Index(sorted(set(meant) - {""}), dtype="str")
        by_spelling = categories.get_indexer(pd.Index(meant, dtype="str"))
        by_spelling = by_spelling.astype(np.min_scalar_type(-len(categories) - 2))
        positions = filled(lambda block: by_spelling.take(codes[block]), len(codes), by_spelling.dtype)
        if required and "" in meant:
            self.fault(positions < 0, name, "is empty", "Fill it in.")
        return pd.Categorical.from_codes(positions, categories)

    def currency(self) -> dict[str, pd.Categorical]:
        """The currency column for ``frame``, if there is one."""
        return {"currency": self.words("currency", str.upper)} if "currency" in self else {}

    def numbers(self, name: str, *, required: bool = True, notation: Notation | None = None) -> Floats:
        self._used.add(name)
        parts = []
        for sign, position in self.terms[name]:
            read = self.read_numbers(self.sheet.columns[position], self.sheet.header[position], notation)
            if not read.ambiguous:
                self.fault(read.unreadable, position, "is not a number", self.number_mend(read))
            if required:
                self.fault(read.blank, position, "has no amount", self._blank_mend())
            values = np.where(read.blank, 0.0, read.values) if notation and notation.blank_is_zero else read.values
            parts.append(values if sign > 0 else 0.0 - values)
        return sum(parts[1:], parts[0])

    def read_numbers(self, column: Column, title: str, notation: Notation | None = None) -> Numbers:
        """A column that allows both decimal marks follows the others."""
        notation = self._notation(notation or Notation())
        read = read_numbers(column, notation)
        if read.ambiguous and self._decimal_elsewhere:
            read = read_numbers(column, replace(notation, decimal=self._decimal_elsewhere))
        if read.ambiguous:
            self.problem(
                f'"{title}" is ambiguous: in "{read.ambiguous}" the mark may set off decimals or thousands, and no '
                'other value tells which. Set decimal = "," or decimal = ".".'
            )
        elif read.decimal:
            self.detected["decimal"] = read.decimal
        return read

    def number_mend(self, read: Numbers) -> str:
        return (
            f'The decimal mark is "{read.decimal or self.options.decimal or "."}". Correct the value, or set decimal.'
        )

    def dates(self, name: str, *, required: bool = True) -> Dates:
        column = self._period_column(name)
        read = read_dates(column, self.options.date_format, self.year)
        if read.ambiguous and not required and self._order:
            read = read_dates(column, self._order, self.year)
        if read.order:
            self.detected["date_format"] = self._order = read.order
        if read.ambiguous:
            self._ambiguous_dates(name, read.ambiguous)
        else:
            self.fault(read.unreadable, name, "is not a date", _DATE_MEND)
        if read.half_converted:
            self.problem(
                f'in "{self.sheet.header[self.terms[name][0][1]]}" only the dates with a day up to 12 are stored as '
                "dates, a sign that a spreadsheet swapped their day and month. Use the original export."
            )
        if required:
            self.fault(read.blank, name, "has no date", "Fill it in.")
        return read

    def labels(self, name: str, *, numbers: bool = False) -> Labels:
        """Periods, or dates that stand for them, as read and with no fault noted yet."""
        return read_labels(self._period_column(name), self.options.date_format, self.year, numbers=numbers)

    def periods(self, name: str, *, read: Labels | None = None, wanted: Mask | bool = True) -> Labels:
        """A label that is no period is a fault, on the rows where one is ``wanted``. They may be ``read`` already."""
        read = read or self.labels(name)
        if read.ambiguous:
            self._ambiguous_dates(name, read.ambiguous)
            return read
        self.fault(
            (read.form == UNREAD) & wanted,
            name,
            "is not a period",
            "Write it as 2024, 2024H1, 2024Q3 or 2024-07, or as the first or last day of the period.",
        )
        dated = (read.form > UNREAD) & (read.form != NUMBER)
        middle = np.median(read.month[dated]) if dated.any() else 0
        stray = dated & (np.abs(read.month - middle) > 12 * limits.YEARS_AWAY)
        self.fault(stray, name, f"lies over {limits.YEARS_AWAY} years from the others", "Correct the year.")
        return replace(read, form=np.where(stray, UNREAD, read.form))

    def fault(self, wrong: Mask, column: str | int, cause: str, remedy: str, check: str | None = None) -> None:
        """Note the rows at fault in one of our columns, or in the file's column at a position."""
        if not wrong.any():
            return
        at = np.flatnonzero(wrong)[:LISTED_ROWS]
        position = column if isinstance(column, int) else self.terms[column][0][1]
        rows, values = self.sheet.rows[at].tolist(), self.sheet.text(position, at).to_pylist()
        shown = f' "{values[0][:60]}"' if values[0].strip() else ""
        more = f" ({count - 1:,} more like it)" if (count := np.count_nonzero(wrong)) > 1 else ""
        title = self.sheet.header[position] or column
        self.problem(f'row {rows[0]}, column "{title}":{shown or " it"} {cause}{more}. {remedy}', check, rows, values)

    def problem(
        self,
        message: str,
        check: str | None = None,
        rows: list[int] | None = None,
        values: list[str] | None = None,
        *,
        blocks: bool = True,
    ) -> None:
        layout, name = self.options.layout, self.sheet.name
        self.problems.append(
            Problem(
                check or layout.value_check,
                layout.dataset,
                name,
                f"{name}: {message}",
                tuple(rows or ()),
                tuple(values or ()),
                blocks=blocks,
            )
        )

    @property
    def unused(self) -> list[int]:
        """The positions of the columns that nothing has read."""
        used = {position for name in self._used for _, position in self.terms[name]} | self.read_apart
        return [position for position in range(len(self.sheet.header)) if position not in used]

    def reading(self) -> Reading:
        header = self.sheet.header
        spelled = {
            name: " ".join(f"{'+' if sign > 0 else '-'} {header[at]}" for sign, at in terms).removeprefix("+ ")
            for name, terms in self.terms.items()
            if name in self._used
        }
        found = {
            "columns": ", ".join(name if name == theirs else f"{name} = {theirs}" for name, theirs in spelled.items()),
            "columns_ignored": ", ".join(header[position] for position in self.unused if header[position]),
        }
        detected = self.detected | {key: text for key, text in found.items() if text}
        return Reading(self.options.layout.dataset, self.sheet.name, len(self.sheet), self.total, detected)

    def _notation(self, notation: Notation) -> Notation:
        commas = self.sheet.detected.get("separator") == "comma"
        return replace(notation, decimal=self.options.decimal, thousands=self.options.thousands, comma_separated=commas)

    @cached_property
    def _decimal_elsewhere(self) -> str | None:
        notation = self._notation(Notation(percent_sign=1.0))
        texts = (column for column in self.sheet.columns if not pa.types.is_temporal(column.type))
        reads = (read_numbers(column.slice(0, _EVIDENCE_ROWS), notation) for column in texts)
        marks = {read.decimal for read in reads if read.decimal and not read.unreadable.any()}
        return marks.pop() if len(marks) == 1 else None

    def _blank_mend(self) -> str:
        allowed = "blank_amounts" in type(self.options).model_fields
        return 'Fill it in, or set blank_amounts = "no_movement".' if allowed else "Fill it in, or remove the row."

    def _ambiguous_dates(self, name: str, example: str) -> None:
        self.problem(
            f'"{self.sheet.header[self.terms[name][0][1]]}" is ambiguous: the parts of "{example}" fit more than one '
            'order, and no other date in the column tells which. Set date_format = "day_first" or "month_first".'
        )

    def _period_column(self, name: str) -> Column:
        """Years and quarters in two columns make one label."""
        self._used.add(name)
        header, (_, first), *rest = self.sheet.header, *self.terms[name]
        second = rest[0][1] if rest else finer_part(header, first)
        if second is None or not (rest or _all_match(self.sheet.text(first), r"^\s*(\d{4})?\s*$")):
            return self.sheet.columns[first]
        self.terms[name] = ((1, first), *(rest or [(1, second)]))
        year, part, *day = (pc.utf8_trim_whitespace(self.sheet.text(at)) for _, at in self.terms[name])
        if not rest and pc.any(pc.match_substring_regex(part, r"\d{4}")).as_py():
            return part
        letter = "Q" if re.search("^q|quarter|qtr|trim", title := plain(header[second])) else ""
        letter = "H" if re.search("half|sem", title) else letter
        part = pc.replace_substring_regex(part, r"^(\d)$", rf"{letter}\1")
        return pc.binary_join_element_wise(year, part, *day, " ")


def constant(text: str, count: int) -> pd.Categorical:
    return pd.Categorical.from_codes(np.zeros(count, np.int8), pd.Index([text], dtype="str"))


def _all_match(text: Column, pattern: str) -> bool:
    return bool(pc.all(pc.match_substring_regex(as_text(text), pattern)).as_py())


def _footer(sheet: Sheet, required: list[int]) -> Mask:
    """The last rows, as far up as each is a total or a lone remark and so cannot be data."""
    footer = np.zeros(len(sheet), bool)
    for index in range(len(sheet) - 1, max(len(sheet) - _FOOTER_ROWS, 0) - 1, -1):
        cells = sheet.cells(index)
        written = [cell for cell in cells if cell]
        named = any(TOTAL.match(cell) for cell in written[:2])
        is_total = named and any(not cells[at] or TOTAL.match(cells[at]) for at in required)
        is_total |= bool(TOTAL.fullmatch(cells[0])) and pc.sum(pc.equal(sheet.text(0), cells[0])).as_py() == 1
        is_remark = bool(re.match(r"[#*]|.*[^\W\d]{2}.*[\s:]|.*\s.*[^\W\d]{2}", written[0])) if written else True
        lone = len(written) == 1 or (bool(cells[0]) and not any(re.search(r"\d", cell) for cell in written[1:]))
        if not is_total and not (is_remark and lone and len(required) > 1):
            break
        footer[index] = True
    return footer
