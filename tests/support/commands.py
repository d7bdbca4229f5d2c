"""Running the ``closebook`` command, and small workspaces to run it on."""

import io
import os
import subprocess
import sys
from dataclasses import dataclass
from datetime import date

import pandas as pd

from closebook.example.extracts import write_extracts
from closebook.example.portfolio import simulate

YEAR_END, FIRST_QUARTER = date(2025, 12, 31), date(2026, 3, 31)

SETTINGS = """\
name = "Small simulated book"
currency = "EUR"
simulations = 500

[claims]
file = "data/{quarter}/claims.csv"

[premiums]
file = "data/{quarter}/premiums.csv"

[curve]
file = "data/{quarter}/curve.csv"

[backtest]
cuts = 1

[solvency]
line = 4
ulae_ratio = 0.03
"""


@dataclass
class Result:
    code: int
    out: str
    err: str

    def table(self, **options):
        assert self.code == 0, self.err
        return pd.read_csv(io.StringIO(self.out), **options)


def command(*arguments):
    return [sys.executable, "-m", "closebook", *map(str, arguments)]


def own_environment(**changes):
    """Without the address of a server that another test started."""
    return {**{key: value for key, value in os.environ.items() if key != "PREFECT_API_URL"}, **changes}


def in_new_process(*arguments, cwd=None, **environment):
    done = subprocess.run(
        command(*arguments), cwd=cwd, env=own_environment(**environment), capture_output=True, text=True, timeout=300
    )
    return Result(done.returncode, done.stdout, done.stderr)


def small_workspace(folder, more="", valuations=(YEAR_END, FIRST_QUARTER), segments=2):
    """Write the extracts of a small simulated book, and return its settings file."""
    portfolio = simulate(max(valuations), transactions=6_000 * segments, segments=segments, years=7)
    for valuation in valuations:
        write_extracts(portfolio, folder, valuation)
    settings = folder / "closing.toml"
    settings.write_text(SETTINGS + more, encoding="utf-8")
    return settings


def table_hashes(workspace, closing_id):
    from closebook.records.workspace import Workspace

    return {name: table.sha256 for name, table in Workspace(workspace).manifest(closing_id).tables.items()}
