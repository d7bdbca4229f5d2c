"""However a table is saved, it is read as the clean file is."""

import csv
import io
import unicodedata
import zipfile
from datetime import date

import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from closebook.intake.claims.claim_file import read_claims
from closebook.intake.files import limits
from support.intake import CLAIMS, Read, lines

HEADER = ["claim_id", "segment", "accident_date", "transaction_date", "paid"]
FRENCH = ["N° sinistre", "Branche", "Date de survenance", "Date de règlement", "Montant payé (€)"]
ROWS = [
    ("007", "Dégâts", date(2022, 4, 25), date(2022, 12, 31), 1234.56),
    ("7", "Dégâts", date(2023, 1, 2), date(2023, 3, 4), -20.5),
    ("1e5", "Vol", date(2021, 11, 13), date(2023, 12, 31), 1234567.0),
    ("NA", "Vol", date(2023, 2, 1), date(2023, 2, 1), 0.0),
]
TOP = "accident_date,transaction_date,paid"


def written(rows=ROWS, header=HEADER, separator=",", day="%Y-%m-%d", marks=("", "."), end="\n", above=(), below=()):
    text = io.StringIO()
    body = [
        [
            claim,
            segment,
            accident.strftime(day),
            booked.strftime(day),
            f"{paid:,.2f}".translate({44: marks[0], 46: marks[1]}),
        ]
        for claim, segment, accident, booked, paid in rows
    ]
    csv.writer(text, delimiter=separator, lineterminator=end).writerows([*above, header, *body, *below])
    return text.getvalue()


def workbook(path, sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 1, row)


def table(read):
    return read.claims.drop(columns=["source", "row"])


FORMS = {
    "french excel": written(
        header=FRENCH,
        separator=";",
        day="%d/%m/%Y",
        marks=("\u00a0", ","),
        end="\r\n",
        above=[["Extraction au 31/12/2023"], []],
    ).encode("windows-1252"),
    "utf-16": written(separator="\t").encode("utf-16"),
    "utf-16 unmarked": written().encode("utf-16-be"),
    "byte-order mark": written().encode("utf-8-sig"),
    "american": written(day="%m/%d/%Y", marks=(",", ".")),
    "german": written(separator=";", day="%d.%m.%y", marks=(".", ",")),
    "swiss": written(separator="|", day="%Y%m%d", marks=("'", ".")),
    "named months": written(day="%d %b %Y %I:%M %p"),
    "old mac": written(end="\r", header=[name.upper().replace("_", " ") for name in HEADER]),
    "sep line": "sep=;\n" + written(separator=";"),
    "total and note": written(below=[["Total", "", "", "", "1235781.06"], [], ["Source: claims system"]]),
    "empty rows": written().replace("\n", "\n,,,,\n\n"),
    "accents apart, and padding": unicodedata.normalize("NFD", written()).replace("Vol", "Vol\0", 1),
    "total of everything": written(below=[["Total", "4", "180000", "180000", "1235781.06"]]),
    "spaces": written().replace(",", " , "),
    "two exports joined": written(ROWS[:2]) + written(ROWS[2:]),
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return table(Read(tmp_path_factory.mktemp("clean"), claims=written()))


def test_identifiers_stay_text(clean):
    assert clean["claim_id"].tolist() == ["007", "1e5", "7", "NA"]
    assert clean["paid"].tolist() == [1234.56, 1234567.0, -20.5, 0.0]


@pytest.mark.parametrize("form", FORMS)
def test_text_in_any_form(form, clean, tmp_path):
    read = Read(tmp_path, claims=FORMS[form])
    assert not read.inputs.problems
    pd.testing.assert_frame_equal(table(read), clean)


def test_what_was_detected_is_recorded(tmp_path):
    read = Read(tmp_path, claims=FORMS["french excel"])
    wanted = {
        "encoding": "windows-1252",
        "separator": "semicolon",
        "header_row": "3",
        "decimal": ",",
        "date_format": "day_first",
    }
    assert wanted.items() <= read.inputs.readings[0].detected.items()
    assert sorted(read.claims["row"]) == [4, 5, 6, 7]


def test_a_workbook_and_parquet_go_by_their_content(clean, tmp_path):
    workbook(tmp_path / "claims.csv", {"Notes": [["Read me"]], "Data": [["Title"], [], FRENCH, *ROWS]})
    pd.testing.assert_frame_equal(table(Read(tmp_path)), clean)
    pd.DataFrame(ROWS, columns=HEADER).to_parquet(tmp_path / "claims.csv")
    pd.testing.assert_frame_equal(table(Read(tmp_path)), clean)


def test_a_stored_number_is_not_read_by_the_mark_of_the_text_beside_it(tmp_path):
    rows = [TOP.split(","), [date(2023, 1, 1), 45000, 1.234], ["25/01/2023", date(2023, 3, 1), "1.234,5"]]
    workbook(tmp_path / "claims.csv", {"Data": rows})
    claims = Read(tmp_path).claims
    assert claims["paid"].tolist() == [1.234, 1234.5]
    assert claims["transaction_date"].tolist() == [pd.Timestamp("2023-03-15"), pd.Timestamp("2023-03-01")]


def test_two_sheets_that_fit_must_be_chosen_from(tmp_path):
    workbook(tmp_path / "claims.csv", {"A": [HEADER, *ROWS[:1]], "B": [HEADER, *ROWS[1:]]})
    assert 'sheet = "A"' in Read(tmp_path).blocks
    assert len(Read(tmp_path, CLAIMS + 'sheet = "B"').claims) == 3
    assert len(Read(tmp_path, CLAIMS + 'sheet = "*"').claims) == 4


def test_several_files_are_one_table_and_each_is_read_once(clean, tmp_path):
    settings = '[claims]\nfile = ["part*.csv", "./part1.csv"]'
    read = Read(tmp_path, settings, part1=written(ROWS[:1]), part2=written(ROWS[1:], separator=";", marks=("", ",")))
    pd.testing.assert_frame_equal(table(read), clean)
    assert "need the same columns" in Read(tmp_path, settings, part3=lines(TOP, "2023-01-01,2023-01-01,1")).blocks


def test_a_dataframe_keeps_the_local_day():
    frame = pd.DataFrame({"accident_date": pd.Period("2023-01"), "paid": [5], "claim_id": [12.0]})
    frame["transaction_date"] = pd.Timestamp("2023-04-01 00:30", tz="Europe/Paris")
    [data], _ = read_claims(frame, valuation=date(2023, 6, 30))
    assert (data.triangles["paid"].cumulative.tolist(), data.claims.ids.tolist()) == ([[0, 5]], ["12"])


DAYS = st.dates(date(2014, 1, 1), date(2023, 12, 31))
TEXTS = st.text("01e5NAé;,\"'-", min_size=1, max_size=4)
AMOUNTS = st.integers(-(10**10), 10**10).map(lambda cents: cents / 100)


@pytest.mark.slow
@given(
    st.lists(st.tuples(TEXTS, st.just("Vol"), DAYS, DAYS, AMOUNTS), max_size=4),
    st.sampled_from(",;\t|"),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d-%b-%y", "%Y%m%d", "%B %d, %Y", "%d.%m.%Y %H:%M:%S"]),
    st.sampled_from([("", "."), (",", "."), ("", ","), (" ", ","), (".", ","), ("'", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "windows-1252"]),
)
def test_writing_and_reading_back_changes_nothing(tmp_path_factory, rows, separator, day, marks, encoding):
    rows = [ROWS[0], *rows]
    content = written(rows, separator=separator, day=day, marks=marks).encode(encoding)
    claims = Read(tmp_path_factory.getbasetemp(), claims=content).claims.sort_values("row")
    days = {name: claims[name].dt.date for name in HEADER[2:4]}
    assert list(claims.assign(**days)[HEADER].itertuples(index=False, name=None)) == rows


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "C1 claims.csv: the file is empty"),
        (lines(TOP), "no row under it"),
        (lines("when,transaction_date,paid", "1,2,3"), 'columns = { accident_date = "..." }'),
        (lines(TOP + ",paid", "2023-01-01,2023-01-01,1,2"), "could each be paid"),
        (lines(TOP, "2023-01-01,2023-01-01,1", "2023-01-01,2023-01-01,1,5"), "row 3 has 4 fields"),
        (lines(TOP, "2023-01-01,2023-01-01,1", "", "2023-01-01,2023-02"), 'row 4, column "paid": it has no amount'),
        (
            lines(TOP, "2023-01-01,2023-02-30,1", "2023-01-01,2023-02-03,1"),
            'row 2, column "transaction_date": "2023-02-30"',
        ),
        (lines(TOP, "2023-01-01,2023-01-01,inf"), '"inf" is not a number'),
        (lines(TOP, "2023-01-01,2023-01-01,1", ",,1"), 'row 3, column "accident_date": it has no date'),
        (lines(TOP + ",note", '2023-01-01,2023-01-01,1,"a', "2023-01-01,2023-01-01,2,b"), "row 2 opens a quote"),
        (lines(TOP, "2023-01-01,2023-01-01,€1", "2023-01-01,2023-01-01,€2", "2023-01-01,2023-01-01,$3"), '"$3" is not'),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "cannot be opened as a workbook"),
        (b"PAR1 broken", "cannot be read as Parquet"),
        (b"<html><table>", "not a table of text"),
    ],
)
def test_what_cannot_be_read_is_a_problem_that_says_where(content, message, tmp_path):
    assert message in Read(tmp_path, claims=content).blocks


def test_a_declared_option_overrides_detection_and_must_fit(tmp_path):
    assert "is not a number" in Read(tmp_path, CLAIMS + 'decimal = ","', claims=written()).blocks
    assert "is not a date" in Read(tmp_path, CLAIMS + 'date_format = "%m/%d/%Y"', claims=FORMS["french excel"]).blocks
    assert "not valid utf-8" in Read(tmp_path, CLAIMS + 'encoding = "utf-8"').blocks


@pytest.mark.parametrize("limit", ["ROWS", "COLUMNS", "SEGMENTS"])
def test_a_limit_is_stated(limit, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, limit, 1)
    assert "the limit is 1." in Read(tmp_path, claims=written()).blocks


@pytest.mark.slow
def test_a_workbook_too_large_to_open_is_refused_unopened(tmp_path, monkeypatch):
    with xlsxwriter.Workbook(tmp_path / "claims.csv") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "paid")
        sheet.write("XFD1048576", "x")
    assert "down to XFD1048576" in Read(tmp_path).blocks
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1000)
    assert "it unpacks to" in Read(tmp_path).blocks


def test_an_archive_is_not_taken_for_a_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "claims.csv", "w") as archive:
        archive.writestr("inner.csv", written())
    assert "Unpack it" in Read(tmp_path).blocks


def test_a_stray_byte_does_not_garble_every_accent(tmp_path):
    assert "line 4 is not valid utf-8" in Read(tmp_path, claims=written().encode().replace(b"Vol", b"V\xf4l")).blocks


def test_dates_that_a_spreadsheet_half_converted_are_refused(tmp_path):
    swapped = [[date(2023, day, 1 + day % 5), date(2023, 12, 31), 1] for day in range(1, 13)]
    left = [[f"03/{day}/2023", date(2023, 12, 31), 1] for day in range(13, 29)]
    workbook(tmp_path / "claims.csv", {"Data": [TOP.split(","), *swapped, *left]})
    assert "swapped their day and month" in Read(tmp_path).blocks


def test_an_unused_column_of_recoveries_is_pointed_out(tmp_path):
    assert '"Recours" is not used' in Read(tmp_path, claims=lines(TOP + ",Recours", "2023,2023-01,5,1")).warnings
