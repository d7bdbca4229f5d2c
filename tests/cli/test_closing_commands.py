"""A user's way through the commands that run a flow."""

import json
import re
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest

from closebook.records.workspace import Workspace
from closebook.schemas.tables.catalogue import declared_tables
from support.commands import small_workspace
from support.reference import outside_data

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("prefect_api")]

AUSTRALIAN = """\
name = "Motor injury"
currency = "AUD"

[calendar]
origin_grain = "quarter"
first_origin = "1993-07"
earlier_origins = "exclude"      # a declared exclusion, counted in the quality report

[claims]
file = "ausautoBI8999.csv"
columns = { accident_date = "AccDate", transaction_date = "FinDate", paid = "AggClaim" }

[large_claims]
quantile = 0.99

[selection]
methods = ["chain_ladder"]

[curve]
flat_rate = 0.05                 # or file = an EIOPA workbook or a maturity,rate table
"""


@pytest.fixture
def australian(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(outside_data("australian-auto-injury-claims") / "ausautoBI8999.csv", tmp_path)
    return tmp_path


def test_real_claims_close_and_rerun_without_their_file(closebook, australian):
    (australian / "closing.toml").write_text(AUSTRALIAN)
    summary = closebook("run", "closing.toml", "--valuation", "1998-12-31", "--format", "csv").table().iloc[0]
    assert summary["paid"] == pytest.approx(371_658_550.39, abs=0.005)
    assert summary["best_estimate"] < summary["reserve"]
    assert summary["lic"] == pytest.approx(summary["best_estimate"] + summary["risk_adjustment"])
    assert summary[["case_reserve", "premium_provision", "risk_margin"]].isna().all()

    def show(table):
        return closebook("show", "1998-12-31/v1", table, "--format", "csv").table()

    assert show("thresholds").loc[0, ["threshold", "claims_above"]].tolist() == [
        pytest.approx(239_975.92, abs=0.005),
        145,
    ]
    ladder = show("estimates").query("layer == 'total' and method == 'chain_ladder'")
    assert ladder["reserve"].sum() == pytest.approx(877_463_366.73, abs=0.005)
    cells = (
        show("triangles").query("measure == 'paid'").pivot(index=["origin", "development"], columns="layer")["value"]
    )
    np.testing.assert_allclose(cells["attritional"] + cells["large"], cells["total"], rtol=1e-12)
    assert show("cash_flows")["amount"].sum() == pytest.approx(summary["reserve"])
    assert "1998Q4" in " ".join(show("notes").query("code == 'unreliable_origin'")["message"])
    assert "unreliable" in (australian / "closings/1998-12-31/v1/report.html").read_text(encoding="utf-8").lower()

    (australian / "ausautoBI8999.csv").unlink(), (australian / "closing.toml").unlink()
    replay = closebook("rerun", "1998-12-31/v1")
    assert (replay.code, "identical" in replay.out) == (0, True)


def test_init_then_run_on_an_unseen_file(closebook, australian):
    told = closebook("init", "ausautoBI8999.csv").out
    arguments = re.search("Next: closebook (.*)", told)[1].split()
    assert closebook(*arguments).code == 0
    assert closebook("init", "ausautoBI8999.csv").code == 2


def test_a_blocking_fault_leaves_a_quality_report_and_no_version(closebook, tmp_path):
    settings = small_workspace(tmp_path)
    extract = tmp_path / "data/2025Q4/claims.csv"
    lines = extract.read_text().splitlines()
    lines[9] = re.sub(r"\d{4}-\d\d-\d\d", "2025-13-45", lines[9], count=1)
    extract.write_text("\n".join(lines))
    for name in ("check", "run", "backtest"):
        result = closebook(name, settings, "--valuation", "2025Q4")
        assert (result.code, result.out) == (3, "")
        assert re.search(r"C2.*2025-13-45", result.err)
        assert "Traceback" not in result.err
    assert len(list(tmp_path.glob("checks/2025-12-31/*/quality.html"))) == 3
    assert not (tmp_path / "closings").exists()
    assert [event.action for event in Workspace(tmp_path).trail().events] == ["blocked"] * 3
    assert closebook("verify", "--workspace", tmp_path).code == 0


def test_check_and_backtest_store_no_version(closebook, tmp_path):
    settings = small_workspace(tmp_path)
    quality = closebook("check", settings, "--valuation", "2025Q4", "--format", "csv").table()
    assert {"passed", "not_run"} <= set(quality["status"])
    scores = closebook("backtest", settings, "--valuation", "2025Q4", "--format", "csv").table()
    assert {"chain_ladder", "three_views", "booked"} <= set(scores["method"])
    assert not Workspace(tmp_path).ids()


def test_a_second_version_is_explained_signed_and_opened_on(closebook, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = small_workspace(tmp_path)
    assert closebook("run", settings, "--valuation", "2025Q4").code == 0
    settings.write_text(
        settings.read_text()
        + '[selection]\nmethods = ["chain_ladder"]\n[methods.chain_ladder]\ntail = 1.02\nreason = "market tail"\n'
    )
    refused = closebook("run", settings, "--valuation", "2025Q4")
    assert (refused.code, "--reason" in refused.err) == (2, True)
    assert closebook("run", settings, "--valuation", "2025Q4", "--reason", "add a tail").code == 0

    changes = closebook("diff", "2025-12-31/v1", "2025-12-31/v2", "--format", "csv").table().set_index("item")
    assert changes.loc["methods.chain_ladder.tail", "after"] == "1.02"
    assert changes.loc["Motor damage: reserve", "change"] != 0
    logged = closebook("log", "--action", "setting", "--format", "csv").table()
    assert "selection.methods" in {json.loads(details)["key"] for details in logged["details"]}
    assert set(logged["reason"]) == {"add a tail"}

    trail = closebook("explain", "2025-12-31/v2", "Motor liability", "2024", "--format", "csv").table()
    booked = trail.query("step == 'booked' and item == 'ultimate'")["value"].item()
    assert trail.query("step == 'method'")["value"].sum() == pytest.approx(booked)
    # A tail is paid over a year, in four steps on a quarterly grid.
    assert trail.query("step == 'factor'")["value"][-4:].prod() == pytest.approx(1.02)
    assert "market tail" in " ".join(trail.query("step == 'judgement'")["remark"])
    assert Workspace(tmp_path).manifest("2025-12-31/v2").inputs[0].sha256 in " ".join(trail["remark"].dropna())

    assert closebook("sign", "2025-12-31/v1").code == 2
    head = closebook("sign", "2025-12-31/v1", "--by", "reviewer").out.split()[-1]
    assert closebook("run", settings, "--valuation", "2026Q1").code == 0
    assert Workspace(tmp_path).manifest("2026-03-31/v1").previous == "2025-12-31/v1"
    assert closebook("list", "--format", "csv").table()["signed_by"].fillna("").tolist() == ["reviewer", "", ""]
    assert closebook("verify", "--head", head).code == 0

    # Signing another version later must not change what the stored closing opened on.
    closebook("sign", "2025-12-31/v2", "--by", "reviewer")
    assert closebook("export", "2026-03-31", "--archive", "closing.zip").code == 0
    zipfile.ZipFile("closing.zip").extractall("auditor")
    assert closebook("verify", "--workspace", "auditor", "--head", head).code == 0
    assert closebook("rerun", "2026-03-31/v1", "--workspace", "auditor").code == 0


def test_rerun_says_which_figures_and_libraries_differ(closebook, tmp_path, monkeypatch):
    from closebook.actuarial.curves.curve import Curve
    from closebook.runs import replay

    closebook("run", small_workspace(tmp_path), "--valuation", "2025Q4")
    discount, versions = Curve.discount, replay.library_versions()
    monkeypatch.setattr(Curve, "discount", lambda curve, times: discount(curve, times) ** 1.001)
    monkeypatch.setattr(replay, "library_versions", lambda: {**versions, "numpy": "9.9"})
    result = closebook("rerun", "latest", "--workspace", tmp_path)
    assert result.code == 4
    assert "Motor damage: best_estimate" in result.out
    assert "is now 9.9" in result.out
    assert Workspace(tmp_path).trail().events[-1].details["identical"] is False


def test_a_damaged_previous_closing_blocks_the_next(closebook, tmp_path):
    settings = small_workspace(tmp_path)
    closebook("run", settings, "--valuation", "2025Q4")
    (tmp_path / "closings/2025-12-31/v1/tables/booked.parquet").write_bytes(b"gone")
    result = closebook("run", settings, "--valuation", "2026Q1")
    assert (result.code, "H9" in result.err, "booked.parquet" in result.err) == (3, True, True)
    assert closebook("rerun", "2025-12-31", "--workspace", tmp_path).code == 4


def test_a_failed_control_stores_no_version(closebook, tmp_path, monkeypatch):
    from closebook.stages.quality import controls

    def spoiled(context, tables):
        flows = tables["cash_flows"]
        return control(context, {**tables, "cash_flows": flows.assign(amount=flows["amount"] * 1.01)})

    control = controls.control_results
    monkeypatch.setattr(controls, "control_results", spoiled)
    result = closebook("run", small_workspace(tmp_path), "--valuation", "2025Q4")
    assert (result.code, "failed the controls" in result.err) == (1, True)
    assert not Workspace(tmp_path).ids()
    assert (tmp_path / "checks/2025-12-31/1/quality.html").exists()


def test_the_demo_is_quiet_and_leaves_no_stage_empty(demo_workspace):
    printed = json.loads((demo_workspace.parent / "demo.json").read_text())
    assert all(re.match("  done  |Closing |Wrote ", line) for line in printed["err"].splitlines()), printed["err"]
    *_, report, review = printed["out"].splitlines()
    assert report.endswith("report.html")
    assert review.endswith(f"closebook review {demo_workspace / 'closing.toml'} --valuation 2026-03-31")
    closing = Workspace(demo_workspace).open("latest")
    assert closing.tables["summary"].notna().all(axis=None)
    assert 0 < (closing.tables["quality"]["status"] == "failed").sum() < 25
    assert "illustrative" in closing.settings.curve.label.lower()
    stored = {path.name for path in Workspace(demo_workspace).folder("2026-03-31/v1").iterdir()}
    assert stored >= {"manifest.json", "settings.toml", "tables", "report.html", "results.xlsx", "quality.html"}


def test_the_keys_of_every_table_identify_its_rows(demo_workspace):
    for closing in map(Workspace(demo_workspace).open, Workspace(demo_workspace).ids()):
        for name, table in declared_tables().items():
            frame = closing.tables[name]
            assert list(frame.columns) == list(table.columns)
            assert not frame.duplicated(list(table.keys)).any() if table.keys else len(frame) <= 1, name
            assert not np.isinf(frame.select_dtypes(float)).any(axis=None), name


def test_json_and_csv_hold_the_stored_figures(closebook, demo_workspace):
    stored = Workspace(demo_workspace).open("latest").tables["summary"]
    arguments = ("show", "latest", "--workspace", demo_workspace, "--format")
    pd.testing.assert_frame_equal(pd.DataFrame(json.loads(closebook(*arguments, "json").out)), stored, check_exact=True)
    read = closebook(*arguments, "csv").table(dtype=str)
    assert read["reserve"].map(float).tolist() == stored["reserve"].tolist()
