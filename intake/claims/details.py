"""Joins a table with one row for each claim to the claims' transactions or loss runs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...actuarial.arrays import Integers
from ...schemas.columns import CLAIMS
from ...schemas.settings.claims import ClaimSettings
from ..allocation.columns import read_unit_columns
from ..files.sheet import distinct
from ..values.reader import Reader
from .transactions import read_claim_columns

_MUST_AGREE = ("accident_date", "segment")


def join_details(rows: pd.DataFrame, options: ClaimSettings, reader: Reader, by: Sequence[str]) -> pd.DataFrame | None:
    """A column that both tables have is the rows' own. A claim that has no row has no amount, and is left out."""
    assert options.details is not None
    claims = reader.table(
        options.details,
        lambda fields: fields.frame(**read_claim_columns(fields, options), **read_unit_columns(fields, by)),
    )
    if claims is None:
        return None
    place = str(claims["source"].iloc[0])
    claims, at = _match(rows, claims, reader)
    message = f"its claim is not in {place}. Add it there, or check that both tables write the id alike."
    reader.rows_problem("C2", CLAIMS, rows, at < 0, message)
    if (at < 0).any():
        return None
    joined = {}
    for name in claims.columns.difference(["claim_id", "source", "row"]):
        if name not in rows:
            joined[name] = claims[name].array.take(at)
        elif name in _MUST_AGREE and not options.loss_runs:
            differ = np.asarray(rows[name]) != np.asarray(claims[name].array.take(at))
            reader.rows_problem("C12", CLAIMS, rows, differ, f"its claim has another {name} in {place}. Correct one.")
    return rows.assign(**joined)


def _match(rows: pd.DataFrame, claims: pd.DataFrame, reader: Reader) -> tuple[pd.DataFrame, Integers]:
    """The claims, each once, and for each row the position of its own, or -1."""
    codes, ids = distinct(pa.chunked_array(pa.array(claims["claim_id"])))
    claims = claims.assign(claim_id=codes)
    claims = claims[~claims.drop(columns=["source", "row"]).duplicated()]
    again = claims["claim_id"].duplicated().to_numpy()
    message = "its claim is on an earlier row too, with other details. Keep one row for each claim."
    reader.rows_problem("C2", CLAIMS, claims, again, message)
    claims = claims[~again].sort_values("claim_id")
    own, wanted = distinct(pa.chunked_array(pa.array(rows["claim_id"])))
    found = pc.if_else(pc.equal(wanted, ""), -1, pc.index_in(wanted, ids).fill_null(-1))
    return claims, found.to_numpy()[own]
