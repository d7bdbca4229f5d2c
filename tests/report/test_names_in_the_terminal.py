"""The names that the page and the workbook keep plain and distinct stay so where a command prints them."""

import pandas as pd

from closebook.cli.terminal import Format, print_table
from support.report import HOSTILE


def test_a_narrow_terminal_cuts_no_name_and_reads_none_as_markup(capfd, monkeypatch):
    monkeypatch.setenv("COLUMNS", "30")
    print_table(pd.DataFrame({"segment": HOSTILE, "reserve": 1234.0}), Format.table)
    shown = capfd.readouterr().out
    assert [name for name in HOSTILE if name in shown] == HOSTILE
