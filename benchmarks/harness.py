"""What every benchmark shares: one way to measure, and one way to print."""

import os
import subprocess
import sys
import textwrap
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("CLOSEBOOK_DATA", ROOT.parent / "shared" / "data"))


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    """Seconds, of the process and the children that it waited for."""
    peak_mb: float
    output: str


def measure_command(*command: str | Path, cwd: Path | None = None) -> Cost:
    """The cost of a whole process."""
    start = time.perf_counter()
    with subprocess.Popen([str(part) for part in command], stdout=subprocess.PIPE, text=True, cwd=cwd) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise RuntimeError(f"{command[0]} ended with status {process.returncode}")
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output)


def measure_code(setup: str, work: str) -> Cost:
    """The cost of ``work`` alone in a fresh process. Memory is the peak above what ``setup`` left in use."""
    script = "\n".join(
        [
            textwrap.dedent(setup),
            "import pathlib as _p, time as _t",
            "_kb = lambda key: int(_p.Path('/proc/self/status').read_text().split(key)[1].split()[0])",
            "_p.Path('/proc/self/clear_refs').write_text('5')",
            "_start = _t.perf_counter(), _t.process_time(), _kb('VmRSS:')",
            textwrap.dedent(work),
            "print(_t.perf_counter() - _start[0], _t.process_time() - _start[1], (_kb('VmHWM:') - _start[2]) / 1024)",
        ]
    )
    *output, last = measure_command(sys.executable, "-c", script).output.splitlines()
    wall, cpu, peak_mb = map(float, last.split())
    return Cost(wall, cpu, peak_mb, "\n".join(output))


def fastest(measure: Callable[[], Cost]) -> Cost:
    """Of three runs, since a wall time also counts whatever else the machine does."""
    return min((measure() for _ in range(3)), key=lambda cost: cost.wall)


def compare(what: str, ours: float, peer: float, unit: str, peer_name: str, at_most: float) -> None:
    """Print a figure beside its peer or floor, with their ratio and its target."""
    ratio = ours / peer
    verdict = "met" if ratio <= at_most else "MISSED"
    print(
        f"{what}: {ours:,.3f} {unit}; {peer_name}: {peer:,.3f} {unit}; "
        f"ratio {_ratio(ratio)}, target at most {_ratio(at_most)}: {verdict}"
    )


def _ratio(value: float) -> str:
    return f"1/{1 / value:,.0f}" if 0 < value < 0.1 else f"{value:.2f}"


def simulated_extracts(folder: Path, transactions: int, segments: int, years: int = 10) -> Path:
    """The simulated portfolio at 2025-12-31, with at least so many rows; returns the claims file."""
    # The simulation also counts the transactions that come after the valuation.
    work = f"""
    valuation = date(2025, 12, 31)
    portfolio = simulate(valuation, transactions={round(transactions / 0.865)}, segments={segments}, years={years})
    write_extracts(portfolio, Path({str(folder)!r}), valuation)
    """
    setup = """
    from datetime import date
    from pathlib import Path
    from closebook.example.extracts import write_extracts
    from closebook.example.portfolio import simulate
    """
    measure_code(setup, work)
    return folder / "data" / "2025Q4" / "claims.csv"
