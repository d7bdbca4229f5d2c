"""results.xlsx against the tables that it is made from."""

from dataclasses import replace

import pytest

from closebook.records.workspace import Workspace
from closebook.report.words import layer_label
from closebook.report.workbook import writer
from closebook.report.workbook.results import results_workbook
from closebook.schemas.tables.development import FACTORS, LINK_RATIOS
from closebook.schemas.tables.movement import CHANGE_BY_VIEW
from closebook.schemas.tables.range import RANGES
from closebook.schemas.tables.reserve_risk import USPS
from support.workbooks import AWKWARD_NAMES, block, opened, small_closing, through_libreoffice

pytestmark = pytest.mark.slow


def test_a_total_is_the_sum_and_is_empty_if_a_segment_has_no_figure():
    sheet = opened(results_workbook(small_closing()))["Summary"]
    assert block(sheet, "Segment")[1:] == [["Motor", 55.5, 6, 1], ["Fire", 111, 12, None], ["Total", 166.5, 18, None]]
    assert (sheet.freeze_panes, sheet["B6"].number_format) == ("B6", "#,##0.00")


def test_zero_unknown_and_future_cells_differ():
    sheet = opened(results_workbook(small_closing()))["1 Motor triangles"]
    assert block(sheet, "Age in months") == [["Age in months", 12, 24, 36]]
    assert block(sheet, "Paid, all claims")[1:] == [
        ["2023", 0, "?", 30.5],
        ["2024", 10, 20, None],
        ["2025", 5, None, None],
    ]


def test_excluded_smoothed_and_entered_factors_are_marked():
    run = {"segment": "Motor", "layer": "total", "method": "chain_ladder"}
    ratios = {"ratio": [1.5, 1.1, 2.0], "smoothed": [None, None, 1.7], "status": ["excluded", "used", "used"]}
    closing = small_closing(
        ["Motor"],
        LINK_RATIOS.rows(**run, origin=["2023", "2023", "2024"], development=[0, 1, 0], **ratios),
        FACTORS.rows(
            **run, triangle="paid", development=[0, 1], age=[12, 24], factor=[1.75, 1.2], source=["volume", "entered"]
        ),
    )
    cells = {cell.value: cell for row in opened(results_workbook(closing))["1 Motor triangles"] for cell in row}
    assert [value for value in (1.5, 1.1, 1.7, 1.75, 1.2) if cells[value].font.strike] == [1.5]
    assert [value for value in (1.5, 1.1, 1.7, 1.75, 1.2) if cells[value].font.italic] == [1.7, 1.2]


def test_memos_and_the_closings_own_rows_stay_out_of_the_sums():
    def steps(segment, **amounts):
        memo = [step == "paid" for step in amounts]
        return CHANGE_BY_VIEW.rows(
            segment=segment, view="undiscounted", step=list(amounts), amount=list(amounts.values()), memo=memo
        )

    closing = small_closing(
        ["Motor", "Fire"],
        steps("Motor", opening=5.0, experience=1.0, closing=6.0, paid=9.0),
        steps("Fire", opening=10.0, scope=2.0, closing=12.0),
        RANGES.rows(segment=["Motor", "Fire", None], basis="undiscounted", mean=[6.0, 12.0, 18.0], interval_level=0.9),
    )
    book = opened(results_workbook(closing))
    _, header, *_, total = block(book["Movement"], "Undiscounted reserve")
    assert (header[-1], total) == ("Closing", ["Total", 15, 1, 2, 18])
    assert block(book["Ranges"], "Segment")[1:] == [["Motor", 6], ["Fire", 12], ["All segments", 18]]


def test_names_are_plain_and_distinct_and_every_link_leads_to_a_sheet():
    book = opened(results_workbook(small_closing(AWKWARD_NAMES)))
    assert [row[0] for row in block(book["Summary"], "Segment")[1:-1]] == AWKWARD_NAMES
    assert [row[-1] for row in block(book["Judgements"], "Segment")[1:]] == AWKWARD_NAMES
    assert max(len(name.encode("utf-16-le")) // 2 for name in book.sheetnames) <= 31
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    links = [cell.hyperlink for cell in cells if cell.hyperlink]
    assert {link.location.removesuffix("!A1").strip("'") for link in links} == set(book.sheetnames)
    assert {link.target for link in links} == {None}
    titles = [sheet["A1"].value for sheet in book if sheet.title.endswith(" triangles")]
    assert titles == [f"{name}: triangles and factors" for name in AWKWARD_NAMES]


def test_a_flag_beside_an_empty_one_is_a_word():
    usps = USPS.rows(segment="Motor", method=["method_1", "method_2"], regulatory=True, indicative=[None, True])
    sheet = opened(results_workbook(small_closing(["Motor"], usps)))["Reserve risk"]
    assert [row[-1] for row in block(sheet, "Segment")] == ["Indicative", None, "Yes"]


def test_a_closing_always_gives_the_same_bytes():
    assert results_workbook(small_closing()) == results_workbook(small_closing())


def test_what_does_not_fit_on_a_sheet_is_said_and_not_cut_silently(monkeypatch):
    monkeypatch.setattr(writer, "LAST_ROW", 9)
    assert "does not fit" in opened(results_workbook(small_closing()))["By origin"]["A4"].value


def test_a_text_longer_than_a_cell_ends_in_an_ellipsis():
    closing = small_closing()
    judged = closing.tables["judgements"].assign(reason="why " * 10_000)
    book = opened(results_workbook(replace(closing, tables={**closing.tables, "judgements": judged})))
    assert block(book["Judgements"], "Segment")[1][-1].endswith("…")


def test_libreoffice_shows_awkward_names_as_they_are(tmp_path):
    (path := tmp_path / "names.xlsx").write_bytes(results_workbook(small_closing(AWKWARD_NAMES)))
    book = through_libreoffice(path)
    assert book.sheetnames == opened(path.read_bytes()).sheetnames
    assert [row[0] for row in block(book["Summary"], "Segment")[1:-1]] == AWKWARD_NAMES


def test_the_demos_workbook_opens_in_libreoffice_with_the_totals_of_the_tables(demo_workspace, tmp_path):
    workspace = Workspace(demo_workspace)
    summary = workspace.open("latest").tables["summary"].set_index("segment")
    (path := tmp_path / "results.xlsx").write_bytes((workspace.folder(workspace.ids()[-1]) / path.name).read_bytes())
    book, totals = through_libreoffice(path), summary.sum()
    assert book.sheetnames == opened(path.read_bytes()).sheetnames

    def total(sheet, first):
        return [cell for cell in block(book[sheet], first)[-1][1:] if cell is not None]

    assert total("Summary", "Segment") == pytest.approx(totals.tolist())
    assert sum(total("Cash flows", "Segment")) == pytest.approx(totals["reserve"])
    assert total("IFRS 17", "Contracts issued")[3] == pytest.approx(totals["lic"])
    for sheet, first, figure in (
        ("Movement", "Solvency II best estimate of claims", "best_estimate"),
        ("IFRS 17 roll-forward", "Total, contracts issued", "lic"),
    ):
        *steps, closing = total(sheet, first)
        assert [sum(steps), closing] == pytest.approx([totals[figure]] * 2)
    with_named = set(workspace.open("latest").tables["triangles"].query("layer == 'named'")["segment"])
    for number, (name, figures) in enumerate(summary.iterrows(), start=1):
        assert total(f"{number} {name} results", "Booked")[:5] == pytest.approx(figures.tolist()[:5])
        sheet = book[f"{number} {name} triangles"]
        parts = ["all but the named claims", layer_label("named").lower()] if name in with_named else ["all claims"]
        paid = [row for part in parts for row in block(sheet, f"Paid, {part}")[1:]]
        assert sum([cell for cell in row if cell is not None][-1] for row in paid) == pytest.approx(figures["paid"])


def test_every_cell_of_the_templates_stands_at_its_own_codes(demo_workspace):
    closing = Workspace(demo_workspace).open("2025-12-31")
    book, found = opened(results_workbook(closing)), {}
    for sheet in (sheet for sheet in book if sheet.title.startswith("S.")):
        for row in sheet.iter_rows(values_only=True):
            if str(row[2]).startswith("C") and str(row[2])[1:].isdigit():
                codes = row
            elif row[1]:
                figures = ((code, value) for code, value in zip(codes, row, strict=True) if code and value is not None)
                found |= {(sheet.title, row[1], code): value for code, value in figures}
    expected = {
        (
            f"S.19.01 line {cell.line}" if cell.template == "S.19.01" else cell.template,
            cell.row,
            cell.column,
        ): cell.value
        for cell in closing.tables["templates"].dropna(subset="value").itertuples()
    }
    assert found == pytest.approx(expected)
    public = block(book["S.19.01.21"], "Year")
    assert [row[1] for row in public[2:]] == ["R0100", *(f"R0{code}" for code in range(160, 270, 10))]
    assert public[1][2:] == [*(f"C{code:04d}" for code in range(10, 120, 10)), "C0170", "C0180"]
