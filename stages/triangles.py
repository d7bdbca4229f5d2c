"""The triangles of a segment and of its layers, as a closing stores them."""

from collections.abc import Iterator

import numpy as np

from ..actuarial.large_claims.layers import Layers
from ..actuarial.triangles.segment import SegmentData
from ..intake.segments import build_segment
from ..schemas.inputs import Inputs
from ..schemas.tables.table import Rows
from ..schemas.tables.triangles import EXPOSURES, SEGMENTS, TRIANGLES
from .context import Context, Outcome


def build_triangles(context: Context, inputs: Inputs, segment: str) -> Outcome[SegmentData]:
    data = build_segment(inputs, segment, context.settings, context.valuation)
    return Outcome(data, segment_rows(data))


def segment_rows(data: SegmentData) -> list[Rows]:
    """The description of a segment, and its exposures."""
    segment, calendar = data.name, data.calendar
    described = SEGMENTS.rows(
        segment=segment,
        currency=data.currency,
        exchange_rate=data.exchange_rate,
        origin_basis=calendar.basis,
        origin_grain=calendar.origin_grain,
        development_grain=calendar.development_grain,
        first_origin=calendar.origin_labels[0],
        last_origin=calendar.origin_labels[-1],
        origins=calendar.origins,
        developments=calendar.developments,
        first_age=calendar.first_age,
        year_end=calendar.year_end,
        elapsed_share=data.elapsed_share[-1],
        claims=None if data.claims is None else len(data.claims),
    )
    exposures = (
        EXPOSURES.rows(segment=segment, exposure=name, kind=each.kind, origin=calendar.origin_labels, value=each.values)
        for name, each in data.exposures.items()
    )
    return [described, *exposures]


def layer_cells(layers: Layers) -> list[Rows]:
    """The triangles of the attritional and large layers; none without a split."""
    return [rows for data in (layers.attritional, layers.large) if data for rows in cell_rows(data)]


def cell_rows(data: SegmentData, layer: str | None = None) -> Iterator[Rows]:
    calendar = data.calendar
    origin, development = np.nonzero(calendar.observed)
    periods = np.array([calendar.period_label(period) for period in range(calendar.latest_period + 1)])
    for measure, triangle in data.triangles.items():
        yield TRIANGLES.rows(
            segment=data.name,
            layer=layer or data.layer,
            measure=measure,
            origin=np.array(calendar.origin_labels)[origin],
            development=development,
            value=triangle.cumulative[origin, development],
            period=periods[calendar.periods[origin, development]],
        )
