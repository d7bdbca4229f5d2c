"""The quick commands as whole processes, beside chainladder."""

import io
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import DATA, ROOT, Cost, compare, fastest, measure_command

CLOSEBOOK = (sys.executable, "-m", "closebook")
PEER = """
import sys, warnings
import chainladder as cl, pandas as pd
warnings.simplefilter("ignore")
cells = pd.read_csv(sys.argv[1])
cells = cells.assign(year=(cells["origin"] + cells["development"]).astype(str), origin=cells["origin"].astype(str))
triangles = cl.Triangle(cells, origin="origin", development="year", columns="value", index="segment", cumulative=True)
mack = cl.MackChainladder().fit(cl.Development(sigma_interpolation="mack").fit_transform(triangles))
pd.DataFrame(mack.summary_.values.reshape(-1, 4)).to_csv(sys.argv[2])
mack.total_mack_std_err_.set_axis(triangles.index["segment"]).to_csv(sys.stdout)
"""


def timed(*command: str | Path) -> Cost:
    return fastest(lambda: measure_command(*command))


def run() -> None:
    loading = timed(sys.executable, "-c", "import chainladder")
    small = ("reserve", ROOT / "tests/reference/raa/triangle.csv", "--cumulative", "--format", "csv")
    for what, arguments in (("closebook --help", ("--help",)), ("closebook reserve, 10 x 10", small)):
        compare(f"{what}, wall time", timed(*CLOSEBOOK, *arguments).wall, loading.wall, "s", "import chainladder", 1)
    files = sorted((DATA / "cas-schedule-p-1988-1997").glob("*_pos.csv"))
    if not files:
        print("Schedule P is absent: CLOSEBOOK_DATA names the folder of the data sets.")
        return
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "triangles.csv"
        pd.concat(map(_upper_triangles, files)).to_csv(file, index=False)
        ours = timed(*CLOSEBOOK, "reserve", file, "--cumulative", "--method", "mack", "--format", "csv")
        peer = timed(sys.executable, "-c", PEER, file, Path(folder) / "peer.csv")
    errors = pd.read_csv(io.StringIO(ours.output)).query("origin == 'total'").set_index("segment")["standard_error"]
    theirs = pd.read_csv(io.StringIO(peer.output), index_col=0).iloc[:, 0]
    equal = np.isclose(errors, theirs.reindex(errors.index), rtol=1e-6).sum()
    compare(f"Mack on {len(errors)} triangles, wall time", ours.wall, peer.wall, "s", "chainladder", 1)
    print(f"The total errors are equal on {equal} triangles; chainladder takes a zero for a missing value.")


def _upper_triangles(file: Path) -> pd.DataFrame:
    cells = pd.read_csv(file).rename(columns=lambda name: name.split("_")[0]).query("DevelopmentYear <= 1997")
    return pd.DataFrame(
        {
            "segment": file.stem.removesuffix("_pos") + " " + cells["GRCODE"].astype(str),
            "origin": cells["AccidentYear"],
            "development": cells["DevelopmentLag"] - 1,
            "value": cells["CumPaidLoss"],
        }
    )
