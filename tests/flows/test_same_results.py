"""Where and in what order the work is done changes no figure."""

import shutil

import numpy as np
import pandas as pd
import pytest

from closebook.records.workspace import Workspace
from support.commands import small_workspace, table_hashes

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("prefect_api")]

ID = "2025-12-31/v1"
RANDOM_STEPS = "[methods.bootstrap]\n"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return small_workspace(tmp_path_factory.mktemp("original"), RANDOM_STEPS).parent


@pytest.fixture
def closed(closebook, original, tmp_path):
    def close(name, more="", change=lambda folder: None):
        folder = tmp_path / name
        shutil.copytree(original / "data", folder / "data")
        (folder / "closing.toml").write_text((original / "closing.toml").read_text() + more)
        change(folder)
        result = closebook("run", folder / "closing.toml", "--valuation", "2025Q4")
        assert result.code == 0, result.err
        return folder

    return close


def test_threads_dask_and_another_folder_give_identical_tables(closebook, closed, tmp_path):
    """That threads give what plain calls give is tested with the draft."""
    one = closed("one", "[execution]\nworkers = 4\n")
    assert table_hashes(closed("dask", '[execution]\nrunner = "dask"\nworkers = 2\n'), ID) == table_hashes(one, ID)
    moved = one.rename(tmp_path / "Clôture [moved]")
    assert closebook("rerun", ID, "--workspace", moved).code == 0


def test_shuffled_rows_give_the_same_figures(closed):
    def shuffle(folder):
        for name in ("claims", "premiums"):
            path = folder / "data" / "2025Q4" / f"{name}.csv"
            pd.read_csv(path, dtype=str).sample(frac=1, random_state=1).to_csv(path, index=False)

    plain, shuffled = (Workspace(closed(*each)).open(ID).tables for each in (("plain",), ("shuffled", "", shuffle)))
    for name in ("summary", "triangles", "estimates", "cash_flows", "range_levels", "method_quantiles", "backtest"):
        figures = plain[name].select_dtypes(float)
        assert len(figures)
        np.testing.assert_allclose(
            shuffled[name][figures.columns], figures, rtol=1e-9, atol=1e-9 * np.nanmax(figures.abs()), err_msg=name
        )
