"""The lines of a segment's IFRS 17 roll-forward, shared among its units."""

import numpy as np
import pandas as pd

from ...actuarial.allocation.cents import round_to_total, to_cents
from ...actuarial.allocation.shares import scale_to_total, weigh_positive
from ...actuarial.arrays import Floats
from ..allocation.figures import Tables, select_rows

_RESIDUAL = "past_service"
_ROUNDING = 0.05


def split_movement(
    tables: Tables, earlier: pd.DataFrame, segment: str, role: str, opening: "pd.Series[int]", closing: "pd.Series[int]"
) -> "list[tuple[str, str, pd.Series[int]]] | None":
    """Each line, where it goes, and its cents by unit; ``None`` if no roll-forward joins the two balances.

    ``earlier`` holds the segment's rows of the previous allocation. Cash is what a unit's own claims paid, the claims
    incurred are what it paid and provides on the new origins, and the other lines follow its balances. Past service is
    the rest of its change, and so takes the rounding too.
    """
    basis, component = "ceded" if role.startswith("ceded_") else "gross", role.removeprefix("ceded_")
    rows = select_rows(tables, "ifrs17_roll_forward", segment)
    rows = rows[(rows["basis"] == basis) & ~rows["line"].isin(["opening", "closing"])].set_index("line")
    amounts, change = rows[f"latest_{component}"], closing - opening
    if rows.empty or not abs(amounts.sum(skipna=False) - change.sum() / 100) <= _ROUNDING + 1e-9 * abs(amounts).sum():
        return None

    origins = select_rows(tables, "ifrs17_roll_forward_origins", segment)
    new = origins.loc[origins["incurred_claims"] != 0, "origin"]
    allocated = select_rows(tables, "allocated", segment)
    recent = allocated[allocated["origin"].isin(new)]

    def by_unit(rows: pd.DataFrame, column: str) -> Floats:
        return rows.groupby("unit")[column].sum().reindex(opening.index, fill_value=0.0).to_numpy(np.float64)

    nil, held = np.zeros(len(opening)), np.asarray(opening.abs() + closing.abs(), np.float64)
    paid, paid_on_new = (
        by_unit(each, "period_paid") if role == "present_value" else nil for each in (allocated, recent)
    )
    provided, before = by_unit(recent, role), by_unit(earlier[earlier["origin"].isin(new)], role)
    starts = {
        "cash": (-paid, weigh_positive(paid, np.asarray(opening, np.float64), held)),
        "incurred_claims": (paid_on_new + provided - before, weigh_positive(provided, paid_on_new, held)),
    }
    lines = {}
    for line, amount in amounts.drop(_RESIDUAL).items():
        own, shares = starts.get(str(line), (nil, weigh_positive(held)))
        cents = round_to_total(scale_to_total(own, amount, shares), to_cents(amount))
        lines[str(line)] = pd.Series(cents, opening.index)
    lines[_RESIDUAL] = change - sum(lines.values())
    goes_to = rows["goes_to"].dropna()
    return [(line, goes_to.get(line, line), cents) for line, cents in lines.items()]
