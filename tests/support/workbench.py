"""Driving the workbench: in this process through its desk, and in Chromium through its page."""

import shutil
import threading
import time
import tomllib
from contextlib import closing, contextmanager

import pytest

import closebook
from closebook.workbench.desk import Desk
from closebook.workbench.guard import Guard
from closebook.workbench.messages import Gesture, MergeRequest, Request, SaveRequest, Target
from closebook.workbench.server import listen, make_server
from closebook.workbench.state.review import Review

from .commands import YEAR_END

DASH = "\N{EN DASH}"

PAID = [
    [1000, 1800, 2200, 2400, 2500, 2540],
    [1100, 2100, 2500, 2750, 2850],
    [1200, 2900, 3400, 3700],
    [1300, 2400, 2950],
    [1400, 2600],
    [1500],
]


def write_triangles(folder, more="", segments=("Motor", "Fire")):
    """Paid triangles of 2020 to 2025, booked on the chain ladder. The first segment's is ``PAID``."""
    lines = ["segment,origin,age,paid"]
    for number, name in enumerate(segments):
        quoted = '"' + name.replace('"', '""') + '"'
        lines += [
            f"{quoted},{2020 + origin},{12 * (step + 1)},{value + number * (101 * origin + 13 * step + number)}"
            for origin, row in enumerate(PAID)
            for step, value in enumerate(row)
        ]
    (folder / "paid.csv").write_text("\n".join(lines), encoding="utf-8")
    settings = folder / "closing.toml"
    settings.write_text(
        '# As written\nsimulations = 200\n\n[triangles]\nfile = "paid.csv"  # from the ledger\ncumulative = true\n\n'
        f'[backtest]\ncuts = 1\n\n[selection]\nmethods = ["chain_ladder"]\n{more}',
        encoding="utf-8",
    )
    return settings


def draft_reserves(settings, valuation=YEAR_END):
    """By segment, on the settings file as it is saved."""
    return closebook.draft(settings, valuation).table("booked").groupby("segment")["reserve"].sum().to_dict()


class Tab:
    """One browser tab's view of a desk. Its gestures are made on the page that it last received."""

    def __init__(self, desk, address=""):
        self.desk, self.review = desk, desk.review
        self.open(address)

    def open(self, address=None):
        self.address = self.address if address is None else address
        return self._take(self.desk.show(self.address))

    def settle(self):
        """Wait for the figures that follow by themselves."""
        self.open()
        while not self.page["is_settled"]:
            for wanted in (("summary", None), *self.review.figures.asked, ("quality", None)):
                self.review.figures.ask_for(wanted, 600)
            time.sleep(0.2 if self.review.job and self.review.job.is_running else 0)
            self.open()

    def item(self, name):
        return next(each for each in self.page["items"] if each.get("name") == name and each["kind"] != "column_chart")

    def cell(self, sheet, row, column):
        found = self.item(sheet)
        return self._find_row(found, row)["cells"][
            found["columns"].index(column.replace("-", DASH) if column[0].isdigit() else column)
        ]

    def value(self, sheet, row, column):
        cell = self.cell(sheet, row, column)
        return cell.get("number", cell.get("percent"))

    def marks(self, sheet, row, column):
        return self.cell(sheet, row, column).get("marks", "").split()

    def bar(self, column="draft", row=0):
        """``None`` while it is pending."""
        cell = self.page["bar"]["rows"][row]["cells"].get(column)
        return cell and cell["value"]

    @property
    def text(self):
        """Of the alerts, the offers and the report's blocks."""
        parts = [*self.page["alerts"], *self.page["items"]]
        return " ".join(each.get(key, "") for each in parts for key in ("title", "text", "html"))

    def press(self, verb, sheet, *cells, command=""):
        """``toggle``, ``clear`` or ``command``, on cells given as (row, column)."""
        return self._act(widget=sheet, verb=verb, command=command, cells=[self._target(sheet, *each) for each in cells])

    def enter(self, sheet, texts, **more):
        """Type or paste, with the texts by (row, column)."""
        cells = [self._target(sheet, *place, text) for place, text in texts.items()]
        return self._act(widget=sheet, verb="enter", cells=cells, **more)

    def submit(self, form, **values):
        """A field that is not given keeps what the page shows in it."""
        shown = {
            each["name"]: {True: "yes", False: ""}.get(each["value"], each["value"])
            or (each["options"] or [[""]])[0][0]
            for each in self.item(form).get("fields", ())
        }
        return self._act(widget=form, verb="submit", values=shown | values)

    def undo(self, steps=-1):
        return self._take(self.desk.step(Request(**self._seen), steps))

    def take_in_file(self, prefer_mine=True):
        return self._take(self.desk.take_in_file(MergeRequest(**self._seen, prefer_mine=prefer_mine)))

    def preview(self):
        return self.desk.preview_save(SaveRequest(**self._seen))

    def save(self, reason="Because"):
        reasons = dict.fromkeys(self.preview().wanted, reason)
        return self._take(self.desk.save(SaveRequest(**self._seen, reasons=reasons)))

    def save_and_compare(self):
        """Save, check the page's reserves against a new draft of the file, and return what the file says."""
        shown = self.review.figures.reserves
        assert self.save().refusal == ""
        assert shown == pytest.approx(draft_reserves(self.review.path, self.review.valuation), rel=1e-12)
        return tomllib.loads(self.review.path.read_text(encoding="utf-8"))

    @property
    def _seen(self):
        return {"address": self.address, "revision": self.page["revision"]}

    def _find_row(self, sheet, row):
        return next(each for each in sheet["rows"] if each["heading"] == row)

    def _target(self, sheet, row, column, text=""):
        cell, key = self.cell(sheet, row, column), self._find_row(self.item(sheet), row)["key"]
        column = column.replace("-", DASH) if column[0].isdigit() else column
        return Target(row=key, column=column, text=text, shown=f"{cell['text']}|{cell.get('marks', '')}")

    def _act(self, **gesture):
        return self._take(self.desk.act(Gesture(**self._seen, **gesture)))

    def _take(self, answer):
        self.page = answer.page
        return answer


@contextmanager
def reviewing(settings, address="", valuation=YEAR_END):
    """A tab on a new review, with nothing computed in the background."""
    with closing(Review(settings, valuation)) as review:
        review.follower.stop()
        yield Tab(Desk(review), address)


@contextmanager
def serving(settings, valuation=YEAR_END):
    """A server in a thread of this process. Yields its guard, whose ``address`` opens the page, and its desk."""
    with listen(0) as listener:
        guard, desk = Guard(listener.getsockname()[1]), Desk(Review(settings, valuation))
        server = make_server(desk, guard)
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield guard, desk
        finally:
            server.should_exit = True
            thread.join()
            desk.review.close()


def start_afresh(desk, content):
    """Give a running server a new review, on this content of its settings file."""
    review = desk.review
    with desk.lock:
        review.close()
        review.path.write_bytes(content)
        shutil.rmtree(review.path.parent / "drafts", ignore_errors=True)
        desk.review = Review(review.path, review.valuation)


class Browsing:
    """A page of the workbench in Chromium."""

    def __init__(self, page):
        self.page, self.keys = page, page.keyboard

    def wait(self, settled=False):
        self.page.wait_for_selector("body.settled:not(.busy)" if settled else "body:not(.busy)")

    def open(self, address):
        self.page.evaluate(
            """address => location.hash.slice(1) === address || new Promise(done => {
                addEventListener("hashchange", done, { once: true });
                location.hash = address;
            })""",
            address,
        )
        self.wait()

    def cell(self, sheet, row, column):
        table = self.page.locator(f'.sheet[data-name="{sheet}"] table')
        table.wait_for()
        columns = table.locator("thead th").all_text_contents()
        at = columns.index(column.replace("-", DASH) if column[0].isdigit() else column)
        return table.locator("tr").filter(has=self.page.get_by_title(row, exact=True)).locator("td").nth(at - 1)

    def type(self, *texts):
        """Each text into a cell, with Tab between them and Enter at the end."""
        for at, text in enumerate(texts, start=1):
            self.keys.type(text)
            self.keys.press("Enter" if at == len(texts) else "Tab")
        self.wait()

    def press(self, *keys):
        for key in keys:
            self.keys.press(key)
        self.wait()

    def paste(self, text):
        self.page.evaluate("text => navigator.clipboard.writeText(text)", text)
        self.press("Control+v")

    def copy(self):
        self.press("Control+c")
        return self.page.evaluate("navigator.clipboard.readText()")

    def submit(self, form, **values):
        holder = self.page.locator(f'.form[data-name="{form}"]')
        if holder.locator("details:not([open])").count():
            holder.locator("summary").click()
        for name, value in values.items():
            control = holder.locator(f'[name="{name}"]')
            is_choice = control.evaluate("control => control.matches('select')")
            (control.set_checked if isinstance(value, bool) else control.select_option if is_choice else control.fill)(
                value
            )
        button = holder.locator("button[type=submit]")
        button.click() if button.is_visible() else self.keys.press("Enter")
        self.wait()

    def figure(self, column="draft", scope="total"):
        self.wait(settled=column in ("best_estimate", "lic"))
        return float(self.page.get_attribute(f"#bar tr.{scope} td.{column}", "data-value"))

    @property
    def said(self):
        self.wait()
        return self.page.inner_text("#said")

    def save(self, reason="Because"):
        self.keys.press("Control+s")
        self.page.wait_for_selector("dialog[open]")
        for field in self.page.locator("dialog[open] input").all():
            field.fill(reason)
        self.page.click("dialog[open] .primary")
        self.page.wait_for_selector("dialog[open]", state="detached")
        self.wait()

    def save_and_compare(self, settings, valuation=YEAR_END):
        """The reserve on the page, before it is saved, is that of a new draft of the saved file."""
        shown = self.figure()
        self.save()
        assert (
            shown == self.figure("saved") == pytest.approx(sum(draft_reserves(settings, valuation).values()), rel=1e-12)
        )
        return shown


@contextmanager
def browsing(browser, address, *, expects_faults=False, **options):
    """A page that must end without an error, and without a request to anything but its server."""
    permissions = ["clipboard-read", "clipboard-write"]
    context = browser.new_context(viewport={"width": 1024, "height": 768}, permissions=permissions, **options)
    context.set_default_timeout(240_000)
    faults, home = [], (address.partition("?")[0], "data:", "blob:")
    context.on("weberror", lambda error: faults.append(str(error.error)))
    context.on("console", lambda message: message.type != "error" or expects_faults or faults.append(message.text))
    context.on("request", lambda sent: sent.url.startswith(home) or faults.append(sent.url))
    with closing(context):
        page = Browsing(context.new_page())
        page.page.goto(address)
        page.wait()
        yield page
    assert faults == []
