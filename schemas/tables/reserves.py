"""The tables of the methods and of what is booked."""

from .table import Table

ESTIMATES = Table(
    "estimates",
    "A method's result for an origin. `method` is the name of the run. An open origin holds the claims that "
    "have occurred, and `unexpired` the rest of its projection. `measure` is `claims` for a claims reserve. "
    "`loss_ratio` is that of the whole origin period.",
    {
        "segment": "text",
        "layer": "text",
        "method": "text",
        "origin": "text",
        "latest": "amount",
        "ultimate": "amount",
        "reserve": "amount",
        "standard_error": "amount",
        "status": "text",
        "unexpired": "amount",
        "measure": "text",
        "ibnr": "amount",
        "loss_ratio": "ratio",
    },
    keys=("segment", "layer", "method", "origin"),
)

METHOD_TOTALS = Table(
    "method_totals",
    "A run's result for all origins, for the claims that have occurred. `kind` is the method that the run uses. "
    "`valuation` is earlier than the closing's for a method that works on whole years. A total is empty if an "
    "origin is undefined.",
    {
        "segment": "text",
        "layer": "text",
        "method": "text",
        "kind": "text",
        "title": "text",
        "challenger": "flag",
        "measure": "text",
        "valuation": "text",
        "status": "text",
        "latest": "amount",
        "ultimate": "amount",
        "reserve": "amount",
        "standard_error": "amount",
        "ibnr": "amount",
        "loss_ratio": "ratio",
    },
    keys=("segment", "layer", "method"),
)

METHOD_QUANTILES = Table(
    "method_quantiles",
    "A quantile of the total reserve of a run that has a distribution.",
    {"segment": "text", "layer": "text", "method": "text", "level": "ratio", "reserve": "amount"},
    keys=("segment", "layer", "method", "level"),
)

METHOD_DETAILS = Table(
    "method_details",
    "A working figure of a run, for whole origin periods. It has an origin, a development, both, a future period "
    "(from 1), or none of them. The developments of a run that was regrained are its own. `completed` is the "
    "completed triangle from the latest diagonal on.",
    {
        "segment": "text",
        "layer": "text",
        "method": "text",
        "detail": "text",
        "origin": "text",
        "development": "integer",
        "period": "integer",
        "value": "number",
    },
    keys=("segment", "layer", "method", "detail", "origin", "development", "period"),
)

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

METHOD_FLOWS = Table(
    "method_flows",
    "The payments that a run, or the method `booked`, expects in a future development period; 1 is the next. "
    "They compare the methods and leave out Prior. The provisions rest on `cash_flows`.",
    {"segment": "text", "layer": "text", "method": "text", "period": "integer", "amount": "amount"},
    keys=("segment", "layer", "method", "period"),
)

METHOD_VALUES = Table(
    "method_values",
    "The flows of a run, or of the method `booked`, for an origin or the origin `total`, discounted without "
    "expenses. `duration` is in years. With `flows` = `own`, those of a run on incurred are no payments.",
    {
        "segment": "text",
        "layer": "text",
        "method": "text",
        "origin": "text",
        "flows": "text",
        "undiscounted": "amount",
        "present_value": "amount",
        "duration": "number",
    },
    keys=("segment", "layer", "method", "origin"),
)

CONSOLIDATED_TRIANGLES = Table(
    "consolidated_triangles",
    "A cumulative cell of all segments together.",
    {"measure": "text", "origin": "text", "development": "integer", "value": "number"},
    keys=("measure", "origin", "development"),
)

CONSOLIDATED_RESULTS = Table(
    "consolidated_results",
    "The sum of the segments' own results, for a run that all have on the total layer or the method `booked`, and "
    "for an origin or the origin `total`. It leaves out Prior. Each segment is discounted on its own curve.",
    {
        "method": "text",
        "origin": "text",
        "paid": "amount",
        "ultimate": "amount",
        "reserve": "amount",
        "ibnr": "amount",
        "loss_ratio": "ratio",
        "present_value": "amount",
        "duration": "number",
    },
    keys=("method", "origin"),
)

CONSOLIDATED_FLOWS = Table(
    "consolidated_flows",
    "The payments behind those results in a future development period; 1 is the next.",
    {"method": "text", "period": "integer", "amount": "amount"},
    keys=("method", "period"),
)

SEGMENT_SHARES = Table(
    "segment_shares",
    "A segment's booked figures, Prior included, and their shares of the closing's.",
    {
        "segment": "text",
        "ultimate": "amount",
        "reserve": "amount",
        "share_of_ultimate": "ratio",
        "share_of_reserve": "ratio",
    },
    keys=("segment",),
)
