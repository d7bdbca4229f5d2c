"""The tables of the methods."""

from .table import Table

ESTIMATES = Table(
    "estimates",
    "A method's result for an origin. `method` is the name of the run. An open origin holds the claims that "
    "have occurred, and `unexpired` the rest of its projection. `measure` is `claims` for a claims reserve. "
    "`loss_ratio` is that of the whole origin period.",
    {
        "segment": "text",
        "layer": "text",
        "method": "text",
        "origin": "text",
        "latest": "amount",
        "ultimate": "amount",
        "reserve": "amount",
        "standard_error": "amount",
        "status": "text",
        "unexpired": "amount",
        "measure": "text",
        "ibnr": "amount",
        "loss_ratio": "ratio",
    },
    keys=("segment", "layer", "method", "origin"),
)

METHOD_TOTALS = Table(
    "method_totals",
    "A run's result for all origins, for the claims that have occurred. `kind` is the method that the run uses. "
    "`valuation` is earlier than the closing's for a method that works on whole years. A total is empty if an "
    "origin is undefined.",
    {
        "segment": "text",
        "layer": "text",
        "method": "text",
        "kind": "text",
        "title": "text",
        "challenger": "flag",
        "measure": "text",
        "valuation": "text",
        "status": "text",
        "latest": "amount",
        "ultimate": "amount",
        "reserve": "amount",
        "standard_error": "amount",
        "ibnr": "amount",
        "loss_ratio": "ratio",
    },
    keys=("segment", "layer", "method"),
)

METHOD_QUANTILES = Table(
    "method_quantiles",
    "A quantile of the total reserve of a run that has a distribution.",
    {"segment": "text", "layer": "text", "method": "text", "level": "ratio", "reserve": "amount"},
    keys=("segment", "layer", "method", "level"),
)

METHOD_DETAILS = Table(
    "method_details",
    "A working figure of a run, for whole origin periods. It has an origin, a development, both, a future period "
    "(from 1), or none of them. The developments of a run that was regrained are its own. `completed` is the "
    "completed triangle from the latest diagonal on.",
    {
        "segment": "text",
        "layer": "text",
        "method": "text",
        "detail": "text",
        "origin": "text",
        "development": "integer",
        "period": "integer",
        "value": "number",
    },
    keys=("segment", "layer", "method", "detail", "origin", "development", "period"),
)

METHOD_FLOWS = Table(
    "method_flows",
    "The payments that a run, or the method `booked`, expects in a future development period; 1 is the next. "
    "They compare the methods and leave out Prior. The provisions rest on `cash_flows`.",
    {"segment": "text", "layer": "text", "method": "text", "period": "integer", "amount": "amount"},
    keys=("segment", "layer", "method", "period"),
)

METHOD_VALUES = Table(
    "method_values",
    "The flows of a run, or of the method `booked`, for an origin or the origin `total`, discounted without "
    "expenses. `duration` is in years. With `flows` = `own`, those of a run on incurred are no payments.",
    {
        "segment": "text",
        "layer": "text",
        "method": "text",
        "origin": "text",
        "flows": "text",
        "undiscounted": "amount",
        "present_value": "amount",
        "duration": "number",
    },
    keys=("segment", "layer", "method", "origin"),
)
