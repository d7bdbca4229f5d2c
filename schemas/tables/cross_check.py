"""The tables that set the booked reserve beside the other evidence."""

from .table import Table

LAYER_COMPARISON = Table(
    "layer_comparison",
    "An origin's reserve as the sum of its two layers, and unsplit, whichever of the two is booked; without Prior. "
    "Where the selection cannot be made on both, the one that is not booked comes from the three views. The layers "
    "are empty where the large one cannot be reserved.",
    {
        "segment": "text",
        "origin": "text",
        "attritional": "amount",
        "large": "amount",
        "sum_of_layers": "amount",
        "unsplit": "amount",
        "booked_split": "flag",
    },
    keys=("segment", "origin"),
)

CROSS_CHECKS = Table(
    "cross_checks",
    "What control R12 judges a segment on. `least` and `most` are its reserve without Prior, with the amounts that "
    "you entered taken at their lowest and highest. `lower` and `upper` are the limits around `reference`, the "
    "unsplit three views. `layer` and `method` name the booked run that lies furthest from it.",
    {
        "segment": "text",
        "least": "amount",
        "most": "amount",
        "reference": "amount",
        "lower": "amount",
        "upper": "amount",
        "layer": "text",
        "method": "text",
    },
    keys=("segment",),
)
