import codecs
import random
import tomllib
from datetime import date

import pytest

from closebook.actuarial.errors import InputError
from closebook.actuarial.settings_lines import render_lines
from closebook.intake.settings.editing import edit_settings, edit_text
from closebook.schemas.settings.changes import lay_over

FILE = """\
# Clôture
name = "Book"   # the title

[segments."Motor TPL".selection]
  methods = { chain_ladder = 1, mack = 3 }
  ultimates.2018 = { ultimate = 400_000, reason = 'Review' }  # agreed

[[adjustments]]
name = "Reform"
amount = 2_000_000

# The extract
[claims]
file = 'C:\\data\\claims.csv'
# sheet = "Data"

[segments.Fire.development.paid]
exclude = [
  { origin = 2021, ages = "12-24" },  # backlog
  { period = 2020 },  # lockdown
]
reason = '''
[not.a.header]
x = 1'''

[[adjustments]]
name = "Hail"
[adjustments.extra]
a.b = 1

# Last word
[segments."Motor TPL".solvency]
line = 4
"""
KEYS = ["name", "segments", "Fire", "selection", "methods", "adjustments", "2019", "é = x", ""]
VALUES = [
    1,
    2.5,
    True,
    "a",
    'q"\\\n\x1b\x7f # é',
    date(2026, 6, 30),
    [],
    ["a", "b"],
    {},
    [{"origin": 1}, {"a": {"b": 2}}],
]


def draw_changes(rng, given, depth=0):
    changes = {}
    for _ in range(rng.randint(1, 2)):
        key = rng.choice(list(given) if given and rng.random() < 0.75 else KEYS)
        found, luck = given.get(key), rng.random()
        if luck < 0.15:
            changes[key] = None
        elif isinstance(found, list) and luck < 0.9:
            kept = [each for each in found if rng.random() < 0.7]
            kept = [lay_over(e, draw_changes(rng, e, 3)) if isinstance(e, dict) and luck < 0.5 else e for e in kept]
            kept.insert(rng.randint(0, len(kept)), {"name": rng.random()})
            changes[key] = kept
        elif depth < 5 and luck < (0.9 if isinstance(found, dict) else 0.4):
            changes[key] = draw_changes(rng, found if isinstance(found, dict) else {}, depth + 1)
        else:
            changes[key] = rng.choice(VALUES)
    return changes


@pytest.mark.parametrize("seed", range(4))
def test_an_edited_text_reads_as_the_changes_laid_over_and_keeps_its_comment_lines(seed):
    rng = random.Random(seed)
    for _ in range(6):
        text = FILE
        for _ in range(3):
            given = tomllib.loads(text)
            changes = draw_changes(rng, given)
            text = edit_text(text, changes)
            assert tomllib.loads(text) == lay_over(given, changes)
            assert tomllib.loads(render_lines(tomllib.loads(text))) == tomllib.loads(text)
        assert [line for line in text.split("\n") if line[:1] == "#"] == [
            line for line in FILE.split("\n") if line[:1] == "#"
        ]


def in_segment(name, **sections):
    return {"segments": {name: sections}}


@pytest.mark.parametrize(
    ("changes", "before", "after"),
    [
        ({"name": "Other"}, '"Book"', '"Other"'),
        ({"seed": 3}, "# the title\n", "# the title\nseed = 3\n"),
        ({"claims": {"decimal": ","}}, "claims.csv'\n", 'claims.csv\'\ndecimal = ","\n'),
        (in_segment("Motor TPL", selection={"ultimates": {"2018": {"reason": "New"}}}), "'Review'", '"New"'),
        (
            in_segment("Motor TPL", selection={"ultimates": {2019: {"reserve": 5}}}),
            "# agreed\n",
            "# agreed\n  ultimates.2019 = { reserve = 5 }\n",
        ),
        (
            in_segment("Fire", development={"paid": {"exclude": [{"period": 2020}]}}),
            '  { origin = 2021, ages = "12-24" },  # backlog\n',
            "",
        ),
        (
            in_segment(
                "Fire",
                development={
                    "paid": {"exclude": [{"origin": 2021, "ages": "12-24"}, {"period": 2020}, {"period": 2021}]}
                },
            ),
            "# lockdown\n",
            "# lockdown\n  { period = 2021 },\n",
        ),
        (
            in_segment("Fire", margin={"share": 0.05}),
            "x = 1'''\n",
            "x = 1'''\n\n[segments.Fire.margin]\nshare = 0.05\n",
        ),
        (
            {"adjustments": [{"name": "Hail", "extra": {"a": {"b": 1}}}]},
            '[[adjustments]]\nname = "Reform"\namount = 2_000_000\n\n',
            "",
        ),
    ],
)
def test_a_change_touches_its_own_lines_alone(changes, before, after):
    assert edit_text(FILE, changes) == FILE.replace(before, after)


@pytest.mark.parametrize(
    ("mark", "encoding", "line_end"),
    [(codecs.BOM_UTF8, "utf-8", "\r\n"), (codecs.BOM_UTF16_LE, "utf-16-le", "\r\n"), (b"", "windows-1252", "\r")],
)
def test_the_encoding_and_line_ends_are_kept(mark, encoding, line_end):
    def save(text):
        return mark + text.replace("\n", line_end).encode(encoding)

    changes = {"name": "Été", "range": {"reason": "à voir"}}
    assert edit_settings(save(FILE), changes) == save(edit_text(FILE, changes))


def test_a_character_that_the_encoding_lacks_is_escaped():
    edited = edit_settings(FILE.encode("windows-1252"), {"name": "Łódź"})
    assert tomllib.loads(edited.decode("windows-1252"))["name"] == "Łódź"


def test_a_file_with_no_last_line_end_and_an_empty_file_take_keys():
    assert edit_text("[claims]\nfile = 'a'", {"claims": {"sheet": "b"}}) == "[claims]\nfile = 'a'\nsheet = \"b\"\n"
    assert edit_text("", {"name": "a", "claims": {"file": "b"}}) == 'name = "a"\n\n[claims]\nfile = "b"\n'


@pytest.mark.parametrize(("text", "changes", "message"), [("a = ", {}, "line 1"), ("", {"a": object()}, "cannot")])
def test_what_cannot_be_edited_is_refused(text, changes, message):
    with pytest.raises(InputError, match=message):
        edit_text(text, changes)
