"""What the titles and column names of published triangles mean, in American, British and French usage."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

from ...schemas.columns import MEASURES, TRIANGLES
from ..values.names import meanings, plain, recognised

_EXACT = meanings(MEASURES)
_COUNT = r"(counts?|numbers?|nombres?|nbr?e?|no)"
_CLOSED = r"(closed|settled|clos|clotures?|termines)"
_KEYWORDS = {
    "closed_count": rf"\b{_COUNT}\b.*\b{_CLOSED}\b|\b{_CLOSED}\b.*\b{_COUNT}\b",
    "count": rf"\b{_COUNT}\b.*\b(claims?|sinistres|reported|dossiers)\b|\bcounts?\b|\bclaims? numbers\b|^nombres?$",
    "premium": r"\b(premiums?|prem|primes?|cotisations?)\b",
    "incurred": r"\b(incurred|charges?|encourus?)\b|\bpaid (and |plus )?(case|outstanding)\b",
    "paid": r"\b(paid|payments?|paiements?|payee?s?|reglements?|reglee?s?|decaissements?)\b",
    "case_reserve": r"\b(case|outstandings?|os|o s|ocr|rbns|psap|sap|reserves?|provisions?)\b",
}
_REPORTED = r"\b(reported|notified|declares)\b"
_OF_A_MEASURE = (
    r"cumulative|cumulated|cum|cumul|cumulee?s?|incremental|incrementaux|incrementale?s?|increments?|non|decumulee?s?|"
    r"triangles?|claims?|loss|losses|sinistres?|amounts?|montants?|to|date|of|and|de|des|du|d|la|le|les|et|par|a|"
    r"alae|dcc|earned|acquises?|gross|net|nets|nettes?|brute?s?|total|dossiers?|estimates?|payer|plus|"
    r"in|en|thousands?|millions?|milliers|000s?|k|m|eur|euros?|usd|gbp|chf"
)
_ANY_KEYWORD = "|".join(
    [
        *(
            _COUNT,
            _CLOSED,
            "premiums?|prem|primes?|cotisations?|incurred|charges?|encourus?|reported|notified|declares",
        ),
        "paid|payments?|paiements?|payee?s?|reglements?|reglee?s?|decaissements?",
        "case|outstandings?|os|o|s|ocr|rbns|psap|sap|reserves?|provisions?",
    ]
)
_KNOWN_WORD = re.compile(f"{_OF_A_MEASURE}|{_ANY_KEYWORD}")
_DERIVED = re.compile(
    r"\b(factors?|ratios?|(?<!general )averages?|severity|severities|frequency|percent|percentage|ldfs?|cdfs?|ata|"
    r"age to age|ibnr|bulk reserves?|best estimate|projected|projections?|completed (triangle|square)|fitted|"
    r"residuals?|facteurs?|coefficients?|cadences?|moyens?|moyennes?|projetee?s?|completee?s?|taux)\b"
)
_STEPS = re.compile(r"\b\d{1,3} ?(?:-|\u2013|to|à|/|:) ?(\d{1,3}) \1 ?(?:-|\u2013|to|à|/|:)")
_ULTIMATE = re.compile(r"\b(ultimates?|ultimes?|estimates? of (the )?(\w+ )*cumulative claims?)\b")
_AXIS_WORDS = re.compile(
    r"accident|origin|origine|underwriting|policy|survenance|souscription|development|developpement|deroulement|dev|"
    r"years?|annees?|exercices?|months?|mois|quarters?|trimestres?|periods?|periodes?|age|lag|ay|uy|as|at|by|ended|"
    r"calendar|valuation|evaluation|maturity|exhibit|sheet|table|tableau|part|schedule|the|for|\d+"
)
_SHARES = {"gross": "gross|brute?s?", "net": "nets?|nettes?", "ceded": "ceded|cedee?s?|reinsurers?"}

_AXES = meanings(
    {
        "origin": "year of origin, year of accident, year of loss, loss year, policy year, report year, "
        "reporting year, notification year, year of account, occurrence year, incurral year, acc year, acc yr, "
        "accident yr, accident month, origin month, accident half year, uy, uw year, uwy, année d'origine, "
        "année de souscription, exercice de souscription, année d'accident, année de sinistre, mois de survenance",
        "development": "dev year, dev period, dev lag, dev month, dev months, development age, development month, "
        "development quarter, age in months, age months, months, maturity, months of development, delay, "
        "evaluation, evaluation date, evaluation year, valuation year, as of, as at, as of date, payment year, "
        "transaction year, calendar quarter, cy, délai, année de déroulement, année de paiement, année de règlement, "
        "année comptable, exercice comptable, année calendaire, année d'inventaire, inventaire, date d'arrêté",
        "segment": "line, class, class of business, portfolio, portefeuille",
    }
)


@lru_cache(maxsize=4096)
def words_of(text: str) -> str:
    """In small letters without accents, with one space between words."""
    letters = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)).casefold()
    return " ".join(re.findall(r"[^\W_]+", "".join(each for each in letters if not unicodedata.combining(each))))


def measure_in(title: str) -> str | None:
    """The measure that a title speaks of, among any other words."""
    if exact := _EXACT.get(plain(title)):
        return exact
    words = re.sub(
        r"\b(years? in which .*|payment (years?|periods?|lag)|annees? de (paiement|reglement))", "", words_of(title)
    )
    named = next((measure for measure, pattern in _KEYWORDS.items() if re.search(pattern, words)), None)
    if named == "count" and re.search(r"\b(open|outstanding|ouverts|paid|payments?)\b", words):
        return "other_count"
    if (
        named == "incurred"
        and re.search(r"\b(paid|payments)\b", words)
        and not re.search(_KEYWORDS["case_reserve"], words)
    ):
        return None
    if named in ("paid", "incurred", "case_reserve") and re.search(r"\b(ceded|cedee?s?)\b", words):
        return f"ceded_{named}"
    return named or ("incurred" if re.search(_REPORTED, words) else None)


def measure_named(name: str) -> str | None:
    """The measure of a name that says nothing else, such as "Cumulative paid losses (EUR)"."""
    only = all(_KNOWN_WORD.fullmatch(word) for word in words_of(name).split())
    return _EXACT.get(plain(name)) or (measure_in(name) if only else None)


def may_be_a_count(name: str) -> bool:
    """ "Reported claims" are amounts in America, and often numbers elsewhere."""
    words = words_of(name)
    return bool(re.search(_REPORTED, words)) and not re.search(r"loss|amount|montant|incurred|charge", words)


def is_derived(title: str) -> bool:
    """Whether it heads figures that were worked out from a triangle, such as factors or a projection."""
    words = re.sub(r"\b(ex|excl|excluding|without|before|hors|sans) (bulk )?(and )?ibnr", "", words_of(title))
    return bool(_DERIVED.search(words) or "%" in title or _STEPS.search(title))


def is_of_ultimates(title: str) -> bool:
    return bool(_ULTIMATE.search(words_of(title)))


def says_cumulative(title: str) -> bool | None:
    words = words_of(title)
    if re.search(r"\b(increment|non cumul|decumul)", words):
        return False
    return True if re.search(r"\b(cum|cumul\w*|to date)\b", words) else None


def shares_in(title: str) -> frozenset[str]:
    """Gross, net and ceded figures overlap, so they are no segments of one book."""
    return frozenset(share for share, pattern in _SHARES.items() if re.search(rf"\b({pattern})\b", words_of(title)))


def subject_of(title: str) -> str:
    """What a title names besides the measure and the axes.

    >>> subject_of("Motor liability - cumulative paid claims (EUR)"), subject_of("Paid by accident year")
    ('Motor liability', '')
    """
    tokens = re.findall(r"[^\s_:;,()\[\]]+", title)
    own = [
        at
        for at, token in enumerate(tokens)
        if not all(_KNOWN_WORD.fullmatch(word) or _AXIS_WORDS.fullmatch(word) for word in words_of(token).split())
    ]
    if not own:
        return ""
    numbered = own[-1] + 1 < len(tokens) and re.fullmatch(r"\d{1,3}|[A-Z]", tokens[own[-1] + 1])
    return " ".join(tokens[own[0] : own[-1] + 1 + bool(numbered)])


def further_columns(header: Sequence[str], mapping: Mapping[str, str]) -> dict[str, str]:
    """The columns of a long table that go by a less usual name, where only one can be meant."""
    known = recognised(header, TRIANGLES, mapping)
    taken = {header[at] for positions in known.values() for at in positions} | set(mapping.values())
    free = [name for name in header if name and name not in taken]
    if {"net", "gross"} <= {word for name in header if measure_named(name) for word in words_of(name).split()}:
        free = [name for name in free if not shares_in(name)]
    candidates: dict[str, list[str]] = {}
    for name in free:
        if ours := _AXES.get(plain(name)) or measure_named(name):
            candidates.setdefault(ours, []).append(name)
    settled = {*known, *mapping, "other_count"}
    settled |= {"paid"} if "value" in settled else set()
    # Two of the three give the third, which may be defined otherwise in the file.
    if len(settled & (amounts := {"paid", "incurred", "case_reserve"})) > 1:
        settled |= amounts
    return {ours: names[0] for ours, names in candidates.items() if len(names) == 1 and ours not in settled}
