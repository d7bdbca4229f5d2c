"""The booking of a study on incurred claims alone."""

from ..actuarial.arrays import with_total
from ..actuarial.errors import InputError
from ..actuarial.notes import warning
from ..actuarial.selection.ibnr import book_ibnr
from ..actuarial.selection.plan import Estimates
from ..actuarial.selection.results import ratio_with_total, ultimate_premium
from ..actuarial.triangles.segment import SegmentData
from ..schemas.tables.selection import BOOKED, DETAILED_RESULTS, WEIGHTS
from .amounts import add_margin
from .context import Context, Outcome, not_run, note_rows

_NEED_PAYMENTS = ("range", "cash_flows", "backtest", "search", "solvency", "ifrs17", "reserve_risk", "movement")


def select_ibnr(context: Context, data: SegmentData, estimates: Estimates) -> Outcome[None]:
    """The reserve is the IBNR, since nothing says how much of the incurred is still unpaid."""
    if entries := context.settings.amounts:
        raise InputError(
            f"The {entries[0].title} cannot be booked in a study on incurred alone. Supply a paid triangle, or allow "
            "for it in its origin's amount under selection.ultimates."
        )
    plan, labels = context.settings.segment(data.name).plan, data.calendar.origin_labels
    ultimate, weights = book_ibnr(data, estimates, plan)
    incurred, premium = data.triangle("incurred").latest, ultimate_premium(data, plan)
    figures = {"ultimate": ultimate, "ibnr": ultimate - incurred, "reserve": ultimate - incurred}
    message = (
        "There are no payments, so the booked reserve is the IBNR alone: ultimate less incurred. Add the case "
        "reserves to it for the whole reserve, or supply a paid triangle."
    )
    rows = [
        BOOKED.rows(segment=data.name, origin=labels, entered=plan.selection.is_entered(data.calendar), **figures),
        DETAILED_RESULTS.rows(
            segment=data.name,
            origin=(*labels, "total"),
            loss_ratio=ratio_with_total(ultimate / data.elapsed_share, premium),
            **{
                name: with_total(values)
                for name, values in {**figures, "incurred": incurred, "ultimate_premium": premium}.items()
            },
        ),
        *(
            WEIGHTS.rows(
                segment=data.name,
                layer="total",
                method=name,
                origin=data.calendar.labels_of(weight > 0),
                weight=weight[weight > 0],
            )
            for name, weight in weights.items()
        ),
        *add_margin(context, data.name, float(figures["reserve"].sum()), None).rows,
        note_rows("selection", data.name, [warning("ibnr_only", message)]),
        *(not_run(stage, data.name, "It needs payments. Supply a paid triangle.") for stage in _NEED_PAYMENTS),
    ]
    return Outcome(None, rows)
