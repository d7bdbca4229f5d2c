"""Small closings made straight from rows, and the text that a reader finds in their report."""

import html
import json
import re

from closebook.report.page import report_page
from closebook.schemas.manifest import Closing
from closebook.schemas.settings.closing import parse_settings
from closebook.schemas.tables.catalogue import assemble, declared_table
from support.records import manifest_of

ORIGINS = ["2023", "2024", "2025"]
HOSTILE = [
    "</script><script>window.hacked=1</script>",
    "<b>bold</b> &amp;",
    "=1+1",
    "../x",
    "[red]",
    "Dégâts des eaux",
    "A name of more than thirty-one characters, one",
    "A name of more than thirty-one characters, two",
]


def rows(table, **columns):
    return declared_table(table).rows(**columns)


def segment_rows(name, reserve=6000.0, **summary):
    """Three accident years booked by chain ladder, with a third of the reserve on 2024 and the rest on 2025."""
    reserves, paid = [0.0, reserve / 3, 2 * reserve / 3], [170.0, 165.0, 120.0]
    ultimates = [one + other for one, other in zip(paid, reserves, strict=True)]
    run = {"segment": name, "layer": "total", "method": "chain_ladder"}
    calendar = {"origin_basis": "accident", "origin_grain": "year", "development_grain": "year", "first_age": 12}
    calendar |= {"first_origin": "2023", "last_origin": "2025", "elapsed_share": 1.0, "exchange_rate": 1.0}
    cells = {"origin": ["2023"] * 3 + ["2024"] * 2 + ["2025"], "development": [0, 1, 2, 0, 1, 0]}
    cells["period"] = ["2023", "2024", "2025", "2024", "2025", "2025"]
    return [
        rows("summary", segment=name, paid=455.0, reserve=reserve, ultimate=455 + reserve, **summary),
        rows("segments", segment=name, **calendar),
        rows("segment_shares", segment=name, reserve=reserve, share_of_reserve=0.1, share_of_ultimate=0.1),
        rows("triangles", segment=name, layer="total", measure="paid", value=[100, 150, 170, 110, 165, 120], **cells),
        rows("booked", segment=name, origin=ORIGINS, paid=paid, reserve=reserves, ultimate=ultimates, unexpired=0.0),
        rows("booked_layers", segment=name, layer="total", origin=ORIGINS, reserve=reserves, ultimate=ultimates),
        rows("weights", **run, origin=ORIGINS, weight=1.0),
        *run_rows(name, "chain_ladder", "Chain ladder", reserve),
    ]


def run_rows(segment, method, title, reserve, challenger=False):
    run = {"segment": segment, "layer": "total", "method": method, "measure": "claims", "status": "ok"}
    described = {"kind": method, "title": title, "challenger": challenger, "valuation": "2025-12-31"}
    return [
        rows("method_totals", **run, **described, reserve=reserve),
        rows("estimates", **run, origin=ORIGINS, reserve=[0.0, reserve / 3, 2 * reserve / 3]),
    ]


def page_of(*given, **sections):
    settings = parse_settings({"currency": "EUR", "triangles": {"file": "x.csv", "cumulative": True}, **sections})
    manifest = manifest_of(settings)
    return report_page(Closing(manifest, assemble(given)))


def markup_of(page, anchor):
    """That of one article or section."""
    start = page.index(f' id="{anchor}">')
    end = "</section>" if page.endswith("<section", 0, start) else "</article>"
    return page[start : page.index(end, start)].partition(">")[2]


def text_of(page, anchor):
    visible = re.sub(r"<script.*?</script>|<[^>]*>", " ", markup_of(page, anchor), flags=re.DOTALL)
    return " ".join(html.unescape(visible).split())


def drawn_in(page, anchor):
    """The data of each chart and grid."""
    return [json.loads(each) for each in re.findall(r'json">(.*?)</script>', markup_of(page, anchor))]
