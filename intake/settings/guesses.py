"""Likely meanings of columns whose names are not known. Only ``closebook init`` guesses, and it shows its guesses."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...schemas.claim_columns import LOSS_RUNS
from ...schemas.columns import CLAIMS, TRIANGLES, Layout
from ..claims.transactions import KINDS, STATUSES
from ..files.sheet import Column, Sheet, distinct
from ..values.dates import read_dates
from ..values.labels import UNREAD, read_labels
from ..values.names import plain, recognised
from ..values.numbers import Notation, read_numbers

_SAMPLE = 2000
_MOST = 0.9
_ANY_YEAR = 2020
_DATE = r"(date|dt\b|\bd\b|day|jour|time)"
_NOT_PAID = r"(?!.*(cum|date|\bn[bo]\b|num|count|\bid\b|incur|reserv|prov|ced|recov|recours))"
_SEGMENT = r"^(segment|line|lob|class|branch|portfolio|portefeuille)"


def holds_dates(column: Column) -> bool:
    read = read_dates(column, None, _ANY_YEAR)
    return bool(read.ambiguous or (not read.blank.all() and np.mean(~read.unreadable) >= _MOST))


def holds_amounts(column: Column) -> bool:
    read = read_numbers(column, Notation(dash_is_zero=True))
    return bool(read.ambiguous or (not read.blank.all() and np.mean(~read.unreadable) >= _MOST))


def _releases(column: Column) -> bool:
    return bool((read_numbers(column, Notation(dash_is_zero=True)).values < 0).any())


def _labels(column: Column) -> bool:
    return bool(len(column) and np.mean(read_labels(column, None, _ANY_YEAR, numbers=True).form != UNREAD) >= _MOST)


def _among(known: dict[str, str]) -> Callable[[Column], bool]:
    return lambda column: any(plain(text) in known for text in distinct(column)[1].to_pylist())


@dataclass(frozen=True)
class _Clue:
    patterns: tuple[str, ...]
    """Searched in the words of a name, the surest first."""
    holds: Callable[[Column], bool] = lambda column: True


_ACCIDENT = r"\b(acc|loss|occ|surv|sin|event|incident|dol\b)"
_RESERVE = r"\b(reserv|res\b|ocl|os\b|outst|psap|prov)"
_PAID = r"\b(paid|pay|pd\b|pmt|paie|regl)"
_CHANGE = "chang|mov|var|delta"
_BOOKED = r"\b(trans|txn|trx|book|post|compta|mvt|mouv|op|pay|paid|pmt|paie|regl)"
_CLAIM_CLUES = {
    "accident_date": _Clue((rf"(?=.*{_DATE}).*{_ACCIDENT}", _ACCIDENT), holds_dates),
    "transaction_date": _Clue(
        (rf"(?=.*{_DATE}).*{_BOOKED}", rf"(?=.*{_DATE}).*\b(fin|settl)", r"^(date|dt)$"), holds_dates
    ),
    "claim_id": _Clue(
        (r"(?=.*\b(claim|clm|sin|dossier)).*\b(id|no|n|nr|nbr|num|numero|ref|key)\b", r"^(claim|dossier)$")
    ),
    "kind": _Clue((r"\b(type|kind|nature)\b",), _among(KINDS)),
    "status": _Clue((r"\b(stat|etat)",), _among(STATUSES)),
    "segment": _Clue((_SEGMENT,), lambda column: len(distinct(column)[1]) <= 50),
    "case_reserve": _Clue((rf"^(?!.*(ced|ibnr|{_CHANGE})).*{_RESERVE}",), holds_amounts),
    "paid": _Clue((rf"^{_NOT_PAID}.*\b(paid|pay|pmt|paie|regl)",), holds_amounts),
    "cumulative_paid": _Clue((r"\bcum.*(paid|pay|regl)",), holds_amounts),
    "amount": _Clue((rf"^{_NOT_PAID}.*\b(amount|amt|montant|mt\b|mnt|agg|cost|cout)",), holds_amounts),
}
_TOTAL = r"(?=.*\b(tot|net|cum|itd|ltd))"
_GROSS = r"(?!.*(ced|ibnr|(?<!to )date|\bdt\b|\bn[bo]\b|num|count|\bid\b))"
_RUN_CLUES = {
    "evaluation_date": _Clue((r"\b(eval|valu|as ?(of|at)|asof|snap|extract|run|arret|invent|situ)",), holds_dates),
    "accident_date": _CLAIM_CLUES["accident_date"],
    "report_date": _Clue((r"\b(rep|rpt|notif|decl)",), holds_dates),
    "claim_id": _Clue(
        (*_CLAIM_CLUES["claim_id"].patterns, r"(?=.*\b(occur|loss|file|case)).*\b(id|no|nr|nbr|num|number|ref)\b")
    ),
    "status": _Clue((r"\b(stat(us|ut)|etat)",), lambda column: len(distinct(column)[1]) <= 10),
    "segment": _Clue((_SEGMENT, "^cover"), _CLAIM_CLUES["segment"].holds),
    **{
        ours: _Clue((rf"^{_GROSS}{_TOTAL}.*{word}", rf"^{_GROSS}.*{word}"), holds_amounts)
        for ours, word in (("incurred", r"\b(inc(ur|\b)|charge)"), ("case_reserve", _RESERVE), ("paid", _PAID))
    },
}
_TRIANGLE_CLUES = {
    "origin": _Clue((r"\b(orig|acc|surv|uw|uy|cohort)",), _labels),
    "development": _Clue((r"\blag\b", r"\b(dev|age|deroul|valu|eval)"), _labels),
    "paid": _Clue((r"\b(paid|pay|regl)",), holds_amounts),
    "incurred": _Clue((r"\b(incur|charge)",), holds_amounts),
    "premium": _Clue((r"\b(prem|prime)",), holds_amounts),
    "segment": _Clue((_SEGMENT,)),
}
_ALTERNATIVES = {"paid", "cumulative_paid", "amount", "value"}


@dataclass
class Guess:
    layout: Layout
    known: dict[str, str] = field(default_factory=dict)
    """Recognised by name: these need no mapping."""
    guessed: dict[str, str] = field(default_factory=dict)
    undecided: dict[str, list[str]] = field(default_factory=dict)
    """Columns that are equally likely."""
    reserve_changes: bool = False
    """The column guessed as the case reserve holds its changes."""

    @property
    def lacking(self) -> list[tuple[str, ...]]:
        return [group for group in self.layout.required if {*self.known, *self.guessed}.isdisjoint(group)]


def guess_columns(header: Sequence[str], sheet: Sheet | None = None) -> Guess:
    """As claims or as a long table of triangles, whichever fits better. Without a sheet only the names count."""
    claims, triangles = _guess(header, sheet, CLAIMS, _CLAIM_CLUES), _guess(header, sheet, TRIANGLES, _TRIANGLE_CLUES)
    return claims if len(claims.lacking) < len(triangles.lacking) or triangles.lacking else triangles


def guess_run_columns(header: Sequence[str], sheet: Sheet) -> Guess:
    """As loss runs, by the names alone."""
    return _guess(header, sheet, LOSS_RUNS, _RUN_CLUES)


def _guess(header: Sequence[str], sheet: Sheet | None, layout: Layout, clues: dict[str, _Clue]) -> Guess:
    found = recognised(header, layout, {})
    guess = Guess(layout, {ours: header[at[0]] for ours, at in found.items() if len(at) == 1})
    guess.undecided = {ours: [header[each] for each in at] for ours, at in found.items() if len(at) > 1}
    words = [
        " ".join(map(plain, re.split(r"[\s_\-.'°]+|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", name)))
        for name in header
    ]
    for ours, clue in clues.items():
        settled = guess.known | guess.guessed
        if ours in settled or (
            ours in _ALTERNATIVES and _ALTERNATIVES & (settled.keys() | guess.undecided.keys() - {ours})
        ):
            continue
        for pattern in clue.patterns:
            likely = [
                name
                for at, name in enumerate(header)
                if name not in settled.values()
                and re.search(pattern, words[at])
                and (sheet is None or clue.holds(sheet.columns[at].slice(0, _SAMPLE)))
            ]
            if len(likely) == 1:
                guess.guessed[ours] = likely[0]
                guess.undecided.pop(ours, None)
            elif likely:
                guess.undecided[ours] = likely
            if likely:
                break
    if (
        sheet is not None
        and layout is CLAIMS
        and "case_reserve" not in {*guess.known, *guess.guessed, *guess.undecided}
    ):
        changes = [
            name
            for name, own, column in zip(header, words, sheet.columns, strict=True)
            if re.search(rf"^(?!.*(ced|ibnr))(?=.*({_CHANGE})).*{_RESERVE}", own) and _releases(column)
        ]
        if len(changes) == 1:
            guess.guessed["case_reserve"], guess.reserve_changes = changes[0], True
    if "amount" in guess.guessed and "kind" not in guess.known | guess.guessed:
        guess.guessed["paid"] = guess.guessed.pop("amount")
    elif "paid" in guess.guessed and "kind" in guess.known | guess.guessed and layout is CLAIMS:
        guess.guessed["amount"] = guess.guessed.pop("paid")
    return guess
