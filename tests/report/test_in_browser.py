"""The report in headless Chromium."""

import re
from contextlib import contextmanager

import pytest

from closebook.records.workspace import Workspace
from support.report import HOSTILE, page_of, segment_rows

pytestmark = pytest.mark.slow


@contextmanager
def opened(browser, path):
    """The page, which must end without an error or a request for anything but itself."""
    page, faults = browser.new_page(viewport={"width": 1366, "height": 768}), []
    page.set_default_timeout(120_000)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda sent: sent.url.startswith((path.as_uri(), "data:", "blob:")) or faults.append(sent.url))
    page.goto(path.as_uri())
    yield page
    page.close()
    assert faults == []


@pytest.fixture(scope="module")
def demo(demo_workspace):
    workspace = Workspace(demo_workspace)
    closing = workspace.open("latest")
    return workspace.folder(closing.manifest.id) / "report.html", closing.tables["summary"]


def test_the_first_screen_equals_the_summary_and_leads_to_the_rest(browser, demo):
    path, summary = demo
    with opened(browser, path) as page:
        headlines = {"Booked reserve": "reserve", "Best estimate of claims": "best_estimate", "IFRS 17": "lic"}
        for title, column in headlines.items():
            shown = page.locator("#overview .headline", has_text=title).locator(".value").inner_text()
            assert shown == f"{summary[column].sum() / 1000:,.0f} EUR thousands"
        assert "Illustrative curve" in page.inner_text("#overview")
        for block in ("#overview .chart:has(.waterfalllayer)", "#overview .story", "#overview .beside .notice"):
            box = page.locator(block).first.bounding_box()
            assert box["y"] + box["height"] < 768

        bridge = page.locator("#solvency .block", has_text="From the booked reserve").locator("tr.strong td")
        shown = bridge.all_text_contents()
        assert [shown[1], shown[-1]] == [f"{summary[name].sum() / 1000:,.0f}" for name in ("reserve", "best_estimate")]

        for link in page.locator("nav a").all():
            link.click()
            page.wait_for_selector(f"{link.get_attribute('href')}.shown")
            assert page.locator(".page:visible").count() == 1
        broken = "links => links.map(a => a.hash).filter(hash => !document.getElementById(hash.slice(1)))"
        assert page.eval_on_selector_all("a", broken) == []

        page.click("nav a[href='#segment-2']")
        page.click("a[href='#segment-2-triangles']")
        page.locator("#segment-2-triangles button", has_text="Incurred").first.click()
        page.locator("#segment-2-triangles .block:visible", has_text="Incurred, all claims").locator(
            "td"
        ).first.wait_for()


def test_printing_draws_every_chart_and_grid_within_the_paper(browser, demo):
    with opened(browser, demo[0]) as page:
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        charts, grids = page.locator(".chart").count(), page.locator(".grid").count()
        assert charts > 100 and grids > 100
        assert page.locator(".chart:has(.cartesianlayer .trace path)").count() == charts
        assert page.locator(".grid:has(td)").count() == grids
        too_wide = "all => all.filter(table => table.offsetWidth > table.parentElement.clientWidth + 1).length"
        assert page.eval_on_selector_all("table", too_wide) == 0


def test_the_brief_takes_at_most_six_pages(browser, demo):
    with opened(browser, demo[0]) as page:
        page.evaluate("() => { window.print = () => {}; }")
        page.click(".print button:text-is('Brief')")
        assert 3 <= len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) <= 6


COLLISIONS = """charts => charts.flatMap(chart => {
    const labels = [...chart.querySelectorAll(".xtick text, .bartext, .annotation-text, .legendtext")];
    const boxes = labels.filter(each => !each.matches("[transform*='rotate(30'], [transform*='rotate(90']"))
        .map(each => [each.textContent, each.getBoundingClientRect()]);
    return boxes.flatMap(([one, a], at) => boxes.slice(0, at)
        .filter(([, b]) => a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 2 && b.top < a.bottom - 2)
        .map(([other]) => `${chart.ariaLabel}: ${one}, ${other}`));
})"""
CUT_OFF = """all => all.filter(each => each.scrollWidth > each.clientWidth + 1)
    .map(each => each.parentElement.querySelector("h4, .label").textContent)"""


def test_at_1024_pixels_no_label_collides_and_no_table_is_cut_off(browser, demo):
    with opened(browser, demo[0]) as page:
        page.set_viewport_size({"width": 1024, "height": 5000})
        for anchor in ("overview", "movement", "segment-1", "solvency", "ifrs17"):
            page.click(f"nav a[href='#{anchor}']")
            page.wait_for_selector(f"#{anchor}.shown .chart .cartesianlayer")
            assert page.eval_on_selector_all(f"#{anchor} .chart", COLLISIONS) == []
            assert page.eval_on_selector_all(f"#{anchor} :is(.scroll:not(.grid), .headline)", CUT_OFF) == []


def test_the_keyboard_skips_the_contents_and_back_keeps_the_place(browser, demo):
    with opened(browser, demo[0]) as page:
        page.keyboard.press("Tab")
        assert page.locator(".skip:focus").bounding_box()["y"] >= 0
        for key in ("Enter", "Tab"):
            page.keyboard.press(key)
        assert page.locator("#overview :focus").count() == 1

        page.locator(".story a", has_text="Claim").click()
        page.wait_for_selector("[id$='-claims']:focus")
        for _ in range(12):
            page.keyboard.press("Shift+Tab")
            if (focused := page.locator("section :focus")).count():
                header = page.locator(".page.shown > header").bounding_box()
                assert focused.bounding_box()["y"] >= header["y"] + header["height"]

        page.click("nav a[href='#movement']")
        link = page.locator("#movement .block", has_text="The claims that moved most").locator("a").first
        link.scroll_into_view_if_needed()
        assert (place := page.evaluate("scrollY")) > 0
        link.click()
        page.wait_for_selector("#movement", state="hidden")
        page.go_back()
        page.wait_for_selector("#movement a:focus")
        assert page.evaluate("scrollY") == place


def test_each_print_button_prints_its_extent(browser, tmp_path):
    path = tmp_path / "report.html"
    path.write_text(page_of(*segment_rows("Motor")), encoding="utf-8")
    extents = {"Page": (1, []), "Brief": (1, []), "All": (2, ["booked", "triangles", "methods"])}
    with opened(browser, path) as page:
        page.evaluate("() => { window.print = () => dispatchEvent(new Event('beforeprint')); }")
        for extent, (pages, parts) in extents.items():
            page.click(f".print button:text-is('{extent}')")
            assert page.locator(":is(#overview, #segment-1):visible").count() == pages
            printed = [each.get_attribute("id") for each in page.locator("section:visible").all()]
            assert page.locator("#brief").is_visible() == (extent == "Brief")
            assert printed == [f"segment-1-{part}" for part in parts]
            page.evaluate("dispatchEvent(new Event('afterprint'))")


def test_names_stay_text_in_the_page_its_charts_and_their_images(browser, tmp_path):
    path = tmp_path / "report.html"
    path.write_text(page_of(*(each for name in HOSTILE for each in segment_rows(name))), encoding="utf-8")
    with opened(browser, path) as page:
        assert page.locator("nav .segments a").all_text_contents() == HOSTILE
        shares = page.locator("figure", has_text="Shares of the segments")
        shares.scroll_into_view_if_needed()
        shares.locator(".xtick").first.wait_for()
        assert shares.locator(".xtick text").all_text_contents() == HOSTILE
        assert page.evaluate("window.hacked") is None
        footers = """[...document.styleSheets[0].cssRules].filter(rule => rule.selectorText?.startsWith("segment-"))
            .map(rule => JSON.parse(rule.cssRules[0].style.content))"""
        assert page.evaluate(footers) == HOSTILE

        page.click("nav a[href='#segment-4']")
        with page.expect_download() as saved:
            page.locator("#segment-4 .save").first.click()
        assert saved.value.suggested_filename == "4-x-Booked-ultimate-by-origin.png"
        assert saved.value.path().read_bytes().startswith(b"\x89PNG")
