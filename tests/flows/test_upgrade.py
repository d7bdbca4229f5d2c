"""The first closing after an upgrade says what the upgrade moved."""

import shutil

import pytest

import closebook
from support.records import unpack


@pytest.mark.slow
def test_the_amount_is_the_previous_closing_drafted_on_the_new_defaults_less_what_it_booked(tmp_path):
    workspace = unpack("release-0.1.0.zip", tmp_path)
    for closing_id in workspace.ids():
        for each in workspace.manifest(closing_id).inputs:
            (tmp_path / each.name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(workspace.stored_input(each.sha256), tmp_path / each.name)
    then, now = (closebook.draft(tmp_path / "closing.toml", day) for day in ("2025Q4", "2026Q1"))
    stored, drafted = (
        each.table("booked").groupby("segment")["reserve"].sum() for each in (workspace.open("2025Q4"), then)
    )
    effects = now.table("release_effects")
    assert effects.groupby("segment")["amount"].sum().to_dict() == pytest.approx((drafted - stored).to_dict())
    assert "unsplit_by_default" in set(effects["change"]) and "corrections" not in set(effects["change"])
    assert then.table("release_effects").empty
    codes = set(now.table("notes")["code"])
    assert "release_changed" in codes and "split_changed" not in codes

    kept = {"large_claims": {"book": True}, "methods": {"frequency_severity": {"open_claims": "severity"}}}
    assert now.with_settings(kept).table("release_effects").empty
