"""Successive closings through the real stages, up to IFRS 17 and the movement."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest

from closebook.actuarial.selection.estimates import estimate_layers
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.periods import MONTHS_IN, month_of, parse_period, parse_valuation
from closebook.actuarial.triangles.segment import SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from closebook.intake.files.sources import locate
from closebook.intake.read import read_inputs
from closebook.schemas.inputs import Curves, CurveTable, Inputs
from closebook.schemas.manifest import Closing
from closebook.schemas.tables.catalogue import assemble, declared_tables
from closebook.schemas.tables.triangles import SEGMENTS
from closebook.stages.cash_flows import project_cash_flows
from closebook.stages.ifrs17.valuation import value_ifrs17
from closebook.stages.large_claims import split_segment
from closebook.stages.movement.analysis import explain_closing, explain_movement
from closebook.stages.provisions import build_provision
from closebook.stages.range.booked import segment_range, total_range
from closebook.stages.selection import select
from closebook.stages.solvency.valuation import value_solvency
from closebook.stages.triangles import build_triangles
from support.records import manifest_of
from support.solvency_closing import context_of, rows_of

BY_LADDER = {"selection": {"methods": ["chain_ladder"]}, "range": {"cv": 0.1}, "simulations": 500}
PATTERN = np.array([0.10, 0.20, 0.20, 0.15, 0.10, 0.08, 0.06, 0.05, 0.04, 0.02])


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


def curve_of(rates):
    """A flat rate, or maturities and spot rates."""
    flat = isinstance(rates, float)
    maturities, spots = (np.array([1.0]), np.array([rates])) if flat else rates
    return Curves(CurveTable("curve.csv", maturities, spots, flat=flat))


class Books:
    """A workspace in memory: each closing opens on those before it. It keeps the latest one's workings."""

    def __init__(self, text="", base=BY_LADDER):
        self.settings, self.closings = {**base, **tomllib.loads(text)}, []

    def close(self, *segments, rates=0.03, text="", **inputs):
        """``text`` replaces whole sections of the settings, for this closing alone."""
        names = tuple(data.name for data in segments)
        context = self._context(segments[0].calendar.valuation_date, text)
        curves = {} if rates is None else dict.fromkeys(("", *names), curve_of(rates))
        segments = [replace(data, conventions=context.settings.conventions) for data in segments]
        given = Inputs(**{"segments": names, "curves": curves, **inputs})
        return self._run(context, given, segments, [_described(data) for data in segments])

    def close_files(self, folder, valuation, text=""):
        context = self._context(parse_valuation(valuation), text)
        inputs = read_inputs(context.settings, locate(context.settings, folder, context.valuation), context.valuation)
        assert not [problem.message for problem in inputs.problems if problem.blocks]
        built = [build_triangles(context, inputs, name) for name in inputs.segments]
        return self._run(context, inputs, [each.value for each in built], [each.rows[0] for each in built])

    def _context(self, valuation, text):
        earlier = [each for each in self.closings if each.manifest.valuation < valuation]
        year_ends = [
            each for each in earlier if each.manifest.valuation.month == each.tables["segments"]["year_end"].iloc[0]
        ]
        return context_of({**self.settings, **tomllib.loads(text)}, valuation, (earlier or [None])[-1], year_ends)

    def _run(self, context, inputs, segments, rows):
        def done(outcome):
            rows.extend(outcome.rows)
            return outcome.value

        bookings, laws, provisions = [], [], []
        for data in segments:
            layers, plan = done(split_segment(context, data)), context.settings.segment(data.name).plan
            names = [*plan.booked_names, *([] if context.settings.range.cv else ["mack", "three_views"])]
            bookings.append(done(select(context, layers, estimate_layers(layers, plan, names))))
            laws.append(done(segment_range(context, bookings[-1])))
            provisions.append(
                done(build_provision(context, inputs, done(project_cash_flows(context, bookings[-1])), laws[-1]))
            )
            done(explain_movement(context, inputs, bookings[-1], provisions[-1]))
        self.context, self.inputs, self.bookings, self.provisions = context, inputs, bookings, provisions
        self.ranges = done(total_range(context, bookings, laws))
        done(value_solvency(context, inputs, provisions, {}))
        done(value_ifrs17(context, inputs, provisions, self.ranges))
        tables = assemble(rows)
        totals = explain_closing(context, inputs, tables).rows
        closing = Closing(manifest_of(context.settings, context.valuation), assemble([*rows, *totals]))
        for name, frame in closing.tables.items():
            if name.startswith(("ifrs17", "change", "analysis", "not_run", "notes")) and len(frame) > 1:
                assert not frame.duplicated(list(declared_tables()[name].keys)).any(), f"{name} repeats a key"
        self.closings = [*(each for each in self.closings if each.manifest.valuation < context.valuation), closing]
        return closing


def steps(closing, view="best_estimate", **where):
    """The analysis of change in one view, memos included, over the segments picked."""
    return rows_of(closing, "change_by_view", view=view, **where).groupby("step", sort=False)["amount"].sum()


def lines(closing, column="present_value", basis="gross", **where):
    rows = rows_of(closing, "ifrs17_roll_forward", basis=basis, **where)
    return rows.groupby("line", sort=False)[column].sum(skipna=False)


def total(closing, table, column, **where):
    rows = rows_of(closing, table, **where)
    assert len(rows), f"{table} has no row for {where}"
    return rows[column].sum(skipna=False)


def skipped(closing):
    """The reason for each stage that did not run."""
    return dict(zip(closing.tables["not_run"]["stage"], closing.tables["not_run"]["reason"], strict=True))


def near(expected, tolerance=1e-7):
    return pytest.approx(expected, rel=1e-10, abs=tolerance)


def _described(data):
    calendar = data.calendar
    return SEGMENTS.rows(
        segment=data.name,
        currency=data.currency,
        exchange_rate=data.exchange_rate,
        origin_basis=calendar.basis,
        origin_grain=calendar.origin_grain,
        year_end=calendar.year_end,
    )
