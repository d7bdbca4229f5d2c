"""The large layer's reserve against the truth on simulated claims, and what the split costs."""

import sys
import time
from functools import partial

import numpy as np
from harness import ROOT

from closebook.actuarial.large_claims.split import split
from closebook.actuarial.selection.estimates import estimate_layers
from closebook.schemas.settings.closing import parse_settings
from closebook.stages.context import Context
from closebook.stages.large_claims import claim_model_rows, split_segment

sys.path.insert(0, str(ROOT / "tests"))

from support.large_claims import early_payers, from_movements, large_reserve, paid_later, quarters, simulated_movements

SETTINGS = parse_settings({"claims": {"file": "claims.csv"}})
CALENDAR = quarters(40)


def without_case_reserves(seed):
    rows = simulated_movements(seed)
    return rows.assign(closed_month=rows.groupby("claim")["month"].transform("max")).drop(columns="case_reserve")


PORTFOLIOS = {
    "unbiased case estimates": (partial(simulated_movements, slowness=0.0, caution=0.0, noise=0.3), 40),
    "slow and under-estimated": (simulated_movements, 40),
    "slow and over-estimated": (partial(simulated_movements, caution=0.1, noise=0.6), 40),
    "slow, without case reserves": (without_case_reserves, 40),
    "paid early, open for years": (early_payers, 40),
    "the same, without closing dates": (lambda seed: early_payers(seed).drop(columns="closed_month"), 40),
    "slow and under-estimated, four years old": (partial(simulated_movements, claims=4000, periods=16), 16),
}
"""A generator of claims, and the quarters of history."""
SEEDS = range(1000, 1060)


def run() -> None:
    on_simulated_portfolios()
    cost()


def on_simulated_portfolios() -> None:
    print(f"The large layer on {len(SEEDS)} portfolios of each kind")
    print("  reserve over truth (standard error), mean error, and for the default the coverage of the 90% range")
    for name, (simulate, periods) in PORTFOLIOS.items():
        rows = []
        for seed in SEEDS:
            movements = simulate(seed)
            data = from_movements(movements, quarters(periods))
            rule = {"threshold": split(data, SETTINGS.large_claims).threshold}
            truth = paid_later(movements, data.calendar.valuation, rule["threshold"])
            default = large_reserve(data, rule, simulations=500)
            by_severity = large_reserve(data, rule, open_claims="severity")
            covered = 0.05 <= default.law.cdf(truth) <= 0.95
            rows.append([truth, default.total_reserve, by_severity.total_reserve, covered])
        truth, default, by_severity, covered = np.transpose(rows)
        print(
            f"  {name}: similar {_score(default, truth)}, {covered.mean():.0%}; severity {_score(by_severity, truth)}"
        )


def _score(reserves: np.ndarray, truth: np.ndarray) -> str:
    if (refused := np.isnan(reserves)).mean() > 0.5:
        return f"refused in {refused.sum()}"
    reserves, truth = reserves[~refused], truth[~refused]
    ratio = reserves.sum() / truth.sum()
    error = (reserves - ratio * truth).std(ddof=1) / truth.mean() / np.sqrt(len(truth))
    text = f"{ratio:.2f} ({error:.2f}), {np.abs(reserves - truth).sum() / truth.sum():.0%}"
    return text + f", refused in {refused.sum()}" * bool(refused.any())


def cost() -> None:
    data = from_movements(simulated_movements(0, 100_000), CALENDAR)
    context = Context(SETTINGS, CALENDAR.valuation_date)

    def closing() -> None:
        layers = split_segment(context, data).value
        claim_model_rows(context, layers, estimate_layers(layers, SETTINGS.plan, ["frequency_severity"]))

    floor = _cpu(lambda: data.claims.triangles(CALENDAR))
    spent = _cpu(closing)
    print(
        f"Split, fits, 10,000 runs and tables for {len(data.claims):,} claims: {spent:.3f} s of CPU, "
        f"{spent / floor:.0f} times the {floor:.3f} s of adding up their triangles"
    )


def _cpu(work) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)
