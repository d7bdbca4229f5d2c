"""Files in a folder, taken through intake and the quality gate."""

import tomllib
from datetime import date

import pandas as pd

from closebook.intake.files.sources import locate
from closebook.schemas.manifest import Closing
from closebook.schemas.settings.closing import parse_settings
from closebook.stages.context import Context
from closebook.tasks.data import build_triangles, check_inputs, close_gate, read
from support.figures import CheckedTables
from support.in_memory import InMemory
from support.records import manifest_of

CLAIM_COLUMNS = "claim_id,accident_date,transaction_date,paid"


class Gate:
    """One pass through the gate. ``files`` are texts or frames by name, and each gets its section of the settings."""

    def __init__(self, folder, settings="", valuation="2024-12-31", previous=None, faults=(), **files):
        given = tomllib.loads(settings)
        folder = write_inputs(folder / valuation, given, **files)
        day = date.fromisoformat(valuation)
        self.context = context = Context(parse_settings(given), day, previous and previous.closing())
        self._sources = locate(context.settings, folder, day)
        run = InMemory(
            context, [close_gate], sources=self._sources, faults=faults, earlier=previous and previous._sources
        )
        self.inputs, self.screened, self.verdict = map(run.value, (read, check_inputs, close_gate))
        self.data = {each.name: each for each in run.values(build_triangles)}
        self.rows = run.rows
        self.tables = CheckedTables.of(self.rows)

    def closing(self):
        """As if it had been stored with ``rows``, to which a test may add."""
        return stored(self.context, CheckedTables.of(self.rows))

    def result(self, check, segment=...):
        """The one row of ``quality`` for a check, or for a check and segment."""
        rows = _of(self.tables["quality"], check, segment)
        assert len(rows) == 1, rows
        return rows.iloc[0]

    def state(self, check, segment=...):
        """``block`` or ``warn`` for a failure, else the status."""
        result = self.result(check, segment)
        return result["severity"] if result["status"] == "failed" else result["status"]

    def states(self, checks):
        return " ".join(self.state(check) for check in checks.split())

    def failures(self, check, column="row", segment=...):
        return _of(self.tables["quality_failures"], check, segment)[column].tolist()

    def accounts(self, column="rows", segment="all"):
        rows = self.tables["row_accounts"]
        return rows[rows["segment"] == segment].set_index("step")[column].to_dict()


def write_inputs(folder, given, **files):
    """Write texts or frames as CSV files, and name each in its section of the settings ``given``."""
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        text = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else lines(content)
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
        if name in ("claims", "triangles", "premiums", "ledger", "curve"):
            given.setdefault(name, {})["file"] = f"{name}.csv"
    return folder


def _of(table, check, segment):
    rows = table[table["check"] == check]
    return rows if segment is ... else rows[rows["segment"].fillna("") == (segment or "")]


def lines(text):
    return "".join(f"{line.strip()}\n" for line in text.strip().splitlines())


def stored(context, tables):
    manifest = manifest_of(context.settings, context.valuation)
    return Closing(manifest, tables)


def waiver(check, valuation="2024-12-31", **keys):
    given = "".join(f"{key} = {value!r}\n" for key, value in (keys or {"max_rows": 100}).items())
    return (
        f'[[quality.waivers]]\ncheck = "{check}"\nvaluation = {valuation}\n'
        f'reason = "Known"\nremedy = "Fix the feed"\nowner = "Claims IT"\n{given}'
    )


def exclusion(conditions):
    return f'[[quality.exclusions]]\nreason = "Keyed twice"\nauthor = "A. Actuary"\n{conditions}\n'


def steady_claims(first="2019-01", last="2024-12", each_month=6):
    """Claims that are reserved at 300 when they occur, then pay 100 and 200 in the next two months, and close."""
    rows = []
    for month in pd.period_range(first, last, freq="M"):
        for number in range(each_month):
            day = 1 + 4 * number + month.year % 4
            claim = {"claim_id": f"{month}/{number}", "accident_date": f"{month}-{day:02d}"}
            rows += [
                claim | {"transaction_date": f"{month + step}-{day:02d}", "paid": paid, "case_reserve": reserve}
                for step, (paid, reserve) in enumerate([(0, 300), (100, 200), (200, 0)])
                if month + step <= pd.Period(last, "M")
            ]
    return pd.DataFrame(rows)


def cells(first=2021, **measures):
    """A long table from rows such as "100 150 / 110", in which ? is a blank."""
    rows = {}
    for name, text in measures.items():
        for origin, row in enumerate(text.split("/"), start=first):
            for development, value in enumerate(row.split()):
                rows.setdefault((origin, development), {})[name] = "" if value == "?" else value
    return pd.DataFrame({"origin": key[0], "development": key[1], **values} for key, values in rows.items())


def segments(**tables):
    return pd.concat(table.assign(segment=name) for name, table in tables.items())
