"""The labels along the edges of a published triangle: "Prior", "2020/21", "48+", "Two years later"."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pyarrow as pa

from ...actuarial.arrays import Mask
from ...schemas.settings.inputs import DateOrder
from ..files import limits
from ..files.sheet import distinct
from ..values.fields import Fields
from ..values.labels import NUMBER, UNREAD, Labels, read_labels
from .vocabulary import words_of

PRIOR_ROW, SPLIT_YEAR, ENDING_YEAR, BY_ORIGIN = -4, -5, -6, -9
"""Further forms of a label: all earlier origins; a fiscal year such as 2020/21, or such as FY2021; and, in place of
a development, a value that belongs to its origin as a whole."""

_EARLIER = r"(prior|earlier|before|older|pre|previous|avant|ant|anterieure?s?|precedente?s?)"
_PRIOR = re.compile(rf"((\d+|fy|ay|all|and|et|to|a|or|years?|accident|underwriting|annees?|exercices?|{_EARLIER}) ?)+")
_SPLIT = re.compile(r"(?:[^\W\d]+ ?)?(\d{4}|\d\d(?=/))\s?[-/\u2013]\s?(\d\d|\d{4})")
_YEARS_BACK = re.compile(r"N(?: ?[-\u2013] ?(\d\d?))?")
_OPEN_END = re.compile(
    r"^(>=?|≥) ?|(?<=\d)\+(?= ?[^\W\d]+$)|\s*(&? ?\+|(and|&|or|et) (over|later|more|after|subsequent|beyond|plus|\+))$",
    re.I,
)
_COUNTS = (
    "one first un une premier premiere",
    "two second deux deuxieme",
    "three third trois troisieme",
    "four fourth quatre quatrieme",
    "five fifth cinq cinquieme",
    "six sixth sixieme",
    "seven seventh sept septieme",
    "eight eighth huit huitieme",
    "nine ninth neuf neuvieme",
    "ten tenth dix dixieme",
    "eleven onze",
    "twelve douze",
    "thirteen treize",
    "fourteen quatorze",
    "fifteen quinze",
    "sixteen seize",
    "seventeen",
    "eighteen",
    "nineteen",
    "twenty vingt",
)
_COUNT_OF = {word: str(count) for count, words in enumerate(_COUNTS, 1) for word in words.split()}
_LATER = re.compile(
    r"(?:(?:at|the|end|of|after|apres|a|la|fin|de) )*(\d+)(?: ?(?:st|nd|rd|th|e|ere?|eme))? "
    r"(?:years?|months?|quarters?|ans?|annees?|mois|trimestres?|exercices?)(?: (?:later|after|on|apres|plus tard))?"
)
_AT_FIRST_END = re.compile(
    r"((as )?at |in |a |en |au )?(the |la |l )?(end|fin|cloture|issue|terme) (of |de |d )?(the |l )?"
    r"((accident|underwriting|loss|claims?|origin|reporting|financial|policy|event) )?"
    r"(year|period|annee|exercice)( (de|d|of) \w+)?|(at )?(accident |underwriting )?year end|same year"
)


@lru_cache(maxsize=256)
def read_axis(texts: tuple[str, ...], order: DateOrder | None, year: int) -> Labels:
    """The labels of one edge. They are read together, since 2010-11 is a fiscal year only among others."""
    forms = np.array([PRIOR_ROW if is_prior(text) else UNREAD for text in texts], np.int64)
    spelled = ["" if form == PRIOR_ROW else _respelled(text) for text, form in zip(texts, forms, strict=True)]
    if back := [int(each[1]) for text in spelled if (each := _YEARS_BACK.fullmatch(text)) and each[1]]:
        spelled = [
            str(max(back) + 1 - int(each[1] or 0)) if (each := _YEARS_BACK.fullmatch(text)) else text
            for text in spelled
        ]
    splits = {text: _first_of_split_year(text, year) for text in spelled if _SPLIT.fullmatch(text)}
    fiscal = all(splits.values()) and (len(splits) > 1 or any("/" in text for text in splits))
    for at, text in enumerate(spelled):
        if fiscal and text in splits:
            spelled[at], forms[at] = splits[text], SPLIT_YEAR
        elif ending := re.fullmatch(r"FY ?'?(\d\d|\d{4})", text, re.IGNORECASE):
            spelled[at], forms[at] = _full_year(ending[1], year), ENDING_YEAR
    labels = read_labels(pa.chunked_array([_with_ranges_and_open_end(spelled)], pa.string()), order, year, numbers=True)
    return replace(labels, form=np.where(forms == UNREAD, labels.form, forms))


def read_axis_column(fields: Fields, name: str, *, quiet: bool = False) -> Labels:
    """The origins or developments of a column. Unless ``quiet``, one that cannot be read is a fault."""
    plainly = fields.labels(name, numbers=True)
    codes, spellings = distinct(fields.text(name))
    if len(fields.terms[name]) == 1 and len(spellings) <= limits.COLUMNS:
        read = read_axis(tuple(spellings.to_pylist()), fields.options.date_format, fields.year)
        if (read.form[codes] != plainly.form).any():
            labels = Labels(read.month[codes], read.form[codes], read.blank[codes], read.ambiguous)
            return labels if quiet else fields.periods(name, read=labels, wanted=labels.form != PRIOR_ROW)
    return plainly if quiet else fields.periods(name, read=plainly)


def is_period(labels: Labels) -> Mask:
    return np.asarray(~np.isin(labels.form, (UNREAD, NUMBER, PRIOR_ROW)))


def is_prior(text: str) -> bool:
    words = words_of(text)
    said = _PRIOR.fullmatch(words) and re.search(rf"(\b|\d){_EARLIER}(\b|\d)", words) if len(words) < 40 else None
    return bool(said or re.fullmatch(r"(<=?|≤) ?\d{4}|\d{4} ?(&|et) ?-", text))


def is_open_ended(text: str) -> bool:
    return bool(_OPEN_END.search(text))


def _respelled(text: str) -> str:
    """Without a line number or a footnote mark, and with a count in figures."""
    text = re.sub(
        r"^\d{1,2}\. +(?=\d{4}$)|(?<=\d{4}) ?(\*+|\(\w\)|\[\w\]|\(?[Uu]naudited\)?)$|\.{2,}$", "", text
    ).strip()
    words = " ".join(_COUNT_OF.get(word, word) for word in words_of(text).split())
    if _AT_FIRST_END.fullmatch(words):
        return "0"
    if later := _LATER.fullmatch(words):
        return later[1]
    named = re.fullmatch(r"(x|(accident|underwriting|policy|origin|calendar) year |survenance )((19|20)\d\d)", words)
    return named[3] if named else text


def _with_ranges_and_open_end(texts: Sequence[str]) -> list[str]:
    """Increments may be headed 0-12, 12-24. A last 48+ is age 48, or the next age if there is a 48 already."""
    ranges = [re.fullmatch(r"(\d{1,3}) ?[-\u2013] ?(\d{1,3})( ?[^\W\d]+)?", text) for text in texts]
    if any(each and int(each[1]) <= 1 and int(each[2]) > 2 for each in ranges):
        texts = [each[2] if each else text for each, text in zip(ranges, texts, strict=True)]
    closed = [_OPEN_END.sub("", text) for text in texts]
    counts = sorted({int(text) for text in texts if text.isdecimal() and len(text) < 4})
    return [
        str(2 * counts[-1] - counts[-2]) if bare != text and len(counts) > 1 and bare == str(counts[-1]) else bare
        for bare, text in zip(closed, texts, strict=True)
    ]


def _first_of_split_year(text: str, this_year: int) -> str:
    first, second = re.findall(r"\d+", text)
    start = _full_year(first, this_year)
    return start if str(int(start) + 1).endswith(second) else ""


def _full_year(digits: str, this_year: int) -> str:
    return digits if len(digits) == 4 else str(this_year - 80 + (int(digits) - this_year + 80) % 100)
