"""Published and independently computed figures: the cases of tests/reference."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from closebook.actuarial.triangles.segment import SegmentData
from closebook.actuarial.triangles.triangle import Triangle

ROOT = Path(__file__).resolve().parents[2]
CASES = ROOT / "tests" / "reference"


def table(case, file):
    return pd.read_csv(CASES / case / file)


def triangle(case, file="triangle.csv", column="value", **calendar):
    """The triangle of a long table with the columns origin and development."""
    return long_triangle(table(case, file), column, **calendar)


def long_triangle(frame, column="value", **calendar):
    origins = frame.sort_values(["origin", "development"]).groupby("origin")[column]
    first = str(frame["origin"].min())
    return Triangle.from_rows([list(row) for _, row in origins], **{"first_origin": first, **calendar})


def segment(text, *, cumulative=True, **fields):
    """A paid triangle from rows such as "? 200 230 / 90 140 / 70", first origin 2001."""
    rows = [[None if cell == "?" else float(cell) for cell in row.split()] for row in text.split("/")]
    return SegmentData({"paid": Triangle.from_rows(rows, cumulative=cumulative)}, **fields)


def checks(case, wanted=lambda check: True):
    """Parameters for a test: the reproducible checks of a case that ``wanted`` picks."""
    every = json.loads((CASES / case / "expected.json").read_text(encoding="utf-8"))["checks"]
    picked = [
        pytest.param(check, id=f"{number}-{check['what']}")
        for number, check in enumerate(every)
        if "not reproduced" not in check["status"] and "variant_not_offered" not in check["settings"] and wanted(check)
    ]
    assert picked, f"no check of {case} was picked"
    return picked


def assert_matches(actual, check):
    """Compare within the check's own absolute tolerance. An empty expected value must be undefined."""
    expected = np.array(check["value"], dtype=float)
    actual = np.array(actual, dtype=float)
    assert actual.shape == expected.shape, f"shape {actual.shape}, expected {expected.shape}"
    close = np.abs(actual - expected) <= np.array(check["tolerance"], dtype=float)
    assert (close | (np.isnan(actual) & np.isnan(expected))).all(), f"{actual} differs from {expected}"


def outside_data(name):
    """A data set that is not ours to ship. Without it a test is skipped, or fails in CI."""
    folder = Path(os.environ.get("CLOSEBOOK_DATA", ROOT.parent / "shared" / "data")) / name
    if not folder.exists():
        reason = f"the data set {name} is absent; CLOSEBOOK_DATA names the folder that holds it"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    return folder
