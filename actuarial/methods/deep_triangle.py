"""DeepTriangle: one recurrent network for the payments and case reserves of many segments (Kuo 2019)."""

from functools import lru_cache
from threading import Lock

import numpy as np
from pydantic import Field

from ..arrays import Floats
from ..challengers.ensemble import Members, member_details, survivors
from ..challengers.extra import ChallengerOptions, provenance
from ..challengers.inputs import check_depth, scale_of
from ..development.estimates import from_increments
from ..development.exposure import ExposureOptions
from ..errors import NotApplicable, listed
from ..estimate import Detail, Estimate
from ..notes import Note, info, warning
from ..options import Conventions
from ..registry import method
from ..triangles.segment import SegmentData

ADVISED_SEGMENTS = 10

_training = Lock()


class DeepTriangleOptions(ChallengerOptions, ExposureOptions):
    members: int = Field(100, ge=1, le=999)
    """Networks trained and averaged."""
    units: int = Field(128, ge=1, le=1024)
    """The size of the encoder and of the decoder."""
    learning_rate: float = Field(0.0005, gt=0)
    """The step of the optimiser, AMSGrad."""
    dropout: float = Field(0.2, ge=0, le=0.9)
    """The share of units left out at each epoch."""
    epochs: int = Field(1000, ge=1, le=1_000_000)
    """The most passes over the data."""
    patience: int = Field(200, ge=1, le=1_000_000)
    """Epochs without a gain on the last two calendar years after which a member stops."""


@method(
    "DeepTriangle",
    DeepTriangleOptions,
    needs="paid, incurred and premium over five whole years, for several segments; the challengers extra",
    use="A neural second opinion that learns from all the segments at once. It has no standard error.",
    geometry="whole_years",
    slow=True,
    pools_segments=True,
    challenger=True,
)
def deep_triangle(data: SegmentData, options: DeepTriangleOptions) -> Estimate:
    notes = check_depth(data.calendar)
    scale, remarks = scale_of(data, options)
    pool, left_out = _pool(data, options)
    steps, known = np.stack(list(pool.values())), tuple((data.calendar.latest_development + 1).tolist())
    with _training:
        pooled = _trained(steps.tobytes(), steps.shape, known, options.model_dump_json(), data.conventions.seed)
    pooled, missing = survivors(pooled, pooled.developing, options.members)
    own = pooled.increments[:, list(pool).index(data.name)] * scale[:, None]
    details = member_details(Members(own, pooled.validation_error, pooled.epochs))
    details["segments_pooled"] = Detail("scalar", len(pool))
    notes += [*remarks, *left_out, *missing, *_cautions(data, len(pool)), provenance(data.conventions.seed)]
    return from_increments(data, "paid", own.mean(axis=0), notes, details, None)


def _steps(data: SegmentData, options: DeepTriangleOptions) -> Floats:
    """Origins by developments by (payment, case reserve), over the exposure; 0 in the future."""
    paid, case = data.triangle("paid", complete=True), data.triangle("case_reserve", complete=True)
    amounts = np.nan_to_num(np.stack([paid.incremental, case.cumulative], axis=-1))
    return amounts / scale_of(data, options)[0][:, None, None]


def _pool(data: SegmentData, options: DeepTriangleOptions) -> tuple[dict[str, Floats], list[Note]]:
    """The steps of each usable segment, in the order of their names: the same whichever of them asks."""
    pool, left_out = {data.name: _steps(data, options)}, []
    for peer in data.peers:
        try:
            if (peer.calendar, peer.layer) != (data.calendar, data.layer):
                raise NotApplicable("Its origins, developments or layer differ.")
            pool[peer.name] = _steps(peer, options)
        except NotApplicable as reason:
            left_out.append(f"{peer.name} ({str(reason).rstrip('.')})")
    remark = f"Left out of the pool: {listed(sorted(left_out), 3)}." if left_out else ""
    if len(pool) < 2:
        raise NotApplicable(f"It learns across segments, and there is no other to pool with. {remark}".strip())
    return dict(sorted(pool.items())), [warning("not_pooled", remark)] if left_out else []


@lru_cache(maxsize=64)
def _trained(content: bytes, shape: tuple[int, ...], known: tuple[int, ...], settings: str, seed: int) -> Members:
    """Remembered by content, so that the segments of a closing, and of each past cut, share one training."""
    from ..challengers.deep_triangle_network import fit
    from ..challengers.training import TrainingSchedule

    options = DeepTriangleOptions.model_validate_json(settings)
    schedule = TrainingSchedule(options.learning_rate, options.dropout, options.epochs, 0, options.patience)
    streams = [Conventions(seed=seed).stream("deep_triangle", f"member {number}") for number in range(options.members)]
    return fit(np.frombuffer(content).reshape(shape), known, options.units, schedule, streams)


def _cautions(data: SegmentData, segments: int) -> list[Note]:
    notes = []
    if segments < ADVISED_SEGMENTS:
        message = f"Only {segments} segments to learn from. The published model had 50, all of one line of business."
        notes.append(warning("small_pool", message))
    if (data.triangle("paid").incremental < 0).any():
        notes.append(info("no_recoveries", "The data hold negative payments, which this network cannot predict."))
    return notes
