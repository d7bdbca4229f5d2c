"""The tables of what is booked."""

from .table import Table

WEIGHTS = Table(
    "weights",
    "The weight of a run in the booked ultimate of an origin and layer. An entered ultimate has none.",
    {"segment": "text", "layer": "text", "method": "text", "origin": "text", "weight": "ratio"},
    keys=("segment", "layer", "method", "origin"),
)

BOOKED_LAYERS = Table(
    "booked_layers",
    "An origin's booked figures on one layer: the total, or the attritional and the large one.",
    {
        "segment": "text",
        "layer": "text",
        "origin": "text",
        "paid": "amount",
        "ultimate": "amount",
        "reserve": "amount",
    },
    keys=("segment", "layer", "origin"),
)

BOOKED = Table(
    "booked",
    "An origin's booked figures, all layers together, for the claims that have occurred. `unexpired` is the "
    "rest of an open origin's projection, and `entered` marks an ultimate entered by hand.",
    {
        "segment": "text",
        "origin": "text",
        "paid": "amount",
        "case_reserve": "amount",
        "ultimate": "amount",
        "ibnr": "amount",
        "reserve": "amount",
        "unexpired": "amount",
        "entered": "flag",
    },
    keys=("segment", "origin"),
)

ASSUMPTIONS = Table(
    "assumptions",
    "The numbers that a booked run, or the chain ladder that times its payments, estimated, as JSON options of "
    "its method; the next closing projects its data with them. "
    "Empty where the method cannot be pinned.",
    {"segment": "text", "layer": "text", "method": "text", "options": "text"},
    keys=("segment", "layer", "method"),
)

DETAILED_RESULTS = Table(
    "detailed_results",
    "An origin's booked result beside its premium and counts; the origin `total` ends each segment and leaves out "
    "Prior. `ultimate`, `reserve` and `ibnr` are for the claims that have occurred. The ratios and the figures net "
    "of the premium still to be booked cover whole origin periods.",
    {
        "segment": "text",
        "origin": "text",
        "paid": "amount",
        "case_reserve": "amount",
        "incurred": "amount",
        "premium": "amount",
        "count": "number",
        "ultimate_premium": "amount",
        "premium_to_book": "amount",
        "ultimate_count": "number",
        "ultimate": "amount",
        "unexpired": "amount",
        "reserve": "amount",
        "ibnr": "amount",
        "reserve_net_of_premium": "amount",
        "ibnr_net_of_premium": "amount",
        "average_cost": "number",
        "loss_ratio": "ratio",
    },
    keys=("segment", "origin"),
)

EXPOSURE_RESULTS = Table(
    "exposure_results",
    "The booked ultimate, or the ultimate count, of a whole origin period over one exposure; then the origin `total`.",
    {
        "segment": "text",
        "exposure": "text",
        "origin": "text",
        "loss_ratio": "ratio",
        "burning_cost": "number",
        "frequency": "number",
    },
    keys=("segment", "exposure", "origin"),
)

PROJECTED_PREMIUM = Table(
    "projected_premium",
    "The premium that a premium triangle has still to book in a future development period; 1 is the next.",
    {"segment": "text", "origin": "text", "period": "integer", "amount": "amount"},
    keys=("segment", "origin", "period"),
)
