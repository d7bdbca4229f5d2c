"""The table of the scenarios."""

from .table import Table

SCENARIOS = Table(
    "scenarios",
    "A segment under a scenario, with the columns of `summary`. None of it is booked.",
    {"scenario": "text", "segment": "text", "reserve": "amount", "best_estimate": "amount", "lic": "amount"},
    keys=("scenario", "segment"),
)
