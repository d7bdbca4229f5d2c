"""The balances that a closing stored, by segment, unit and role."""

import numpy as np
import pandas as pd

from ...schemas.tables.allocation import WHOLE_SEGMENT
from ...schemas.tables.journal import BALANCE_ROLES
from ..allocation.figures import Tables, count_cents, read_figures, select_rows

_ROLES = [role for roles in BALANCE_ROLES.values() for role in roles]


def read_balances(tables: Tables, segment: str) -> pd.DataFrame:
    """Units by roles, in cents. A role that the closing does not measure has no column.

    Where the data hold no case reserves, the whole reserve counts as IBNR.
    """
    rows = select_rows(tables, "allocated", segment)
    if rows.empty:
        cents = count_cents(read_figures(tables, segment))
        return pd.DataFrame({role: cents[role] for role in _ROLES if role in cents}, index=[WHOLE_SEGMENT])
    rows = rows.fillna({"ibnr": rows["reserve"], "ceded_ibnr": rows["ceded_reserve"]})
    amounts = rows.set_index("unit")[_ROLES].dropna(axis="columns", how="all")
    return (amounts * 100).round().astype(np.int64).groupby("unit").sum()
