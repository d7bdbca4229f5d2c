"""The tables of the treaties. Amounts are undiscounted."""

from .table import Table

CEDED = Table(
    "ceded",
    "What a treaty takes of an origin that it covers. `ceded_reserve` is `ceded_case_reserve` plus `ceded_ibnr`, which "
    "are both empty without case reserves. Reinstatement premiums are apart: `reinstatement_paid` is due on the ceded "
    "paid, and `reinstatement_reserve` is expected on the ceded reserve. Reinsurance that is set under `[solvency]` "
    "has the treaty `solvency.reinsurance`.",
    {
        "segment": "text",
        "origin": "text",
        "treaty": "text",
        "ceded_paid": "amount",
        "ceded_case_reserve": "amount",
        "ceded_ibnr": "amount",
        "ceded_reserve": "amount",
        "reinstatement_paid": "amount",
        "reinstatement_reserve": "amount",
    },
    keys=("segment", "origin", "treaty"),
)

TREATIES = Table(
    "treaties",
    "A treaty of a segment, in inuring order, with the first and last origin that it covers there. `basis` says what "
    "its ceded reserve rests on.",
    {
        "segment": "text",
        "treaty": "text",
        "kind": "text",
        "first_origin": "text",
        "last_origin": "text",
        "terms": "text",
        "placed": "ratio",
        "basis": "text",
    },
    keys=("segment", "treaty"),
)

NET = Table(
    "net",
    "An origin of a segment with treaties, on the `basis` gross, ceded or net.",
    {
        "segment": "text",
        "origin": "text",
        "basis": "text",
        "paid": "amount",
        "case_reserve": "amount",
        "ibnr": "amount",
        "reserve": "amount",
        "ultimate": "amount",
    },
    keys=("segment", "origin", "basis"),
)

NET_RANGES = Table(
    "net_ranges",
    "A `statistic` of the reserve before and after the treaties: its mean, its standard deviation, or its quantile at "
    "`level`. The segment is empty for the closing as a whole.",
    {"segment": "text", "statistic": "text", "level": "ratio", "gross": "amount", "net": "amount"},
    keys=("segment", "statistic", "level"),
)

NET_CHANGE = Table(
    "net_change",
    "A step from the previous closing's reserve to this one's, for a segment that has treaties or had them.",
    {"segment": "text", "step": "text", "gross": "amount", "ceded": "amount", "net": "amount"},
    keys=("segment", "step"),
)
