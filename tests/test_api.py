"""The Python API: what is promised, and that it gives the figures of the command line."""

import doctest
import inspect
import io
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import closebook as cb
from closebook import api
from closebook.records.workspace import Workspace
from support.records import store
from support.reference import ROOT

ROWS = [[100, 160, 180, 185], [110, 165, 190], [120, 200], [130]]
PAID = cb.Triangle.from_rows(ROWS, first_origin="2022")

SIGNATURES = {
    "build_segment": "(*, name='all', premium=None, **triangles)",
    "draft": "(settings, valuation, *, reuse_queries=False)",
    "methods": "(name=None)",
    "open_closing": "(closing_id='latest', workspace='.')",
    "read_claims": "(source, *, valuation, **options)",
    "read_segments": "(source, *, cumulative, valuation=None, **options)",
    "read_triangle": "(source, *, cumulative, valuation=None, **options)",
    "reserve": "(data, method='chain_ladder', *, segment=None, **options)",
    "Closing.table": "(self, name)",
    "Draft.with_settings": "(self, changes)",
    "Estimate.cash_flows": "(self)",
    "Estimate.quantiles": "(self, levels=(0.75, 0.95, 0.995))",
    "Estimate.to_frame": "(self)",
    "Estimate.working_figures": "(self)",
    "SegmentData.to_frame": "(self)",
    "Triangle.from_rows": "(rows, *, cumulative=True, first_origin='2001', origin_grain=None, development_grain=None)",
    "Triangle.to_frame": "(self, *, cumulative=True)",
}


def test_the_public_names_and_signatures_are_those_promised():
    assert cb.__all__ == api.__all__
    assert set(cb.__all__) == {name.split(".")[0] for name in SIGNATURES} | {
        "ClosebookError",
        "InputError",
        "IntegrityError",
    }
    for name, promised in SIGNATURES.items():
        owner, _, member = name.partition(".")
        parameters = inspect.signature(getattr(getattr(cb, owner), member) if member else getattr(cb, owner)).parameters
        bare = [each.replace(annotation=each.empty) for each in parameters.values()]
        assert str(inspect.Signature(bare)) == promised, name


def test_the_public_attributes_are_those_promised(tmp_path):
    store(Workspace(tmp_path))
    estimate, closing = cb.reserve(PAID, "mack"), cb.open_closing(workspace=tmp_path)
    promised = [
        (PAID, "cumulative incremental latest"),
        (cb.build_segment(paid=PAID), "name triangles"),
        (estimate, "latest ultimate reserve total_reserve standard_error total_standard_error measure status notes"),
        (cb.reserve(PAID * -1).notes[0], "severity code message"),
        (closing, "tables"),
        (closing.manifest, "id valuation version prepared_by prepared_at reason previous product_version settings"),
    ]
    assert [name for owner, names in promised for name in names.split() if not hasattr(owner, name)] == []


def test_the_examples_in_the_docstrings_run():
    failed, attempted = doctest.testmod(api)
    assert (failed, attempted > 10) == (0, True)


@pytest.mark.slow
def test_importing_the_package_loads_no_library_and_the_api_no_heavy_one():
    script = (
        "import sys, closebook; assert not {'numpy', 'pandas', 'pydantic'} & set(sys.modules); closebook.reserve; "
        "assert not {'prefect', 'great_expectations', 'plotly', 'scipy.stats', 'jax'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_chain_ladder_gives_the_figures_worked_by_hand():
    factors = [525 / 330, 370 / 325, 185 / 180]
    expected = [185, 190 * factors[2], 200 * np.prod(factors[1:]), 130 * np.prod(factors)]
    estimate = cb.reserve(PAID)
    assert estimate.to_frame()["ultimate"].tolist() == pytest.approx([*expected, sum(expected)])
    assert estimate.cash_flows().loc["2025", 1] == pytest.approx(130 * (factors[0] - 1))
    assert estimate.cash_flows().sum(axis=1).tolist() == pytest.approx(estimate.reserve)
    worked = estimate.working_figures().query("detail == 'completed' and origin == '2025'")
    assert worked.set_index("development")["value"][1] == pytest.approx(130 * factors[0])


@pytest.mark.parametrize("cumulative", [True, False])
def test_a_triangle_comes_back_from_its_own_frame(cumulative):
    again = cb.read_triangle(PAID.to_frame(cumulative=cumulative), cumulative=cumulative)
    assert again.calendar == PAID.calendar
    np.testing.assert_array_equal(again.cumulative, PAID.cumulative)


@pytest.mark.parametrize("method", ["chain_ladder", "bootstrap"])
def test_an_open_origin_has_the_figures_of_the_command_line(closebook, tmp_path, method):
    noise = np.random.default_rng(0)
    rows = [np.cumsum(noise.uniform(50, 150, size) * 0.8 ** np.arange(size)) for size in (18, 14, 10, 6, 2)]
    triangle = cb.Triangle.from_rows(rows, first_origin="2021", development_grain="quarter")
    triangle.to_frame().rename(columns=lambda column: 3 * column + 3).to_csv(path := tmp_path / "paid.csv")
    result = closebook("reserve", path, "--cumulative", "--method", method, "--set", "seed=3", "--format", "csv")
    printed = pd.read_csv(io.StringIO(result.out))
    estimate = cb.reserve(cb.read_segments(path, cumulative=True), method, seed=3)
    assert "open_origin" in [note.code for note in estimate.notes]
    assert estimate.to_frame()["reserve"].tolist() == pytest.approx(printed["reserve"].tolist())
    if method == "bootstrap":
        assert estimate.quantiles([0.95])[0.95].tolist() == pytest.approx(printed["q_0.95"].tolist())


def test_a_series_goes_by_its_labels_and_an_array_by_its_order():
    premium = pd.Series([400, 300, 200, 100], index=[2025, 2024, 2023, 2022])
    segment = cb.build_segment(paid=PAID, premium=premium)
    estimate = cb.reserve(segment, "expected_loss", ratios=np.array([2.0, 1.0, 1.0, 0.5]))
    assert estimate.ultimate.tolist() == [200, 200, 300, 200]


def test_one_of_several_segments_is_reserved_by_name():
    segments = {"a": cb.build_segment(paid=PAID), "b": cb.build_segment(paid=PAID * 2)}
    assert cb.reserve(segments, segment="b").total_reserve == pytest.approx(2 * cb.reserve(PAID).total_reserve)
    with pytest.raises(cb.InputError, match="several segments"):
        cb.reserve(segments)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cb.reserve(PAID, "mak"), 'Did you mean "mack"'),
        (lambda: cb.reserve(PAID, window=-1), "window = -1"),
        (lambda: cb.reserve(PAID, layer="large"), "no option of chain_ladder"),
        (lambda: cb.reserve(PAID, segment="Motor"), 'no segment "Motor"'),
        (lambda: cb.reserve(PAID.to_frame()), "read_triangle"),
        (lambda: cb.reserve(PAID).quantiles(), "no distribution"),
        (lambda: cb.reserve(PAID, "mack").quantiles([95]), "between 0 and 1"),
        (lambda: cb.read_triangle(PAID.to_frame(), cumulative="no"), "Say True"),
        (lambda: cb.read_triangle("absent.csv", cumulative=True), "no file absent.csv"),
        (lambda: cb.build_segment(paid=ROWS), "paid is a list"),
        (lambda: cb.build_segment(paid=PAID, premium=[1, 2]), "2 values for 4 origins"),
        (lambda: cb.build_segment(paid=PAID, incurred=PAID, case_reserve=PAID), "Give two"),
    ],
)
def test_a_mistake_is_explained(call, message):
    with pytest.raises(cb.InputError, match=message):
        call()


def test_one_triangle_is_not_picked_silently_from_several():
    cells = pd.DataFrame({"origin": [2024, 2024, 2025], "development": [0, 1, 0], "paid": [1, 2, 1]})
    for table in (cells.assign(incurred=3), pd.concat([cells.assign(segment=name) for name in "ab"])):
        with pytest.raises(cb.InputError, match="use read_segments"):
            cb.read_triangle(table, cumulative=True)


def test_doubts_and_failed_conditions_are_python_warnings():
    with pytest.warns(UserWarning, match="cape_cod is not applicable"):
        assert np.isnan(cb.reserve(PAID, "cape_cod").total_reserve)
    with pytest.warns(UserWarning, match="unknown at"):
        cb.read_triangle(PAID.to_frame().replace(160, np.nan), cumulative=True, missing="unknown")


def test_a_stored_closing_opens_and_names_show_as_text(tmp_path):
    store(Workspace(tmp_path), name="<script>")
    closing = cb.open_closing("2025Q4", str(tmp_path))
    assert closing.table("summary")["reserve"].tolist() == [100, 5]
    with pytest.raises(cb.InputError, match='Did you mean "summary"'):
        closing.table("sumary")
    for shown, figure in ((closing, "100.00"), (cb.build_segment(name="<script>", paid=PAID), "185.00")):
        assert "&lt;script&gt;" in shown._repr_html_() and "<script>" not in shown._repr_html_()
        assert figure in shown._repr_html_()


@pytest.mark.slow
def test_the_manuals_examples_on_a_closing_run_on_the_demo(demo_workspace, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(demo_workspace, "closebook-demo")
    session = re.search(r"```pycon\n(.*?)```", (ROOT / "docs/python-api.md").read_text("utf-8"), re.DOTALL)[1]
    examples = doctest.DocTestParser().get_doctest(session, {"cb": cb}, "python-api.md", None, 0)
    assert tuple(doctest.DocTestRunner().run(examples)) == (0, 3)
