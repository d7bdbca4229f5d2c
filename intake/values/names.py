"""Which of a file's columns is which of ours."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from functools import cache, lru_cache

from ...actuarial.errors import InputError, listed, nearest
from ...schemas.columns import Layout

Terms = tuple[tuple[int, int], ...]
"""The columns behind one of ours: the sign and the position of each."""

_FILLERS = frozenset({"d", "de", "des", "du", "l", "la", "of"})
_UNIT = re.compile(r"[(\[]\s*(en |in )?(€|\$|£|eur|euros?|usd|gbp|chf)\s*[)\]]\s*$")


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """A name without its case, accents, spacing, small words and currency."""
    letters = unicodedata.normalize("NFKD", name).casefold()
    letters = "".join(each for each in letters if unicodedata.category(each) not in ("Mn", "Cf"))
    words = re.split(r"[\s_\-.'\u2019°]+", _UNIT.sub("", letters))
    return "".join(word for word in words if word not in _FILLERS) or letters.strip()


def group_spellings(names: Iterable[str]) -> list[list[str]]:
    """The groups of names that differ only in case, accents or spacing."""
    spellings: dict[str, list[str]] = {}
    for name in names:
        spellings.setdefault(plain(name) if any(map(str.isalpha, name)) else name, []).append(name)
    return [group for group in spellings.values() if len(group) > 1]


def meanings(names: Mapping[str, str]) -> dict[str, str]:
    """Our name for each plain spelling of it or of its other names."""
    others = {plain(other): ours for ours, text in names.items() for other in text.split(",")}
    return others | {plain(ours): ours for ours in names}


@cache
def _meanings(layout: Layout) -> dict[str, str]:
    return meanings(layout.columns)


def match_columns(header: Sequence[str], layout: Layout, mapping: Mapping[str, str]) -> dict[str, Terms]:
    """The columns that are mapped or recognised. One that is absent, or there twice, is an error."""
    found = {ours: _terms(header, ours, theirs) for ours, theirs in mapping.items() if theirs}
    for ours, positions in recognised(header, layout, mapping).items():
        if len(positions) > 1:
            names = " and ".join(f'"{header[position]}"' for position in positions)
            same = len({header[position] for position in positions}) == 1
            remedy = "Rename or remove one." if same else f'Choose with columns = {{ {ours} = "..." }}.'
            raise InputError(f"the columns {names} could each be {ours}. {remedy}")
        found[ours] = ((1, positions[0]),)
    return found


def lacking(header: Sequence[str], layout: Layout, mapping: Mapping[str, str]) -> list[tuple[str, ...]]:
    """The groups of required columns of which a header has none."""
    present = set(recognised(header, layout, mapping))
    present |= {ours for ours, theirs in mapping.items() if theirs and _split(header, theirs)}
    if mapping.keys() & present - layout.columns.keys():
        present.add("value")
    return [group for group in layout.required if present.isdisjoint(group)]


def explain_lacking(header: Sequence[str], groups: Sequence[tuple[str, ...]]) -> str:
    wanted = "; ".join(" or ".join(group[:3]) for group in groups)
    example = ", ".join(f'{group[0]} = "..."' for group in groups)
    names = listed((f'"{name[:40]}"' for name in header if name), 30)
    return f"there is no column for {wanted}. Name yours with columns = {{ {example} }}. The header is: {names}."


def recognised(header: Sequence[str], layout: Layout, mapping: Mapping[str, str]) -> dict[str, list[int]]:
    """Our own name comes before its other names, and a column that the user gave one meaning has no second."""
    taken = {terms[0][1] for theirs in mapping.values() if theirs and len(terms := _split(header, theirs)) == 1}
    found: dict[str, list[int]] = {}
    for position, name in enumerate(header):
        ours = _meanings(layout).get(plain(name))
        if ours and ours not in mapping and position not in taken:
            found.setdefault(ours, []).append(position)
    for ours, positions in found.items():
        own = [position for position in positions if plain(header[position]) == plain(ours)]
        found[ours] = own or _without_parts(header, positions)
    return found


_PARTS = {"year": ("month", "quarter"), "annee": ("mois", "trimestre"), "exercice": ("mois", "trimestre")}


def finer_part(header: Sequence[str], position: int) -> int | None:
    """The column of months or quarters that goes with a column of years, such as Quarter with Year."""
    name, names = plain(header[position]), [plain(each) for each in header]
    parts = (name.replace(year, part) for year, parts in _PARTS.items() if year in name for part in parts)
    return next((names.index(part) for part in parts if part in names), None)


def _without_parts(header: Sequence[str], positions: list[int]) -> list[int]:
    years = [position for position in positions if finer_part(header, position) is not None]
    parts = {plain(part) for each in _PARTS.values() for part in each}
    others = [each for each in positions if not any(part in plain(header[each]) for part in parts)]
    return others if years else positions


def _terms(header: Sequence[str], ours: str, theirs: str) -> Terms:
    terms = _split(header, theirs)
    if not terms:
        parts = re.split(r"\s[+-]\s", theirs)
        absent = next((part for part in parts if not _positions(header, part)), theirs)
        raise InputError(f'columns.{ours}: there is no column "{absent}". {nearest(absent, filter(None, header))}')
    for _, position in terms:
        if header.count(header[position]) > 1:
            raise InputError(f'columns.{ours}: two columns are called "{header[position]}". Rename or remove one.')
    if "*" in theirs and len(terms) == 1 and len(matches := _positions(header, theirs)) > 1:
        raise InputError(f'columns.{ours}: "{theirs}" matches {listed(header[each] for each in matches)}. Narrow it.')
    return terms


def _split(header: Sequence[str], expression: str) -> Terms:
    """A name may itself hold a hyphen, so the whole is tried first, then signs between spaces, then any."""
    text = expression.strip()
    whole = [["+", text]] if text[:1] != "-" or text in header else []
    signed = text if text.startswith(("+", "-")) else f"+{text}"
    for pieces in (*whole, re.split(r"(^[+-]|(?<=\s)[+-](?=\s))", signed)[1:], re.split(r"([+-])", signed)[1:]):
        positions = [_positions(header, name) for name in pieces[1::2]]
        if all(positions):
            return tuple((-1 if sign == "-" else 1, each[0]) for sign, each in zip(pieces[::2], positions, strict=True))
    return ()


def _positions(header: Sequence[str], name: str) -> list[int]:
    name = name.strip()
    if not name:
        return []
    exact = [position for position, each in enumerate(header) if each == name]
    alike = [position for position, each in enumerate(header) if plain(each) == plain(name)]
    wild = [position for position, each in enumerate(header) if "*" in name and fnmatchcase(plain(each), plain(name))]
    return exact or alike or wild
