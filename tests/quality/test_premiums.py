"""The checks on the rows of a premium table."""

import pandas as pd
import pytest

from support.gate import Gate, cells, segments

CUMULATIVE = "triangles.cumulative = true\n"
PAID = cells(2022, paid="1 2 3 / 1 2 / 1")


def premiums(**changes):
    rows = {"period": [2022, 2023, 2024], "premium": [500, 1000, 1000], "written": [1000, 1100, 900]}
    return pd.DataFrame(rows | {"unearned": [500, 600, 500], "ceded": 100} | changes)


@pytest.mark.slow
def test_the_rows_of_each_segment(tmp_path):
    books = {
        "sound": premiums(premium=[500, 1001, 1000]),
        "slightly_off": premiums(premium=[500, 1005, 1000]),
        "off": premiums(premium=[500, 1006, 1000]),
        "negative": premiums(unearned=[-1, 99, -1]),
        "over_ceded": premiums(ceded=[100, 100, 1001]),
        "long": premiums(unearned=[950, 1050, 950]),
        "multi_year": premiums(unearned=[950, 1050, 950]),
    }
    settings = CUMULATIVE + "segments.multi_year.quality.multi_year_policies = true"
    gate = Gate(tmp_path, settings, triangles=segments(**dict.fromkeys(books, PAID)), premiums=segments(**books))
    assert gate.state("P1") == "passed"
    assert [gate.state("P5", name) for name in books] == ["passed", "warn", "block", *["passed"] * 4]
    assert [gate.state("P6", name) for name in books] == [*["passed"] * 3, *["warn"] * 3, "passed"]
    assert sorted(gate.failures("P6")) == [11, 13, 16, 19]


def test_a_repeated_period_blocks_and_no_triangle_is_built(tmp_path):
    gate = Gate(tmp_path, CUMULATIVE, triangles=PAID, premiums="period,premium\n2023,5\n2024,5\n2024,6")
    assert (gate.state("P1"), gate.screened.buildable) == ("block", False)
