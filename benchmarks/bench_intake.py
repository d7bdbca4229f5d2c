"""From a CSV file to triangles, beside pandas with chainladder."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from harness import compare, fastest, measure_code, simulated_extracts

OURS = """
import os
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path
from closebook.intake.read import read_inputs
from closebook.intake.segments import build_segment
from closebook.intake.files.sources import locate
from closebook.schemas.settings.closing import parse_settings
settings, valuation = parse_settings({{"claims": {{"file": {file!r}}}}}), date(2025, 12, 31)
"""
OUR_WORK = """
inputs = read_inputs(settings, locate(settings, Path(), valuation), valuation)
with ThreadPoolExecutor(os.cpu_count()) as pool:
    segments = list(pool.map(lambda name: build_segment(inputs, name, settings, valuation), inputs.segments))
print(len(inputs.claims), sum(each.triangles["paid"].latest.sum() for each in segments))
"""
PEER = "import chainladder as cl, pandas as pd"
PEER_WORK = """
rows = pd.read_csv({file!r}, parse_dates=["accident_date", "transaction_date"])
measures = ["paid"]
if {every_measure}:
    by_claim = rows.groupby("claim_id", sort=False)
    rows["case_reserve"] -= by_claim["case_reserve"].shift(fill_value=0.0)
    rows["count"] = (by_claim.cumcount() == 0).astype(float)
    rows["closed_count"] = (rows["status"] == "closed").astype(float)
    measures += ["case_reserve", "count", "closed_count"]
triangle = cl.Triangle(
    rows, origin="accident_date", development="transaction_date", columns=measures, index="segment", cumulative=False
).grain("OYDQ").incr_to_cum()
print(triangle["paid"].latest_diagonal.sum().sum())
"""


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        file = str(simulated_extracts(Path(folder), 5_000_000, 20))
        ours = fastest(lambda: measure_code(OURS.format(file=file), OUR_WORK))
        count, paid = ours.output.split()
        what = f"{int(count):,} simulated transactions to the triangles of 20 segments, wall time"
        for every_measure, job in ((True, "the same measures"), (False, "paid alone")):
            peer = fastest(partial(measure_code, PEER, PEER_WORK.format(file=file, every_measure=every_measure)))
            np.testing.assert_allclose(float(paid), float(peer.output), rtol=1e-9)
            compare(what, ours.wall, peer.wall, "s", f"pandas and chainladder, {job}", 0.5)
