"""Plain words for the names that the tables use. A name without an entry is spelled out as it stands."""

from collections.abc import Sequence

_WORDS = {
    "actual_less_expected": "Actual less expected",
    "alae": "Allocated expenses",
    "assumptions": "Updated estimates",
    "assumption_search": "Assumption search",
    "attritional": "Attritional",
    "bootstrap_mack": "Bootstrap, Mack",
    "bootstrap_odp": "Bootstrap, over-dispersed Poisson",
    "count": "Claims reported",
    "carried": "Carried reserve",
    "closed_count": "Claims closed",
    "curve": "Curve",
    "cv": "Coefficient of variation",
    "enid": "Events not in data",
    "exchange": "Exchange rates",
    "ibnr": "IBNR",
    "ifrs17": "IFRS 17",
    "inflation_up_1_point": "Inflation +1 point",
    "large": "Large claims",
    "lic": "Liability for incurred claims",
    "merz_wuthrich": "Merz-Wüthrich",
    "movement": "Movement since the previous closing",
    "named": "Named claims and events",
    "new_origin": "New claims",
    "one_year_eclrm": "One-year risk by ECLRM",
    "premium_reserve_risk": "Premium and reserve risk",
    "prior_year_development": "Prior-year development",
    "r_squared": "R\N{SUPERSCRIPT TWO}",
    "rates_down_100bp": "Rates -100 bp",
    "rates_up_100bp": "Rates +100 bp",
    "re_estimation": "Re-estimation",
    "roll_forward": "Roll-forward",
    "search": "Assumption search",
    "sigma2": "Sigma squared",
    "solvency": "Solvency II",
    "split": "Large-claim split",
    "stand_alone": "Stand-alone",
    "tvar": "Tail value at risk",
    "ulae": "Unallocated expenses",
    "unwind": "Unwind of discount",
    "volume": "Volume-weighted",
    "volume_ex_high_low": "Volume, without extremes",
    "volume_ex_latest": "Volume, without the latest",
    "with_va": "With volatility adjustment",
}
CHALLENGERS = {
    "bccnn": "bCCNN",
    "correlated_chain_ladder": "Correlated chain ladder",
    "deep_triangle": "DeepTriangle",
    "mack_net": "Mack-Net",
}
"""For one that only the backtest ran, since its tables hold no title and no flag."""
_ACRONYMS = {"aic", "alae", "cdr", "cv", "eclrm", "odp", "glm", "gpd", "ibnr", "oci", "scr", "ulae", "usp", "wape"}


def label(name: str) -> str:
    """
    >>> label("case_reserve"), label("ulae_ratio"), label("lic")
    ('Case reserve', 'ULAE ratio', 'Liability for incurred claims')
    """
    text = " ".join(word.upper() if word in _ACRONYMS else word for word in name.split("_"))
    return _WORDS.get(name, text[:1].upper() + text[1:])


def layer_label(layer: str) -> str:
    return "All claims" if layer == "total" else label(layer)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def listed(names: Sequence[str], most: int = 6) -> str:
    """
    >>> listed(["a", "b", "c"]), listed(["a", "b", "c"], most=1)
    ('a, b and c', 'a and 2 more')
    """
    shown = [*names[:most], f"{len(names) - most} more"] if len(names) > most else list(names)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
