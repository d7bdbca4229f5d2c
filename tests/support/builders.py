"""Settings, curves, segments, bookings and flows, made in memory for a stage or a closing to work on."""

import tomllib
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from closebook.actuarial.cash_flows.booked import BookedFlows
from closebook.actuarial.large_claims.layers import Layers
from closebook.actuarial.large_claims.split import split
from closebook.actuarial.selection.book import book
from closebook.actuarial.selection.estimates import estimate_layers
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.periods import MONTHS_IN, month_of, parse_period, parse_valuation
from closebook.actuarial.triangles.segment import SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from closebook.schemas.inputs import Curves, CurveTable
from closebook.schemas.settings.closing import Settings, parse_settings
from closebook.stages.cash_flows import project_cash_flows
from closebook.stages.context import Context

YEAR_END = date(2025, 12, 31)
PATTERN = np.array([0.10, 0.20, 0.20, 0.15, 0.10, 0.08, 0.06, 0.05, 0.04, 0.02])


def context_of(given, valuation=YEAR_END, previous=None, year_ends=()):
    """With the settings in their stored form, as a run has them."""
    source = {} if "claims" in given else {"triangles": {"file": "unread.csv"}}
    stored = parse_settings({**source, **given}).model_dump(mode="json")
    return Context(Settings.model_validate(stored), valuation, previous, tuple(year_ends))


def context_for(data, text=""):
    source = {"claims": {"file": "x.csv"}} if data.claims else {"triangles": {"file": "x.csv", "cumulative": True}}
    return Context(parse_settings({**source, **tomllib.loads(text)}), data.calendar.valuation_date)


def flat(rate):
    return Curves(CurveTable("the settings", np.array([1.0]), np.array([rate]), flat=True))


def spot(maturities, rates, **facts):
    return CurveTable("curve.csv", np.array(maturities, dtype=float), np.array(rates, dtype=float), **facts)


def curve_of(rates):
    """A flat rate, or maturities and spot rates."""
    flat = isinstance(rates, float)
    maturities, spots = (np.array([1.0]), np.array([rates])) if flat else rates
    return Curves(CurveTable("curve.csv", maturities, spots, flat=flat))


def data_of(name="all", first_origin="2023", paid=((100, 150, 170), (110, 165), (120,)), **others):
    """Yearly triangles from rows; a keyword that is a field of the segment is passed on as it is."""
    fields = {key: others.pop(key) for key in list(others) if key in SegmentData.__dataclass_fields__}
    rows = {"paid": paid, **others}
    triangles = {key: Triangle.from_rows(each, first_origin=first_origin) for key, each in rows.items()}
    return SegmentData(triangles, name=name, **fields)


def steady_segment(calendar, seed=0, *, years=1.6, **fields):
    """Simulated paid and incurred triangles, with ultimates near 1000 and a typical delay of so many years."""
    stream = np.random.default_rng(seed)
    shares = np.diff(1 - np.exp(-((calendar.ages / 12 / years) ** 1.2)), prepend=0.0)
    paid = (1000 * shares * stream.lognormal(0, 0.2, calendar.shape)).cumsum(axis=1)
    case = 1000 * (1 - shares.cumsum()) * stream.uniform(0.5, 1.1, calendar.shape)
    return SegmentData({"paid": Triangle(calendar, paid), "case_reserve": Triangle(calendar, case)}, **fields)


def regular(valuation, grain="quarter", name="all", first="2022Q1", until=None, size=1000.0, **fields):
    """Every accident quarter up to ``until`` pays exactly on one pattern, and is 2% larger than the one before."""
    start, end = parse_period(first)[0], month_of(parse_valuation(valuation))
    calendar = Calendar.spanning(start, end, "quarter", last_origin=until and parse_period(until)[0])
    ultimates = size * 1.02 ** ((calendar.origin_starts - 2022 * 12) // 3)
    shares = np.pad(PATTERN, (0, calendar.developments))[: calendar.developments]
    paid = Triangle.from_increments(calendar, np.outer(ultimates, shares) * fields.get("exchange_rate", 1.0))
    return SegmentData({"paid": paid if MONTHS_IN[grain] == 3 else paid.regrain_origins(grain)}, name=name, **fields)


def with_payment(data, origin, amount, quarters_ago=0):
    """The same data with one more payment on an origin."""
    paid, calendar = data.triangles["paid"], data.calendar
    later = calendar.periods >= calendar.latest_period - quarters_ago
    own = (np.array(calendar.origin_labels) == origin)[:, None]
    return replace(data, triangles={"paid": Triangle(calendar, paid.cumulative + amount * (later & own))})


def simulated_claims(calendar, count, seed=0):
    """Movements for ``from_movements``: each claim is reported with a case reserve, part paid, then settled."""
    stream = np.random.default_rng(seed)
    origin = np.sort(stream.integers(calendar.first_origin, calendar.valuation + 1, count))
    months = origin[:, None] + stream.geometric([0.5, 0.2, 0.12], (count, 3)).cumsum(axis=1) - 1
    cost = stream.lognormal(7, 1.2, (count, 1))
    return pd.DataFrame(
        {
            "claim": np.repeat(np.arange(count), 3),
            "origin_month": np.repeat(origin, 3),
            "month": months.ravel(),
            "paid": (cost * [0.1, 0.3, 0.6]).round(2).ravel(),
            "case_reserve": (cost * [0.9, 0.6, 0] * stream.uniform(0.5, 1.3, (count, 3))).round(2).ravel(),
            "closed_month": np.repeat(months[:, -1], 3).astype(float),
        }
    )


def booking_for(context, data):
    plan = context.settings.segment(data.name).plan
    layers = split(replace(data, conventions=context.settings.conventions), plan.large_claims)
    return book(layers, estimate_layers(layers, plan, plan.booked_names), plan)


def booked_of(data, context=None):
    """The cash flows of a booking by chain ladder."""
    context = context or context_of({"selection": {"methods": ["chain_ladder"]}})
    layers, plan = Layers(data), context.settings.segment(data.name).plan
    booking = book(layers, estimate_layers(layers, plan, plan.selection.names), plan)
    return project_cash_flows(context, booking).value


def one_payment(amount, quarter, name="all", **fields):
    """A segment of the one origin 2025 that has paid nothing, and pays ``amount`` in a future quarter."""
    flows = np.zeros((1, quarter))
    flows[0, -1] = amount
    data = data_of(name, "2025", [[0.0]], **fields)
    return BookedFlows(data, ("2025",), np.zeros(1), None, np.array([amount]), {"total": flows}, np.array([0.6, 1.0]))
