"""Reading a number as an actuary types it, or as Excel pastes it under any regional settings."""

import re
from dataclasses import dataclass
from decimal import Decimal

from ..actuarial.errors import InputError
from ..report.display import Form

_NUMBER = re.compile(r"(?P<sign>[-+]?)(?P<digits>[\d.,]*\d[.,]?)(?P<power>e[-+]?\d{1,2})?(?P<unit>[%km]?)", re.ASCII)
_IGNORED = re.compile("[€$£]")
_GROUP_GAP = re.compile("(?<=\\d)[\\s'\N{RIGHT SINGLE QUOTATION MARK}](?=\\d{3}(?!\\d))")
_UNITS: dict[str, int | Decimal] = {"": 1, "%": Decimal("0.01"), "k": 1_000, "m": 1_000_000}
_AMOUNTS = ("amount", "money")
PERCENTAGES = ("ratio", "rate")
_WHOLE = ("integer", "code")
_HIGHEST_DECIMAL = {"ratio": 3, "rate": 1}
"""Under this, a number without a percent sign is taken for a decimal."""


@dataclass(frozen=True)
class TypedValue:
    value: float | int | str | bool
    doubt: str = ""
    """Why it may have been meant otherwise."""


def read_value(text: str, form: Form, marks: str) -> TypedValue:
    """``marks`` are the decimal marks that the user may have in mind: the page's and the computer's.

    >>> [read_value(text, "factor", ".").value for text in ("1,05", "1.05", "72%", "(300)")]
    [1.05, 1.05, 0.72, -300.0]
    """
    if form == "text":
        return TypedValue(text.strip())
    if form in ("flag", "verdict"):
        return TypedValue(text.strip().lower() in ("yes", "true", "1"))
    plain = _GROUP_GAP.sub("", _IGNORED.sub("", text)).strip().lower().replace("\N{MINUS SIGN}", "-")
    plain = re.sub(r"(?<=\d)\s+(?=[%km)])|(?<=[-(])\s+", "", plain)
    found = _NUMBER.fullmatch(f"-{plain[1:-1].strip()}" if plain[:1] + plain[-1:] == "()" else plain)
    digits, doubt = _read_digits(found["digits"], form, marks, found["unit"]) if found else ("", "")
    if not found or not digits:
        raise InputError(f'"{text.strip()}" is not a number.')
    unit = found["unit"]
    if unit and (unit == "%") == (form in _AMOUNTS):
        raise InputError(f'"{text.strip()}" is not {"an amount" if unit == "%" else "a number of this kind"}.')
    number = Decimal(f"{found['sign']}{digits}{found['power'] or ''}") * _UNITS[unit]
    if form in PERCENTAGES and not unit and number:
        if abs(number) < _HIGHEST_DECIMAL[form]:
            doubt = "It has no percent sign."
        else:
            doubt = doubt or ("It has no percent sign." if form == "ratio" and abs(number) < 10 else "")
            number /= 100
    if form in _WHOLE:
        if number != int(number):
            raise InputError(f'"{text.strip()}" is not a whole number.')
        return TypedValue(int(number), doubt)
    return TypedValue(float(number), doubt)


def _read_digits(digits: str, form: Form, marks: str, unit: str) -> tuple[str, str]:
    """With a decimal point and no grouping, or empty if they are no number; and any doubt."""
    separators = re.findall(r"[.,]", digits)
    if not separators:
        return digits, ""
    last = separators[-1]
    if len(separators) > 1:
        whole, _, decimals = digits.rpartition(last) if separators[0] != last else (digits, "", "")
        is_grouped = re.fullmatch(rf"[1-9]\d{{0,2}}(\{separators[0]}\d{{3}})+", whole)
        return (f"{whole.replace(separators[0], '')}.{decimals}0" if is_grouped else ""), ""
    as_decimal = digits.replace(last, ".")
    if not re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", digits) or set(marks) == {last}:
        return as_decimal, ""
    doubt = f'"{last}" may mark decimals or thousands.'
    if form in (*_AMOUNTS, *_WHOLE) and not unit:
        return digits.replace(last, ""), doubt if last in marks else ""
    return as_decimal, "" if last in marks and not unit.isalpha() else doubt
