"""A change in case reserving or in the speed of settlement is seen, and a steady book raises nothing."""

import numpy as np
import pytest

from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.segment import SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from closebook.schemas.tables.catalogue import LazyTables
from closebook.stages.claims_handling import handling_rows


def diagnosed(adequacy=1.0, speed=1.0, grain="year", counts=True):
    """Ten years of 1,000 claims that cost 4% more each year. The last diagonal may be reserved or settled otherwise."""
    calendar, stream = Calendar.spanning(24000, 24119, "year", grain), np.random.default_rng(0)
    last = calendar.periods == calendar.latest_period
    closed = 1000 * (1 - np.exp(-calendar.ages / 30 * np.where(last, speed, 1.0))) * stream.normal(1, 0.005, last.shape)
    cost = 1.04 ** np.arange(10)[:, None]
    cells = {"paid": closed * cost, "case_reserve": (1000 - closed) * cost * 0.7 * np.where(last, adequacy, 1.0)}
    cells |= {"count": np.full(last.shape, 1000.0), "closed_count": closed} if counts else {}
    return LazyTables.of(handling_rows(SegmentData({name: Triangle(calendar, each) for name, each in cells.items()})))


@pytest.mark.parametrize("grain", ["year", "quarter"])
@pytest.mark.parametrize(
    ("change", "code", "words"),
    [
        ({"adequacy": 1.4}, "case_reserving_changed", "look stronger"),
        ({"adequacy": 0.6}, "case_reserving_changed", "look weaker"),
        ({"speed": 1.3}, "settlement_changed", "closed faster"),
        ({"adequacy": 1.5, "counts": False}, "case_reserving_changed", "stronger or claims are paid more slowly"),
    ],
)
def test_a_change_is_named_with_its_direction(grain, change, code, words):
    (note,) = diagnosed(grain=grain, **change)["notes"].itertuples()
    assert note.code == code and words in note.message


def test_a_steady_book_shows_its_inflation_and_raises_nothing():
    tables = diagnosed()
    assert tables["notes"].empty
    np.testing.assert_allclose(tables["claims_handling"].query("ratio == 'average_case_reserve'")["change"], 0.04)
