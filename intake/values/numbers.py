"""Numbers as accountants write them, with one decimal mark for a whole column."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...actuarial.arrays import Floats, Mask
from ..files.sheet import SPREADSHEET_CELL, Column, as_text, distinct
from ..files.threads import filled

NOT_GIVEN = ("", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "<na>", "\\n", "?", ".", "-")
"""What exports write in a column of numbers or dates for a value that they lack."""

_OTHER_MARK = {".": ",", ",": "."}
_CURRENCY = r"[€$£¥]|(?:US|A|C)\$|EUR|USD|GBP|CHF|AUD|CAD"
_SAMPLE = 1000


@dataclass(frozen=True, eq=False)
class Numbers:
    values: Floats
    """NaN where the cell is blank or cannot be read."""
    blank: Mask
    decimal: str | None = None
    """The mark, where the column has one."""
    ambiguous: str | None = None
    """A value that each mark reads differently, where the whole column allows both."""

    @property
    def unreadable(self) -> Mask:
        return np.isnan(self.values) & ~self.blank


@dataclass(frozen=True)
class Notation:
    decimal: str | None = None
    thousands: str | None = None
    comma_separated: bool = False
    dash_is_zero: bool = False
    """As in accounting formats. Elsewhere a dash is a blank."""
    blank_is_zero: bool = False
    percent_sign: float | None = None
    """What a value with a percent sign is multiplied by; none is allowed by default."""

    @property
    def marks(self) -> tuple[str, ...]:
        return (self.decimal,) if self.decimal else tuple(mark for mark in _OTHER_MARK if mark != self.thousands)


def read_numbers(column: Column, notation: Notation) -> Numbers:
    kind = column.type
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        values = column.cast(pa.float64(), safe=False).to_numpy()
        return Numbers(np.where(np.isinf(values), np.nan, values), np.isnan(values))
    if kind == SPREADSHEET_CELL:
        stored = pc.struct_field(column, "number")
        typed = _of_text(pc.if_else(pc.is_null(stored), as_text(column), "0"), notation)
        values = np.where(pc.is_null(stored).to_numpy(), typed.values, stored.to_numpy())
        return Numbers(np.where(np.isinf(values), np.nan, values), typed.blank, typed.decimal, typed.ambiguous)
    return _of_text(as_text(column), Notation(".") if pa.types.is_decimal(kind) else notation)


def _of_text(text: Column, notation: Notation) -> Numbers:
    for mark in notation.marks:
        if quick := _of_plain_text(text, mark, notation):
            return quick
    codes, spellings = distinct(text)
    blank = pc.is_in(pc.utf8_lower(spellings), pa.array(NOT_GIVEN)).to_numpy(zero_copy_only=False)
    bare, factor = _undecorated(spellings, notation)
    dash = pc.equal(bare, "-").to_numpy(zero_copy_only=False)
    readings = {mark: _under(bare, mark, notation.thousands) * factor for mark in notation.marks}
    counts = np.bincount(codes, minlength=len(spellings))
    parsed = {mark: counts[~np.isnan(values)].sum() for mark, values in readings.items()}
    mark = max(parsed, key=lambda each: parsed[each])
    values, ambiguous = readings[mark], None
    if len(parsed) == 2 and parsed["."] == parsed[","]:
        differ = np.flatnonzero(np.abs(readings["."] - readings[","]) > 0)
        if differ.size and not (notation.comma_separated and _holds(bare, ".") and not _holds(bare, ",")):
            ambiguous, values = spellings[differ[0]].as_py(), np.full(len(values), np.nan)
    if notation.dash_is_zero:
        values = np.where(dash, 0.0, values)
    blank = (blank | dash) & np.isnan(values)
    shown = not ambiguous and (_holds(bare.filter(~blank), ".") or _holds(bare, ","))
    return Numbers(values[codes], blank[codes], mark if shown else None, ambiguous)


def _of_plain_text(text: Column, mark: str, notation: Notation) -> Numbers | None:
    """The quick way, for a column of digits and one mark that no other reading fits."""

    def converted(cells: Column) -> Floats:
        cells = pc.replace_substring(pc.replace_substring(cells, ".", "!"), ",", ".") if mark == "," else cells
        empty = pc.equal(pc.binary_length(cells), 0)
        numbers = (pc.if_else(empty, None, cells) if pc.any(empty).as_py() else cells).cast(pa.float64())
        values: Floats = numbers.to_numpy()
        if np.count_nonzero(np.isfinite(values)) + numbers.null_count < len(values):
            raise pa.ArrowInvalid
        return values

    sample = text.slice(0, _SAMPLE)
    try:
        seen = converted(sample)
        settled = len(notation.marks) == 1 or (mark == "." and notation.comma_separated)
        if not settled and not (np.isnan(_under(sample, _OTHER_MARK[mark], None)) & ~np.isnan(seen)).any():
            if _holds(text, mark):
                return None
            mark = "."
        values = filled(lambda block: converted(text[block]), len(text), np.float64)
    except pa.ArrowInvalid:
        return None
    return Numbers(values, np.isnan(values), mark if _holds(sample, mark) else None)


def _holds(text: Any, mark: str) -> bool:
    return bool(pc.any(pc.match_substring(text, mark)).as_py())


def _undecorated(text: Any, notation: Notation) -> tuple[Any, Floats]:
    """Signed digits and marks, and a factor that is NaN where a decoration is not allowed."""
    text = pc.replace_substring_regex(text, r"[\s\p{Zs}]+", " ")
    text = pc.replace_substring_regex(text, "[\u2212\u2013\u2014]", "-")
    text = pc.replace_substring(text, "\u2019", "'")
    factor = np.ones(len(text))
    symbols = pc.struct_field(pc.extract_regex(text, f"(?P<symbol>{_CURRENCY})"), "symbol")
    if symbols.null_count < len(symbols):
        # Amounts in a second currency must not pass for the first.
        usual = max(symbols.drop_null().value_counts().to_pylist(), key=lambda each: each["counts"])["values"]
        text = pc.replace_substring_regex(
            text, rf"^([-+(]?) ?{re.escape(usual)} ?|(?: ?{re.escape(usual)})(\)?)$", r"\1\2"
        )
    if notation.percent_sign:
        factor[pc.ends_with(text, "%").to_numpy(zero_copy_only=False)] = notation.percent_sign
        text = pc.replace_substring_regex(text, r" ?%$", "")
    return pc.replace_substring_regex(text, r"^\( ?(.*\d) ?\)$|^(.*\d) ?-$|^- (.*)$", r"-\1\2\3"), factor


def _under(text: Any, mark: str, thousands: str | None) -> Floats:
    """The values if ``mark`` is the decimal mark; NaN for what then is no number."""
    separators = (" ", "'", _OTHER_MARK[mark]) if thousands is None else (thousands,) if thousands else ()
    whole = "|".join([r"\d+", *(rf"[1-9]\d{{0,2}}([{each}]\d{{3}})+" for each in separators)])
    valid = pc.match_substring_regex(text, rf"^[-+]?(({whole})([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?$")
    digits = pc.replace_substring_regex(pc.if_else(valid, text, None), f"^\\+|[ '{_OTHER_MARK[mark]}]", "")
    values = pc.replace_substring(digits, ",", ".").cast(pa.float64()).to_numpy(zero_copy_only=False)
    return np.where(np.isinf(values), np.nan, values)
