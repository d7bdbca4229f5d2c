"""``reserve`` and ``methods``, and the mistakes that every command refuses before it starts Prefect."""

import subprocess
import sys

import pandas as pd
import pytest

from closebook.actuarial.registry import method_names
from closebook.cli.terminal import Format, print_table
from support.reference import CASES, assert_matches, checks, outside_data

RAA = CASES / "raa" / "triangle.csv"

FIGURES = {
    "reserve by origin": lambda table: table["reserve"][:-1],
    "total reserve": lambda table: table["reserve"].iloc[-1],
    "Mack standard error by origin": lambda table: table["standard_error"][:-1],
    "Mack total standard error": lambda table: table["standard_error"].iloc[-1],
}


@pytest.mark.parametrize(
    ("case", "check"),
    [
        pytest.param(case, *check.values, id=f"{case}-{check.id}")
        for case in ("mack-1993-taylor-ashe", "raa")
        for check in checks(case, lambda check: check["what"] in FIGURES)
    ],
)
def test_reserve_reproduces_mack(closebook, case, check):
    options = [f"--set={key}={value}" for key, value in check["settings"].items()]
    result = closebook(
        "reserve", CASES / case / "triangle.csv", "--cumulative", "--method=mack", "--format=csv", *options
    )
    assert_matches(FIGURES[check["what"]](result.table()), check)


def test_reserve_gives_the_control_values_of_three_views(closebook, tmp_path):
    square = pd.read_csv(outside_data("cas-schedule-p-1988-1997") / "comauto_pos.csv").query("GRCODE == 353")
    columns = {"AccidentYear": "origin", "CumPaidLoss_C": "paid", "EarnedPremNet_C": "premium"}
    square = square.assign(
        development=square["DevelopmentLag"] - 1, incurred=square["IncurLoss_C"] - square["BulkLoss_C"]
    )
    square.rename(columns=columns)[[*columns.values(), "development", "incurred"]].to_csv(
        tmp_path / "t.csv", index=False
    )
    table = closebook(
        *("reserve", tmp_path / "t.csv", "--cumulative", "--valuation", "1997-12-31", "--method", "three_views"),
        *("--set", "tail=1", "--levels", "0.05,0.995", "--format", "csv"),
    ).table()
    assert (
        ",".join(table.columns)
        == "segment,method,origin,latest,ultimate,reserve,standard_error,status,note,q_0.05,q_0.995"
    )
    total = table.iloc[-1]
    assert total["origin"] == "total"
    assert total[["reserve", "q_0.05", "q_0.995"]].tolist() == pytest.approx([6060.09, 3980.54, 11137.25], abs=0.01)


def test_an_option_goes_to_the_methods_that_have_it(closebook):
    methods = ("--method", "chain_ladder", "--method", "mack", "--method", "london_chain")
    table = closebook(
        "reserve", RAA, "--cumulative", *methods, "--set", "tail=1.1", "--set", "mack.tail=1.2", "--format=csv"
    ).table()
    assert table.query("origin == '1981'")["reserve"].tolist() == pytest.approx([1883.4, 3766.8, 0])


def test_a_method_that_does_not_apply_leaves_its_figures_empty(closebook):
    total = closebook("reserve", RAA, "--cumulative", "--method", "munich", "--format=csv").table().iloc[-1]
    assert (total["status"], pd.isna(total["reserve"]), "incurred" in total["note"]) == ("not_applicable", True, True)


def test_methods_lists_the_registry_and_describes_one(closebook):
    assert tuple(closebook("methods", "--format", "csv").table()["method"]) == method_names()
    assert "last_sigma" in closebook("methods", "mack").out


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (["reserve", RAA], "--cumulative or --incremental"),
        (["reserve", "absent.csv", "--cumulative"], "absent.csv"),
        (["reserve", RAA, "--cumulative", "--method", "mak"], 'Did you mean "mack"'),
        (["reserve", RAA, "--cumulative", "--set", "windw=3"], 'Did you mean "window"'),
        (["reserve", RAA, "--cumulative", "--set", "window"], "KEY=VALUE"),
        (["reserve", RAA, "--cumulative", "--levels", "95"], "less than 1"),
        (["run", "absent.toml", "--valuation", "2025Q4"], "absent.toml"),
        (["run", "wrong.toml", "--valuation", "2025Q4"], 'Did you mean "claims"'),
        (["run", "closing.toml", "--valuation", "2025-12-30"], "Did you mean 2025-12-31"),
        (["check", "closing.toml", "--valuation", "2025Q4"], "claims-2025Q4.csv"),
        (["show", "latest"], "--workspace"),
        (["verify"], "--workspace"),
        (["demo", "."], "not an empty folder"),
    ],
)
def test_a_mistake_exits_2_with_the_remedy(closebook, tmp_path, monkeypatch, arguments, remedy):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "closing.toml").write_text('[claims]\nfile = "claims-{quarter}.csv"\n')
    (tmp_path / "wrong.toml").write_text('[claim]\nfile = "claims.csv"\n')
    result = closebook(*arguments)
    assert (result.code, result.out) == (2, "")
    assert remedy in result.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["closing.toml", "wrong.toml"]


def test_a_users_text_stays_text_in_the_terminal(capfd):
    names = pd.DataFrame({"segment": ["[red]", "\x1b[2J", "=1+1", "Dégâts des eaux"], "reserve": [1.0, 2.0, -3.0, 4.0]})
    print_table(names, Format.table)
    shown = capfd.readouterr().out
    assert all(text in shown for text in ("[red]", r"\x1b[2J", "Dégâts des eaux"))
    print_table(names, Format.csv)
    assert "'=1+1,-3.0" in capfd.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize("arguments", [["--help"], ["methods"], ["reserve", str(RAA), "--cumulative", "--method=mack"]])
def test_a_quick_command_loads_nothing_heavy(arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "closebook", *arguments], capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert (done.returncode, "typer" in loaded) == (0, True)
    assert not loaded & {"prefect", "great_expectations", "scipy", "statsmodels", "jax", "plotly", "chainladder"}
