"""`closebook export` as CSV, on one sheet, and into the user's own workbook."""

import hashlib
import re
import shutil
import sys
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

from closebook.records.store import store_closing
from closebook.records.workspace import Workspace
from closebook.report.exports import stacked
from closebook.schemas.tables.cash_flows import CASH_FLOWS
from closebook.schemas.tables.solvency import TEMPLATES
from support.reference import ROOT
from support.workbooks import AWKWARD_NAMES, block, small_closing, through_libreoffice

TRIANGLE = 'table = "triangles"\nsheet = "Data"\ncell = "B2"\ngrid = {}\nwhere = { segment = "Dégâts" }'
RESERVES = 'table = "summary"\nsheet = "Data"\ncell = "G1"\ncolumns = ["segment", "reserve"]'


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    flows = CASH_FLOWS.rows(segment="=1+1", layer="total", origin="2025", period=[1, 3], amount=[-0.1, 1 / 3])
    codes = {"row": ["R0030", "R0050", "R0030", "R0040"], "column": ["C0050", "C0050", "C0180", "C0180"]}
    form = TEMPLATES.rows(template="S.17.01", line=[4, 4, None, None], value=[1.0, 2.0, 3.0, 4.0], **codes)
    store_closing(Workspace(folder), small_closing(["Dégâts", "=1+1"], flows, form), {}, [])
    return folder


@pytest.fixture
def workspace(stored, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(stored, tmp_path, dirs_exist_ok=True))
    return Workspace(tmp_path)


@pytest.fixture
def fill(closebook, workspace):
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title, sheet["D4"], sheet["C4"], sheet["A9"], sheet["B9"] = "Data", "=B4*2", 999, "Mine", "=SUM(B2:B4)"
    sheet["B3"].number_format = "0.000"
    sheet.merge_cells("K1:L1")
    book.save("model.xlsx")

    def call(*blocks, output="filled.xlsx"):
        text = 'workbook = "model.xlsx"\n' + "".join(f"[[blocks]]\n{each}\n" for each in blocks)
        Path("export.toml").write_text(text, encoding="utf-8-sig")
        return closebook("export", "latest", "--template", "export.toml", "--output", output)

    return call


def filled(area):
    return [[cell.value for cell in row] for row in openpyxl.load_workbook("filled.xlsx")["Data"][area]]


def test_french_csv_keeps_every_digit_and_is_recorded(closebook, workspace):
    assert closebook("export", "latest", "--csv", "out", "--locale", "fr", "--reason", "for finance").code == 0
    assert {path.stem for path in Path("out").iterdir()} == set(workspace.open("latest").manifest.tables)
    content = Path("out/cash_flows.csv").read_bytes()
    assert content.decode().split("\r\n")[:3] == [
        "\ufeffsegment;layer;origin;period;amount",
        "'=1+1;total;2025;1;-0,1",
        "'=1+1;total;2025;3;0,3333333333333333",
    ]
    (event,) = workspace.trail().of("export")
    assert (event.reason, event.details["sha256"]["cash_flows.csv"]) == (
        "for finance",
        hashlib.sha256(content).hexdigest(),
    )
    assert closebook("verify").code == 0


@pytest.mark.skipif(sys.platform == "win32", reason="Windows keeps its regional settings in the registry")
@pytest.mark.parametrize(
    ("system", "options", "line"),
    [
        ("de_DE.UTF-8", [], "Dégâts;55,5;"),
        ("C.UTF-8", [], "Dégâts,55.5,"),
        ("fr_FR.UTF-8", ["--locale", "en-GB"], "Dégâts,55.5,"),
        ("fr_FR.UTF-8", ["--separator", "tab", "--decimal", "."], "Dégâts\t55.5\t"),
    ],
)
def test_the_systems_locale_holds_unless_another_is_named(closebook, workspace, monkeypatch, system, options, line):
    monkeypatch.setenv("LC_ALL", system)
    closebook("export", "latest", "--csv", "out", "--table", "summary", *options)
    assert [path.read_text("utf-8").splitlines()[1][: len(line)] for path in Path("out").iterdir()] == [line]


def test_tables_are_stacked_under_their_names_in_the_order_asked(closebook, workspace):
    for name in ("one.xlsx", "one.txt"):
        closebook("export", "latest", "--sheet", name, "--table", "cash_flows", "--table", "summary", "--locale", "fr")
    sheet = openpyxl.load_workbook("one.xlsx").active
    assert block(sheet, "cash_flows")[2][:5] == ["=1+1", "total", "2025", 1, -0.1]
    assert block(sheet, "summary")[2][:2] == ["Dégâts", 55.5]
    assert "f" not in {cell.data_type for row in sheet for cell in row}
    lines = Path("one.txt").read_text("utf-8-sig").splitlines()
    assert (lines[0], lines[2], lines[4:6]) == ("cash_flows", "'=1+1\ttotal\t2025\t1\t-0,1", ["", "summary"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--csv", "out", "--table", "sumary"], 'Did you mean "summary"'),
        (["--csv", "out", "--locale", "french"], "is not known"),
        (["--csv", "out", "--locale", "fr", "--separator", ","], "--decimal changes it"),
        (["--csv", "out", "--decimal", ";"], "--decimal"),
        (["--csv", "out", "--sheet", "a.xlsx"], "separate exports"),
        (["--table", "summary"], "goes with --csv or --sheet"),
        (["--template", "a.toml"], "goes with --output"),
        (["--template", "a.toml", "--output", "a.xlsx"], "no file a.toml"),
        (["--sheet", "a.xls"], "end its name in .xlsx"),
        (["--sheet", "a.xlsx", "--table", "triangles"], "use --csv"),
        (["--csv", "closings/2025-12-31/v1/csv"], "is inside"),
        (["--sheet", "inputs/../closings/a.txt"], "is inside"),
        (["--archive", "closings/a.zip"], "is inside"),
        (["--csv", "taken"], "exists already"),
        (["--csv", "taken/summary.csv"], "Check its path"),
    ],
)
def test_a_refused_export_leaves_no_file_and_no_event(closebook, workspace, monkeypatch, options, message):
    monkeypatch.setattr(stacked, "LAST_ROW", 12)
    Path("taken").mkdir()
    Path("taken/summary.csv").write_text("mine")
    before = set(Path().rglob("*"))
    result = closebook("export", "latest", *options)
    assert (result.code, message in result.err) == (2, True), result.err
    assert (set(Path().rglob("*")), Path("taken/summary.csv").read_text()) == (before, "mine")
    assert not workspace.trail().of("export")


def test_files_are_removed_if_their_event_cannot_be_recorded(closebook, workspace, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Permission denied", "audit.jsonl")

    monkeypatch.setattr("closebook.records.exports.append", refuse)
    assert closebook("export", "latest", "--csv", "out").code == 2
    assert not list(Path("out").iterdir())


def test_a_copy_is_filled_and_all_else_is_left_alone(fill, workspace):
    original = Path("model.xlsx").read_bytes()
    result = fill(f"{TRIANGLE}\nheaders = true", RESERVES)
    assert (result.code, result.err, "triangles in Data!A1:D4" in result.out) == (0, "", True)
    assert filled("A1:D4") == [
        [None, 0, 1, 2],
        ["2023", 0, "?", 30.5],
        ["2024", 10, 20, None],
        ["2025", 5, None, "=B4*2"],
    ]
    assert (filled("G1:H2"), filled("A9:B9")) == ([["Dégâts", 6], ["=1+1", 12]], [["Mine", "=SUM(B2:B4)"]])
    sheet = openpyxl.load_workbook("filled.xlsx")["Data"]
    assert (sheet["G2"].data_type, sheet["B3"].number_format) == ("s", "0.000")
    assert (Path("model.xlsx").read_bytes(), len(workspace.trail().of("export"))) == (original, 1)
    assert "exists already" in fill(RESERVES, output="model.xlsx").err


def test_a_list_fixes_the_order_and_a_period_without_a_row_keeps_its_place(fill):
    flows = 'table = "cash_flows"\nsheet = "Data"\ncell = "$g$5"\ngrid = { columns = "period", value = "amount" }'
    booked = 'table = "booked"\nsheet = "Data"\ncell = "G1"\ncolumns = ["reserve"]'
    assert fill(flows, f'{booked}\nwhere = {{ segment = ["=1+1", "Dégâts"], origin = [2025, 2023] }}').code == 0
    assert filled("G1:G4") == [[6], [2], [3], [1]]
    assert filled("G5:I5") == [[-0.1, None, pytest.approx(1 / 3)]]


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (TRIANGLE.replace("triangles", "triangle"), 'Block 2: There is no table "triangle"'),
        (TRIANGLE.replace("triangles", "ifrs17").replace("grid = {}", ""), "no rows in ifrs17"),
        (TRIANGLE.replace("Data", "Date"), 'no sheet "Date". Did you mean "Data"'),
        (TRIANGLE.replace("B2", "F2"), "Blocks 1 (G1:H2) and 2 (F2:H4) overlap"),
        (TRIANGLE.replace("B2", "B7"), "overwrite the formula in B9"),
        (TRIANGLE.replace("B2", "J1"), "K1:L1 is merged"),
        (TRIANGLE.replace("B2", "XFD1"), "runs off the sheet"),
        (TRIANGLE.replace('"B2"', '"A1"\nheaders = true'), "no room for the headers"),
        (TRIANGLE.replace("B2", "2B"), "cell"),
        (TRIANGLE.replace("Dégâts", "Degats"), 'Did you mean "Dégâts"'),
        (TRIANGLE.replace("segment", "segmnt"), 'no column "segmnt"'),
        (TRIANGLE.replace('segment = "Dégâts"', ""), "differ by segment"),
        (TRIANGLE.replace('segment = "Dégâts"', 'development = "x"'), 'no row has development = "x"'),
        (TRIANGLE.replace("grid", "gird"), 'Did you mean "grid"'),
        (TRIANGLE.replace('"Data"', "Data"), "not valid TOML"),
    ],
)
def test_a_faulty_template_writes_nothing(fill, workspace, wrong, message):
    result = fill(RESERVES, wrong)
    assert (result.code, message in result.err) == (2, True), result.err
    assert not Path("filled.xlsx").exists() and not workspace.trail().of("export")


def test_a_regulatory_template_is_laid_out_in_the_order_of_its_codes(fill):
    fill('table = "templates"\nsheet = "Data"\ncell = "G1"\ngrid = { rows = "row", columns = "column" }')
    assert filled("G1:H3") == [[1, 3], [None, 4], [2, None]]


def test_what_the_copy_cannot_keep_is_named(fill):
    with xlsxwriter.Workbook("model.xlsx") as book:
        sheet, chart = book.add_worksheet("Data"), book.add_chart({"type": "bar"})
        chart.add_series({"values": "=Data!$H$1:$H$2"})
        sheet.insert_chart("A12", chart)
        sheet.insert_textbox("A30", "Mine")
        sheet.add_sparkline("I1", {"range": "H1:H2"})
    warned = fill(RESERVES).err
    assert [word for word in ("text boxes", "Charts", "Sparkline") if word not in warned] == []


@pytest.mark.slow
def test_libreoffice_calculates_the_users_formulas_on_the_new_figures(fill):
    fill(TRIANGLE)
    assert through_libreoffice(Path("filled.xlsx").resolve())["Data"]["B9"].value == 15


@pytest.mark.slow
def test_a_french_spreadsheet_reads_the_csv_as_numbers_and_the_names_as_text(closebook, tmp_path):
    store_closing(Workspace(tmp_path), small_closing(AWKWARD_NAMES), {}, [])
    closebook("export", "latest", "--workspace", tmp_path, "--csv", tmp_path, "--table", "summary", "--locale", "fr")
    semicolons_utf8_french = "--infilter=CSV:59,34,76,1,,1036"
    rows = block(through_libreoffice(tmp_path / "summary.csv", semicolons_utf8_french).active, "segment")[1:]
    assert [row[1] for row in rows] == [55.5 * number for number in range(1, len(AWKWARD_NAMES) + 1)]
    assert [row[0] for row in rows[:5]] == ["<script>", "'=1+1", "../x", "[red]", "Dégâts des eaux"]
    assert len({row[0] for row in rows}) == len(AWKWARD_NAMES)


@pytest.mark.slow
def test_the_manuals_template_fills_a_workbook_from_the_demo(closebook, demo_workspace, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(demo_workspace, tmp_path / "demo"))
    template = re.search(r"```ini\n(.*?)```", (ROOT / "docs/workbook.md").read_text("utf-8"), re.DOTALL)[1]
    Path("finance.toml").write_text(template)
    book = openpyxl.Workbook()
    for name in ("Reserves", "Property"):
        book.create_sheet(name)
    book.save("finance.xlsx")
    assert closebook("export", "latest", "--template", "finance.toml", "--output", "copy.xlsx").code == 0
    reserves = Workspace(Path()).open("latest").tables["summary"].set_index("segment")["reserve"]
    assert openpyxl.load_workbook("copy.xlsx")["Reserves"]["C6"].value == pytest.approx(reserves["Property"])
