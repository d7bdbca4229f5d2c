"""What a study on incurred claims alone can book: the IBNR."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Floats
from ..errors import InputError, listed
from ..estimate import Estimate
from ..triangles.segment import SegmentData
from .blend import require_defined
from .entered import entered_ultimates
from .options import SelectionOptions
from .plan import Estimates, Plan
from .runs import INCURRED_RUN


def book_ibnr(data: SegmentData, estimates: Estimates, plan: Plan) -> tuple[Floats, Mapping[str, Floats]]:
    """The ultimates of the claims that have occurred, and the weights of the runs. By default the chain ladder's."""
    if "incurred" not in data.triangles:
        raise InputError(f'Segment "{data.name}" has neither paid nor incurred, so nothing can be booked. Supply one.')
    selection = plan.selection
    if selection.methods == SelectionOptions().methods:
        selection = selection.model_copy(update={"methods": (plan.ladder("incurred") or INCURRED_RUN,)})
    weights, ultimate = selection.weights(data.calendar), np.nan_to_num(entered_ultimates(data, plan))
    for name, weight in weights.items():
        estimate = _on_incurred(data, estimates, name)
        require_defined(data, estimate, name, weight > 0)
        ultimate = ultimate + weight * np.where(weight > 0, estimate.to_date(data.elapsed_share).ultimate, 0.0)
    return ultimate, weights


def _on_incurred(data: SegmentData, estimates: Estimates, name: str) -> Estimate:
    usable = {run: each for (_, run), each in estimates.items() if each.measure == "incurred"}
    if name not in usable:
        reasons = " ".join(note.message for (_, run), each in estimates.items() if run == name for note in each.notes)
        raise InputError(
            f'Segment "{data.name}" has no payments, and the selected {name} gives nothing on incurred. {reasons} '
            f'Give it triangle = "incurred", or select one of: {listed(usable)}.'
        )
    return usable[name]
