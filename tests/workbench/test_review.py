"""The state of a review: its edits, their history, other tabs, the settings file and Save."""

import json
import tomllib

import pytest

from closebook.actuarial.errors import InputError
from closebook.workbench.state.differences import merge
from support.workbench import Tab, draft_reserves, reviewing, write_triangles

pytestmark = pytest.mark.slow

FACTORS, ODD = "factors?segment=Motor", ("2022", "12-24")


@pytest.fixture
def settings(tmp_path):
    return write_triangles(tmp_path)


@pytest.fixture
def tab(settings):
    with reviewing(settings, FACTORS) as opened:
        yield opened


def add_lines(settings, lines):
    settings.write_text(settings.read_text() + lines)


def test_save_shows_its_lines_asks_for_reasons_and_keeps_the_rest_of_the_file(settings, monkeypatch):
    monkeypatch.setenv("CLOSEBOOK_USER", "AB")
    settings.write_bytes(before := b"\xef\xbb\xbf" + settings.read_bytes().replace(b"\n", b"\r\n"))
    with reviewing(settings, FACTORS) as tab:
        saved = tab.bar()
        tab.press("toggle", "factors", ODD)
        assert tab.bar("saved") == saved > tab.bar()
        assert settings.read_bytes() == before
        preview = tab.preview()
        assert preview.wanted == ["Motor: paid, link ratio of 2022 at 12\N{EN DASH}24 months excluded"]
        assert "+[segments.Motor.development.paid]" in preview.lines
        assert all(line.startswith("+") for line in preview.lines)
        tab.save('A "backlog"\\')
        assert tab.page["is_saved"]
        assert tab.bar("saved") == tab.bar() == pytest.approx(draft_reserves(settings)["Motor"])
    assert settings.read_bytes().startswith(before)
    (entry,) = tomllib.loads(settings.read_text("utf-8-sig"))["segments"]["Motor"]["development"]["paid"]["exclude"]
    assert entry == {"origin": 2022, "ages": "12-24", "reason": 'A "backlog"\\', "by": "AB"}


def test_an_amount_is_not_saved_without_a_reason_and_an_exclusion_is(tab, settings):
    tab.press("toggle", "factors", ODD)
    assert tab.save("").refusal == ""
    tab.open("ultimates?segment=Motor")
    tab.enter("ultimates", {("2021", "Reserve"): "500"})
    assert tab.save(" ").refusal == "This needs a reason: Motor: reserve of 500 entered for 2021"
    assert "reason" not in settings.read_text()


def test_undo_and_redo_pass_through_a_save(tab):
    figures = [tab.bar()]
    for cell in (ODD, ("2021", "24-36")):
        tab.press("toggle", "factors", cell)
        figures.append(tab.bar())
    tab.save()
    for expected in (figures[1], figures[0], figures[0]):
        tab.undo()
        assert (tab.bar(), tab.bar("saved"), tab.page["is_saved"]) == (expected, figures[2], False)
    tab.undo(1)
    tab.undo(1)
    assert (tab.bar(), tab.page["is_saved"]) == (figures[2], True)


def test_edits_and_their_history_outlive_the_server_in_a_versioned_file(settings):
    with reviewing(settings, FACTORS) as tab:
        before = tab.bar()
        tab.press("toggle", "factors", ODD)
        after = tab.bar()
        tab.open("portfolio")
        tab.press("toggle", "portfolio", ("Motor", "Reviewed"))
        given = tab.review.history.given
        with pytest.raises(InputError, match="open already"), reviewing(settings):
            pass
    with reviewing(settings, FACTORS) as tab:
        assert (tab.bar(), tab.review.history.given) == (after, given)
        tab.undo()
        tab.undo()
        assert tab.bar() == before
    (store,) = settings.parent.glob("drafts/2025-12-31/review-*.json")
    stored = json.loads(store.read_text())
    for content, message in ((json.dumps(stored | {"format_version": 2}), "format 2"), ('{"format', "is damaged")):
        store.write_text(content)
        with pytest.raises(InputError, match=message), reviewing(settings):
            pass
        assert store.read_text() == content


def test_a_tab_that_is_behind_acts_only_on_cells_that_it_shows_rightly(tab):
    other, third, fourth = (Tab(tab.desk, FACTORS) for _ in range(3))
    tab.press("toggle", "factors", ODD)
    assert "another tab" in other.press("toggle", "factors", ODD).refusal
    assert other.marks("factors", *ODD)[0] == "excluded"
    assert "another tab" in fourth.undo().refusal
    assert third.press("toggle", "factors", ("2021", "24-36")).refusal == ""
    assert "another tab" in tab.save().refusal
    assert len(tab.save_and_compare()["segments"]["Motor"]["development"]["paid"]["exclude"]) == 2


def test_with_nothing_unsaved_the_page_follows_the_settings_and_the_inputs(tab, settings):
    figures, stamp = [tab.bar()], tab.open().stamp
    assert tab.desk.show(FACTORS, stamp).page is None
    add_lines(settings, "[development.paid]\ntail = 1.1\n")
    figures.append(tab.desk.show(FACTORS, stamp).page["bar"]["rows"][0]["cells"]["draft"]["value"])
    data = settings.with_name("paid.csv")
    data.write_text(data.read_text().replace('"Motor",2025,12,1500', '"Motor",2025,12,1600.0'))
    tab.open()
    assert figures[0] < figures[1] < tab.bar() == tab.bar("saved") == pytest.approx(draft_reserves(settings)["Motor"])
    data.rename(data.with_name("away.csv"))
    tab.open()
    assert tab.bar() is None
    assert "paid.csv" in tab.text
    data.with_name("away.csv").rename(data)
    assert tab.open().page["alerts"] == []
    assert tab.bar() > figures[1]


def test_a_file_changed_under_unsaved_edits_is_not_overwritten_and_loses_neither(tab, settings):
    tab.press("toggle", "factors", ODD)
    add_lines(settings, '[segments.Motor.development.paid]\nexclude = [{ origin = 2020, ages = "24-36" }]\n')
    content = settings.read_bytes()
    assert "changed meanwhile" in tab.save().refusal
    assert "changed outside this page" in tab.text
    assert settings.read_bytes() == content
    tab.take_in_file()
    excluded = tab.save_and_compare()["segments"]["Motor"]["development"]["paid"]["exclude"]
    assert [each["origin"] for each in excluded] == [2020, 2022]


@pytest.mark.parametrize(("prefer_mine", "window"), [(True, "3"), (False, "2")])
def test_the_user_chooses_where_both_changed_one_thing(tab, settings, prefer_mine, window):
    tab.submit("window", window="3")
    add_lines(settings, "[segments.Motor.development.paid]\nwindow = 2\n")
    ((place, _, theirs),) = tab.open().page["alerts"][0]["merge"]
    assert (place.endswith("window"), theirs) == (True, "2")
    tab.take_in_file(prefer_mine)
    assert tab.item("window")["fields"][0]["value"] == window


def test_a_file_broken_meanwhile_is_said_so_and_the_edits_stay(tab, settings):
    tab.press("toggle", "factors", ODD)
    drafted, content = tab.bar(), settings.read_text()
    for broken in ("tail = 1,05\n", "no_such_key = 1\n"):
        settings.write_text(content + broken)
        assert tab.save().refusal
        assert "cannot be read" in tab.text
        assert (tab.bar(), tab.bar("saved")) == (drafted, None)
    settings.write_text(content + "# a comment is no conflict\n")
    tab.open()
    tab.save_and_compare()
    assert "# a comment is no conflict" in settings.read_text()


def test_a_merge_keeps_removals_and_never_mixes_two_entries():
    entry, other = {"origin": 2020}, {"origin": 2021}
    assert merge({"a": [entry]}, {}, {"a": [entry, other]}, prefer_mine=True) == ({"a": [other]}, [])
    base, mine, theirs = (
        {"development": {"paid": {"tail": {"reason": "r", **own}}}}
        for own in ({"factor": 1.1}, {"curve": "power"}, {"factor": 1.1, "from_age": 60})
    )
    merged, conflicts = merge(base, mine, theirs, prefer_mine=False)
    assert (merged, len(conflicts)) == (theirs, 1)


def test_a_refused_edit_or_paste_changes_nothing(tab):
    revision = tab.page["revision"]
    assert "above 0" in tab.enter("factors", {("Selected", "12-24"): "-1"}).refusal
    faulty = tab.enter("factors", {("Selected", "12-24"): "1.9", ("Selected", "24-36"): "#N/A"}, confirmed=True)
    assert [line.is_fault for line in faulty.preview] == [False, True]
    doubtful = {("Selected", "12-24"): "1,900", ("Selected", "24-36"): "1.2"}
    assert [line.read_as for line in tab.enter("factors", doubtful).preview] == ["1.9", "1.2"]
    assert tab.page["revision"] == revision
    tab.enter("factors", doubtful, confirmed=True)
    assert tab.value("factors", "Selected", "12-24") == 1.9
    tab.undo()
    assert tab.page["is_saved"]


def test_valuations_are_pending_until_they_are_those_of_the_draft(tmp_path):
    with reviewing(write_triangles(tmp_path, "[curve]\nflat_rate = 0.02\n[solvency]\nline = 4\n"), FACTORS) as tab:
        tab.settle()
        before = tab.bar("best_estimate")
        tab.press("toggle", "factors", ODD)
        assert "best_estimate" not in tab.page["bar"]["rows"][0]["cells"]
        tab.settle()
        assert 0 < tab.bar("best_estimate") < before


def test_a_blocked_gate_opens_on_its_findings_and_a_waiver_lifts_it(tmp_path):
    settings = write_triangles(tmp_path, '[ledger]\nfile = "ledger.csv"\n')
    (tmp_path / "ledger.csv").write_text("segment,measure,amount\nMotor,paid,9000\n")
    with reviewing(settings, FACTORS) as tab:
        assert (tab.page["title"], tab.bar()) == ("Checks", None)
        assert "What stops the closing" in tab.text
        assert "Fill it in" in tab.submit("waiver", reason="Late entry").refusal
        while tab.page["title"] == "Checks":
            assert tab.submit("waiver", reason="Late entry", remedy="Post it", owner="AB").refusal == ""
        assert tab.save_and_compare()["quality"]["waivers"][0]["owner"] == "AB"


def test_a_failed_result_control_is_shown_on_every_screen(tab, settings):
    add_lines(settings, '[quality]\nseverities = { R8 = "block" }\n')
    tab.open()
    tab.enter("factors", {("Selected", "60-72"): "0.5"})
    tab.settle()
    assert "would not be stored" in tab.page["alerts"][0]["title"]
    tab.open("checks")
    assert "What stops the closing" in tab.text
