"""The bootstrap of a simulated 40 x 40 triangle beside chainladder's, and how its memory grows.

chainladder needs about 8 GB for its part.
"""

from harness import compare, measure_code

RUNS = 10_000

TRIANGLE = """
import numpy as np
pattern = np.diff(1 - np.exp(-((np.arange(41) / 12) ** 1.3)))
square = np.random.default_rng(0).gamma(1e6 * pattern / 500, 500, (40, 40)).cumsum(axis=1)
rows = [square[origin, : 40 - origin] for origin in range(40)]
"""

OURS = """
from closebook.actuarial.options import Conventions
from closebook.actuarial.registry import get_method, run_method
from closebook.actuarial.triangles.segment import SegmentData
from closebook.actuarial.triangles.triangle import Triangle
paid = Triangle.from_rows(rows, first_origin="2015Q1")
data = SegmentData({{"paid": paid}}, conventions=Conventions(simulations={runs}))
options = get_method("bootstrap").options()
"""

PEER = """
import warnings
import chainladder, pandas as pd
warnings.simplefilter("ignore")
quarters = pd.period_range("2015Q1", periods=40, freq="Q")
cells = [
    (quarters[i].start_time, quarters[i + j].end_time.normalize(), value)
    for i, row in enumerate(rows) for j, value in enumerate(row)
]
frame = pd.DataFrame(cells, columns=["origin", "development", "paid"])
paid = chainladder.Triangle(frame, "origin", "development", "paid", cumulative=True)
"""


def ours(runs):
    work = """
    law = run_method("bootstrap", data, options).law
    print(f"mean {law.mean:,.0f}, standard deviation {law.standard_deviation:,.0f}")
    """
    return measure_code(TRIANGLE + OURS.format(runs=runs), work)


def peer(runs):
    work = f"""
    samples = chainladder.BootstrapODPSample(n_sims={runs}, random_state=0).fit_transform(paid)
    totals = chainladder.Chainladder().fit(samples).ibnr_.sum("origin").values
    print(f"mean {{totals.mean():,.0f}}, standard deviation {{totals.std():,.0f}}")
    """
    return measure_code(TRIANGLE + PEER, work)


def run():
    few, many, theirs = ours(RUNS), ours(10 * RUNS), peer(RUNS)
    print(f"Total reserve: {few.output}; chainladder: {theirs.output}")
    compare(f"CPU, {RUNS:,} runs", few.cpu, theirs.cpu, "s", "chainladder", 1 / 30)
    compare(f"Peak memory, {RUNS:,} runs", few.peak_mb, theirs.peak_mb, "MB", "chainladder", 1 / 20)
    # Each run keeps 40 origins, 39 future periods and the total.
    kept = 9 * RUNS * 80 * 8 / 2**20
    compare(f"Growth of memory to {10 * RUNS:,} runs", many.peak_mb - few.peak_mb, kept, "MB", "results kept", 1.1)
