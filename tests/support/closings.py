"""Closings of booked flows, of segments or of files, taken through the wiring as far as a subject needs."""

import tomllib
from dataclasses import replace

from closebook.actuarial.selection.estimates import estimate_layers
from closebook.actuarial.triangles.periods import parse_valuation
from closebook.intake.files.sources import locate
from closebook.schemas.inputs import Inputs
from closebook.tasks import data, reserving, valuations
from support.builders import context_of, curve_of, flat
from support.in_memory import InMemory, supply_segments

BY_LADDER = {"selection": {"methods": ["chain_ladder"]}, "range": {"cv": 0.1}, "simulations": 500}
IFRS17_TASKS = (
    valuations.value_ifrs17,
    valuations.measure_liability,
    valuations.disclose_ifrs17,
    valuations.roll_ifrs17,
)


def _run_needed_methods(closing, segment):
    """Those that the booking and its range rest on: the others would take most of a test's time."""
    settings = closing.context.settings
    plan = settings.segment(segment).plan
    names = [*plan.booked_names, *([] if settings.range.cv else ["mack", "three_views"])]
    return estimate_layers(closing.value(data.split_claims, segment), plan, names)


_QUICK = {reserving.run_methods: _run_needed_methods, valuations.measure_risk: None}


def supply_flows(booked, inputs=None):
    """Stand-ins for all that leads to the cash flows, from some ``BookedFlows``."""
    flows = {each.data.name: each for each in booked}
    return supply_segments([each.data for each in booked], inputs) | {reserving.project_cash_flows: flows}


def value(given, *booked, rate=0.0, usps=None, law=None, inputs=None, **when):
    """Solvency II on booked flows, on a flat curve unless ``inputs`` bring their own."""
    names = [each.data.name for each in booked]
    inputs = inputs or Inputs(curves={} if rate is None else dict.fromkeys(["", *names], flat(rate)))
    context = context_of(given, booked[0].data.calendar.valuation_date, **when)
    risks = {reserving.find_range: law, valuations.measure_risk: dict.fromkeys(names) | (usps or {})}
    return InMemory(context, [valuations.value_solvency], supply_flows(booked, inputs) | risks)


def close(folder, given, valuation, **when):
    """Solvency II on the files in a folder, booked by chain ladder without a split of large claims or a range."""
    plain = {key: BY_LADDER[key] for key in ("selection", "range")} | {"large_claims": {"enabled": False}}
    context = context_of(plain | given, valuation, **when)
    return _close_files(context, folder, [valuations.value_solvency], _QUICK | {reserving.find_range: None})


def _close_files(context, folder, goals, supplied):
    closing = InMemory(context, goals, supplied, locate(context.settings, folder, context.valuation))
    assert not [problem.message for problem in closing.value(data.read).problems if problem.blocks]
    return closing


class Books:
    """A workspace in memory, up to IFRS 17 and the movement: each closing opens on those before it."""

    GOALS = (
        valuations.value_solvency,
        *IFRS17_TASKS,
        valuations.explain_movement,
        valuations.explain_margins,
    )

    def __init__(self, text="", base=BY_LADDER):
        self.settings, self.closings = {**base, **tomllib.loads(text)}, []

    def close(self, *segments, rates=0.03, text="", **inputs):
        """``text`` replaces whole sections of the settings, for this closing alone."""
        context = self._context(segments[0].calendar.valuation_date, text)
        curves = {} if rates is None else dict.fromkeys(("", *(each.name for each in segments)), curve_of(rates))
        segments = [replace(each, conventions=context.settings.conventions) for each in segments]
        supplied = supply_segments(segments, Inputs(**{"curves": curves, **inputs}))
        return self._keep(InMemory(context, self.GOALS, _QUICK | supplied))

    def close_files(self, folder, valuation, text=""):
        return self._keep(_close_files(self._context(parse_valuation(valuation), text), folder, self.GOALS, _QUICK))

    def _context(self, valuation, text):
        earlier = [each for each in self.closings if each.manifest.valuation < valuation]
        year_ends = [
            each for each in earlier if each.manifest.valuation.month == each.tables["segments"]["year_end"].iloc[0]
        ]
        return context_of({**self.settings, **tomllib.loads(text)}, valuation, (earlier or [None])[-1], year_ends)

    def _keep(self, closing):
        closing.tables.check_keys(rows for outcome in closing.outcomes(*self.GOALS) for rows in outcome.rows)
        earlier = [each for each in self.closings if each.manifest.valuation < closing.manifest.valuation]
        self.closings = [*earlier, closing]
        return closing
