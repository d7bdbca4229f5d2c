"""A segment's simulations, as they come or moved onto other reserves."""

import numpy as np

from ..arrays import Floats
from ..range.alignment import Align, Alignment, align
from ..triangles.segment import SegmentData
from .model import Bootstrap
from .simulation import BootstrapDraws, simulate


def runs_of(model: Bootstrap, data: SegmentData, moved: Alignment | None = None) -> BootstrapDraws:
    """Every call draws the same numbers, so flows can be aligned by origin without keeping every cell."""
    return simulate(model, data.stream("bootstrap"), data.conventions.simulations, moved)


def moments(runs: BootstrapDraws) -> tuple[Floats, Floats]:
    """The mean and standard deviation of each origin's reserve, a row at a time to spare a copy of all."""
    deviations = [float(outcomes.std(ddof=1)) if np.ptp(outcomes) else 0.0 for outcomes in runs.by_origin]
    return runs.by_origin.mean(axis=1), np.array(deviations)


def alignment_of(
    model: Bootstrap, mean: Floats, deviation: Floats, rule: Align, target: Floats, occurred: Floats | float = 1.0
) -> Alignment:
    """Onto the reserves ``target``, after each ultimate is cut to the share that has ``occurred``."""
    paid = model.ladder.latest
    cut = (occurred - 1) * paid
    moved = align(rule, occurred * mean + cut, occurred * deviation, target, paid)
    return Alignment(moved.scale * occurred, moved.shift + moved.scale * cut, moved.shifted)
