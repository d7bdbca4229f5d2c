"""A whole closing of the simulated portfolio from CSV, on default settings, beside a bare Arrow read."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from harness import Cost, compare, measure_code, simulated_extracts

SETTINGS = """\
currency = "EUR"
[claims]
file = "data/2025Q4/claims.csv"
[premiums]
file = "data/2025Q4/premiums.csv"
[curve]
file = "data/2025Q4/curve.csv"
[solvency]
line = 4
"""


def close(folder: Path) -> Cost:
    """The command as a user runs it, with its Prefect server. Stages overlap, so theirs are approximate figures."""
    (folder / "closing.toml").write_text(SETTINGS)
    command = [sys.executable, "-m", "closebook", "run", "closing.toml", "--valuation", "2025Q4"]
    start, before, stages = time.perf_counter(), (0.0, 0.0), []
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        ours, server_mb = psutil.Process(process.pid), 0.0
        for line in process.stderr:
            with suppress(psutil.Error):
                servers = ours.children()
                now = time.perf_counter() - start, sum(sum(each.cpu_times()[:2]) for each in (ours, *servers))
                server_mb = max(server_mb, sum(each.memory_info().rss for each in servers) / 2**20)
                title = line.removeprefix("  done  ").partition(":")[0].strip()
                stages.append(
                    f"    {now[0] - before[0]:5.1f} s wall {now[1] - before[1]:5.1f} s CPU "
                    f"{ours.memory_info().rss / 2**20:6,.0f} MB in use   {title}"
                )
                before = now
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise RuntimeError("\n".join(["the closing failed", *stages]))
    cpu, peak_mb = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024 + server_mb
    return Cost(time.perf_counter() - start, cpu, peak_mb, "\n".join(stages))


def closing(transactions: int, segments: int) -> tuple[Cost, Cost]:
    with tempfile.TemporaryDirectory() as folder:
        file = simulated_extracts(Path(folder), transactions, segments)
        floor = measure_code("from pyarrow import csv", f"print(len(csv.read_csv({str(file)!r})))")
        cost = close(Path(folder))
    print(
        f"{int(floor.output):,} transactions, {segments} segments: {cost.wall:.1f} s wall, {cost.cpu:.1f} s CPU, "
        f"{cost.peak_mb:,.0f} MB at the peak\n{cost.output}",
        flush=True,
    )
    return cost, floor


def run() -> None:
    few, _ = closing(100_000, 2)
    million, _ = closing(1_000_000, 20)
    ten_million, floor = closing(10_000_000, 20)
    compare("10 million, CPU time", ten_million.cpu, floor.cpu, "s", "pyarrow.csv.read_csv", 12)
    compare("10 million, peak memory", ten_million.peak_mb, 2_000, "MB", "the limit", 1)
    compare("10 million, CPU time", ten_million.cpu, million.cpu, "s", "1 million", 11)
    compare("20 segments, CPU time", million.cpu, few.cpu, "s", "2 segments of that size", 11)
