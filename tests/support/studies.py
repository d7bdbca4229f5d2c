"""Segments and plans for the tests of the development methods and of the booking."""

import tomllib
from dataclasses import replace
from datetime import date

import numpy as np

from closebook.actuarial.development.options import DevelopmentOptions
from closebook.actuarial.development.pattern import develop
from closebook.actuarial.large_claims.layers import Layers
from closebook.actuarial.options import Conventions, parse_options
from closebook.actuarial.selection.book import book
from closebook.actuarial.selection.estimates import estimate_layers
from closebook.actuarial.selection.runs import MethodRun, resolve_method_defaults
from closebook.actuarial.triangles.segment import Exposure, Inflation, SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from closebook.schemas.settings.closing import parse_settings
from closebook.schemas.tables.catalogue import assemble, declared_tables
from closebook.stages.context import Context
from support.reference import table, triangle


def study(case, **fields):
    """The segment of a reference case."""
    if case.startswith("casalnuovo"):
        columns = {"paid": "value", "case_reserve": "case_reserve", "count": "paid_count"}
        present = table(case, "triangle.csv").columns
        triangles = {name: triangle(case, column=column) for name, column in columns.items() if column in present}
        premium = Exposure(table(case, "exposure.csv")["value"].to_numpy(float))
        return SegmentData(triangles, exposures={"premium": premium}, **fields)
    if case == "ibnrs-mixed-grain":
        names, calendar = ("paid", "incurred"), {"development_grain": "quarter"}
    elif case == "ibnrs-worked-example":
        names, calendar = ("paid", "incurred", "count", "premium"), {}
    else:
        files = {"ibnrs-genins-development": "paid.csv", "regazzoni-sander-1997": "paid_cumulative.csv"}
        return SegmentData({"paid": triangle(case, files.get(case, "triangle.csv"))}, **fields)
    return SegmentData({name: triangle(case, f"{name}.csv", **calendar) for name in names}, **fields)


def translated(data, settings):
    """The data and method options that the settings of a reference check describe."""
    options = {**settings.get("chain_ladder", {}), **settings}
    for key in ("chain_ladder", "last_sigma", "spot_rates", "interpolation"):
        options.pop(key, None)
    data = replace(data, conventions=Conventions(timing=options.pop("timing", "mid")))
    if rates := options.get("inflation"):
        data = replace(data, inflation={"claims": Inflation(np.array(rates["past"]), np.array([rates["future"]]))})
        options["inflation"] = "claims"
    if isinstance(given := options.get("exposure"), dict):
        data = replace(data, exposures={"volume": Exposure(np.array(given["values"], float), given["type"])})
        options["exposure"] = "volume"
    return data, options


def method_run(method, **options):
    return parse_options(MethodRun, resolve_method_defaults({method: options})[method])


def run(method, data, **options):
    return method_run(method, **options)(data)


def developed(data, **options):
    return develop(data, parse_options(DevelopmentOptions, options))


def one_column(pairs):
    """A segment whose only step has these pairs, oldest first."""
    return SegmentData({"paid": Triangle.from_rows([*pairs, [100]])})


def detail(estimate, name):
    return np.asarray(estimate.details[name].values)


def codes(holder):
    return {note.code for note in holder.notes}


def said(holder, code):
    return " ".join(note.message for note in holder.notes if note.code == code)


def context(text=""):
    """The settings of a closing on ready-made triangles."""
    settings = parse_settings({**tomllib.loads(text), "triangles": {"file": "triangles.csv"}})
    return Context(settings, date(2001, 12, 31))


def booked(layers, text):
    layers = layers if isinstance(layers, Layers) else Layers(layers)
    plan = context(text).settings.plan
    return book(layers, estimate_layers(layers, plan), plan)


def split_off(data, large_rows):
    """Layers whose large part has paid these cumulative amounts."""
    large = Triangle(data.calendar, [[*row, *[0] * (data.calendar.developments - len(row))] for row in large_rows])
    attritional = replace(data, layer="attritional", triangles={"paid": data.triangles["paid"] - large}, prior=None)
    return Layers(data, attritional, replace(attritional, layer="large", triangles={"paid": large}))


def tables_of(*outcomes):
    """The tables that stages gave, whose keys must be unique."""
    tables = assemble(rows for outcome in outcomes for rows in outcome.rows)
    for name, frame in tables.items():
        assert not frame.duplicated(list(declared_tables()[name].keys)).any(), name
    return tables


def manual_selection():
    """The selection of the IBNRS manual's worked example."""
    return """
[methods.chain_ladder]
select = { 1 = "simple", 2 = 1.01 }
[methods.on_incurred]
method = "chain_ladder"
triangle = "incurred"
smooth = [
  { kind = "geometric", cells = [[1997, 1], [1997, 2]] },
  { kind = "geometric", cells = [[1999, 0], [1999, 1]] },
]
[methods.bornhuetter_ferguson]
triangle = "incurred"
ratios = [0.95, 0.85, 0.9, 0.9]
[selection]
methods = ["on_incurred", "bornhuetter_ferguson"]
"""
