"""The page in Chromium, by mouse and keyboard, and the server that it talks to."""

import http.client
import json
import subprocess
import tomllib
from urllib.parse import urlsplit

import pytest

from closebook.records.versions import Versions
from closebook.records.workspace import Workspace
from support.commands import command, own_environment
from support.workbench import Browsing, browsing, draft_reserves, serving, write_triangles

pytestmark = pytest.mark.slow

HOSTILE = '=cmd|"<img src=x onerror=alert(1)>&#?'


def test_factors_by_mouse_keyboard_and_clipboard(page, book):
    page.open("factors")
    start = page.figure()
    page.page.click("text=Book Chain ladder")
    booked = page.figure()
    page.cell("factors", "2021", "12-15").dblclick()
    assert len({start, booked, page.save_and_compare(book)}) == 3

    page.press("ArrowDown", "Shift+ArrowRight", "Shift+ArrowDown", "Space")
    assert page.page.locator("td.excluded").count() == 5
    page.press("Delete")
    assert page.page.locator("td.excluded").count() == 1

    # Nothing waits for the server between these keys.
    page.cell("factors", "Selected", "6-9").click()
    page.type("2,5", "1.75", "1.5")
    page.press("ArrowUp", "Shift+ArrowLeft", "Shift+ArrowLeft")
    assert page.copy().split() == ["2.5", "1.75", "1.5"]
    typed = page.save_and_compare(book)

    page.paste("2,25\t160%\r\n")
    assert page.copy().split() == ["2.25", "1.6", "1.5"]
    page.press("Control+z")
    assert page.figure() == typed
    page.press("Control+y")
    pasted = page.save_and_compare(book)

    page.paste("1,900\t1.2")
    assert "Is this what you mean?" in page.page.inner_text("dialog[open]")
    page.press("Escape")
    page.press("F2", "9", "Escape")
    page.type("-1")
    cell, refusal = page.cell("factors", "Selected", "12-15").bounding_box(), page.page.locator("#refusal")
    assert "above 0" in refusal.inner_text()
    assert abs(refusal.bounding_box()["y"] - cell["y"]) < 80
    assert page.figure() == pasted

    page.submit("window", window="4")
    page.page.get_by_title("Simple average", exact=True).dblclick()
    assert "every column" in page.said
    page.save_and_compare(book)
    first = page.page.input_value("#segment")
    page.press("]")
    page.page.wait_for_selector(f'#bar tr.segment th:not([title="{first}"])')
    second = page.page.input_value("#segment")
    page.page.reload()
    page.wait()
    assert (page.page.inner_text("#title"), page.page.input_value("#segment")) == ("Factors", second)
    assert "token" not in page.page.url


def test_tail_ultimates_and_portfolio_lead_to_a_locked_closing_with_the_pages_figures(browser, tmp_path, monkeypatch):
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    settings = write_triangles(tmp_path, "[curve]\nflat_rate = 0.02\n[solvency]\nline = 4\n")
    with serving(settings) as (guard, _), browsing(browser, guard.address) as page:
        figures = [page.figure()]
        page.page.click(".sheet a:text('Motor')")
        page.cell("ultimates", "2025", "Three views").dblclick()
        figures.append(page.save_and_compare(settings))
        page.cell("weights", "2024", "Three views").click()
        page.type("40%")
        page.cell("ultimates", "2021", "Reserve").click()
        page.type("123")
        page.submit("add_run", method="london_chain")
        page.submit("by_age", run="london_chain", over="24", up_to="36")
        figures.append(page.save_and_compare(settings))

        page.page.click("nav a:text('Tail')")
        page.cell("tails", "Exponential", "Factor").dblclick()
        page.cell("points", "Factor", "12-24").click()
        page.press("Space")
        figures.append(page.save_and_compare(settings))
        page.cell("tails", "Your own", "Factor").click()
        page.type("1,04")
        figures.append(page.save_and_compare(settings))
        assert len(set(figures)) == len(figures)

        page.open("portfolio")
        page.cell("portfolio", "Motor", "Reviewed").click()
        page.cell("portfolio", "Motor", "Comment").click()
        page.type("Tail agreed")
        page.save()
        shown = [page.figure(name) for name in ("draft", "best_estimate", "lic")]

        page.open("close")
        page.submit("run")
        page.page.wait_for_selector("pre:has-text('Closing 2025-12-31')")
        page.page.wait_for_selector("text=The draft is 2025-12-31/v1")
        stored = Workspace(tmp_path).open("2025Q4")
        assert stored.table("summary")[["reserve", "best_estimate", "lic"]].sum().tolist() == pytest.approx(
            shown, rel=1e-12
        )
        with page.page.context.expect_page() as opened:
            page.page.locator(".options a:text-is('Report')").first.click()
        opened.value.wait_for_selector(".chart[data-drawn]")
        assert "Tail agreed" in opened.value.content()
        opened.value.close()
        page.submit("sign")
        assert "someone else should sign" in page.said
        page.submit("sign", by="Reviewer")
        page.submit("lock")
        assert Versions(Workspace(tmp_path).trail().events).status("2025-12-31/v1") == "locked"
        assert page.page.locator('.form[data-name="run"]').count() == 0


def test_two_tabs_and_an_editor_lose_nothing(page, book):
    page.open("factors")
    other = Browsing(page.page.context.new_page())
    other.page.goto(page.page.url)
    other.wait()
    page.cell("factors", "2021", "12-15").dblclick()
    other.page.wait_for_selector("td.excluded")
    other.cell("factors", "2022", "12-15").dblclick()
    page.page.locator("td.excluded").nth(1).wait_for()
    assert page.figure() == other.figure()
    other.page.close()
    book.write_text(book.read_text() + "\n[development.paid]\ntail = 1.1\n")
    page.page.click("text=Take them in")
    page.page.wait_for_selector("text=Take them in", state="detached")
    page.save_and_compare(book)
    given = tomllib.loads(book.read_text())
    assert given["development"]["paid"]["tail"] == 1.1
    assert [len(each["development"]["paid"]["exclude"]) for each in given["segments"].values()] == [2]


def test_a_killed_server_loses_no_edit_and_users_text_stays_text(browser, tmp_path):
    settings = write_triangles(tmp_path, segments=(HOSTILE, "Fire"))
    arguments = command("review", settings, "--valuation", "2025Q4", "--port", 0, "--no-browser")
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True, env=own_environment()) as server:
        try:
            with browsing(browser, server.stdout.readline().strip(), expects_faults=True, locale="fr-FR") as page:
                page.page.locator(".sheet a", has_text="onerror").click()
                page.cell("ultimates", "2021", "Reserve").click()
                page.type("123,5")
                drafted = page.figure()
                page.press("ArrowUp")
                assert page.copy().strip() == "123,5"
                server.kill()
                page.page.wait_for_selector("body.lost #lost")
        finally:
            server.kill()
        assert server.stdout.read() == ""
    with serving(settings) as (guard, _), browsing(browser, guard.address) as page:
        assert page.figure() == drafted != page.figure("saved")
        page.save(HOSTILE)
        page.cell("portfolio", "Fire", "Reserve").click()
        page.press("Control+a")
        assert f"\n'{HOSTILE}\t" in page.copy()
        page.open("close")
        page.wait(settled=True)
        assert page.page.inner_text("#screen").count(HOSTILE) >= 2
        assert page.page.locator("img").count() == 0
    assert (
        tomllib.loads(settings.read_text())["segments"][HOSTILE]["selection"]["ultimates"]["2021"]["reason"] == HOSTILE
    )
    assert sum(draft_reserves(settings).values()) == pytest.approx(drafted)


def test_only_the_holder_of_the_token_gets_anything_and_only_from_the_page(small_book, book):
    _, _, guard, desk = small_book
    home = urlsplit(guard.address)

    def ask(path, body=None, **headers):
        connection = http.client.HTTPConnection(home.hostname, home.port)
        connection.request("POST" if body else "GET", path, body, {"Content-Type": "application/json", **headers})
        response = connection.getresponse()
        return response.status, response.read().decode(), response.getheader("Set-Cookie")

    status, _, given = ask(f"/?{home.query}")
    assert (status, home.hostname, "HttpOnly" in given) == (200, "127.0.0.1", True)
    cookie = given.partition(";")[0]
    status, text, _ = ask("/api/page", Cookie=cookie)
    assert (status, "Motor" in text) == (200, True)
    mark = {"widget": "portfolio", "verb": "toggle", "revision": desk.review.revision}
    mark["cells"] = [{"row": f"segment {next(iter(desk.review.figures.segments))}", "column": "Reviewed"}]
    strangers = [
        ({}, 401),
        ({"Cookie": f"{cookie}x"}, 401),
        ({"Cookie": cookie, "Host": f"other.example:{home.port}"}, 403),
        ({"Cookie": cookie, "Origin": "http://other.example"}, 403),
        ({"Cookie": cookie, "Origin": f"http://127.0.0.1:{home.port + 1}"}, 403),
        ({"Cookie": cookie, "Origin": "null"}, 403),
    ]
    for headers, expected in strangers:
        for request in (
            ["/"],
            ["/?token=wrong"],
            ["/static/main.js"],
            ["/api/page"],
            ["/draft/report.html"],
            ["/api/gesture", json.dumps(mark)],
        ):
            status, text, given = ask(*request, **headers)
            assert (status, given, len(text) < 100) == (expected, None, True)
    assert ask("/api/page", Cookie=cookie, **{"Sec-Fetch-Site": "same-site"})[0] == 403
    assert ask("/static/..%2Fguard.py", Cookie=cookie)[0] == 404
    assert desk.review.history.is_saved
    assert ask("/api/gesture", json.dumps(mark), Cookie=cookie, Origin=f"http://{home.netloc}")[0] == 200
    assert not desk.review.history.is_saved
