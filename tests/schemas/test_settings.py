import tomllib

import pytest

from closebook.actuarial.errors import InputError
from closebook.schemas.settings.closing import Settings, parse_settings

INPUT = '\n[claims]\nfile = "claims.csv"\n'


def settings(text):
    return parse_settings(tomllib.loads(text + INPUT))


OVERRIDES = """
[curve]
flat_rate = 0.03
[large_claims]
threshold = 1000
[methods.chain_ladder]
window = 5
[methods.long]
method = "chain_ladder"
[segments.Motor.methods.chain_ladder]
tail = 1.05
[segments.Motor.curve]
file = "usd.csv"
[segments.Motor.large_claims]
quantile = 0.95
"""


def test_a_segment_overrides_single_keys():
    given = settings(OVERRIDES)
    motor, other = given.segment("Motor"), given.segment("Property")
    assert (motor.methods["chain_ladder"].options.window, motor.methods["chain_ladder"].options.tail) == (
        5,
        1.05,
    )
    assert other.methods["chain_ladder"].options.tail == 1
    assert (motor.curve.flat_rate, motor.curve.file) == (None, "usd.csv")
    assert (motor.large_claims.threshold, other.large_claims.threshold) == (None, 1000)


def test_a_method_on_the_pattern_inherits_from_the_chain_ladder_and_a_second_ladder_does_not():
    methods = settings(OVERRIDES).segment("Motor").methods
    assert (methods["mack"].options.window, methods["mack"].options.tail) == (5, 1.05)
    assert methods["long"].options.window is None


def test_resolved_settings_read_back_unchanged():
    given = settings(OVERRIDES)
    assert Settings.model_validate(given.model_dump(mode="json")) == given


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("nmae = 'x'", 'unknown key "nmae". Did you mean "name"'),
        ("[large_claims]\nquantil = 0.9", 'large_claims: unknown key "quantil". Did you mean "quantile"'),
        ("[large_claims]\nquantile = 99", "large_claims.quantile = 99: it should be less than 1"),
        (
            "[methods.chain_ladder]\nwindw = 3",
            'methods.chain_ladder: unknown key "windw". Did you mean "window"',
        ),
        ("[methods.chain_ladder]\nwindow = 0", "methods.chain_ladder: window = 0"),
        ("[selection]\nmethods = ['chainladder']", 'Did you mean "chain_ladder"'),
        ("methods = ['mack']", r"under \[selection\]"),
        ("[segments.Motor]\nseed = 3", "segments.Motor.seed holds for the whole closing"),
        ("[segments.Motor.calendar]\norigin_grain = 'week'", 'segments.Motor.calendar.origin_grain = "week"'),
        ("[premiums]\ncolumns = {}", "premiums.file is required"),
        ("[triangles]\nfile = 't.csv'", "alternatives"),
    ],
)
def test_a_mistake_names_its_key_and_the_mend(text, message):
    with pytest.raises(InputError, match=message):
        settings(text)
