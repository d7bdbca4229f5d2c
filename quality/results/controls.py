"""The controls on results. They read the stored tables alone, and share no code with the stages that fill them."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from ...actuarial.triangles.segment import PRIOR
from ...schemas.manifest import Closing
from ..findings import Finding, skipped
from ..scope import Scope
from .identities import Amounts, Identity, amounts, tie

Tables = Mapping[str, pd.DataFrame]

_S17_SUMS = {
    60: (70, 80, 90),
    150: (60, -140),
    160: (170, 180, 190),
    250: (160, -240),
    260: (60, 160),
    270: (150, 250),
    320: (10, 260, 280, 290, 300, 310),
    330: (50, 140, 240),
    340: (320, -330),
}
_S17_FLOWS = {60: (370, 380, -390, -400), 160: (410, 420, -430, -440)}
_S17_COVERS = {100: (110, 120, 130), 200: (210, 220, 230)}
_S17_FROM_SEGMENTS = {60: "premium_provision", 160: "best_estimate", 280: "risk_margin", 330: "recoverables"}
_S19_TIES = {("R0260", "C0360"): 160, ("R0460", "C0960"): 240, ("R0660", "C1560"): 250}
_VIEWS = {
    "undiscounted": ("booked", "reserve"),
    "best_estimate": ("solvency", "best_estimate"),
    "ifrs17": ("ifrs17", "present_value"),
}
_MARGINS = {"risk_margin": ("solvency", "risk_margin"), "risk_adjustment": ("ifrs17", "risk_adjustment")}


def control_findings(tables: Tables, earlier: Sequence[Closing], scope: Scope) -> list[Finding]:
    """R1 to R7. ``earlier`` holds the stored closings that this one read."""
    ultimates = tables["booked"]["ultimate"].abs()
    noise = max(1e-12 * float(ultimates[ultimates < float("inf")].sum()), 1e-9)
    controls = {
        "R1": (_booked(tables), "Nothing is booked."),
        "R2": (_flows(tables), "Nothing is booked."),
        "R3": (_totals(tables), "Nothing is booked."),
        "R4": (_roll_forward(tables, earlier, scope), "There is no roll-forward."),
        "R5": (_changes(tables, scope), "There is no analysis of change."),
        "R6": (_templates(tables), "S.17.01 is not filled."),
        "R7": (_development(tables), "There is no liability for incurred claims."),
    }
    if not (tables["triangles"]["measure"] == "paid").any():
        controls = {check: (iter(()), "There are no payments.") for check in controls}
        controls["R1"] = (_booked_ibnr(tables), "Nothing is booked.")
    findings = []
    for check, (identities, absent) in controls.items():
        findings += tie(check, identities, noise) or skipped(check, None, absent)
    return findings


def _where(rows: pd.DataFrame, **wanted: object) -> pd.DataFrame:
    matches = [(rows[column] == value).to_numpy(bool, na_value=False) for column, value in wanted.items()]
    return rows.take(np.flatnonzero(np.all(matches, axis=0)))


def _booked(tables: Tables) -> Iterator[Identity]:
    booked = tables["booked"]

    def by_origin(rows: pd.DataFrame, column: str) -> Amounts:
        return amounts(rows, column, "origin")

    yield Identity("ultimate", by_origin(booked, "ultimate"), [by_origin(booked, "paid"), by_origin(booked, "reserve")])
    cased = booked.dropna(subset="case_reserve")
    yield Identity("reserve", by_origin(cased, "reserve"), [by_origin(cased, "case_reserve"), by_origin(cased, "ibnr")])
    cells = _where(tables["triangles"], measure="paid").sort_values("development", kind="stable")
    latest = cells[cells["layer"].isin(["total", "named"])].drop_duplicates(["segment", "layer", "origin"], keep="last")
    yield Identity("paid", by_origin(booked[booked["origin"] != PRIOR], "paid"), [by_origin(latest, "value")])


def _booked_ibnr(tables: Tables) -> Iterator[Identity]:
    booked, cells = tables["booked"], _where(tables["triangles"], measure="incurred")
    latest = cells.sort_values("development", kind="stable").drop_duplicates(["segment", "origin"], keep="last")
    parts = [amounts(latest, "value", "origin"), amounts(booked, "ibnr", "origin")]
    yield Identity("ultimate", amounts(booked, "ultimate", "origin"), parts)
    yield Identity("summary ibnr", amounts(tables["summary"], "ibnr"), [amounts(booked, "ibnr")])


def _flows(tables: Tables) -> Iterator[Identity]:
    booked = tables["booked"]
    flows, provided_flows = (
        rows.groupby(["segment", "origin"], as_index=False)[["amount"]].sum(skipna=False)
        for rows in (tables["cash_flows"], _where(tables["provision_flows"], component="reserve"))
    )
    yield Identity("reserve", amounts(booked, "reserve", "origin"), [amounts(flows, "amount", "origin")])
    provided = booked[booked["segment"].isin(tables["provision_loads"]["segment"])]
    parts = [amounts(provided_flows, "amount", "origin")]
    yield Identity("reserve provided", amounts(provided, "reserve", "origin"), parts)


def _totals(tables: Tables) -> Iterator[Identity]:
    booked, summary, solvency, ifrs17 = (tables[name] for name in ("booked", "summary", "solvency", "ifrs17"))
    for column in ("paid", "ultimate", "reserve"):
        layers = amounts(tables["booked_layers"], column, "origin")
        yield Identity(f"layers' {column}", amounts(booked, column, "origin"), [layers])
        yield Identity(f"summary {column}", amounts(summary, column), [amounts(booked, column)])
    yield Identity("carried", amounts(summary, "carried"), [amounts(summary, "reserve"), amounts(summary, "margin")])
    for layer, rows, column in (
        ("named", tables["named_claims"], "reserve"),
        ("adjustments", tables["adjustments"], "amount"),
    ):
        in_layer = amounts(_where(tables["booked_layers"], layer=layer), "reserve")
        yield Identity(f"{layer} layer", in_layer, [amounts(rows, column)])
    together = _where(tables["consolidated_results"], method="booked", origin="total")
    if len(together):
        by_segment = amounts(booked[booked["origin"] != PRIOR], "reserve", whole=True)
        yield Identity("consolidated reserve", amounts(together, "reserve"), [by_segment])

    valued = solvency[solvency["segment"].isin(tables["curves"]["segment"])]
    gross = tables["claims_provision"].query("component not in ('ceded', 'default_adjustment')")
    yield Identity("best_estimate", amounts(valued, "best_estimate"), [amounts(gross, "discounted")])
    parts = [amounts(solvency, column) for column in ("best_estimate", "premium_provision", "risk_margin")]
    yield Identity("technical_provisions", amounts(solvency, "technical_provisions"), parts, optional=True)
    parts = [amounts(ifrs17, column) for column in ("present_value", "risk_adjustment")]
    yield Identity("lic", amounts(ifrs17, "lic"), parts, optional=True)
    origins = _where(tables["ifrs17_origins"], basis="gross")
    discounted = ifrs17["segment"].isin(valued["segment"]) | ifrs17["present_value"].notna()
    for column, rows in (
        ("present_value", ifrs17[discounted]),
        ("risk_adjustment", ifrs17.dropna(subset="risk_adjustment")),
    ):
        own = origins[origins["segment"].isin(rows["segment"])]
        yield Identity(column, amounts(rows, column), [amounts(own, column)])
    wholes = {
        "risk_margin": tables["risk_margins"],
        "risk_adjustment": _where(tables["ifrs17_risk_adjustment"], basis="gross"),
    }
    for margin, (table, column) in _MARGINS.items():
        allocated = amounts(tables[table].dropna(subset=column), column, whole=True)
        yield Identity(f"allocated {margin}", amounts(_where(wholes[margin], booked=True), column), [allocated])


def _closes(name: str, rows: pd.DataFrame, step: str, column: str, *keys: str) -> Identity:
    """The other steps add up to the closing."""
    is_last = rows[step] == "closing"
    return Identity(f"{name} closes", amounts(rows[is_last], column, *keys), [amounts(rows[~is_last], column, *keys)])


def _stated(name: str, rows: pd.DataFrame, column: str, source: pd.DataFrame, *columns: str) -> Identity:
    """A line is what another table says, for the segments that have the line. An empty source is nil."""
    source = source[source["segment"].isin(rows["segment"])]
    return Identity(name, amounts(rows, column), [amounts(source.dropna(subset=each), each) for each in columns])


def _renamed(closing: Closing, table: str, scope: Scope) -> pd.DataFrame:
    rows = closing.tables[table]
    return rows.assign(segment=rows["segment"].map(scope.renamed))


def _roll_forward(tables: Tables, earlier: Sequence[Closing], scope: Scope) -> Iterator[Identity]:
    sources = {
        ("gross", "present_value"): ["present_value"],
        ("gross", "risk_adjustment"): ["risk_adjustment"],
        ("ceded", "present_value"): ["ceded_present_value", "non_performance"],
        ("ceded", "risk_adjustment"): ["ceded_risk_adjustment"],
    }
    stored = {each.manifest.id: _renamed(each, "ifrs17", scope) for each in earlier}
    for (basis, column), columns in sources.items():
        rows, name = _where(tables["ifrs17_roll_forward"], basis=basis), f"{basis} {column}"
        if column == "risk_adjustment":
            rows = rows[rows[column].notna().groupby(rows["segment"]).transform("any")]
        yield _closes(name, rows, "line", column)
        yield _stated(f"{name} at closing", _where(rows, line="closing"), column, tables["ifrs17"], *columns)
        for closing_id, opening in _where(rows, line="opening").groupby("opens_on"):
            source = stored.get(str(closing_id), tables["ifrs17"].iloc[:0])
            yield _stated(f"{name} at opening", opening, column, source, *columns)


def _changes(tables: Tables, scope: Scope) -> Iterator[Identity]:
    views, margins = _where(tables["change_by_view"], memo=False), tables["change_of_margins"]
    analyses = [("analysis_of_change", tables["analysis_of_change"], _VIEWS["best_estimate"])]
    analyses += [(view, _where(views, view=view), source) for view, source in _VIEWS.items()]
    analyses += [(margin, _where(margins, margin=margin), source) for margin, source in _MARGINS.items()]
    for name, rows, (table, column) in analyses:
        yield _closes(name, rows, "step", "amount")
        yield _stated(f"{name} at closing", _where(rows, step="closing"), "amount", tables[table], column)
        stored = _renamed(scope.previous, table, scope) if scope.previous else tables[table].iloc[:0]
        yield _stated(f"{name} at opening", _where(rows, step="opening"), "amount", stored, column)


def _templates(tables: Tables) -> Iterator[Identity]:
    cells = tables["templates"]
    provisions = _where(cells, template="S.17.01")

    def row(code: int, *keys: str, rows: pd.DataFrame = provisions) -> Amounts:
        return amounts(_where(rows, row=f"R{abs(code):04d}"), "value", *keys, sign=-1 if code < 0 else 1)

    for total, parts in (*_S17_SUMS.items(), *_S17_FLOWS.items(), *_S17_COVERS.items()):
        terms = [row(part, "column") for part in parts]
        yield Identity(f"S.17.01 R{total:04d}", row(total, "column"), terms, optional=True)
    if provisions.empty:
        return
    additive = provisions[~provisions["row"].isin(["R0350", "R0360", "R0450"])]
    by_line, in_all = additive[additive["line"].notna()], additive[additive["line"].isna()]
    yield Identity("S.17.01 total", amounts(in_all, "value", "row"), [amounts(by_line, "value", "row")], optional=True)
    for code, column in _S17_FROM_SEGMENTS.items():
        segments = amounts(tables["solvency"], column, whole=True)
        yield Identity(f"S.17.01 R{code:04d} and the segments", row(code, rows=in_all), [segments], optional=True)
    for (row_code, column_code), code in _S19_TIES.items():
        tied = _where(cells[cells["currency"].isna()], row=row_code, column=column_code)
        for template, keys, rows in (("S.19.01", ["line"], by_line), ("S.19.01.21", [], in_all)):
            if len(own := _where(tied, template=template)):
                name = f"{template} {row_code} {column_code}"
                yield Identity(name, amounts(own, "value", *keys), [row(code, *keys, rows=rows)], optional=True)


def _development(tables: Tables) -> Iterator[Identity]:
    lines, ifrs17 = tables["ifrs17_reconciliation"], tables["ifrs17"]
    is_total = lines["line"] == "lic"
    total, parts = (amounts(rows, "amount", "basis") for rows in (lines[is_total], lines[~is_total]))
    yield Identity("lic", total, [parts], optional=True)
    for basis in ("gross", "net"):
        own = _where(lines, basis=basis)
        booked = ifrs17[ifrs17["segment"].isin(own["segment"])]
        carried = [amounts(booked, "lic"), *([amounts(booked, "reinsurance_asset", sign=-1)] if basis == "net" else [])]
        yield Identity(f"{basis} lic as booked", amounts(_where(own, line="lic"), "amount"), carried, optional=True)
        table = _where(tables["ifrs17_development"], basis=basis, source="current")
        table = table[table["segment"].isin(own["segment"])]
        for line, column, sign in (("estimates", "estimate", 1), ("paid", "paid", -1)):
            yield Identity(
                f"{basis} {line}", amounts(_where(own, line=line), "amount"), [amounts(table, column, sign=sign)]
            )
