"""Single columns of numbers and dates."""

import numpy as np
import pyarrow as pa
import pytest

from closebook.intake.values.dates import read_dates
from closebook.intake.values.numbers import Notation, read_numbers


def column(texts):
    return pa.chunked_array([texts.split("|")])


@pytest.mark.parametrize(
    ("texts", "values"),
    [
        ("1 234,50|7", [1234.5, 7]),
        ("1\u202f234,50 €|(12,00)|3,5-|\u22124", [1234.5, -12, -3.5, -4]),
        ("$1,234.50|-$2|($3.00)", [1234.5, -2, -3]),
        ("1,234|1,234,567", [1234, 1234567]),
        ("1,234|0,123", [1.234, 0.123]),
        ("1.234|1234.567", [1.234, 1234.567]),
        ("1,5E+3|+2| |NA", [1500, 2, np.nan, np.nan]),
        ("1|2|" * 600 + "2,5", [1, 2] * 600 + [2.5]),
    ],
)
def test_numbers(texts, values):
    read = read_numbers(column(texts), Notation())
    np.testing.assert_array_equal(read.values, values)
    assert not read.unreadable.any()


@pytest.mark.parametrize("text", ["12,34,5", "1 23", "1.2.3", "12abc", "5%", "--3", "1e999", "0x10", "#REF!"])
def test_what_is_no_number_is_marked(text):
    assert read_numbers(column(f"1.5|2.5|{text}"), Notation()).unreadable.tolist() == [False, False, True]


def test_a_lone_point_is_decimal_only_between_commas():
    assert read_numbers(column("1.234|5"), Notation()).ambiguous == "1.234"
    assert read_numbers(column("1.234|5"), Notation(comma_separated=True)).values.tolist() == [1.234, 5]
    assert read_numbers(column("1,234|5"), Notation(comma_separated=True)).ambiguous == "1,234"
    assert read_numbers(column("1.234|5"), Notation(thousands=".")).values.tolist() == [1234, 5]


@pytest.mark.parametrize(
    "text",
    [
        *("2023-08-25", "2023/8/25", "25/08/2023", "8/25/2023", "25.08.23", "20230825", "45163", "45163,75"),
        *("25 août 2023", "25-Aug-23", "August 25th, 2023", "25AUG2023:00:00:00", "vendredi 25 août 2023"),
        *("2023-08-25T23:59:59+02:00", "2023-08-25 23:59:59.999", "25/08/2023 14h30", "8/25/2023 11:59 PM"),
    ],
)
def test_dates(text):
    assert read_dates(column(text), None, 2023).days[0] == np.datetime64("2023-08-25")


@pytest.mark.parametrize(
    ("texts", "first", "months"),
    [
        ("2023|AY 2023|2023.0", "2023-01-01", 12),
        ("2023H2|S2 2023", "2023-07-01", 6),
        ("2023Q3|2023-T3|Q3 2023|3T23", "2023-07-01", 3),
        ("202309|2023-09|09/2023|sept.-23|September 2023", "2023-09-01", 1),
    ],
)
def test_periods(texts, first, months):
    read = read_dates(column(texts), None, 2023)
    assert (read.days == np.datetime64(first)).all() and (read.months == months).all()


def test_a_two_digit_year_lies_from_80_years_back_to_19_ahead():
    assert read_dates(column("25/01/43|25/01/42"), None, 2023).days.astype("datetime64[Y]").astype(str).tolist() == [
        "1943",
        "2042",
    ]


def test_the_order_is_never_chosen_row_by_row():
    read = read_dates(column("25/04/2023|26/04/2023|04/27/2023|03/04/2023"), None, 2023)
    assert read.unreadable.tolist() == [False, False, True, False]
    assert read.days[3] == np.datetime64("2023-04-03")


def test_the_time_of_day_is_kept_apart():
    read = read_dates(column("25/04/2023 12:30 AM|25/04/2023 1:00:05 PM|25/04/2023"), None, 2023)
    assert read.clock.tolist() == [1800, 46805, 0]
