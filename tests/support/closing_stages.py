"""Running the stages that follow the split on data held in memory."""

import tomllib
from dataclasses import replace

from closebook.actuarial.booking.estimates import estimate_layers
from closebook.actuarial.booking.selection import book
from closebook.actuarial.large_claims.split import split
from closebook.schemas.settings.closing import parse_settings
from closebook.schemas.tables.catalogue import assemble, declared_tables
from closebook.stages.context import Context


def context_for(data, text=""):
    source = {"claims": {"file": "x.csv"}} if data.claims else {"triangles": {"file": "x.csv", "cumulative": True}}
    return Context(parse_settings({**source, **tomllib.loads(text)}), data.calendar.valuation_date)


def booking_for(context, data):
    plan = context.settings.segment(data.name).plan
    layers = split(replace(data, conventions=context.settings.conventions), plan.large_claims)
    return book(layers, estimate_layers(layers, plan, plan.booked_names), plan)


class Stored:
    """The tables of some outcomes, each checked for repeated keys when it is read."""

    def __init__(self, *outcomes):
        self._tables = assemble(rows for outcome in outcomes for rows in outcome.rows)

    def __getitem__(self, name):
        frame = self._tables[name]
        assert not frame.duplicated(list(declared_tables()[name].keys)).any(), f"{name} repeats a key"
        return frame

    def codes(self, severity="warning"):
        return set(self["notes"].query("severity == @severity")["code"])
