"""From a double click in Chromium to the new booked reserve on the page, beside the stored closing."""

import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from bench_closing import SETTINGS
from bench_draft import DEMO_TRANSACTIONS, write_demo
from harness import compare, measure_command, simulated_extracts
from playwright.sync_api import sync_playwright

CLICKS = 11

# It ends in the frame that shows the figure, so the browser's own work is counted.
WATCH = """() => {
    const read = () => document.querySelector("#bar tr.total td.draft").dataset.value, before = read();
    globalThis.elapsed = new Promise(done => addEventListener("dblclick", ({ timeStamp }) => {
        const look = () => requestAnimationFrame(
            () => (read() === before ? look() : setTimeout(() => done(performance.now() - timeStamp)))
        );
        look();
    }, { once: true, capture: true }));
}"""


def time_clicks(settings: Path, valuation: str) -> float:
    """The median wall time of excluding one link ratio after another, with the chain ladder booked."""
    command = [sys.executable, "-m", "closebook", "review", settings, "--valuation", valuation, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as playwright:
        try:
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.set_viewport_size({"width": 1440, "height": 900})
            page.set_default_timeout(600_000)
            page.goto(f"{server.stdout.readline().strip()}#factors")
            page.click("text=Book Chain ladder")
            page.wait_for_selector("text=Book Chain ladder", state="detached")
            times = []
            for click in range(CLICKS):
                # As an actuary would: the next click comes while the valuations are still being computed.
                page.wait_for_timeout(700)
                page.evaluate(WATCH)
                page.locator(".sheet tbody tr").nth(2 + click % 3).locator("td").nth(5 + click).dblclick()
                times.append(page.evaluate("elapsed") / 1000)
        finally:
            server.terminate()
    return statistics.median(times)


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        settings = write_demo(Path(folder), DEMO_TRANSACTIONS)
        stored = measure_command(sys.executable, "-m", "closebook", "run", settings, "--valuation", "2026Q1").wall
        demo = time_clicks(settings, "2026Q1")
    compare("The demo, from a click to the booked reserve, wall", demo, stored, "s", "closebook run", 1 / 50)
    with tempfile.TemporaryDirectory() as folder:
        simulated_extracts(Path(folder), 10_000_000, 4)
        (settings := Path(folder) / "closing.toml").write_text(SETTINGS)
        large = time_clicks(settings, "2025Q4")
    compare("10 million transactions, the same, wall", large, demo, "s", "the demo", 2)
