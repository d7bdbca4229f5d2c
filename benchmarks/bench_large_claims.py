"""The split reserve against the truth on simulated claims, and what the split costs."""

import sys
import time

import numpy as np
from harness import ROOT

from closebook.actuarial.large_claims.split import split
from closebook.actuarial.selection.book import book
from closebook.actuarial.selection.estimates import estimate_layers
from closebook.schemas.settings.closing import parse_settings
from closebook.stages.context import Context
from closebook.stages.large_claims import claim_model_rows, split_segment

sys.path.insert(0, str(ROOT / "tests"))

from support.large_claims import from_movements, large_reserve, paid_later, quarters, simulated_movements, splice

SETTINGS = parse_settings({"claims": {"file": "claims.csv"}})
CALENDAR = quarters(40)

TEXTBOOK = {"sample": "closed", "drop_out_share": 0.0}
"""A law fitted to the closed claims alone, and every claim that crosses taken to end above the threshold."""

PORTFOLIOS = {
    "unbiased case estimates, one speed": {"slowness": 0.0, "caution": 0.0, "noise": 0.3},
    "large claims slow and under-estimated": {},
    "large claims slow and over-estimated": {"caution": 0.1, "noise": 0.6},
    "under-estimated, 4% inflation, no index": {"inflation": 0.04},
}
SEEDS = range(1000, 1200)


def run() -> None:
    on_splice()
    on_simulated_portfolios()
    cost()


def on_splice() -> None:
    movements = splice()
    layers = split(from_movements(movements, CALENDAR), SETTINGS.large_claims)
    estimates = estimate_layers(layers, SETTINGS.plan)
    booking, truth = book(layers, estimates, SETTINGS.plan), paid_later(movements, CALENDAR.valuation)
    large_truth = paid_later(movements, CALENDAR.valuation, layers.threshold)
    textbook = large_reserve(layers.total, {"threshold": layers.threshold}, **TEXTBOOK).total_reserve
    print(f"SPLICE scenario 5 at quarter 40: true reserve {truth:,.2f}, of which {large_truth:,.2f} in the large layer")
    for name, reserve, actual in [
        ("default split", booking.reserve, truth),
        ("unsplit three views", estimates["total", "three_views"].total_reserve, truth),
        ("unsplit chain ladder", estimates["total", "chain_ladder"].total_reserve, truth),
        ("split, closed sample and no drop-out", booking.parts["attritional"].total_reserve + textbook, truth),
        ("large layer, default", booking.parts["large"].total_reserve, large_truth),
        ("large layer, closed sample and no drop-out", textbook, large_truth),
    ]:
        print(f"  {name}: {reserve:,.2f} ({reserve / actual - 1:+.1%})")


def on_simulated_portfolios() -> None:
    print(f"Large reserve over the truth, with its standard error, on {len(SEEDS)} portfolios of 8,000 claims each")
    for name, handling in PORTFOLIOS.items():
        rows = []
        for seed in SEEDS:
            movements = simulated_movements(seed, **handling)
            data = from_movements(movements, CALENDAR)
            threshold = split(data, SETTINGS.large_claims).threshold
            reserves = [large_reserve(data, {"threshold": threshold}, **each).total_reserve for each in ({}, TEXTBOOK)]
            rows.append([paid_later(movements, CALENDAR.valuation, threshold), *reserves])
        truth, default, textbook = np.transpose(rows)
        print(f"  {name}: default {_ratio(default, truth)}; closed sample and no drop-out {_ratio(textbook, truth)}")


def _ratio(reserves: np.ndarray, truth: np.ndarray) -> str:
    ratio = reserves.sum() / truth.sum()
    return f"{ratio:.2f} ({(reserves - ratio * truth).std(ddof=1) / truth.mean() / np.sqrt(len(truth)):.2f})"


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
