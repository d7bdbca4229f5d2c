"""When a segment's reserve is expected to be paid."""

from collections.abc import Iterator

import numpy as np

from ..blocks import Axis, Beside, Block, Chart, Fold, Series
from ..exhibits.flows import chart_spreads, lay_out_years
from ..section import Part
from ..shared_blocks import AGE, future_payments
from ..source import Segment
from ..words import layer_label

_PATTERNS = {"raw": "from the factors", "cleaned": "cleaned", "fitted": "fitted"}


def _blocks(segment: Segment) -> Iterator[Block]:
    source = segment.source
    yield Beside(future_payments(source, segment.rows("cash_flows")), chart_patterns(segment))
    yield Fold("Payments by origin and year", lay_out_years(segment.rows("cash_flows")))
    yield source.table(
        "Ways to spread the reserve over time",
        segment.rows("spreads"),
        "layer spread law target_effort retained reserve discounted discount_gain prudence_margin duration "
        "year_1 year_2 year_3 objection",
        strong="retained",
        headings={"duration": "Mean term, years", "prudence_margin": "Discounted, less predicted"},
        note="Predicted is the paid chain ladder's own payments; pro rata lays the booked reserve on their pattern; "
        "own timing is the booked method's. With a split, All claims is the sum of the two layers. The mean term is "
        "undiscounted. Expenses and origins grouped as Prior are left out.",
    )
    yield Fold("Payments under each spread", Beside(*chart_spreads(segment)))
    values = segment.rows("method_values").where(origin="total")
    flows = segment.rows("method_flows").where(layer="total")
    yield Fold(
        "Payments and present value by method",
        Beside(
            Chart(
                "Future payments by method, all claims",
                source.series(flows, "method", "period", "amount"),
                Axis("Development periods ahead", "integer"),
            ),
            source.table(
                "Present value by method",
                values,
                "method layer undiscounted present_value duration",
                headings={"duration": "Duration, years"},
            ),
        ),
    )


def chart_patterns(segment: Segment) -> Chart:
    series = [
        Series(f"{layer_label(layer)}, {words}", rows["age"], rows[column], "line" if column == "cleaned" else "dashed")
        for layer, rows in segment.rows("payment_patterns").by("layer").items()
        for column, words in _PATTERNS.items()
        if rows.having(column) and (column == "cleaned" or not np.allclose(rows[column], rows["cleaned"], atol=1e-3))
    ]
    return Chart("Payment pattern", series, AGE, Axis("Share paid", "ratio"))


SECTION = Part("cash_flows", "Cash flows", 80, _blocks, ("cash_flows",))
