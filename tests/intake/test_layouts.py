"""Triangles as they are published and taught. Every layout holds the same made-up book."""

from datetime import date

import openpyxl
import pandas as pd
import pytest
import xlsxwriter

from closebook.actuarial.errors import InputError
from closebook.intake.settings.starter import starter_settings
from closebook.intake.triangles.summary import describe_taken, read_to_reserve
from closebook.intake.triangles.triangle_file import read_segments
from support.gate import Gate
from support.intake import Read, lines, shown

PAID = "100 150 165 170 / 110 170 180 / 120 175 / 130"
INCURRED = "170 175 173 170 / 190 192 186 / 195 199 / 220"
SETTINGS = '[triangles]\nfile = "t.csv"\ncumulative = true\n'
YEARS = ("2020", "2021", "2022", "2023")


def grid(top="origin,12,24,36,48", cells=PAID, origins=YEARS):
    rows = [[*row.split(), "", "", ""][:4] for row in cells.split("/")]
    return lines(top, *(",".join([origin, *row]) for origin, row in zip(origins, rows, strict=True)))


def across(top, *labels):
    rows = ("100,110,120,130", "150,170,175,", "165,180,,", "170,,,")
    return lines(top, *(f"{label},{row}" for label, row in zip(labels, rows, strict=True)))


def long(top, **measures):
    columns = [[row.split() for row in cells.split("/")] for cells in measures.values()]
    cells = [(i, j) for i in range(4) for j in range(4 - i)]
    return lines(top, *(",".join([YEARS[i], YEARS[i + j], *(each[i][j] for each in columns)]) for i, j in cells))


def beside(left, right, gap=",,"):
    return lines(*map(gap.join, zip(left.splitlines(), right.splitlines(), strict=True)))


def save(folder, text):
    (folder / "t.csv").write_text(text, encoding="utf-8")
    return folder / "t.csv"


def read(folder, text, cumulative=True, **options):
    return read_segments(save(folder, text), cumulative=cumulative, **options)


def save_workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for tab, text in sheets.items():
        sheet = book.create_sheet(tab)
        for line in text.splitlines():
            sheet.append([int(cell) if cell.isdigit() else cell or None for cell in line.split(",")])
    book.save(folder / "t.xlsx")
    return folder / "t.xlsx"


LATER = ("At end of accident year", "One year later", "Two years later", "Three years later")
FACTORS = lines("2020,1.5,1.1,1.03,", "2021,1.545,1.059,,", "2022,1.458,,,", "Latest 3,1.5,1.08,1.03,")
ONE_TRIANGLE = {
    "origins across": across(",2020,2021,2022,2023", *"1234"),
    "calendar years down": lines(
        ",2020,2021,2022,2023", "2020,100,,,", "2021,150,110,,", "2022,165,170,120,", "2023,170,180,175,130"
    ),
    "disclosure": across("Accident year,2020,2021,2022,2023,Total\n,£000,£000,£000,£000,£000", *LATER)
    + lines("Current estimate,170,180,175,130,655", "Liability in respect of prior years,,,,,12"),
    "French disclosure": across(
        "Exercice de survenance,2020,2021,2022,2023",
        *("À la fin de l'exercice", "Un an après", "Deux ans plus tard", "3 ans après"),
    ),
    "newest origin first, across": lines(
        "Age,2023,2022,2021,2020", "12,130,120,110,100", "24,,175,170,150", "36,,,180,165", "48,,,,170"
    ),
    "open last column": grid("AY,12,24,36,48+"),
    "open last column in words": grid("AY,1,2,3,4 and over"),
    "open last column after its own age": grid("AY,12,24,36,36+"),
    "open last column with its unit": grid("AY,12 mths,24 mths,36 mths,48+ mths"),
    "US GAAP table": lines(
        "Cumulative Paid Claims",
        "Accident Year,2020 Unaudited,2021 Unaudited,2022 Unaudited,2023",
        "2020,$100,$150,$165,$170",
        "2021,,110,170,180",
        "2022,,,120,175",
        "2023,,,,130",
        ",,,Total,655",
        "All outstanding liabilities before 2020,,,,12",
    ),
    "ranges of age": grid("AY,0-12,12-24,24-36,36-48"),
    "footnotes": grid(origins=("2020*", "2021 (a)", "2022", "2023")),
    "fiscal years by their end": grid(origins=("FY20", "FY21", "FY22", "FY23")),
    "no header": "".join(grid().splitlines(True)[1:]),
    "exhibit with factors": "Exhibit I\nPART 1 - Data Triangle\nAccident,Paid Claims as of (months)\n"
    + grid("Year,12,24,36,48")
    + "\nPART 2 - Age-to-Age Factors\nYear,12 - 24,24 - 36,36 - 48,To Ult\n"
    + FACTORS,
    "factors under the same header": grid() + "\nLink ratios\norigin,12,24,36,48\n" + FACTORS,
    "increments too": "Incremental paid\n"
    + grid(cells="100 50 15 5 / 110 60 10 / 120 55 / 130")
    + "\nCumulative paid\n"
    + grid(),
    "R, write.table": grid('"1" "2" "3" "4"')
    .replace(",,", ",NA,")
    .replace(",\n", ",NA\n")
    .replace(",,", ",NA,")
    .replace(",", " "),
    "R, print": "        dev\n" + grid("origin,1,2,3,4").replace(",", "   "),
    "R, data.frame": grid('"",X1,X2,X3,X4'),
    "chainladder": grid(",12,24,36,48,9999", origins=[f"{year}-01-01" for year in YEARS]),
    "British names": long("Year of account,Payment year,Gross claims paid", paid=PAID),
    "French names": long("Année d'origine,Année comptable,Cumul des règlements", paid=PAID),
    "both lag and year": lines(
        "AccidentYear,DevelopmentYear,CumPaidLoss,DevelopmentLag",
        *(f"{row},{int(row[5:9]) - int(row[:4]) + 1}" for row in long("", paid=PAID).split()),
    ),
}
TWO_TRIANGLES = {
    "stacked": "Paid\n" + grid() + "\nIncurred\n" + grid(cells=INCURRED),
    "first without a title": grid() + "\nIncurred (excluding IBNR)\n" + grid(cells=INCURRED),
    "no gap": "Reported claims\n" + grid(cells=INCURRED) + "Paid claims\n" + grid(),
    "titles in the corner": grid("Règlements cumulés,1,2,3,4") + "\n" + grid("Charge de sinistres,1,2,3,4", INCURRED),
    "one header": grid("AY,12,24,36,48\nPaid losses") + grid("Case-incurred losses", INCURRED),
    "side by side": beside("Paid,,,,\n" + grid(), "Incurred,,,,\n" + grid(cells=INCURRED)),
    "one column of origins": beside(
        ",Paid,,,\n" + grid(), ",Incurred,,,\n" + grid(",12,24,36,48", INCURRED, [""] * 4), ""
    ),
    "case reserves": "Paid\n" + grid() + "\nCase outstanding\n" + grid(cells="70 25 8 0 / 80 22 6 / 75 24 / 90"),
    "Reported Claims": long("Accident Year,Calendar Year,Paid Claims,Reported Claims", paid=PAID, incurred=INCURRED),
}


@pytest.mark.slow
@pytest.mark.parametrize("layout", ONE_TRIANGLE)
def test_a_published_layout_gives_the_triangle(layout, tmp_path):
    [data], notes = read(tmp_path, ONE_TRIANGLE[layout])
    assert {name: shown(each) for name, each in data.triangles.items()} == {"paid": PAID}
    assert (data.calendar.valuation_date, notes) == (date(2023, 12, 31), [])


@pytest.mark.slow
@pytest.mark.parametrize("layout", TWO_TRIANGLES)
def test_titles_and_names_give_the_measures(layout, tmp_path):
    [data], notes = read(tmp_path, TWO_TRIANGLES[layout])
    assert (shown(data.triangles["paid"]), shown(data.triangles["incurred"]), notes) == (PAID, INCURRED, [])


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["disclosure", "no header", "exhibit with factors", "British names", *TWO_TRIANGLES])
def test_init_and_a_closing_read_a_workbook_of_them(layout, tmp_path):
    starter = starter_settings(save_workbook(tmp_path, Data=(ONE_TRIANGLE | TWO_TRIANGLES)[layout]), tmp_path)
    assert (len(starter.to_fill), starter.valuation) == (1, date(2023, 12, 31))
    assert "the payments look cumulative" in starter.to_fill[0]
    triangles = Read(tmp_path, starter.text.replace("# cumulative = true", "cumulative = true")).segment().triangles
    assert shown(triangles["paid"]) == PAID and ("incurred" in triangles) == (layout in TWO_TRIANGLES)


@pytest.mark.parametrize(
    "titles",
    [
        ("Motor - paid", "Motor - incurred", "Fire - paid", "Fire - incurred"),
        ("Motor\nPaid", "Incurred", "Fire\nPaid", "Incurred"),
    ],
)
def test_titles_name_segments_where_a_measure_comes_twice(titles, tmp_path):
    text = "\n".join(f"{title}\n{grid(cells=cells)}" for title, cells in zip(titles, [PAID, INCURRED] * 2, strict=True))
    segments, _ = read(tmp_path, text)
    assert {each.name: shown(each.triangles["incurred"]) for each in segments} == {"Fire": INCURRED, "Motor": INCURRED}


def test_gross_and_net_are_not_added_up(tmp_path):
    text = "Gross paid\n" + grid(cells=INCURRED) + "\nNet paid\n" + grid()
    with pytest.raises(InputError, match=r'gross, net or ceded .* title = "Gross paid"'):
        read(tmp_path, text)
    assert shown(read(tmp_path, text, title="net")[0][0].triangles["paid"]) == PAID


def test_a_lone_grid_titled_as_incurred_does_not_close_as_paid(tmp_path):
    text = across("Accident year,2020,2021,2022,2023\nEstimate of ultimate claims costs:", *LATER)
    assert "T11 t.csv: it is read as paid" in Read(tmp_path, SETTINGS, t=text).blocks
    assert "it is read as paid" in read(tmp_path, text)[1][0].message


def test_reported_claims_far_below_paid_are_counts(tmp_path):
    counts = "7 9 9 9 / 8 9 10 / 6 8 / 7"
    stacked = "Paid claims\n" + grid() + "\nReported claims\n" + grid(cells=counts)
    for text in (stacked, long("origin,development,paid,Reported claims", paid=PAID, count=counts)):
        assert set(read(tmp_path, text)[0][0].triangles) == {"paid", "count"}


def schedule_p(title, prior, cells):
    rows = [["XXX"] * at + row.split() for at, row in enumerate(cells.split("/"))]
    body = (f"{at + 2}. {YEARS[at]},{','.join(row)}" for at, row in enumerate(rows))
    return lines(
        title, ",1,2,3,4", "Years in Which Losses Were Incurred,2020,2021,2022,2023", f"1. Prior,{prior}", *body
    )


def test_schedule_p_with_its_prior_row(tmp_path):
    text = schedule_p("INCURRED NET LOSSES REPORTED AT YEAR END", "90,85,80,75", INCURRED)
    text += schedule_p("\nCUMULATIVE PAID NET LOSSES REPORTED AT YEAR END", "000,40,55,60", PAID)
    data = Read(tmp_path, SETTINGS, t=text).segment()
    assert (shown(data.triangles["paid"]), shown(data.triangles["incurred"])) == (PAID, INCURRED)
    assert (data.prior.paid.tolist(), data.prior.case_reserve.tolist()) == ([0, 40, 55, 60], [90, 45, 25, 15])
    earlier = Read(tmp_path, SETTINGS + 'later_cells = "exclude"', "2022-12-31").segment()
    grouped = Read(tmp_path, SETTINGS + '[calendar]\nfirst_origin = 2021\nearlier_origins = "group"').segment()
    assert (earlier.prior.paid.tolist(), grouped.prior.paid.tolist()) == ([0, 40, 55], [190, 220, 230])


@pytest.mark.parametrize("row", ["Prior,,,,560", "2019 & earlier,400,500,540,560", "Antérieurs,,,,560", "<2020,,,,560"])
def test_a_prior_row_by_development(row, tmp_path):
    taken = read_to_reserve(save(tmp_path, grid(f"AY,0,1,2,3+\n{row}")), True, None, {})
    assert shown(taken.segments[0].triangles["paid"]) == PAID and "Prior (paid 560.00)" in describe_taken(taken)[-1]


@pytest.mark.parametrize(
    ("top", "options", "age"), [("15,27,39,51", {}, 15), ("24,36,48,60", {}, 24), ("0,1,2,3", {"first_age": 18}, 18)]
)
def test_any_first_age(top, options, age, tmp_path):
    [data], [note] = read(tmp_path, grid(f"AY,{top}"), **options)
    assert (shown(data.triangles["paid"]), data.calendar.first_age) == (PAID, age)
    assert "nothing is reserved for origins from 2024" in note.message


@pytest.mark.parametrize("spelling", ["20{0}/{1}", "20{0}-{1}", "20{0}/20{1}", "FY20{1}"])
def test_fiscal_years_follow_the_year_end(spelling, tmp_path):
    text = grid(origins=[spelling.format(f"{year:02}", f"{year + 1:02}") for year in range(8, 12)])
    data = Read(tmp_path, SETTINGS + "[calendar]\nyear_end = 6", "2012-06-30", t=text).segment()
    assert (data.calendar.origin_labels[0], shown(data.triangles["paid"])) == ("2008-07", PAID)
    if "FY" not in spelling:
        assert "year_end = 6" in Read(tmp_path, SETTINGS, "2012-06-30").blocks
        assert "fiscal years" in read(tmp_path, text)[1][0].message


def test_the_layout_of_a_supervisory_template(tmp_path):
    rows = grid("Year,,0,1,2,3 & +\nPrior,R0100,,,,9", INCREMENTS, ("N-3,R0160", "N-2,R0170", "N-1,R0180", "N,R0190"))
    [data], _ = read(tmp_path, "Gross Claims Paid (non-cumulative)\n" + rows, False, first_origin="2020")
    assert (shown(data.triangles["paid"]), data.prior.paid.tolist()) == (PAID, [0, 0, 0, 9])


def test_an_origin_with_no_row_has_no_claims(tmp_path):
    [data], [note] = read(tmp_path, grid().replace("2021,110,170,180,\n", ""))
    assert shown(data.triangles["paid"]) == PAID.replace("110 170 180", "0 0 0") and "origins 2021" in note.message


def test_figures_alone(tmp_path):
    for top in ("", "12;24;36;48\n"):
        [data], _ = read(tmp_path, top + PAID.replace(" / ", "\n").replace(" ", ";"))
        assert (shown(data.triangles["paid"]), data.calendar.origin_labels[0]) == (PAID, "1")


def test_rows_of_one_cell_are_added_up_on_request(tmp_path):
    text = lines(
        "origin,lag,paid,premium", "2022,0,98,300", "2022,0,2,300", "2022,1,50,300", "2023,0,60,320", "2023,0,60,320"
    )
    with pytest.raises(InputError, match='repeated_cells = "sum"'):
        read(tmp_path, text, False)
    [data], _ = read(tmp_path, text, False, repeated_cells="sum")
    assert (shown(data.triangles["paid"]), data.exposures["premium"].values.tolist()) == ("100 150 / 120", [300, 320])


def test_nothing_is_carried_forward_into_leading_blanks(tmp_path):
    [data], _ = read(tmp_path, grid().replace("100,150", ",").replace("110,170", "110,"), missing="carry_forward")
    assert shown(data.triangles["paid"]) == "? ? 165 170 / 110 110 180 / 120 175 / 130"


def test_a_full_square_is_cut_back_by_the_command_and_doubted_by_the_api(tmp_path):
    path = save(tmp_path, grid(cells="100 150 165 170 / 110 170 180 185 / 120 175 189 194 / 130 195 210 217"))
    taken = read_to_reserve(path, True, None, {})
    assert (shown(taken.segments[0].triangles["paid"]), taken.notes[0].code) == (PAID, "full_square")
    assert "valuation is 2026-12-31" in read_segments(path, cumulative=True)[1][0].message


def test_what_was_taken_is_said(tmp_path):
    frame = pd.read_csv(save(tmp_path, long("AY,dev,Paid Claims,Salvage", paid=PAID, salvage=PAID)))
    pd.concat([frame.assign(LoB="Motor"), frame.assign(LoB="MOTOR")]).to_csv(tmp_path / "t.csv", index=False)
    taken = read_to_reserve(tmp_path / "t.csv", True, None, {})
    shape, columns = describe_taken(taken)
    assert shape.startswith("Valuation 2023-12-31: origins 2020 to 2023, ages 12 to 48 months")
    assert "paid = Paid Claims" in columns and columns.endswith("Not used: columns Salvage.")
    assert '"MOTOR", "Motor" differ only in spelling' in taken.notes[0].message.replace(" and ", ", ", 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (grid("AY,12,24,48,60"), "12, 24, 48.* not evenly spaced"),
        (long("", paid=PAID), "it has no header"),
        (grid("AY,2,3,4,5"), "start too late to tell"),
        (grid().replace("170\n", "1,170\n"), "row 2 has 6 fields and the header 5"),
        ("Paid\n" + grid() + "\nSalvage\n" + grid(), "not every title says what it holds"),
        ("Acme\nPaid\n" + grid() + "\nPaid (adjusted)\n" + grid(), "do not tell them apart"),
        (across(",#REF!,2021,2022,2023", *"1234"), '"#REF!" is not an origin'),
        (lines("12,24,origin", "100,150,2022", "110,,2023"), "origins are to the right"),
        (grid() + "\n" + grid(), "it repeats a cell"),
        (across("AY,2020,2021,2022,2023", *LATER[:3], "Thre years later"), '"Thre years later" is not a period'),
        (grid() + "Unknown,5,6,,", '"Unknown" is not a period'),
    ],
)
def test_a_refusal_names_the_cause(text, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_broken_cells_are_named_unless_they_are_future_or_unused(tmp_path):
    future = grid().replace("130,,,", "130,#N/A,#N/A,#N/A") + "Total,=SUM(B2:B5),#REF!,,"
    assert shown(read_segments(save_workbook(tmp_path, Data=future), cumulative=True)[0][0].triangles["paid"]) == PAID
    for old, new, named in (("150", "#DIV/0!", r"C2 \(#DIV/0!\)"), ("130", "=65*2", r"B5 \(a formula with no stored")):
        with pytest.raises(InputError, match=named):
            read_segments(save_workbook(tmp_path, Data=future.replace(old, new)), cumulative=True, missing="unknown")


def test_a_long_table_that_goes_on_over_a_second_sheet_is_not_read_in_part(tmp_path):
    rows = long("origin,development,paid", paid=PAID).splitlines()
    with pytest.raises(InputError, match='the sheet "More" has 3 more rows'):
        read_segments(save_workbook(tmp_path, Data=lines(*rows[:8]), More=lines(*rows[8:])), cumulative=True)


@pytest.mark.slow
def test_balances_among_increments_block_a_closing_until_they_are_declared_or_waived(tmp_path):
    text = long("origin,development,paid,case_reserve", paid=INCREMENTS, case=BALANCES)
    waiver = '[[quality.waivers]]\ncheck = "T11"\nvaluation = 2023-12-31\n'
    waiver += 'reason = "Seen"\nremedy = "None"\nowner = "A"\nmax_rows = 1'
    states = [
        Gate(tmp_path, f"triangles.cumulative = false\n{more}", "2023-12-31", triangles=text).state("T11")
        for more in ["", "triangles.cumulative_measures.case_reserve = true", waiver]
    ]
    assert states == ["block", "passed", "waived"]


def test_formulas_that_a_library_stored_as_zero_are_named(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        for at, row in enumerate([["AY", 1, 2], [2022, 100, "=B2+50"], [2023, 110]]):
            sheet.write_row(at, 0, row)
    with pytest.raises(InputError, match=r"C2 \(a formula with no stored value"):
        read_segments(tmp_path / "t.xlsx", cumulative=True)


def test_broken_cells_of_claims_block_where_blanks_are_allowed(tmp_path):
    rows = (
        "accident_date,transaction_date,paid,memo",
        *(f"2023-01-15,2023-12-20,{each},#REF!" for each in (5, "#N/A", "=2*3")),
    )
    save_workbook(tmp_path, Data=lines(*rows))
    blocks = Read(tmp_path, '[claims]\nfile = "t.xlsx"\nblank_amounts = "no_movement"').blocks
    assert blocks.startswith("C26") and "C3 (#N/A), C4 (a formula with no stored value)." in blocks


INCREMENTS = "100 50 15 5 / 110 60 10 / 120 55 / 130"
BALANCES = "70 25 8 0 / 80 22 6 / 75 24 / 90"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cumulative", "paid", "other", "cells", "wrong"),
    [
        (True, INCREMENTS, "count", PAID, "paid"),
        (False, PAID, "count", INCREMENTS, "paid"),
        (False, INCREMENTS, "case_reserve", BALANCES, "case_reserve"),
        (False, INCREMENTS, "incurred", INCURRED, "incurred"),
        (True, PAID, "case_reserve", "70 -45 -17 -8 / 80 -58 -16 / 75 -51 / 90", "case_reserve"),
        (True, PAID, "incurred", "170 5 -2 -3 / 190 2 -6 / 195 4 / 220", "incurred"),
    ],
)
def test_totals_and_movements_are_not_mistaken(cumulative, paid, other, cells, wrong, tmp_path):
    text = long(f"origin,development,paid,{other}", paid=paid, other=cells)
    with pytest.raises(
        InputError, match=f"{wrong} is read as .* cumulative_measures.{wrong} = {str(not cumulative).lower()}"
    ):
        read(tmp_path, text, cumulative)
    [data], notes = read(tmp_path, text, cumulative, cumulative_measures={wrong: not cumulative})
    assert (shown(data.triangles["paid"]), notes) == (PAID, [])
    assert other == "count" or shown(data.triangles["incurred"]) == INCURRED
    assert read(tmp_path, text, cumulative, cumulative_measures={wrong: cumulative})[1][0].code == "basis_in_doubt"


def test_a_balance_with_no_row_among_increments_has_not_moved(tmp_path):
    text = long("origin,development,paid,case_reserve", paid=INCREMENTS, case=BALANCES).replace("2020,2022,15,8\n", "")
    [data], _ = read(tmp_path, text, False, cumulative_measures={"case_reserve": True})
    assert shown(data.triangles["case_reserve"]).startswith("70 25 25 0")
