"""Closings of an earlier release replay: a new default moves nothing, and nothing that moves is hidden."""

from dataclasses import replace

import pandas as pd
import pytest
from pydantic import model_validator

from closebook.actuarial.development.options import DevelopmentOptions
from closebook.actuarial.errors import InputError
from closebook.actuarial.options import Options, refuse_unless_stored
from closebook.records.reproduction import compare_with_stored
from closebook.records.tables import content_hash
from closebook.schemas.checks import CHECKS
from closebook.schemas.manifest import Closing, StoredTable
from closebook.schemas.releases import registry
from closebook.schemas.releases.kinds import ChangedDefault, Correction, Revision
from closebook.schemas.releases.stored import read_stored
from closebook.schemas.settings.closing import Settings, parse_settings
from closebook.schemas.tables.catalogue import LazyTables
from closebook.schemas.tables.closing import NOTES, SUMMARY
from closebook.schemas.tables.methods import ESTIMATES
from closebook.schemas.tables.quality import QUALITY
from closebook.version import __version__
from support.records import manifest_of, replay_in_process, unpack

pytestmark = pytest.mark.slow

ENTRY = {"name": "example", "release": __version__, "summary": "It changed.", "touches": "all"}
GIVEN = {"triangles": {"file": "a.csv"}, "methods": {"cape_cod": {}}, "segments": {"Motor": {}}}


@pytest.fixture
def register(monkeypatch):
    return lambda *changes: monkeypatch.setattr(registry, "CHANGES", [*registry.CHANGES, *changes])


def test_a_key_that_stored_settings_lack_takes_its_former_value_wherever_it_stands(register):
    register(ChangedDefault(**ENTRY, options=DevelopmentOptions, key="zero_base", former="exclude"))
    today = parse_settings(GIVEN)
    dump = today.model_dump(mode="json")
    assert read_stored(Settings, dump) == today
    runs = dump["segments"]["Motor"]["methods"]
    del runs["mack"]["zero_base"], runs["cape_cod"]["premium"]
    read = read_stored(Settings, dump).segment("Motor").methods
    found = [each.zero_base for each in (read["mack"].options, read["cape_cod"].options.premium)]
    assert (found, read["cape_cod"].options.zero_base) == (["exclude", "exclude"], "include")


def test_a_refusal_added_since_lets_stored_options_open():
    class Strict(Options):
        @model_validator(mode="after")
        def _refuse(self):
            refuse_unless_stored("It has no effect.")
            return self

    assert isinstance(read_stored(Strict, {}), Strict)
    with pytest.raises(ValueError, match="no effect"):
        Strict()


def test_every_registered_change_is_well_formed():
    assert len({each.name for each in registry.CHANGES}) == len(registry.CHANGES)
    assert [each.name for each in registry.CHANGES if each.is_after(__version__)] == []
    assert all(each.key in each.options.model_fields for each in registry.list_changes(ChangedDefault))
    with pytest.raises(AssertionError, match="so it is a correction"):
        Revision(**ENTRY, tables=("summary",))


def rows(reserve=100.0, segments=("Motor",), lic=None, code="no_tail", message="Old.", status="passed", mack=7.0):
    return [
        SUMMARY.rows(segment=segments, reserve=reserve, lic=lic),
        NOTES.rows(stage="methods", segment="Motor", severity="warning", code=code, message=message),
        QUALITY.rows(check=["C4", "L1"], status=[status, "not_run"], rule=message),
        ESTIMATES.rows(segment="Motor", layer="total", method="mack", origin="2025", reserve=mack),
    ]


def compared(now, release="0.1.0"):
    then = LazyTables.of(rows())
    described = {
        name: StoredTable(rows=len(then[name]), columns=tuple(then[name].columns), sha256=content_hash(then[name]))
        for name in ("summary", "notes", "quality", "estimates")
    }
    manifest = manifest_of(parse_settings(GIVEN), product_version=release, tables=described)
    return compare_with_stored(Closing(manifest, then), {name: LazyTables.of(now)[name] for name in described})


ADDED = [
    NOTES.rows(stage="range", code="new", message="New."),
    QUALITY.rows(check=["C99", "L1"], status="failed"),
    ESTIMATES.rows(segment="Motor", layer="total", method="cape_cod", origin="2025", reserve=9.0),
]


def test_what_was_added_or_reworded_is_a_difference_within_one_release_alone():
    now = [*ADDED, *rows(message="Reworded.", reserve=100.0 + 1e-11)]
    assert compared(now).differences.empty
    assert set(compared(now, __version__).differences["what"]) == {"summary", "notes", "quality", "estimates"}


@pytest.mark.parametrize(
    ("change", "item"),
    [
        ({"reserve": 100.001}, "Motor: reserve"),
        ({"reserve": None}, "Motor: reserve"),
        ({"lic": 90.0}, "Motor: lic"),
        ({"segments": ("Motor", "Fire")}, "Fire: row"),
        ({"mack": 7.01}, "Motor / total / mack / 2025: reserve"),
        ({"code": "other"}, "methods / Motor / no_tail: row"),
        ({"status": "failed"}, "C4: status"),
    ],
)
def test_a_moved_figure_or_code_is_a_difference_across_releases(change, item):
    assert compared([*ADDED, *rows(**change)]).differences["item"].tolist() == [item]


def test_a_revision_excuses_its_own_rows_and_no_others(register):
    register(revision := Revision(**ENTRY, tables=("notes",), where={"code": ("no_tail",)}))
    found = compared(rows(code="other", mack=8.0))
    assert (found.differences["what"].tolist(), revision in found.revisions) == (["estimates"], True)


@pytest.mark.parametrize("closing_id", ["2025-12-31/v1", "2026-03-31/v1"])
def test_the_closings_of_the_first_release_replay(closing_id, tmp_path):
    """One segment is booked on the defaults, in two layers, and the other as a blend."""
    workspace = unpack("release-0.1.0.zip", tmp_path)
    stored = workspace.open(closing_id)
    assert {"attritional", "large"} <= set(stored.tables["booked_layers"]["layer"])
    differences = compare_with_stored(stored, replay_in_process(workspace, closing_id)).differences
    # Another processor may stop a numerical fit at other digits.
    size = pd.to_numeric(differences["before"], errors="coerce").abs().clip(lower=1.0)
    assert differences[~(pd.to_numeric(differences["change"]).abs() < 1e-5 * size)].values.tolist() == []


def test_a_correction_is_named_and_a_stricter_check_stops_nothing(
    closebook, prefect_api, tmp_path, monkeypatch, register
):
    from closebook.stages import selection, summary

    unpack("format-1.zip", tmp_path)
    register(
        Correction(**ENTRY, applies=lambda closing: closing.settings.solvency.ulae_ratio > 0),
        Correction(**ENTRY | {"name": "elsewhere"}, applies=lambda closing: False),
    )
    for check in CHECKS.values():
        monkeypatch.setitem(CHECKS, check.id, replace(check, level="block") if check.level == "warn" else check)
    summarise = summary.summary_rows
    monkeypatch.setattr(
        summary, "summary_rows", lambda tables: replace(own := summarise(tables), values=own.values.slice(0, 0))
    )
    result = closebook("rerun", "2025Q4", "--workspace", tmp_path)
    assert result.code == 4, result.err
    assert f"example ({__version__}): It changed." in result.out
    assert "elsewhere" not in result.out

    def refuse(*given, **named):
        raise InputError("That is refused.")

    monkeypatch.setattr(selection, "select", refuse)
    result = closebook("rerun", "2025Q4", "--workspace", tmp_path)
    assert result.code == 4
    assert all(part in result.err for part in ("That is refused.", "It changed.", "install Closebook 0.1.0"))
