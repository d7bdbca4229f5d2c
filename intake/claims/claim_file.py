"""Segments straight from claim transactions, with no settings file and no gate. A fault is an ``InputError``."""

from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ...actuarial.arrays import Mask, starts_run
from ...actuarial.errors import InputError, listed
from ...actuarial.notes import Note
from ...actuarial.triangles.periods import months_of, parse_valuation
from ...actuarial.triangles.segment import SegmentData
from ...schemas.columns import CLAIMS
from ...schemas.geometry import ORIGIN_DATE, declared_first_origin
from ...schemas.settings.claims import ClaimSettings
from ...schemas.settings.closing import SegmentSettings
from ...schemas.settings.inputs import CalendarSettings
from ..files import limits
from ..settings.shares import Share
from ..triangles.supplied import too_many_segments
from ..triangles.triangle_file import Given, open_directly, raise_problems
from ..values.reader import Reader
from .histories import claim_histories
from .table import read_claims_table


def read_claims(source: Given, *, valuation: date, **options: Any) -> tuple[list[SegmentData], list[Note]]:
    """The segments of a table of transactions, by name, and what their reader should know.

    The options are those of [claims] and of [calendar]. Rows after the valuation are left out.
    """
    valuation = parse_valuation(f"{valuation:%Y-%m-%d}")
    reader, section, settings = open_directly(source, ClaimSettings, options, valuation)
    rows, _, _ = read_claims_table(reader, [Share(section, SegmentSettings())], lambda _: settings, valuation)
    raise_problems(reader)
    assert rows is not None
    if len(names := rows["segment"].cat.categories) > limits.SEGMENTS:
        raise InputError(too_many_segments(len(names)).capitalize())
    used = _usable(reader, rows, settings, valuation)
    notes = raise_problems(reader)
    segments = []
    for name in names:
        if (at := np.flatnonzero(used & (rows["segment"] == name))).size:
            currencies = rows["currency"].iloc[at].unique().tolist() if "currency" in rows else [""]
            if len(currencies) > 1:
                raise InputError(f'Segment "{name}" is in {listed(currencies)}. Convert it to one currency.')
            data = claim_histories(rows, at, 1.0, settings, valuation)
            segments.append(replace(data, name=name, currency=currencies[0], earned_share=settings.elapsed_share))
    if not segments:
        raise InputError(f"No transaction lies on or before the valuation, {valuation}. Check that date.")
    return segments, notes


def _usable(reader: Reader, rows: pd.DataFrame, settings: CalendarSettings, valuation: date) -> Mask:
    """The few checks without which no triangle can be trusted. A closing makes many more."""
    accident, booked = rows["accident_date"].to_numpy(), rows["transaction_date"].to_numpy()
    same_claim = ~starts_run(rows["claim"].to_numpy())
    codes = rows["segment"].cat.codes.to_numpy()
    faults = {
        "it is booked before its accident. Correct a date.": booked < accident,
        "its accident date is a placeholder. Correct it.": accident <= np.datetime64("1900-01-01"),
        "its claim has another accident date or segment on an earlier row. Correct one.": same_claim
        & ((accident != np.roll(accident, 1)) | (codes != np.roll(codes, 1))),
    }
    if "kind" in rows:
        known = rows["kind"].isin(["payment", "recovery", "expense", "case_reserve"]).to_numpy()
        faults['its kind is not known. Give its meaning with kinds = { CODE = "payment" }.'] = ~known
    for message, wrong in faults.items():
        reader.rows_problem("C2", CLAIMS, rows, wrong, message)
    left_out = {f"booked after the valuation, {valuation}, and left out.": booked > np.datetime64(valuation)}
    if (first := declared_first_origin(settings)) and settings.earlier_origins == "exclude":
        origins = rows[ORIGIN_DATE[settings.origin_basis]].fillna(pd.Timestamp(valuation)).to_numpy()
        left_out[f"before the first origin, {settings.first_origin}, and left out."] = months_of(origins) < first
    for message, wrong in left_out.items():
        reader.rows_problem("C10", CLAIMS, rows, wrong, message, blocks=False)
    return np.asarray(~np.logical_or.reduce(list(left_out.values())))
