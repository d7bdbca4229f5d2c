"""Files in a folder, taken through intake and the quality gate."""

import tomllib
from datetime import date

import pandas as pd
import pyarrow as pa

from closebook.actuarial.large_claims.split import split
from closebook.intake.files.sources import locate
from closebook.intake.read import read_inputs
from closebook.schemas.manifest import Closing
from closebook.schemas.settings.closing import parse_settings
from closebook.schemas.tables.catalogue import declared_tables, to_frame
from closebook.stages.context import Context
from closebook.stages.quality.gate import check_inputs, check_segment, close_gate
from closebook.stages.triangles import build_triangles
from support.records import manifest_of

CLAIM_COLUMNS = "claim_id,accident_date,transaction_date,paid"


class Gate:
    """One pass through the gate. ``files`` are texts or frames by name, and each gets its section of the settings."""

    def __init__(self, folder, settings="", valuation="2024-12-31", previous=None, faults=(), **files):
        given = tomllib.loads(settings)
        folder = folder / valuation
        folder.mkdir(exist_ok=True)
        for name, content in files.items():
            text = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else lines(content)
            (folder / f"{name}.csv").write_text(text, encoding="utf-8")
            if name in ("claims", "triangles", "premiums", "ledger", "curve"):
                given.setdefault(name, {})["file"] = f"{name}.csv"
        day = date.fromisoformat(valuation)
        self.context = context = Context(parse_settings(given), day, previous and previous.closing())
        self.inputs = read_inputs(context.settings, locate(context.settings, folder, day), day)
        self.screened = check_inputs(context, self.inputs, previous and previous.inputs, previous_faults=faults).value
        used = self.screened.used
        built = [build_triangles(context, used, name) for name in used.segments if self.screened.buildable]
        self.data = {each.value.name: each.value for each in built}
        self.layers = [split(data, context.settings.segment(name).large_claims) for name, data in self.data.items()]
        outcome = close_gate(
            context, self.screened, [check_segment(context, self.screened, each).value for each in self.layers]
        )
        self.verdict = outcome.value
        self.rows = [rows for each in (*built, outcome) for rows in each.rows]
        self.tables = Tables(self.rows)

    def closing(self):
        return stored(self.context, Tables(self.rows))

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


class Tables(dict):
    """Builds a table when it is first read, and checks its keys."""

    def __init__(self, rows):
        self.rows = rows

    def __missing__(self, name):
        declared = declared_tables()[name]
        blocks = [declared.schema.empty_table(), *(each.values for each in self.rows if each.table == name)]
        self[name] = to_frame(pa.concat_tables(blocks))
        assert not self[name].duplicated(list(declared.keys)).any(), f"{name} repeats a key"
        return self[name]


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
