from datetime import date

import pytest

from closebook.actuarial.errors import InputError
from closebook.intake.files import limits
from closebook.intake.files.sources import MissingInput, locate
from closebook.intake.settings.settings_file import read_settings
from closebook.schemas.settings.closing import Settings
from support.intake import CLAIMS

VALUATION = date(2025, 12, 31)


def settings(folder, text, encoding="utf-8"):
    (folder / "closing.toml").write_bytes(text.encode(encoding))
    return read_settings(folder / "closing.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "windows-1252"])
def test_settings_as_notepad_saves_them(encoding, tmp_path):
    assert settings(tmp_path, f'name = "Arrêté €"\n{CLAIMS}'.replace("\n", "\r\n"), encoding).name == "Arrêté €"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[claims]\nfile = "C:\\Users\\claims.csv"', "line 2 (.|\n)*single quotes"),
        ("[claims]\nfile = claims.csv", "between quotes"),
        ("name = \u201cMotor\u201d", "curly"),
        ("[curve]\nflat_rate = 0,05", "decimal point"),
        ("[triangles]\ncumulative = True", "lower case"),
        ("[segments.Motor liability]", "Quote a name"),
        (CLAIMS + CLAIMS, "given twice"),
        (CLAIMS + 'columns = { piad = "x" }', 'Did you mean "paid"'),
        (CLAIMS + 'columns = { AccDate = "accident_date" }', "Our name comes first"),
        (CLAIMS + 'encoding = "ansi1"', "not an encoding"),
        (CLAIMS + "[curve]\nuse_va = true", "exactly one of"),
        (CLAIMS + "[calendar]\nyear_end = 6\nfirst_origin = 2016", '"2016-07"'),
    ],
)
def test_a_mistake_names_the_file_and_the_mend(text, message, tmp_path):
    with pytest.raises(InputError, match=f"^closing.toml: (.|\n)*{message}"):
        settings(tmp_path, text)


def test_a_random_seed_is_drawn_once_and_kept(tmp_path):
    drawn = [settings(tmp_path, f'seed = "random"\n{CLAIMS}') for _ in range(3)]
    assert len({each.seed for each in drawn}) > 1
    assert Settings.model_validate(drawn[0].model_dump(mode="json")) == drawn[0]


def test_every_file_setting_is_located(tmp_path):
    for name in ("2025Q4/b.csv", "2025Q4/a.csv", "2025Q4/~$a.csv", "2025-12-31.csv", "p[1].csv", "e.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    text = """history.estimates = "e.csv"
    claims.file = '{quarter}\\*.csv'
    segments.A.curve.file = "{valuation}.csv"
    segments.A.vectors.exposures.cars.file = ["p[1].csv"]"""
    given = settings(tmp_path, text)
    names = [[source.name for source in found] for found in locate(given, tmp_path, VALUATION).values()]
    assert names == [["2025Q4/a.csv", "2025Q4/b.csv"], ["e.csv"], ["2025-12-31.csv"], ["p[1].csv"]]
    assert Settings.model_validate(given.model_dump(mode="json")) == given


@pytest.mark.parametrize(
    ("file", "error", "message"),
    [
        ("claim.csv", MissingInput, 'Did you mean "claims.csv"'),
        ("*.xlsx", MissingInput, "No file matches"),
        ("{year}.csv", InputError, "{year} is not known"),
        ("data\\triangle.csv", InputError, "backslash"),
        (".", InputError, "is a folder"),
        ("claims.csv", InputError, "has 4 bytes; the limit is 3"),
    ],
)
def test_a_file_that_cannot_be_used(file, error, message, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 3)
    (tmp_path / "claims.csv").write_text("four")
    with pytest.raises(InputError, match=f"^claims.file.*{message}") as raised:
        locate(settings(tmp_path, f'[claims]\nfile = "{file}"'), tmp_path, VALUATION)
    assert raised.type is error
