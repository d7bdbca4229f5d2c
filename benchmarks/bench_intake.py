"""From a CSV file to triangles, beside a bare Arrow read and beside pandas with chainladder."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import compare, measure_code

PORTFOLIO = """
from datetime import date
from pathlib import Path
from closebook.example.extracts import write_extracts
from closebook.example.portfolio import simulate
valuation = date(2025, 12, 31)
write_extracts(simulate(valuation, transactions={rows}, segments=20), Path({folder!r}), valuation)
"""
OURS = """
import os
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path
from closebook.intake.read import read_inputs
from closebook.intake.segments import build_segment
from closebook.intake.sources import locate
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
# The simulation's count includes the transactions that come after the valuation.
KNOWN_SHARE = 0.87


def run(sizes: tuple[int, int] = (5_000_000, 10_000_000)) -> None:
    with tempfile.TemporaryDirectory() as folder:
        _many_triangles(Path(folder) / "triangles.csv")
        file = str(Path(folder) / "data" / "2025Q4" / "claims.csv")
        for rows in sizes:
            measure_code(PORTFOLIO.format(rows=round(rows / KNOWN_SHARE), folder=folder), "")
            ours = measure_code(OURS.format(file=file), OUR_WORK)
            count, paid = ours.output.split()
            what = f"{int(count):,} simulated transactions to the triangles of 20 segments"
            if rows == sizes[0]:
                for every_measure, job in ((False, "paid alone"), (True, "the same measures")):
                    peer = measure_code(PEER, PEER_WORK.format(file=file, every_measure=every_measure))
                    np.testing.assert_allclose(float(paid), float(peer.output), rtol=1e-9)
                    compare(f"{what}, wall time", ours.wall, peer.wall, "s", f"pandas and chainladder, {job}", 0.5)
            else:
                floor = measure_code("from pyarrow import csv", f"csv.read_csv({file!r})")
                compare(f"{what}, CPU time", ours.cpu, floor.cpu, "s", "pyarrow.csv.read_csv", 6)
                compare(f"{what}, peak memory", ours.peak_mb, 5000, "MB", "a whole closing's allowance", 1)


def _many_triangles(file: Path) -> None:
    origin, development = np.nonzero(np.add.outer(range(10), range(10)) < 10)
    paid = np.random.default_rng(0).gamma(2, 1000, (779, 10, 10)).cumsum(axis=2).round()[:, origin, development]
    cells = {"origin": np.tile(1988 + origin, 779), "development": np.tile(development, 779), "paid": paid.ravel()}
    pd.DataFrame({"segment": np.repeat(range(779), len(origin)), **cells}).to_csv(file, index=False)
    ours = measure_code(
        "from closebook.intake.triangle_file import read_segments", f"read_segments({str(file)!r}, cumulative=True)"
    )
    compare("779 simulated triangles of 10 by 10 in one file, CPU time", ours.cpu, 0.5, "s", "the allowance", 1)
