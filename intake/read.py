"""Reads every input of a closing. What cannot be read becomes a problem for the gate, never an exception."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date

import pandas as pd
import pyarrow as pa

from ..actuarial.errors import listed
from ..actuarial.triangles.periods import month_of
from ..schemas.columns import CLAIMS, LEDGER, PREMIUMS, TRIANGLES
from ..schemas.inputs import Curves, Inputs, Sources
from ..schemas.settings.closing import Settings
from .allocation.columns import sum_over_units
from .claims.table import read_claims_table
from .files import limits
from .files.sheet import TOTAL
from .settings.shares import own_rows, shares_of
from .side_tables.currencies import business_currencies, in_own_currency
from .side_tables.curves import read_curves
from .side_tables.read import SideTables
from .side_tables.vector_checks import check_vectors
from .triangles.assembly import supplied_triangles
from .triangles.cells import read_cells
from .triangles.regrain import on_settings
from .triangles.supplied import Supplied, too_many_segments
from .triangles.template import template_triangles
from .values.names import group_spellings
from .values.reader import Reader, stack


def read_inputs(settings: Settings, sources: Sources, valuation: date) -> Inputs:
    reader = Reader(sources, valuation.year)
    shares = shares_of(settings, lambda scope: scope.claims)
    by = settings.allocation.by if settings.allocation else ()
    claims, runs, calendars = read_claims_table(
        reader, shares, lambda name: settings.segment(name).calendar, valuation, by
    )
    supplied = _supplied(reader, settings, valuation)
    stated = {**_claim_currencies(claims), **{name: each.currencies for name, each in supplied.items()}}
    segments = tuple(sorted(stated))
    _check_names(reader, segments)
    currencies = business_currencies(reader, settings, stated)
    side = SideTables(reader, settings, segments, valuation)
    premiums, unit_premiums = sum_over_units(in_own_currency(reader, PREMIUMS, side.premiums(by), currencies))
    inputs = Inputs(
        segments=segments,
        claims=claims,
        loss_runs=runs,
        triangles={name: each.triangles for name, each in supplied.items()},
        priors={name: each.prior for name, each in supplied.items() if each.prior},
        premiums=_with_supplied(premiums, supplied, settings),
        unit_premiums=unit_premiums,
        vectors=side.vectors(),
        ledger=in_own_currency(reader, LEDGER, side.ledger(), currencies),
        curves=_curves(reader, settings, currencies, valuation),
        past_estimates=side.past_estimates(),
        past_curves=side.past_curves(),
        currencies=currencies,
    )
    for name, each in supplied.items():
        with reader.noting(TRIANGLES, each.source, "T2"):
            calendars[name] = next(
                iter(on_settings(each.triangles, settings.segment(name).calendar)[0].values())
            ).calendar
    check_vectors(reader, inputs, settings, calendars)
    readings, problems = tuple(reader.readings), tuple(dict.fromkeys(reader.problems))
    del reader, side
    pa.default_memory_pool().release_unused()
    return replace(inputs, readings=readings, problems=problems)


def _supplied(reader: Reader, settings: Settings, valuation: date) -> dict[str, Supplied]:
    shares = shares_of(settings, lambda scope: scope.triangles, lambda scope: scope.calendar)
    month = month_of(valuation)
    found: dict[str, Supplied] = {}
    tables = [(share, read_cells(reader, share.section)) for share in shares if not share.section.template]
    for share, cells in own_rows(reader, tables):
        found |= supplied_triangles(reader, cells, share.section, share.scope.calendar, month)
    batch = settings.triangles and settings.triangles.file
    for share in (share for share in shares if share.section.template):
        alone = len(share.owners) == 1 and share.section.file != batch
        found |= template_triangles(
            reader, share.section, share.scope.calendar, month, share.serves, share.owners[0] if alone else None
        )
    for name, each in found.items():
        if len(each.currencies) > 1 or (
            each.currencies
            and settings.segment(name).currency.upper() not in (settings.currency.upper(), *each.currencies)
        ):
            message = f'segment "{name}" is in {listed(each.currencies)}. Use the one currency of its settings.'
            reader.problem("C7", TRIANGLES, each.source, message, segment=name)
    return found


def _claim_currencies(claims: pd.DataFrame | None) -> dict[str, Collection[str]]:
    if claims is None:
        return {}
    stated: dict[str, Collection[str]] = dict.fromkeys(claims["segment"].cat.categories, ())
    if "currency" in claims:
        for name, currency in claims.groupby(["segment", "currency"]).size().index:
            stated[name] = (*stated[name], currency)
    return stated


def _check_names(reader: Reader, segments: tuple[str, ...]) -> None:
    if len(segments) > limits.SEGMENTS:
        reader.problem("C1", CLAIMS, "the data", too_many_segments(len(segments)))
        return
    for name in segments:
        if len(segments) > 1 and TOTAL.fullmatch(name):
            message = f'a segment is called "{name}". If it is the sum of the others, remove it: it counts twice.'
            reader.problem("C6", CLAIMS, "the data", message, segment=name, blocks=False)
    for names in group_spellings(segments):
        message = f"{listed(names)} are reserved as separate segments. If they are one, spell it one way."
        reader.problem("C6", CLAIMS, "the data", message, segment=names[0], blocks=False)


def _with_supplied(
    premiums: pd.DataFrame | None, supplied: Mapping[str, Supplied], settings: Settings
) -> pd.DataFrame | None:
    """A premium beside the triangles serves where there is no [premiums]."""
    rows = [
        each.premium_rows().assign(segment=name)
        for name, each in supplied.items()
        if each.premium is not None and not settings.segment(name).premiums
    ]
    if not rows:
        return premiums
    beside = pd.concat(rows, ignore_index=True).astype({"segment": "category", "source": "category"})
    return beside if premiums is None else stack([premiums, beside])


def _curves(reader: Reader, settings: Settings, currencies: Mapping[str, str], valuation: date) -> dict[str, Curves]:
    reporting = settings.currency.upper() or next(iter(currencies.values()), "")
    read: dict[tuple[str, ...], Curves | None] = {}
    found = {}
    for name, currency in {"": reporting, **currencies}.items():
        if section := settings.segment(name).curve:
            rates = {"file", "flat_rate", "spot_rates", "sheet", "columns"}
            inherited = settings.curve and section.model_dump(include=rates) == settings.curve.model_dump(include=rates)
            key = (section.model_dump_json(), currency, stated_for := reporting if inherited else currency)
            if key not in read:
                read[key] = read_curves(reader, section, currency, stated_for, valuation)
            if curves := read[key]:
                found[name] = curves
    return found
