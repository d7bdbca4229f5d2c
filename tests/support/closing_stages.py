"""Running the stages that follow the split on data held in memory."""

import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from closebook.actuarial.large_claims.split import split
from closebook.actuarial.selection.book import book
from closebook.actuarial.selection.estimates import estimate_layers
from closebook.actuarial.triangles.segment import SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from closebook.schemas.settings.closing import parse_settings
from closebook.schemas.tables.catalogue import declared_tables, to_frame
from closebook.stages.context import Context


def steady_segment(calendar, seed=0, *, years=1.6, **fields):
    """Simulated paid and incurred triangles, with ultimates near 1000 and a typical delay of so many years."""
    stream = np.random.default_rng(seed)
    shares = np.diff(1 - np.exp(-((calendar.ages / 12 / years) ** 1.2)), prepend=0.0)
    paid = (1000 * shares * stream.lognormal(0, 0.2, calendar.shape)).cumsum(axis=1)
    case = 1000 * (1 - shares.cumsum()) * stream.uniform(0.5, 1.1, calendar.shape)
    return SegmentData({"paid": Triangle(calendar, paid), "case_reserve": Triangle(calendar, case)}, **fields)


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
        self._rows = [rows for outcome in outcomes for rows in outcome.rows]

    def __getitem__(self, name):
        declared = declared_tables()[name]
        blocks = [rows.values for rows in self._rows if rows.table == name]
        frame = to_frame(pa.concat_tables([declared.schema.empty_table(), *blocks]))
        assert not frame.duplicated(list(declared.keys)).any(), f"{name} repeats a key"
        return frame

    def codes(self, severity="warning"):
        return set(self["notes"].query("severity == @severity")["code"])
