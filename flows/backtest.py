"""The backtests and the assumption search, as a flow of their own."""

from datetime import date
from pathlib import Path

import pandas as pd
from prefect import flow

from ..tasks.graph import TablesOf
from ..tasks.runs import attempt, open_run
from .check import pass_gate


@flow(name="backtest", flow_run_name="backtest {valuation}", persist_result=False, retries=0)
def backtest(settings: Path, valuation: date) -> dict[str, pd.DataFrame]:
    """Score the methods at past valuations. No version is stored."""
    with attempt(settings.parent, valuation) as under_way:
        runner, graph, _ = pass_gate(open_run(settings, valuation, None), under_way)
        runner.follow_gate(graph.gate)
        runner.finish("Backtests and assumption search", *graph.look_back)
        under_way.record("check", "The backtest ran alone.")
        return dict(runner.tables(TablesOf(*graph.look_back)))
