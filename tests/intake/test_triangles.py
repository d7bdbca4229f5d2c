import subprocess
import sys
from datetime import date

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from closebook.actuarial.errors import InputError
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.triangle import Triangle
from closebook.intake.triangles.triangle_file import read_segments
from support.intake import Read, lines, shown
from support.reference import CASES

WANTED = "100 150 160 / 110 170 / 120"
SETTINGS = '[triangles]\nfile = "t.csv"\ncumulative = true\n'
BODY = ["2021,100,150,160", "2022,110,170,", "2023,120,,"]
GRID = lines("origin,0,1,2", *BODY)


def long(labels, top="origin,development,value"):
    cells = zip([2021] * 3 + [2022] * 2 + [2023], labels.split(), [100, 150, 160, 110, 170, 120], strict=True)
    return lines(top, *(",".join(map(str, cell)) for cell in cells))


def read(folder, text, cumulative=True, **options):
    (folder / "t.csv").write_text(text, encoding="utf-8")
    return read_segments(folder / "t.csv", cumulative=cumulative, **options)


FORMS = {
    "index": GRID,
    "lag": lines(",1,2,3", *BODY),
    "months": lines("Accident year,12,24,36", *BODY),
    "months from 0": lines("AY,0,12,24", *BODY),
    "worded": lines("Année,12 mois,24 mois,36 mois", *BODY),
    "N": lines("Survenance,N,N+1,N+2", *BODY),
    "short rows": GRID.replace(",\n", "\n").replace(",\n", "\n"),
    "titles, totals and factors": lines(
        "Paid",
        "Accident year,Development year",
        ",1,2,3",
        *BODY,
        "Total,330,320,160",
        "",
        "Factor,1.5,1.1,",
        "In euros",
    ),
    "total column": lines("origin,0,1,2,Total", *(f"{row},999" for row in BODY)),
    "zeros to the right": lines("origin,0,1,2", "2021,100,150,160", "2022,110,170,0", "2023,120,0,0"),
    "dashes to the right": lines("origin,0,1,2", "2021,100,150,160", "2022,110,170,-", "2023,120,-,-"),
    "newest first": lines("origin,0,1,2", *BODY[::-1]),
    "calendar axis": lines("origin,2021,2022,2023", "2021,100,150,160", "2022,,110,170", "2023,,,120"),
    "dates": lines(
        ",31/12/2021,31/12/2022,31/12/2023", "01/01/2021,100,150,160", "01/01/2022,,110,170", "01/01/2023,,,120"
    ),
    "long index": long("0 1 2 0 1 0"),
    "long lag": long("1 2 3 1 2 1", "Survenance,Développement,Règlements"),
    "long months": long("12 24 36 12 24 12"),
    "long years": long("2021 2022 2023 2022 2023 2023"),
    "long last months": long("2021-12 2022-12 2023-12 2022-12 2023-12 2023-12"),
    "long first months": long("2021-01 2022-01 2023-01 2022-01 2023-01 2023-01"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.slow
def test_every_layout_gives_the_same_triangle(form, tmp_path):
    [data], _ = read(tmp_path, FORMS[form])
    assert (shown(data.triangles["paid"]), data.calendar) == (WANTED, Calendar.spanning(2021 * 12, 2023 * 12 + 11))
    closing = Read(tmp_path, SETTINGS)
    assert (shown(closing.segment().triangles["paid"]), closing.warnings) == (WANTED, "")


@pytest.mark.parametrize("form", ["index", "months", "zeros to the right", "dates", "long years"])
@pytest.mark.slow
def test_a_file_of_another_date_does_not_pass_for_the_valuations(form, tmp_path):
    assert "lies after the valuation" in Read(tmp_path, SETTINGS, "2022-12-31", t=FORMS[form]).blocks
    cut = Read(tmp_path, SETTINGS + 'later_cells = "exclude"', "2022-12-31")
    assert (shown(cut.segment().triangles["paid"]), "3 cells after" in cut.warnings) == ("100 150 / 110", True)
    assert np.isnan(Read(tmp_path, SETTINGS, "2024-12-31").inputs.triangles["all"]["paid"].latest[1:]).all()
    assert "the valuation, 2022-06" in Read(tmp_path, SETTINGS + 'later_cells = "exclude"', "2022-06-30").blocks


def test_interim_ages(tmp_path):
    [data], _ = read(tmp_path, lines("origin,3,15,27", *BODY))
    assert (data.calendar.first_age, data.calendar.valuation_date) == (3, date(2023, 3, 31))
    assert "no diagonal ends at the valuation" in Read(tmp_path, SETTINGS, "2023-01-31").blocks
    assert "first_age = 3" in Read(tmp_path, SETTINGS, "2023-03-31", t=GRID).warnings
    assert Read(tmp_path, SETTINGS + "[calendar]\nfirst_age = 3", "2023-03-31").segment().calendar == data.calendar


@pytest.mark.parametrize(
    "labels", ["12 24 30 12 18 6", "2021-12-31 2022-12-31 2023-06-30 2022-12-31 2023-06-30 2023-06-30"]
)
def test_year_ends_and_an_interim_diagonal(labels, tmp_path):
    [data], _ = read(tmp_path, long(labels))
    assert (shown(data.triangles["paid"]), data.calendar.missing_share) == (WANTED, 0.5)


def test_a_finer_development_grain_shows_in_the_shape():
    [data], _ = read_segments(CASES / "ibnrs-mixed-grain" / "paid.csv", cumulative=True)
    assert (data.calendar.shape, data.calendar.development_grain) == ((12, 45), "quarter")


def test_plain_numbers_are_years_until_a_closing_needs_their_dates(tmp_path):
    [data], _ = read(tmp_path, GRID.replace("202", ""))
    assert (data.calendar.origin_labels, shown(data.triangles["paid"])) == (("1", "2", "3"), WANTED)
    assert "Set first_origin" in Read(tmp_path, SETTINGS).blocks
    dated = Read(tmp_path, SETTINGS + '[calendar]\nfirst_origin = "2023Q2"\norigin_grain = "quarter"')
    assert dated.segment().calendar.origin_labels == ("2023Q2", "2023Q3", "2023Q4")


def test_years_are_fiscal_where_the_calendar_is(tmp_path):
    data = Read(tmp_path, SETTINGS + "[calendar]\nyear_end = 6", "2024-06-30", t=FORMS["calendar axis"]).segment()
    assert (data.calendar.origin_labels[0], shown(data.triangles["paid"])) == ("2021-07", WANTED)


def test_a_numbered_calendar_axis_is_declared(tmp_path):
    text = lines("origin,0,1,2", "2021,100,150,160", "2022,,110,170", "2023,,,120")
    assert shown(read(tmp_path, text, axis="calendar")[0][0].triangles["paid"]) == WANTED
    with pytest.raises(InputError, match="blank"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GRID.replace("150", "15O"), 'row 2, column "1": "15O" is not a number'),
        (GRID.replace("2023", "2O23"), 'row 4, column "origin": "2O23" is not a period'),
        (GRID.replace("2021", "0221"), "lies over 100 years from the others"),
        (GRID.replace("150", ""), r"blank at accident year 2021 \(24 months"),
        (GRID.replace("170", ""), "no latest value for 2022"),
        (GRID + BODY[1], "row 5: it repeats a cell"),
        (GRID.replace("2022", "2022Q1"), "row 3 is not on the grain"),
        (GRID.replace("2021", "98").replace("2022", "99").replace("2023", "0"), "neither periods nor consecutive"),
        (long("2021 2022 2023 2021 2023 2023"), "row 5: its development ends before its origin"),
        (
            lines("origin,development,paid,case_reserve,incurred", "2023,0,1,2,4"),
            r"not paid plus case_reserve at accident year 2023 \(12 months",
        ),
    ],
)
def test_a_fault_names_its_place(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(("cumulative", "first_row"), [(True, "100 100 160"), (False, "100 100 260")])
def test_a_blank_may_be_carried_forward(cumulative, first_row, tmp_path):
    [data], notes = read(tmp_path, GRID.replace("150", ""), cumulative, missing="carry_forward")
    assert shown(data.triangles["paid"]).startswith(first_row) and "2021 (24 months)" in notes[0].message


def test_a_basis_that_the_amounts_belie_is_refused():
    with pytest.raises(InputError, match="read as incremental, but looks cumulative"):
        read_segments(CASES / "raa" / "triangle.csv", cumulative=False)


def test_sparse_increments_without_development_0_must_say_how_they_count(tmp_path):
    settings = SETTINGS.replace("true", "false")
    assert (
        "development_labels"
        in Read(tmp_path, settings, t=lines("origin,development,value", "2020,1,5", "2021,2,7")).blocks
    )
    data = Read(tmp_path, settings + 'development_labels = "index"').segment()
    assert shown(data.triangles["paid"]) == "0 5 5 5 / 0 0 7 / 0 0 / 0"


def test_measures_segments_and_premium_of_a_long_table(tmp_path):
    frame = pd.read_csv(CASES / "pestel-quarg-mack" / "triangle.csv").assign(premium=9000.0, Salvage=1.0)
    both = pd.concat([frame.assign(segment="007"), frame.assign(segment="B", incurred=np.nan)])
    (first, second), _ = read_segments(both, cumulative=True, other_measures={"salvage": "Salvage"})
    assert (first.name, set(first.triangles)) == ("007", {"paid", "incurred", "case_reserve", "salvage"})
    assert (set(second.triangles), second.exposures["premium"].values.tolist()) == ({"paid", "salvage"}, [9000] * 7)
    [developing], _ = read_segments(frame.assign(premium=frame["incurred"]), cumulative=True)
    assert "premium" in developing.triangles and not developing.exposures


def test_the_premium_of_an_open_origin_is_used_only_if_its_span_is_said(tmp_path):
    text = lines("origin,premium,3,15,27", *(row.replace(",", ",200,", 1) for row in BODY))
    [data], notes = read(tmp_path, text)
    assert np.isnan(data.exposures["premium"].values[-1]) and notes[0].code == "open_premium"
    assert read(tmp_path, text, to_date=True)[0][0].exposures["premium"].values.tolist() == [200, 200, 800]
    assert "t.csv: row 4 is for a period that is still open" in Read(tmp_path, SETTINGS, "2023-03-31").blocks


def test_files_named_after_measures_or_segments(tmp_path):
    settings = '[triangles]\nfile = "*.csv"\ncumulative = true\n'
    read = Read(tmp_path, settings, paid=GRID, Charges=GRID.replace("120", "500"))
    assert shown(read.segment().triangles["case_reserve"]) == "0 0 0 / 0 0 / 380"
    swapped = Read(tmp_path, settings + 'measure = { paid = "incurred", "Charges.csv" = "paid" }')
    assert swapped.segment().triangles["paid"].latest[-1] == 500
    (tmp_path / "paid.csv").rename(tmp_path / "Motor.csv")
    assert "segment_from" in Read(tmp_path, settings).blocks
    assert Read(tmp_path, settings + 'segment_from = "file"').inputs.segments == ("Charges", "Motor")


def test_origins_before_the_first(tmp_path):
    settings = SETTINGS + "[calendar]\nfirst_origin = 2022\n"
    assert "C11 t.csv: row 2" in Read(tmp_path, settings, t=GRID).blocks
    excluded, grouped = (
        Read(tmp_path, f'{settings}earlier_origins = "{way}"').segment() for way in ("exclude", "group")
    )
    assert shown(excluded.triangles["paid"]) == shown(grouped.triangles["paid"]) == "110 170 / 120"
    assert (excluded.prior, grouped.prior.paid.tolist()) == (None, [150, 160])


def test_a_grain_is_made_neither_finer_nor_from_part_of_a_year(tmp_path):
    assert "finer grain" in Read(tmp_path, SETTINGS + '[calendar]\ndevelopment_grain = "quarter"', t=GRID).blocks
    quarters = GRID.replace("2021", "2022Q4").replace("2022,", "2023Q1,").replace("2023,", "2023Q2,")
    assert (
        'first_origin = "2023"'
        in Read(tmp_path, SETTINGS + '[calendar]\norigin_grain = "year"', "2023-06-30", t=quarters).blocks
    )


@pytest.mark.slow
@given(
    st.sampled_from(
        [("year", "year"), ("year", "quarter"), ("half", "month"), ("quarter", "quarter"), ("month", "month")]
    ),
    st.integers(3, 4),
    st.booleans(),
    st.sampled_from(["index", "lag", "months", "period"]),
    st.booleans(),
    st.integers(0, 99),
)
def test_any_triangle_in_any_layout_reads_back(grains, origins, cumulative, labels, wide, seed):
    stream = np.random.default_rng(seed)
    whole = Calendar.spanning(2010 * 12, 2014 * 12 - 1, *grains)
    calendar = whole.cut(whole.latest_period + 1 - origins * whole.periods_per_origin + seed % whole.periods_per_origin)
    triangle = Triangle.from_increments(calendar, stream.integers(-2, 6, calendar.shape) * 2.5)
    origin, column = np.nonzero(calendar.observed)
    ends = [
        pd.Period(ordinal=calendar.period_end(t) - 1970 * 12, freq="M").end_time.date()
        for t in calendar.periods[origin, column]
    ]
    frame = pd.DataFrame(
        {
            "origin": np.array(calendar.origin_labels)[origin],
            "development": {"index": column, "lag": column + 1, "months": calendar.ages[column], "period": ends}[
                labels
            ],
            "value": (triangle.cumulative if cumulative else triangle.incremental)[origin, column],
        }
    )
    frame = (
        frame.pivot(index="origin", columns="development", values="value")
        if wide
        else frame.sample(frac=1, random_state=seed)
    )
    [data], _ = read_segments(frame, cumulative=cumulative)
    assert (data.calendar, shown(data.triangles["paid"])) == (calendar, shown(triangle))


TEMPLATE = """
[triangles]
file = "*.xlsx"
cumulative = true
[triangles.template]
segment_cell = "Cover!B1"
first_origin_cell = "Cover!B2"
valuation_cell = "Cover!B3"
blocks.paid = { cell = "Data!B2" }
blocks.incurred = { cell = "Data!B6", cumulative = false, axis = "calendar" }
blocks.count = { cell = "Absent!A1", active = false }
"""


def filled_template(path, segment, valuation=date(2023, 12, 31), corner=0):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yyyy"}) as book:
        book.add_worksheet("Cover").write_column("B1", [segment, 2021, valuation])
        sheet = book.add_worksheet("Data")
        for row, cells in enumerate(
            [[100, 150, 160], [110, 170, 0], [120, None, corner], [], [200, 0, -9], [0, 200, 1], [None, None, 300]], 1
        ):
            sheet.write_row(row, 1, cells)


@pytest.mark.slow
def test_a_template_reads_a_batch_and_one_bad_file_stops_no_other(tmp_path):
    filled_template(tmp_path / "a.xlsx", "Motor")
    data = Read(tmp_path, TEMPLATE).segment("Motor")
    assert (shown(data.triangles["paid"]), shown(data.triangles["incurred"])) == (WANTED, "200 200 191 / 200 201 / 300")
    cut = Read(
        tmp_path, TEMPLATE.replace("cumulative = true", 'cumulative = true\nlater_cells = "exclude"'), "2022-12-31"
    )
    assert shown(cut.segment("Motor").triangles["incurred"]) == "200 200 / 200"
    filled_template(tmp_path / "b.xlsx", "Motor")
    filled_template(tmp_path / "c.xlsx", "Fire", corner=5)
    filled_template(tmp_path / "d.xlsx", "Theft", valuation=date(2024, 12, 31))
    (tmp_path / "e.xlsx").write_text("text")
    filled_template(tmp_path / "f.xlsx", "Marine")
    batch = Read(tmp_path, TEMPLATE)
    assert batch.inputs.segments == ("Marine", "Motor")
    for fault in (
        "b.xlsx: it is segment",
        'c.xlsx: Data!D4: "5" lies outside',
        "d.xlsx: it is as at 2024-12",
        "e.xlsx: a template",
    ):
        assert fault in batch.blocks


def test_a_template_with_a_segment_on_each_sheet(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        for name, first in (("Motor", 1), ("Fire", 5)):
            sheet = book.add_worksheet(name)
            sheet.write_row("C3", [first, "9,5"])
            sheet.write("C4", 2)
    settings = (
        SETTINGS.replace("csv", "xlsx")
        + 'template = { each_sheet = true, blocks.paid.cell = "C3" }\n[calendar]\nfirst_origin = 2022'
    )
    assert shown(Read(tmp_path, settings).segment("Fire").triangles["paid"]) == "5 9.5 / 2"


@pytest.mark.slow
def test_reading_a_triangle_imports_nothing_heavy():
    code = (
        "import sys; from closebook.intake.triangles.triangle_file import read_segments;"
        "read_segments(sys.argv[1], cumulative=True);"
        "sys.exit(sorted({'scipy', 'prefect', 'great_expectations'} & set(sys.modules)) or 0)"
    )
    subprocess.run([sys.executable, "-c", code, CASES / "raa" / "triangle.csv"], check=True)


def test_increments_whose_shape_shows_no_grain_must_declare_it(tmp_path):
    rows = ["2020,13,1", "2021,9,1", "2022,5,1", "2022,0,1", "2023,0,1", "2019,3,1"]
    with pytest.raises(InputError, match="set development_grain"):
        read(tmp_path, lines("origin,development,value", *rows), False)
    [data], _ = read(tmp_path, lines("origin,development,value", *rows), False, development_grain="quarter")
    assert data.calendar.valuation_date == date(2023, 6, 30)


def test_a_column_of_figures_beside_the_grid_is_not_left_out_in_silence(tmp_path):
    _, notes = read(tmp_path, lines("origin,0,1,2,Tail", *(f"{row},1" for row in BODY)))
    assert '"Tail" is not a development' in notes[0].message
