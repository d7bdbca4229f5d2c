"""The cache gives back exactly what it was given, or nothing."""

import json
import os
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from closebook.records import cache
from closebook.records.cache import Cache, Miss
from closebook.records.codec import UnsupportedValue, decode, encode
from closebook.schemas.inputs import Curves, CurveTable
from closebook.schemas.manifest import InputFile


def restored(value):
    return decode(b"".join(encode(value)))


FRAME = pd.DataFrame(
    {
        "text": ["a", None, "é"],
        "mixed": np.array([1, "1", None], object),
        "words": pd.Series(["a", "b", "c"], dtype=object),
        "category": pd.Categorical(["b", None, "b"], ["c", "b"]),
        "day": np.array(["2025-01-01", "NaT", "1900-01-01"], "datetime64[s]"),
        "amount": [0.1, np.nan, -np.inf],
        "count": pd.array([1, None, 3], "Int64"),
        0: np.array([1, 2, 2**63], np.uint64),
    }
)


@pytest.mark.parametrize(
    "frame", [FRAME, FRAME[:0], FRAME[[]], FRAME.iloc[[2, 0]], FRAME.set_index(["text", "category"]), pd.DataFrame()]
)
def test_a_frame_keeps_its_types_and_its_index(frame):
    pd.testing.assert_frame_equal(restored(frame), frame, check_exact=True, check_index_type=True)


def test_plain_values_keep_their_types():
    now = datetime(2026, 1, 2, tzinfo=UTC)
    file = InputFile(pattern="*", name="a.csv", sha256="0", size=1, modified=now)
    value = {
        (1, "a"): [1.0, float("nan"), True, None, np.int32(3), np.str_("x"), frozenset({date(2025, 1, 1)})],
        2: file,
    }
    assert repr(restored(value)) == repr(value)
    assert restored(pa.table({"a": [1, None]})).equals(pa.table({"a": [1, None]}))


def test_a_data_class_keeps_its_arrays_and_what_it_shares():
    rates = np.arange(6.0).reshape(2, 3).T
    rates.flags.writeable = False
    table = CurveTable("curve.csv", np.arange(6.0)[::2], rates)
    found = restored(Curves(table, table))
    assert found.basic is found.with_va
    assert repr(found.basic) == repr(table)
    assert (found.basic.rates.flags.writeable, found.basic.rates.flags.f_contiguous) == (False, True)


@pytest.mark.parametrize(
    ("module", "name"),
    [("pathlib", "Path"), ("closebook.schemas.inputs", "Path"), ("closebook.records.workspace", "Workspace")],
)
def test_only_our_data_classes_are_built(module, name):
    text = json.dumps(["instance", module, name, ["dict", ["list"], ["list"]]]).encode()
    with pytest.raises(UnsupportedValue):
        decode(len(text).to_bytes(8, "little") + text)


def test_a_value_that_cannot_be_encoded_is_not_cached(tmp_path):
    files = Cache(tmp_path, {})
    files.save("key", "name", [print])
    with pytest.raises(Miss):
        files.load("key", "name")


def test_other_libraries_see_nothing(tmp_path):
    Cache(tmp_path, {"numpy": "2.0"}).save("key", "name", 1)
    assert Cache(tmp_path, {"numpy": "2.0"}).load("key", "name") == 1
    assert Cache(tmp_path, {"numpy": "2.1"}).names("key") == []


@pytest.mark.parametrize(("limit", "value"), [("MAX_BYTES", 3_500), ("MAX_FILES", 3)])
def test_the_files_used_longest_ago_make_room(tmp_path, monkeypatch, limit, value):
    monkeypatch.setattr(cache, limit, value)
    files = Cache(tmp_path, {})
    for age, key in enumerate("abc"):
        files.save(key, key, "x" * 1000)
        os.utime(next(tmp_path.glob(f"*/{key}")), (age, age))
    files.load("a", "a")
    files.save("d", "d", "x" * 1000)
    assert sorted(path.name for path in tmp_path.glob("*/*")) == ["a", "c", "d"]
    assert len(list(tmp_path.iterdir())) == 3
