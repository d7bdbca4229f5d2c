"""A draft after a change to one segment's factors, and a second draft of a large book, beside the stored closing."""

import sys
import tempfile
from pathlib import Path

from bench_closing import SETTINGS
from harness import compare, measure_code, measure_command, simulated_extracts

DEMO_TRANSACTIONS = 120_000

JUDGEMENTS = """
import statistics, time, closebook

def judge(draft, factor):
    start = time.process_time()
    factors = {"methods": {"chain_ladder": {"select": {"1": factor}}}, "selection": {"methods": ["chain_ladder"]}}
    other = draft.with_settings({"segments": {"Motor liability": factors}})
    reserve = other.table("booked")["reserve"].sum()
    booked = time.process_time() - start
    other.table("summary")
    return booked, time.process_time() - start, reserve

draft = closebook.draft(SETTINGS, "2026-03-31")
draft.table("summary")
booked, summary, reserves = zip(*(judge(draft, 1.3 + step / 100) for step in range(15)))
assert len(set(reserves)) == len(reserves), "the factor does not move the booked reserve"
print(statistics.median(booked), statistics.median(summary))
"""


def close(settings: Path, valuation: str, *options: str) -> float:
    """The CPU time of the command, with its Prefect server if it starts one."""
    return measure_command(sys.executable, "-m", "closebook", "run", settings, "--valuation", valuation, *options).cpu


def write_demo(folder: Path, transactions: int) -> Path:
    """The demo's extracts, with its first closing stored."""
    setup = "from pathlib import Path; from closebook.example.extracts import write_demo"
    measure_code(setup, f"write_demo(Path({str(folder)!r}), {transactions})")
    close(folder / "closing.toml", "2025-12-31")
    return folder / "closing.toml"


def judge(settings: Path) -> list[float]:
    """The median CPU time from ``with_settings`` to the booked reserve, and to the summary."""
    return [float(each) for each in measure_code(f"SETTINGS = {str(settings)!r}", JUDGEMENTS).output.split()]


def compare_judgements() -> None:
    with tempfile.TemporaryDirectory() as folder:
        settings = write_demo(Path(folder), DEMO_TRANSACTIONS)
        stored, (booked, summary) = close(settings, "2026-03-31"), judge(settings)
    compare("The demo, booked after a judgement, CPU", booked, stored, "s", "closebook run", 1 / 100)
    compare("The demo, summary after a judgement, CPU", summary, stored, "s", "closebook run", 1 / 30)
    with tempfile.TemporaryDirectory() as folder:
        large = judge(write_demo(Path(folder), 100 * DEMO_TRANSACTIONS))
    compare("100 times the transactions, booked, CPU", large[0], booked, "s", "the demo", 2)
    compare("100 times the transactions, summary, CPU", large[1], summary, "s", "the demo", 2)


def compare_second_draft() -> None:
    with tempfile.TemporaryDirectory() as folder:
        simulated_extracts(Path(folder), 10_000_000, 20)
        settings = Path(folder) / "closing.toml"
        settings.write_text(SETTINGS)
        first, second = (close(settings, "2025Q4", "--draft") for _ in range(2))
        cache_mb = sum(path.stat().st_size for path in Path(folder).glob(".closebook/cache/*/*")) / 2**20
        stored = close(settings, "2025Q4")
    print(f"10 million rows, first run --draft: {first:.1f} s CPU; it leaves a cache of {cache_mb:,.0f} MB")
    compare("10 million rows, second run --draft, CPU", second, stored, "s", "closebook run", 1 / 3)


def run() -> None:
    compare_judgements()
    compare_second_draft()
