"""The settings of the gate, the catalogue of checks and the suites agree with each other and with the manual."""

import re
import subprocess
import sys
import tomllib

import pytest

from closebook.actuarial.errors import InputError
from closebook.quality.claims.measures import MEASURES
from closebook.quality.expectations import parameters_of, suite
from closebook.schemas.checks import CHECKS
from closebook.schemas.settings.closing import Settings, parse_settings
from closebook.schemas.settings.quality import QualitySettings, Thresholds
from support.gate import exclusion, waiver
from support.reference import ROOT

EXPECTATION = '[[quality.expectations]]\ntype = "expect_column_values_to_be_between"\n'


def parsed(text):
    return parse_settings({"claims": {"file": "claims.csv"}, **tomllib.loads(text)})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (waiver("C2"), "C2 cannot be waived"),
        ('quality.severities.T5 = "warn"', "T5 cannot be waived or lowered"),
        (waiver("c21"), 'Did you mean "C21"'),
        (waiver("C21", segment="Motor"), "needs a limit"),
        (waiver("C21", "2024-12-30"), "Did you mean 2024-12-31"),
        (waiver("C21").replace("Known", " "), "reason"),
        (waiver("C21").replace("quality", "segments.A.quality"), "holds for the whole closing"),
        (exclusion(""), "say what to leave out"),
        (exclusion("rows = [5]"), "Add the valuation"),
        ("quality.rate_range = [0.1, 0]", "lower bound first"),
        ("[[quality.control_totals]]", "give rows, amount or both"),
        (EXPECTATION + 'name = "C8"', "is taken"),
        (EXPECTATION + 'name = "Mine"\narguments.row_condition = "paid > 0"', "not supported"),
    ],
)
def test_a_mistake_is_refused_with_its_mend(text, message):
    with pytest.raises(InputError, match=message):
        parsed(text)


def test_the_settings_read_back_as_they_were_stored():
    own = EXPECTATION + 'name = "Mine"\narguments = { column = "accident_date", min_value = 2019-01-01 }\n'
    settings = parsed(own + waiver("Mine", '"2024Q4"') + exclusion("claims = [7]"))
    assert Settings.model_validate(settings.model_dump(mode="json")) == settings


def test_every_rule_names_a_check_a_measure_and_settings_that_exist():
    rules = [rule for name in ("dates", "claims") for rule in suite(name)]
    assert sorted(rule["kwargs"]["column"] for rule in rules) == sorted(MEASURES)
    for rule in (*rules, *suite("premiums")):
        assert rule["meta"]["check"] in CHECKS
        assert set(parameters_of(rule)) <= QualitySettings.model_fields.keys()


def test_the_manual_lists_every_check_with_its_severity_and_every_threshold():
    page = (ROOT / "docs" / "quality.md").read_text(encoding="utf-8")
    listed = dict(re.findall(r"^\| ([A-Z]\d+) \|[^|]*\| (\w+) \|", page, re.MULTILINE))
    assert listed == {name: check.level for name, check in CHECKS.items()}
    assert [key for key in Thresholds.model_fields if f"`{key}`" not in page] == []


@pytest.mark.slow
def test_importing_the_gate_does_not_import_great_expectations():
    code = "import sys, closebook.stages.quality.gate; sys.exit(bool({'great_expectations', 'scipy'} & {*sys.modules}))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
