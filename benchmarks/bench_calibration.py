"""Three views, Mack and the bootstrap against what US insurers really paid after 1997.

The constants of the three views were chosen on these same data, so its figures are in-sample.
"""

import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from harness import DATA, ROOT

from closebook.actuarial.options import Conventions
from closebook.actuarial.range.parametric import Lognormal
from closebook.actuarial.registry import get_method, run_method

sys.path.insert(0, str(ROOT / "tests"))

from support.schedule_p import meyers_selection, scores, squares

FOLDER = DATA / "cas-schedule-p-1988-1997"

RUNS = {
    "Mack": ("mack", {}, {}),
    "bootstrap": ("bootstrap", {}, {}),
    "three views": ("three_views", {"tail": 1}, {}),
    "  no premium": ("three_views", {"tail": 1}, {"premium": False}),
    "  no incurred": ("three_views", {"tail": 1}, {"incurred": False}),
    "  paid alone": ("three_views", {"tail": 1}, {"incurred": False, "premium": False}),
}


def ours(square, name, options, seen):
    """Where a method is not applicable, the chain ladder's reserve counts as certain; failing that, nil does."""
    data = replace(square.known(**seen), name=f"{square.line} {square.group}", conventions=Conventions())
    estimate = run_method(name, data, get_method(name).options(**options))
    if estimate.applicable:
        return estimate.total_reserve, estimate.law
    return np.nan_to_num(run_method("chain_ladder", data, get_method("chain_ladder").options()).total_reserve), None


def peer(square):
    """chainladder's Mack with its defaults, and a lognormal distribution on the ultimate."""
    import chainladder

    cells = [(str(1988 + i), str(1988 + i + j), square.paid[i, j]) for i in range(10) for j in range(10 - i)]
    frame = pd.DataFrame(cells, columns=["origin", "development", "paid"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            given = chainladder.Triangle(frame, "origin", "development", "paid", cumulative=True)
            fit = chainladder.MackChainladder().fit(given)
            reserve, error = float(np.nansum(fit.ibnr_.values)), float(np.ravel(fit.total_mack_std_err_)[0])
        except (ValueError, IndexError, KeyError):
            return 0.0, None
    floor = -square.paid_to_date.sum()
    return reserve, Lognormal(reserve, error, floor) if 0 < error < np.inf and reserve > floor else None


def run():
    every = squares(FOLDER)
    forecasts = {"chainladder's Mack": {key: peer(square) for key, square in every.items()}}
    forecasts |= {label: {key: ours(square, *how) for key, square in every.items()} for label, how in RUNS.items()}
    sets = {
        "The 200 of Meyers (2019)": meyers_selection(FOLDER),
        "Those whose known paid cells are all positive": [key for key in every if every[key].is_positive],
        "All": list(every),
    }
    for title, keys in sets.items():
        chosen = [every[key] for key in keys]
        table = {label: scores(chosen, [made[key] for key in keys]) for label, made in forecasts.items()}
        print(f"\n{title}: {len(keys)} triangles, in percent")
        print(pd.DataFrame.from_dict(table, orient="index").round(1).to_string())

    print("\nMean absolute error of the ultimate on the 200 of Kuo (2019)")
    errors = {}
    for line, groups in pd.read_csv(DATA / "kuo-2019-groups" / "groups.csv").groupby("line")["group"]:
        for label in ("Mack", "three views"):
            gaps = [forecasts[label][line, group][0] - every[line, group].outcome for group in groups]
            ultimates = [every[line, group].paid[:, -1].sum() for group in groups]
            errors.setdefault(label, {})[line] = np.mean(np.abs(np.divide(gaps, ultimates)))
    print(pd.DataFrame.from_dict(errors, orient="index").round(3).to_string())
