import numpy as np
import pytest

from closebook.actuarial.triangles.breakdown import break_down
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.claims import STILL_OPEN, Claims


@pytest.mark.parametrize("grain", ["year", "quarter"])
def test_the_claims_behind_every_cell_add_up_to_it(grain):
    start = 2023 * 12
    claims = Claims(
        claim=np.array([0, 0, 0, 1, 2, 2]),
        month=start + np.array([2, 11, 17, 14, 14, 26]),
        paid=np.array([10.0, 40, 35, 7, 0, 90]),
        case_reserve=np.array([50.0, 5, 0, 0, 100, 30]),
        ids=np.array(["a", "late", "c"], dtype=object),
        origin_month=start + np.array([1, 6, 13]),
        closed_month=np.array([start + 17, start + 14, STILL_OPEN]),
    )
    calendar = Calendar.spanning(start, start + 26, "year", grain)
    triangles = claims.triangles(calendar)
    for cell in np.argwhere(calendar.observed).tolist():
        found = break_down(claims, calendar, *cell)
        for name, triangle in triangles.items():
            assert found.cumulative[name].sum() == triangle.cumulative[tuple(cell)]
            assert found.incremental[name].sum() == triangle.incremental[tuple(cell)]
    assert break_down(claims, calendar, 0, 0).ids.tolist() == ["a", "late"]
