"""How the report writes a figure."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, Literal, Self

from ..schemas.settings.report import ReportSettings
from ..schemas.tables.table import Kind

Form = Kind | Literal["money", "factor", "rate", "decimal", "code", "verdict"]
"""A table's kinds, and: ``money``, an amount too small to be scaled, such as one claim; ``factor``, with four
decimals; ``decimal``, with two; ``rate``, a percentage with two; ``code``, a whole number that names something;
``verdict``, a flag whose No is written out."""

EMPTY = "\N{EN DASH}"

_DIVISORS = {1: 1.0, "thousands": 1e3, "millions": 1e6}
_PATTERNS = {
    "money": "z,.0f",
    "integer": "z,.0f",
    "code": ".0f",
    "ratio": "z,.1%",
    "rate": "z,.2%",
    "factor": "z,.4f",
    "decimal": "z.2f",
}
_MONTHS = "January February March April May June July August September October November December"


@dataclass(frozen=True)
class Display:
    currency: str
    scale: Literal[1, "thousands", "millions"]
    settings: ReportSettings

    @classmethod
    def choose(cls, settings: ReportSettings, currency: str, reserve: float) -> Self:
        if settings.scale != "auto":
            return cls(currency, settings.scale, settings)
        return cls(currency, "millions" if abs(reserve) >= 1e9 else "thousands" if abs(reserve) >= 1e6 else 1, settings)

    @property
    def divisor(self) -> float:
        return _DIVISORS[self.scale]

    @cached_property
    def separators(self) -> str:
        """The decimal mark, then the one between thousands."""
        sample = self.settings.separators.replace(" ", "\N{NARROW NO-BREAK SPACE}")
        return sample[5] + sample[1]

    def unit(self, form: Form = "amount") -> str:
        if form == "amount" and self.scale != 1:
            return f"{self.currency} {self.scale}".strip()
        return (self.currency or "currency units") if form in ("amount", "money") else ""

    def cells(self, values: Iterable[Any], form: Form, empty: str = EMPTY) -> list[str]:
        if form == "text":
            return [str(value) for value in values]
        if form == "flag":
            return ["Yes" if value == 1 else "" for value in values]
        if form == "verdict":
            return [{1: "Yes", 0: "No"}.get(value, empty) for value in values]
        divisor = self.divisor if form == "amount" else 1
        pattern = f"z,.{self.settings.precision}f" if form == "amount" else _PATTERNS.get(form)
        if pattern:
            texts = [format(value / divisor, pattern) if value == value else empty for value in values]
        else:
            texts = [_number(value) if value == value else empty for value in values]
        if self.separators == ".,":
            return texts
        marks = str.maketrans(".,", self.separators)
        return [text.translate(marks) for text in texts]

    def cell(self, value: Any, form: Form = "amount") -> str:
        return self.cells([value], form)[0]

    def signed(self, value: float, form: Form = "amount") -> str:
        return ("+" if value > 0 else "") + self.cell(value, form)

    def amount(self, value: float) -> str:
        """For a sentence, where no heading gives the unit."""
        suffix = {1: "", "thousands": "k", "millions": "m"}[self.scale]
        return EMPTY if math.isnan(value) else f"{self.currency}\N{NO-BREAK SPACE}{self.cell(value)}{suffix}".strip()

    def level(self, value: float) -> str:
        """A probability without needless decimals, such as 75% or 99.5%."""
        return f"{value * 100:.6g}%".replace(".", self.separators[0])


def long_date(day: date) -> str:
    """In English, whatever the machine's locale."""
    return f"{day.day} {_MONTHS.split()[day.month - 1]} {day.year}"


def _number(value: float) -> str:
    size = abs(value)
    if size >= 1000 or value == round(value, 0):
        return f"{value:z,.0f}"
    return format(value, ".1f" if size >= 100 else ".2f" if size >= 1 else ".3f" if size >= 0.001 else ".1e")
