"""Data for the tests of the challengers."""

from importlib.util import find_spec

import numpy as np
import pytest

from closebook.actuarial.options import Conventions
from closebook.actuarial.registry import get_method, run_method
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.segment import Exposure, SegmentData
from closebook.actuarial.triangles.triangle import Triangle

from .reference import table, triangle

CASE = "zeller-macknet-steps"

needs_extra = pytest.mark.skipif(find_spec("jax") is None, reason="the challengers extra is not installed")


def insurer():
    """One insurer's ten years of paid, incurred and premium."""
    premium = table(CASE, "triangle.csv").groupby("origin")["exposure"].first().to_numpy(float)
    triangles = {name: triangle(CASE, column=name) for name in ("paid", "incurred")}
    return SegmentData(triangles, exposures={"premium": Exposure(premium)})


def simulated(name="all", years=5, loss_ratio=0.7, seed=0):
    """A segment that pays half of what is left each year, with noise; and the payments that are to come."""
    noise = np.random.default_rng([seed, *name.encode()]).lognormal(0, 0.03, (years, years))
    calendar = Calendar(2001 * 12, years, years, (2001 + years) * 12 - 1)
    premium = np.linspace(1000, 1400, years)
    payments = premium[:, None] * loss_ratio * 0.5 ** np.arange(1, years + 1) * noise
    triangles = {"paid": Triangle.from_increments(calendar, payments), "case_reserve": Triangle(calendar, payments)}
    exposures, conventions = {"premium": Exposure(premium)}, Conventions(simulations=500)
    data = SegmentData(triangles, name, exposures=exposures, conventions=conventions)
    return data, payments.sum(where=~calendar.observed)


def run(name, data, **options):
    return run_method(name, data, get_method(name).options(**options))


def figure(estimate, name):
    return estimate.details[name].values


def codes(estimate):
    return {note.code for note in estimate.notes}
