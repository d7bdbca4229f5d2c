"""The columns of each kind of input, with the common English and French names that need no mapping.

A name belongs here only if it has one meaning. Looser guesses are for ``closebook init``, which shows them.
"""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class Layout:
    dataset: str
    columns: Mapping[str, str]
    """Our name, and its other names with commas between."""
    required: tuple[tuple[str, ...], ...]
    """A table needs one column of each group."""
    file_check: str = "C1"
    """The check that an unreadable file fails."""
    value_check: str = "C2"
    """The check that an unreadable value fails."""


_SEGMENT = "line of business, lob, reserving class, reserving segment, branche, ligne d'activité"
_CURRENCY = "ccy, currency code, devise, monnaie, code devise"
_ORIGIN = (
    "origin year, origin period, origin quarter, accident year, accident period, accident quarter, ay, "
    "underwriting year, origine, survenance, année de survenance, exercice de survenance, trimestre de survenance"
)
_PERIOD = f"origin, year, quarter, month, date, période, année, exercice, trimestre, mois, {_ORIGIN}"
_PREMIUM = "premiums, earned premium, earned premiums, prime, primes, prime acquise, primes acquises"
_PAID = (
    "paid amount, amount paid, claims paid, paid claims, paid loss, payment, payments, payment amount, payé, payés, "
    "montant payé, paiement, paiements, réglé, montant réglé, règlement, règlements, sinistres payés"
)
_CUMULATIVE_PAID = "paid to date, cum paid, cumul payé, payé cumulé, règlements cumulés, paiements cumulés"
_CASE_RESERVE = (
    "case reserves, case estimate, outstanding, outstanding reserve, psap, provision dossier, "
    "provision dossier par dossier, provisions dossier, réserve dossier"
)
_VALUATION = "valuation date, as at, reference date, closing, date d'arrêté, arrêté"
_MATURITY = "maturities, term, tenor, maturité, échéance"
_RATE = "rates, spot, spot rate, no va, taux, taux spot, taux zéro coupon"

CLAIMS = Layout(
    "claims",
    {
        "claim_id": "claim number, claim no, claim ref, claim reference, numéro de sinistre, n° sinistre, "
        "no sinistre, num sinistre, id sinistre, référence sinistre",
        "transaction_id": "transaction number, transaction no, numéro de mouvement, n° mouvement, id mouvement",
        "segment": _SEGMENT,
        "accident_date": "loss date, date of loss, date of accident, occurrence date, date de survenance, "
        "date du sinistre, date d'accident, survenance",
        "transaction_date": "booking date, payment date, paid date, posting date, movement date, date comptable, "
        "date de règlement, date de paiement, date du mouvement, date d'opération, date de transaction",
        "report_date": "reported date, date reported, notification date, date de déclaration",
        "closing_date": "close date, closed date, date closed, date de clôture",
        "paid": _PAID,
        "cumulative_paid": _CUMULATIVE_PAID,
        "amount": "transaction amount, montant, montant du mouvement",
        "kind": "transaction type, transaction kind, movement type, type de mouvement, nature du mouvement",
        "case_reserve": _CASE_RESERVE,
        "ceded_paid": "règlements cédés",
        "ceded_case_reserve": "psap cédée",
        "status": "claim status, statut, état du dossier, statut du sinistre",
        "sequence": "sequence number, seq, numéro d'ordre",
        "policy_start": "policy start date, inception date, date d'effet",
        "policy_end": "policy end date, expiry date",
        "limit": "policy limit, plafond",
        "sum_insured": "insured sum, insured value, total insured value, capital assuré, somme assurée",
        "currency": _CURRENCY,
        "event": "event code, cat code, catastrophe code, code événement",
    },
    required=(("accident_date",), ("transaction_date",), ("paid", "cumulative_paid", "amount")),
)

MEASURES = {
    "paid": f"{_PAID}, cumulative paid, {_CUMULATIVE_PAID}",
    "incurred": "incurred claims, claims incurred, incurred loss, charge, charges",
    "case_reserve": _CASE_RESERVE,
    "count": "counts, claim count, reported count, number of claims, nombre, nombres, nombre de sinistres",
    "closed_count": "closed claims, nombre de sinistres clos",
    "premium": _PREMIUM,
    "ceded_paid": "règlements cédés",
    "ceded_case_reserve": "psap cédée",
}
"""The triangles whose meaning is known."""

TRIANGLES = Layout(
    "triangles",
    {
        "segment": _SEGMENT,
        "origin": _ORIGIN,
        "development": "dev, lag, age, development lag, development period, development year, development months, "
        "calendar period, calendar year, valuation, valuation date, développement, année de développement, "
        "déroulement",
        "value": "values, amount, claim, claims, loss, valeur, montant",
        "measure": "mesure",
        "currency": _CURRENCY,
        **MEASURES,
    },
    required=(("origin",), ("development",), ("value", *MEASURES)),
    file_check="T1",
    value_check="T1",
)

PREMIUMS = Layout(
    "premiums",
    {
        "segment": _SEGMENT,
        "period": _PERIOD,
        "premium": f"{_PREMIUM}, earned, value, amount, montant",
        "written": "written premium, written premiums, prime émise, primes émises",
        "unearned": "unearned premium, upr, ppna, primes non acquises",
        "ceded": "ceded premium, primes cédées",
        "currency": _CURRENCY,
    },
    required=(("period",), ("premium", "written")),
    file_check="P1",
    value_check="P1",
)

LEDGER_MEASURES = {
    "paid": _PAID,
    "recoveries": "recovery, recours",
    "expenses": "expense, alae, frais",
    "case_reserve": _CASE_RESERVE,
    "written_premium": "written, primes émises",
    "earned_premium": "earned, primes acquises",
    "unearned_premium": "unearned, upr, ppna",
    "ceded_paid": "règlements cédés",
    "ceded_case_reserve": "psap cédée",
    "ulae_paid": "ulae, frais de gestion",
}

LEDGER = Layout(
    "ledger",
    {
        "segment": _SEGMENT,
        "period": "year, quarter, month, date, période, année, exercice, trimestre, mois",
        "measure": "mesure, poste",
        "amount": "value, montant",
        "currency": _CURRENCY,
        **LEDGER_MEASURES,
    },
    required=(("amount", *LEDGER_MEASURES),),
)

EXPOSURES = Layout(
    "vectors",
    {"segment": _SEGMENT, "period": _PERIOD, "value": "exposure, amount, count, valeur, exposition, nombre"},
    required=(("period",), ("value",)),
)

INFLATION = Layout(
    "vectors",
    {"segment": _SEGMENT, "period": _PERIOD, "rate": "inflation, value, taux, valeur"},
    required=(("period",), ("rate",)),
)

CURVE = Layout(
    "curve",
    {
        "maturity": _MATURITY,
        "rate": _RATE,
        "with_va": "rate with va, taux avec va",
        "date": f"valuation, {_VALUATION}",
        "currency": _CURRENCY,
    },
    required=(("maturity",), ("rate",)),
    file_check="Y1",
    value_check="Y1",
)

PAST_ESTIMATES = Layout(
    "history",
    {
        "segment": _SEGMENT,
        "valuation": f"date, {_VALUATION}",
        "origin": _ORIGIN,
        "ultimate": "ultimate cost, ultimate claims, ultime, charge ultime",
        "best_estimate": "meilleure estimation",
    },
    required=(("valuation",), ("origin",), ("ultimate",)),
)

PAST_CURVES = Layout(
    "history",
    {"valuation": f"date, {_VALUATION}", "maturity": _MATURITY, "rate": _RATE, "currency": _CURRENCY},
    required=(("valuation",), ("maturity",), ("rate",)),
)
