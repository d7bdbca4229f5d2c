"""Completing a triangle with Mack-Net's ensemble, and searching for its options."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import NotApplicable
from ..notes import Note, info
from ..triangles.segment import SegmentData
from .ensemble import Members, gather
from .inputs import check_depth, scale_of
from .mack_net_options import MackNetOptions
from .mack_net_samples import Samples
from .scores import DiagonalScores, combined
from .square import Square

GRID: dict[str, tuple[Any, ...]] = {
    "members": tuple(range(2, 15, 2)),
    "learning_rate": (0.005, 0.01, 0.02, 0.1),
    "dropout": (0.05, 0.1, 0.2, 0.3, 0.4, 0.5),
    "epochs": tuple(range(40, 51)),
    "weight_decay": (0.0, 0.001, 0.01),
    "output": ("linear", "relu"),
    "autoregressive": (True, False),
}
"""The values that the search draws from (Zeller 2025)."""


@dataclass(frozen=True, eq=False)
class Completion:
    square: Square
    members: Members
    notes: tuple[Note, ...]


def complete(data: SegmentData, options: MackNetOptions) -> Completion:
    return _search(data, options) if options.tuning.candidates else _fit(data, options, options.members)


def year_before(data: SegmentData) -> SegmentData:
    earlier = data.cut(1)
    try:
        check_depth(earlier.calendar)
    except NotApplicable as reason:
        raise NotApplicable(f"Tuning and scores fit the data of a year earlier. {reason}") from None
    return earlier


def _fit(data: SegmentData, options: MackNetOptions, together: int) -> Completion:
    """Networks are trained ``together`` at a time, so that ensembles of several sizes share one compilation."""
    from .mack_net_network import fit

    notes = check_depth(data.calendar)
    scale, remarks = scale_of(data, options)
    samples = Samples.of(data, options.target, scale, tail_samples=options.tail_samples)

    def trained(numbers: range) -> Members:
        streams = [data.stream(f"mack_net member {numbers.start + offset}") for offset in range(together)]
        return fit(samples, options, streams).only(np.arange(together) < len(numbers))

    members, missing = gather(trained, options.members)
    members = replace(members, increments=members.increments * scale[:, None])
    triangle = data.triangle(options.target)
    predicted = triangle.latest[:, None] + members.increments.mean(axis=0).cumsum(axis=1)
    square = Square(
        triangle, np.where(triangle.known, triangle.cumulative, predicted), options.last_factor == "network"
    )
    return Completion(square, members, (*notes, *remarks, *missing))


def _search(data: SegmentData, options: MackNetOptions) -> Completion:
    tuning, together = options.tuning, max(GRID["members"])
    earlier = None if tuning.objective == "rmse" else year_before(data)
    # Faults of the data are no candidate's, and must not be passed over with them.
    Samples.of(data, options.target, scale_of(data, options)[0])
    tried = []
    for candidate in _candidates(options, data.stream("mack_net tuning")):
        with suppress(NotApplicable):
            changed = options.with_changes(**candidate)
            new = _fit(data, changed, together)
            figures = [float(np.sqrt(new.members.validation_error.mean()))]
            projected = new.square.projected
            if earlier is not None:
                old = _fit(earlier, changed, together).square.projected
                scores = DiagonalScores.of(new.square.triangle, old, projected)
                figures = [scores.ave_score] if tuning.objective == "ave" else [scores.cdr_score, scores.ave_score]
            if np.isfinite(figures).all():
                tried.append((candidate, new, figures))
    if not tried:
        raise NotApplicable("No candidate of the search has a score. Raise tuning.candidates, or set it to 0.")
    columns = np.array([figures for *_, figures in tried]).T
    objective = combined(columns[0], columns[1], tuning.cdr_weight) if tuning.objective == "combined" else columns[0]
    candidate, best, _ = tried[int(objective.argmin())]
    picked = ", ".join(f"{key} = {str(value).lower()}" for key, value in candidate.items())
    message = (
        f"Of {tuning.candidates} candidates, {len(tried)} had a score. The best scores {objective.min():,.4f} by "
        f"{tuning.objective}, with {picked}. "
        "It was chosen on the latest diagonal, so its fit there says nothing of its accuracy."
    )
    return replace(best, notes=(*best.notes, info("tuned", message)))


def _candidates(options: MackNetOptions, stream: np.random.Generator) -> list[dict[str, Any]]:
    grid = GRID | ({"output": ("linear",)} if options.target == "incurred" else {})
    return [
        {key: values[stream.integers(len(values))] for key, values in grid.items()}
        for _ in range(options.tuning.candidates)
    ]
