"""The table of the discount curves."""

from .table import Table

CURVES = Table(
    "curves",
    "A spot rate that the closing used, at a maturity in years. `name` is `basic`, or `with_va` for a segment whose "
    "provisions are discounted on that. The curve of the risk margin has no segment.",
    {"segment": "text", "currency": "text", "name": "text", "maturity": "number", "rate": "ratio"},
    keys=("segment", "name", "maturity"),
)
