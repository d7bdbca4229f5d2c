from types import SimpleNamespace

import pandas as pd
import pytest

from closebook.schemas.releases.triangles import has_idle_columns


@pytest.mark.parametrize(
    ("grain", "row", "touched"),
    [
        ("year", [0, 5, 8, 9], True),
        ("year", [3, 5, 5, 9], False),
        ("half", [1, 5, 5, 8, 8, 9], True),
        ("half", [1, 5, 5, 8, 9, 9], False),
    ],
)
def test_only_a_closing_with_idle_columns_is_touched(grain, row, touched):
    place = {"segment": "A", "layer": "total", "measure": "paid", "origin": "2020"}
    tables = {
        "triangles": pd.DataFrame({**place, "development": range(len(row)), "value": row}),
        "segments": pd.DataFrame({"segment": ["A"], "development_grain": grain}),
    }
    assert has_idle_columns(SimpleNamespace(tables=tables)) == touched
