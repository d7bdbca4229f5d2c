"""Numbers as they are typed and pasted."""

import pytest

from closebook.actuarial.errors import InputError
from closebook.workbench.typed import read_value


@pytest.mark.parametrize(
    ("text", "form", "marks", "value"),
    [
        ("1,05", "factor", ".", 1.05),
        ("1.05", "factor", ",", 1.05),
        ("1,050", "factor", ",.", 1.05),
        ("0,975", "factor", ".", 0.975),
        ("72%", "ratio", ".", 0.72),
        ("72,5 %", "ratio", ",", 0.725),
        ("72", "ratio", ".", 0.72),
        ("3", "rate", ".", 0.03),
        ("(300)", "amount", ".", -300),
        ("\N{MINUS SIGN}300", "amount", ".", -300),
        ("12,345", "amount", ".", 12_345),
        ("1,234,567.5", "amount", ",", 1_234_567.5),
        ("1.234.567,5", "amount", ".", 1_234_567.5),
        ("1\N{NARROW NO-BREAK SPACE}234\N{NO-BREAK SPACE}567,5 €", "amount", ",", 1_234_567.5),
        ("1'234", "amount", ".", 1234),
        ("1,2m", "amount", ",", 1_200_000),
        ("400k", "amount", ".", 400_000),
        ("1,5E+06", "amount", ",", 1_500_000),
        ("120", "integer", ".", 120),
    ],
)
def test_a_number_is_read_without_doubt(text, form, marks, value):
    reading = read_value(text, form, marks)
    assert (reading.value, reading.doubt) == (value, "")


@pytest.mark.parametrize(
    ("text", "form", "marks", "value"),
    [
        ("1,050", "factor", ".", 1.05),
        ("12,345", "amount", ",.", 12_345),
        ("12.345", "amount", ",.", 12_345),
        ("1,250m", "amount", ".", 1_250_000),
        ("0.72", "ratio", ".", 0.72),
        ("0.5", "rate", ".", 0.5),
    ],
)
def test_a_number_that_could_be_another_is_doubted(text, form, marks, value):
    reading = read_value(text, form, marks)
    assert reading.value == value
    assert reading.doubt


@pytest.mark.parametrize(
    ("text", "form"),
    [
        *(
            (text, "factor")
            for text in ("#DIV/0!", "nan", "inf", "1e999", "1.2.3", "1 05", "=1+1", "2k", "--1", "(-1)")
        ),
        ("12,34,5", "amount"),
        ("1.234,5.6", "amount"),
        ("5%", "amount"),
        ("2.5", "integer"),
    ],
)
def test_anything_else_is_refused(text, form):
    with pytest.raises(InputError, match="is not"):
        read_value(text, form, ".")
