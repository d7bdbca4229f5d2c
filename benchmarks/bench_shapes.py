"""Whole closings of three shapes, beside the checkout that CLOSEBOOK_BASELINE names, on the same files."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

from bench_closing import SETTINGS
from harness import ROOT, Cost, compare, measure_command, simulated_extracts

MONTHLY = SETTINGS.replace('[premiums]\nfile = "data/2025Q4/premiums.csv"\n', "") + (
    '[calendar]\norigin_grain = "month"\ndevelopment_grain = "month"\n'
)
SHAPES = {
    # Transactions, segments, years, settings, and the target.
    "The demo's size": (104_000, 4, 10, SETTINGS, 0.8),
    "100 small segments": (260_000, 100, 10, SETTINGS, 0.6),
    "240 x 240 months": (173_000, 1, 20, MONTHLY, 0.6),
}


def close(checkout: Path, extracts: Path, settings: str) -> Cost:
    """In a workspace of its own. A checkout is the package, so its folder must be called closebook."""
    if checkout.name != "closebook" or not (checkout / "__main__.py").exists():
        sys.exit(f"{checkout} is not a checkout in a folder called closebook.")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copytree(extracts / "data", folder / "data")
        (folder / "closing.toml").write_text(settings)
        command = [sys.executable, "-m", "closebook", "run", "closing.toml", "--valuation", "2025Q4"]
        return measure_command("env", f"PYTHONPATH={checkout.parent}", *command, cwd=folder)


def run() -> None:
    baseline = os.environ.get("CLOSEBOOK_BASELINE")
    for shape, (transactions, segments, years, settings, target) in SHAPES.items():
        with tempfile.TemporaryDirectory() as folder:
            simulated_extracts(Path(folder), transactions, segments, years)
            ours = close(ROOT, Path(folder), settings)
            print(f"{shape}: {ours.cpu:.1f} s CPU, {ours.peak_mb:,.0f} MB at the peak", flush=True)
            if baseline:
                other = close(Path(baseline).resolve(), Path(folder), settings)
                compare(f"{shape}, CPU", ours.cpu, other.cpu, "s", "the baseline", target)
