"""A draft has the tables of a stored closing, whatever it reuses."""

import random
import shutil
import tomllib

import pandas as pd
import pytest
import tomlkit

import closebook as cb
from closebook.schemas.settings.changes import lay_over
from closebook.tasks.graph import Task
from support.commands import small_workspace

QUARTERS = ("2025Q4", "2026Q1")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return small_workspace(tmp_path_factory.mktemp("original"))


@pytest.fixture
def settings(original, tmp_path):
    shutil.copytree(original.parent / "data", tmp_path / "data")
    return shutil.copy(original, tmp_path / original.name)


@pytest.fixture
def computed(monkeypatch):
    """The tasks that run, each with its segment if it has one."""
    calls, run = [], Task.run

    def noting(task, context, *values):
        calls.append((task.title, values[0] if isinstance(values[0], str) else None))
        return run(task, context, *values)

    monkeypatch.setattr(Task, "run", noting)
    return calls


def differing(one, other, names=None):
    return [name for name in names or one.tables if not one.tables[name].equals(other.tables[name])]


def as_triangles(settings):
    """The same book as ready-made triangles."""
    for quarter in QUARTERS:
        cells = cb.draft(settings, quarter).table("triangles").query("layer == 'total'")
        wide = cells.pivot(index=["segment", "origin", "development"], columns="measure", values="value")
        wide[["paid", "incurred"]].to_csv(settings.parent / f"{quarter}.csv")
    settings.write_text(
        'simulations = 500\n[calendar]\ndevelopment_grain = "quarter"\n'
        '[triangles]\nfile = "{quarter}.csv"\ncumulative = true\n[curve]\nflat_rate = 0.02\n'
    )


@pytest.mark.slow
@pytest.mark.usefixtures("prefect_api")
@pytest.mark.parametrize("source", ["claims", "triangles"])
def test_every_table_is_that_of_the_stored_closing(closebook, settings, source):
    if source == "triangles":
        as_triangles(settings)
    for quarter in QUARTERS:
        draft = cb.draft(settings, quarter)
        result = closebook("run", settings, "--valuation", quarter)
        assert result.code == 0, result.err
        stored = cb.open_closing(quarter, settings.parent)
        assert differing(stored, draft) == []
    assert len(stored.table("analysis_of_change")) and len(stored.manifest.tables) > 60


def changes_for(segment):
    own = [
        {"methods": {"chain_ladder": {"window": 3}}},
        {"methods": {"chain_ladder": {"average": "simple"}}},
        {"methods": {"chain_ladder": None}},
        {"selection": {"methods": {"chain_ladder": 1, "three_views": 3}}},
        {"selection": {"methods": ["mack"]}},
        {"selection": None},
        {"range": {"cv": 0.2}},
        {"solvency": {"ulae_ratio": 0.07}},
        {"ifrs17": {"illiquidity_premium_bp": 60}},
        {"large_claims": {"quantile": 0.97}},
        {"quality": {"amount_tolerance": 0.5}},
        {"calendar": {"first_origin": "2018", "earlier_origins": "exclude"}},
    ]
    closing_wide = [{"seed": 7}, {"timing": "end"}, {"levels": [0.9]}, {"backtest": {"enabled": False}}]
    return [*own, *closing_wide, *({"segments": {segment: each}} for each in own), {"segments": {segment: None}}]


@pytest.mark.slow
def test_after_any_run_of_changes_a_draft_equals_one_computed_afresh(settings):
    stream, draft = random.Random(0), cb.draft(settings, "2025Q4")
    given = tomllib.loads(settings.read_text())
    choices = [each for name in draft.table("segments")["segment"] for each in changes_for(name)]
    for step, change in enumerate(stream.sample(choices, 8), start=1):
        draft, given = draft.with_settings(change), lay_over(given, change)
        # What a draft has computed before decides what the next one can reuse.
        draft.table(stream.choice(["booked", "summary", "estimates", "notes"]))
        if step % 4 == 0:
            shutil.rmtree(settings.parent / ".closebook", ignore_errors=True)
            settings.write_text(tomlkit.dumps(given))
            assert differing(draft, cb.draft(settings, "2025Q4")) == []


@pytest.mark.slow
def test_a_change_to_one_segment_computes_nothing_of_another_and_reads_no_file(settings, computed):
    draft = cb.draft(settings, "2025Q4")
    before = draft.table("summary").copy()
    changed = before["segment"][0]
    assert "Backtest" not in dict(computed)
    computed.clear()
    other = draft.with_settings({"segments": {changed: {"selection": {"methods": ["chain_ladder"]}}}})
    assert list(other.table("summary")["reserve"] != before["reserve"]) == [True, False]
    assert {segment for _, segment in computed} == {changed, None}
    assert not {"Read", "Check the inputs", "Triangles", "Split"} & dict(computed).keys()
    assert "Check the triangles" in dict(computed)
    assert draft.table("summary").equals(before)


@pytest.mark.slow
def test_the_command_writes_a_marked_report_and_no_record(closebook, settings):
    result = closebook("run", settings, "--valuation", "2025Q4", "--draft")
    assert result.code == 0, result.err
    assert f"{cb.draft(settings, '2025Q4').table('summary')['reserve'].sum():,.0f}" in result.out
    assert "<strong>Draft.</strong>" in (settings.parent / "drafts/2025-12-31/report.html").read_text(encoding="utf-8")
    assert not any((settings.parent / name).exists() for name in ("closings", "inputs", "checks", "audit.jsonl"))


@pytest.mark.slow
def test_a_blocked_gate_gives_its_findings_and_no_figure(closebook, settings):
    claims = settings.parent / "data/2025Q4/claims.csv"
    rows = pd.read_csv(claims, dtype=str)
    rows.loc[5, "accident_date"] = "never"
    rows.to_csv(claims, index=False)
    draft = cb.draft(settings, "2025Q4")
    assert "C2" in set(draft.table("quality").query("status == 'failed'")["check"])
    with pytest.raises(cb.ClosebookError, match="blocked the closing on C2"):
        draft.table("booked")
    result = closebook("run", settings, "--valuation", "2025Q4", "--draft")
    assert result.code == 3 and "quality.html" in result.err
    assert not (settings.parent / "drafts/2025-12-31/report.html").exists()


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"range": {"bins": 9}}, {"range": {"cv": 0.1, "bins": 9}}),
        ({"range": {"cv": None}}, {"range": {}}),
        ({"selection": {"methods": {"mack": 1}}}, {"selection": {"methods": {"mack": 1}}}),
        ({"levels": [0.5]}, {"levels": [0.5]}),
        ({"segments": {"Absent": {"range": {"cv": None}}}}, {}),
    ],
)
def test_tables_merge_lists_and_weights_replace_and_none_removes(changes, expected):
    given = {"range": {"cv": 0.1}, "selection": {"methods": {"chain_ladder": 2}}, "levels": [0.75, 0.9]}
    assert lay_over(given, changes) == {**given, **expected}
    assert given["range"] == {"cv": 0.1}
