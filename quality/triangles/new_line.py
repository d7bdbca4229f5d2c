"""All that a line of business needs in the settings while it is too young to be reserved from its own data."""

from ...actuarial.development.exposure import ExposureOptions, find_exposure
from ...actuarial.errors import NotApplicable
from ...actuarial.settings_lines import render_key
from ...actuarial.triangles.segment import SegmentData


def propose_settings(data: SegmentData) -> str:
    """The message of a segment with too few origins, which ends in the lines that let it close."""
    segment, labels = render_key(["segments", data.name]), data.calendar.origin_labels
    reason = 'reason = "New line: from the business plan"'
    if _has_premium(data):
        reserve = [
            f"[{segment}.selection]",
            'methods = ["expected_loss"]',
            f"[{segment}.methods.expected_loss]",
            "ratios = 0.7  # the expected loss ratio",
            reason,
        ]
    else:
        # Without premium no example of an amount would be near the truth, so these lines are refused until filled in.
        entries = (f'{render_key([label])} = {{ ultimate = "AMOUNT", {reason} }}' for label in labels)
        reserve = [f"[{segment}.selection.ultimates]", *entries]
    lines = [
        f"[{segment}.quality]",
        "min_origins = 1",
        *reserve,
        f"[{segment}.methods.chain_ladder]",
        "pattern = { 12 = 0.3, 24 = 0.7, 36 = 0.9, 48 = 1.0 }  # the share paid, by age in months",
        reason,
        f"[{segment}.range]",
        "cv = 0.5  # the standard deviation as a share of the reserve",
        reason,
        f"# For the risk margin, also give its Solvency II line of business as line under [{segment}.solvency].",
    ]
    return (
        f"there are too few origins ({', '.join(labels)}) to show how claims develop. Supply more history, or merge "
        "the segment with a like one. For a new line of business, add these lines to the settings, with your own "
        "figures in place of the examples:\n" + "\n".join(f"    {line}" for line in lines)
    )


def _has_premium(data: SegmentData) -> bool:
    defaults = ExposureOptions()
    try:
        premium = find_exposure(data, defaults.exposure, defaults.premium)
    except NotApplicable:
        return False
    return premium.kind == "premium" and bool((premium.values > 0).all())
