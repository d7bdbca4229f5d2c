"""The stages from files, or from booked flows, to the Solvency II tables."""

from datetime import date

import numpy as np
import pyarrow as pa

from closebook.actuarial.cash_flows.booked import BookedFlows
from closebook.actuarial.large_claims.layers import Layers
from closebook.actuarial.selection.book import book
from closebook.actuarial.selection.estimates import estimate_layers
from closebook.actuarial.triangles.segment import SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from closebook.intake.files.sources import locate
from closebook.intake.read import read_inputs
from closebook.schemas.inputs import Curves, CurveTable, Inputs
from closebook.schemas.manifest import Closing
from closebook.schemas.settings.closing import Settings, parse_settings
from closebook.schemas.tables.catalogue import declared_tables, to_frame
from closebook.schemas.tables.triangles import SEGMENTS
from closebook.stages.cash_flows import project_cash_flows
from closebook.stages.context import Context
from closebook.stages.provisions import build_provision
from closebook.stages.solvency.valuation import value_solvency
from closebook.stages.triangles import build_triangles
from support.records import manifest_of

YEAR_END = date(2025, 12, 31)


def context_of(given, valuation=YEAR_END, previous=None, year_ends=()):
    """With the settings in their stored form, as a run has them."""
    source = {} if "claims" in given else {"triangles": {"file": "unread.csv"}}
    stored = parse_settings({**source, **given}).model_dump(mode="json")
    return Context(Settings.model_validate(stored), valuation, previous, tuple(year_ends))


def flat(rate):
    return Curves(CurveTable("the settings", np.array([1.0]), np.array([rate]), flat=True))


def spot(maturities, rates, **facts):
    return CurveTable("curve.csv", np.array(maturities, dtype=float), np.array(rates, dtype=float), **facts)


def data_of(name="all", first_origin="2023", paid=((100, 150, 170), (110, 165), (120,)), **others):
    """Yearly triangles from rows; a keyword that is a field of the segment is passed on as it is."""
    fields = {key: others.pop(key) for key in list(others) if key in SegmentData.__dataclass_fields__}
    rows = {"paid": paid, **others}
    triangles = {key: Triangle.from_rows(each, first_origin=first_origin) for key, each in rows.items()}
    return SegmentData(triangles, name=name, **fields)


def booked_of(data, context=None):
    """Booked by chain ladder, and laid out."""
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


def value(given, *booked, rate=0.0, usps=None, law=None, inputs=None, **when):
    """A closing of booked flows, on a flat curve unless ``inputs`` bring their own."""
    names = ["", *(each.data.name for each in booked)]
    inputs = inputs or Inputs(curves={} if rate is None else dict.fromkeys(names, flat(rate)))
    context = context_of(given, booked[0].data.calendar.valuation_date, **when)
    segments = [SEGMENTS.rows(segment=each.data.name, exchange_rate=each.data.exchange_rate) for each in booked]
    return _closed(context, inputs, booked, segments, usps or {}, law)


def close(folder, given, valuation, **when):
    """A closing of the files in a folder, without a split of large claims."""
    context = context_of({"selection": {"methods": ["chain_ladder"]}, **given}, valuation, **when)
    inputs = read_inputs(context.settings, locate(context.settings, folder, valuation), valuation)
    assert not [problem.message for problem in inputs.problems if problem.blocks]
    built = [build_triangles(context, inputs, name) for name in inputs.segments]
    booked = [booked_of(each.value, context) for each in built]
    return _closed(context, inputs, booked, [rows for each in built for rows in each.rows], {}, None)


class _Tables(dict):
    """Builds a table when it is first read, and checks its keys."""

    def __init__(self, rows):
        self.rows = rows

    def __missing__(self, name):
        declared = declared_tables()[name]
        blocks = [declared.schema.empty_table(), *(each.values for each in self.rows if each.table == name)]
        self[name] = to_frame(pa.concat_tables(blocks))
        assert not self[name].duplicated(list(declared.keys)).any()
        return self[name]


def _closed(context, inputs, booked, rows, usps, law):
    provisions = [build_provision(context, inputs, each, law) for each in booked]
    solvency = value_solvency(context, inputs, [each.value for each in provisions], usps)
    tables = _Tables([*rows, *(each for outcome in [*provisions, solvency] for each in outcome.rows)])
    manifest = manifest_of(context.settings, context.valuation)
    return Closing(manifest, tables)


def rows_of(closing, table, **where):
    """``None`` picks the rows in which a column is empty."""
    frame = closing.tables[table]
    for column, wanted in where.items():
        frame = frame[frame[column].isna() if wanted is None else (frame[column] == wanted).fillna(False)]
    return frame


def figure(closing, table, name, /, **where):
    (found,) = rows_of(closing, table, **where)[name]
    return found


def cell(closing, template, row, column, **where):
    where = {"currency": None, **where}
    return figure(closing, "templates", "value", template=template, row=row, column=column, **where)


def note_codes(closing):
    return set(closing.tables["notes"]["code"])
