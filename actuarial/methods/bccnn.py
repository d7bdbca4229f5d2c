"""The blended cross-classified neural network (Gabrielli, Richman and Wüthrich 2020)."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from ..arrays import Floats, Mask
from ..challengers.ensemble import Members, member_details, survivors
from ..challengers.extra import ChallengerOptions, provenance
from ..development.estimates import from_increments
from ..errors import NotApplicable
from ..estimate import Detail, Estimate
from ..fitting.design import Design
from ..fitting.glm import fit_glm
from ..registry import method
from ..triangles.segment import SegmentData


class BccnnOptions(ChallengerOptions):
    members: int = Field(20, ge=1, le=999)
    """Networks trained and averaged."""
    widths: tuple[Annotated[int, Field(ge=1, le=1024)], ...] = Field((20, 15, 10), min_length=1)
    """The units of each hidden layer."""
    learning_rate: float = Field(0.001, gt=0)
    """The step of the optimiser, RMSprop."""
    dropout: float = Field(0.1, ge=0, le=0.9)
    """The share of units left out at each epoch."""
    epochs: int = Field(300, ge=0, le=1_000_000)
    """Passes over the data. With none, the reserve is the chain ladder's."""
    choose_epochs: bool = False
    """Take the number of epochs, up to ``epochs``, that best predicts the latest diagonal from the earlier ones."""


@method(
    "bCCNN",
    BccnnOptions,
    needs="paid, with a positive sum in every origin and development that moves; the challengers extra",
    use="What a small network adds to the chain ladder, from which it starts. It has no standard error.",
    geometry="whole_years",
    slow=True,
    challenger=True,
)
def bccnn(data: SegmentData, options: BccnnOptions) -> Estimate:
    model, observed = fit_glm(data.triangle("paid", complete=True), 1), data.calendar.observed
    epochs = _best_epochs(data, options) if options.choose_epochs else options.epochs
    members = _train(data, model.means, observed, options, epochs, watched=False)
    members, missing = survivors(members, members.finite, options.members)
    means = members.increments.mean(axis=0)
    details = {
        "dispersion": Detail("scalar", _dispersion(model.design, means)),
        "starting_dispersion": Detail("scalar", _dispersion(model.design, model.means)),
        "starting_reserve": Detail("origin", model.means.sum(axis=1, where=~observed)),
        **member_details(replace(members, increments=members.increments * ~observed), validated=False),
    }
    notes = [*model.design.notes, *missing, provenance(data.conventions.seed)]
    return from_increments(data, "paid", means, notes, details, None)


def _train(
    data: SegmentData, means: Floats, training: Mask, options: BccnnOptions, epochs: int, *, watched: bool
) -> Members:
    """When ``watched``, each member stops at its best epoch on the known cells that it is not trained on."""
    from ..challengers.bccnn_network import TrainingCells, fit
    from ..challengers.training import TrainingSchedule

    cells = TrainingCells.of(means, data.triangle("paid").incremental, training, data.calendar.observed & ~training)
    schedule = TrainingSchedule(
        options.learning_rate, options.dropout, epochs, 0 if watched else epochs, patience=epochs + 1
    )
    streams = [data.stream(f"bccnn member {number}") for number in range(options.members)]
    return fit(means, cells, options.widths, schedule, streams)


def _best_epochs(data: SegmentData, options: BccnnOptions) -> int:
    """The median over the members, which start from the model of a year earlier."""
    calendar = data.calendar
    try:
        if calendar.latest_period == 0:
            raise NotApplicable("There are none.")
        earlier = fit_glm(data.triangle("paid").cut(1), 1).means
    except NotApplicable as reason:
        raise NotApplicable(f"choose_epochs fits the data of a year earlier. {reason}") from None
    means = np.zeros(calendar.shape)
    means[: earlier.shape[0], : earlier.shape[1]] = earlier
    members = _train(data, means, calendar.periods < calendar.latest_period, options, options.epochs, watched=True)
    return int(np.median(members.epochs))


def _dispersion(design: Design, means: Floats) -> float:
    """From the deviance; from Pearson's residuals where an increment is negative."""
    from scipy.special import xlogy

    actual, fitted = design.observations, means[design.fitted]
    if (actual < 0).any():
        return float(((actual - fitted) ** 2 / fitted).sum() / design.freedom)
    return float(2 * (fitted - actual + xlogy(actual, actual / fitted)).sum() / design.freedom)
