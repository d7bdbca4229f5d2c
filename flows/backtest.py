"""The backtests and the assumption search: a flow of their own, and a branch of the closing."""

from datetime import date
from pathlib import Path

from prefect import flow

from ..tasks import reserving
from ..tasks.base import Future, finish
from ..tasks.runs import ClosingRun, Tables, attempt, open_run, tables_of
from .check import Gated, through_gate


def look_back(run: ClosingRun, gated: Gated) -> list[Future]:
    backtests = list(reserving.run_backtest.map(run, gated.segments, gated.layers, wait_for=[gated.gate]))
    searches = list(reserving.search_assumptions.map(run, gated.segments, gated.layers, wait_for=[gated.gate]))
    return [*backtests, *searches, reserving.compare_segments.submit(run, gated.layers, backtests)]


@flow(name="backtest", flow_run_name="backtest {valuation}", persist_result=False)
def backtest(settings: Path, valuation: date) -> Tables:
    """Score the methods at past valuations. No version is stored."""
    with attempt(settings.parent, valuation) as under_way:
        run = open_run(settings, valuation, None)
        futures = look_back(run, through_gate(run, under_way))
        finish("Backtests and assumption search", futures)
        under_way.record("check", "The backtest ran alone.")
        return tables_of(future.result() for future in futures)
