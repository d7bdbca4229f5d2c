import pytest

from closebook.actuarial.triangles.basis import doubt_basis
from closebook.actuarial.triangles.triangle import Triangle
from support.reference import outside_data
from support.schedule_p import squares


@pytest.mark.slow
def test_schedule_p_is_doubted_only_when_it_is_declared_wrongly():
    schedule_p = squares(outside_data("cas-schedule-p-1988-1997"))
    caught = {True: [], False: []}
    for square in schedule_p.values():
        data = square.known()
        for measure, triangle in data.triangles.items():
            assert not doubt_basis(measure, triangle, True) and not doubt_basis(measure, triangle, False)
        if square.is_positive:
            paid = data.triangles["paid"]
            caught[True].append(bool(doubt_basis("paid", Triangle(data.calendar, paid.incremental), True)))
            caught[False].append(
                bool(doubt_basis("paid", Triangle.from_increments(data.calendar, paid.cumulative), False))
            )
    assert (len(schedule_p), len(caught[True])) == (779, 354)
    assert min(map(sum, caught.values())) >= 343


def test_recoveries_that_lower_paid_at_most_steps_are_not_movements():
    rows = [[100, 112, 104, 101, 100], [110, 121, 113, 110], [120, 130, 122], [125, 137], [130]]
    assert doubt_basis("paid", Triangle.from_rows(rows), True) is None
