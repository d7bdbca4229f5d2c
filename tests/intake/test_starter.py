from datetime import date

import pandas as pd
import pytest

from closebook.actuarial.errors import InputError
from closebook.intake.settings.starter import starter_settings
from support.intake import Read, lines

pytestmark = pytest.mark.slow

ROWS = ["A,2022-01-25,2022-02-25,10,5", "A,2022-01-25,2024-01-15,5,0"]


def starter(folder, text):
    (folder / "my claims.csv").write_text(text, encoding="utf-8")
    return starter_settings(folder / "my claims.csv", folder)


@pytest.mark.parametrize(
    "header",
    [
        "claim_id,accident_date,transaction_date,paid,case_reserve",
        "ClaimNbr,AccDate,FinDate,AggClaim,OSReserve",
        "NUM_SIN,DT_SURV,DT_COMPTA,MT_REGLE,MT_PROV",
        'Dossier,Date sinistre,Date de paiement,"Montant ""net""",Réserve',
    ],
)
def test_settings_run_as_they_stand(header, tmp_path):
    drafted = starter(tmp_path, lines("Extract", header, *ROWS))
    assert (drafted.to_fill, drafted.valuation) == ((), date(2023, 12, 31))
    triangles = Read(tmp_path, drafted.text).segment().triangles
    assert (triangles["incurred"].latest[0], triangles["count"].latest[0]) == (15, 1)


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        (lines("ref,first,second,x,y", *ROWS), ["accident_date", "transaction_date", "paid"]),
        (lines("claim_id,accident_date,transaction_date,PaidA,PaidB", *ROWS), ["one of PaidA, PaidB"]),
        (lines("accident_date,transaction_date,paid", "01/02/2023,2023-05-01,1"), ["date_format"]),
        (lines("accident_date,transaction_date,kind,amount", "2023-01-01,2023-05-01,ZZ,1"), ["each of ZZ means"]),
    ],
)
def test_what_is_left_to_fill_in_is_said_and_blocks_until_it_is(text, wanted, tmp_path):
    drafted = starter(tmp_path, text)
    assert all(part in item for part, item in zip(wanted, drafted.to_fill, strict=True))
    read = Read(tmp_path, drafted.text)
    assert read.blocks or read.claims["kind"].tolist() == ["ZZ"]


@pytest.mark.parametrize(
    "text",
    [lines("Year,12,24", "2022,1,2", "2023,3,"), lines("AccYear,DevLag,PaidLoss", "2022,1,1", "2022,2,2", "2023,1,3")],
)
def test_a_triangle_needs_one_edit(text, tmp_path):
    drafted = starter(tmp_path, text)
    assert (len(drafted.to_fill), drafted.valuation) == (1, date(2023, 12, 31))
    edited = Read(tmp_path, drafted.text.replace("# cumulative = true", "cumulative = true"))
    assert edited.segment().triangles["paid"].latest.tolist() == [2, 3]


def test_an_empty_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="is empty"):
        starter(tmp_path, "")


def workbook(folder, *tabs):
    """Each sheet holds a triangle whose latest diagonal is 2 and 3 times its number. The draft says cumulative."""
    with pd.ExcelWriter(folder / "book.xlsx") as book:
        for n, tab in enumerate(tabs, 1):
            grid = pd.DataFrame({"Year": [2022, 2023], 12: [n, 3 * n], 24: [2 * n, None]})
            grid.to_excel(book, sheet_name=tab, index=False)
    return starter_settings(folder / "book.xlsx", folder).text.replace("# cumulative = true", "cumulative = true")


def latest(read):
    triangles = {name: read.segment(name).triangles for name in read.inputs.segments}
    return {name: [own[measure].latest[0] for measure in ("paid", "incurred")] for name, own in triangles.items()}


@pytest.mark.parametrize(
    ("tabs", "wanted"),
    [
        (["Incurred", "Paid"], {"all": [4, 2]}),
        (
            ["Home Incurred", "Home Paid", "Paid - Motor TPL", "Motor TPL (incurred)"],
            {"Home": [4, 2], "Motor TPL": [6, 8]},
        ),
    ],
)
def test_every_sheet_is_read_as_what_its_name_says(tabs, wanted, tmp_path):
    assert latest(Read(tmp_path, workbook(tmp_path, *tabs))) == wanted


def test_no_sheet_is_chosen_for_the_user(tmp_path):
    text = workbook(tmp_path, "Home", "Motor")
    assert 'segment_from = "sheet"' in Read(tmp_path, text).blocks
    assert Read(tmp_path, text.replace("# segment_from", "segment_from")).inputs.segments == ("Home", "Motor")


def test_a_lone_grid_of_incurred_is_not_drafted_as_paid(tmp_path):
    text = workbook(tmp_path, "Motor incurred")
    assert list(Read(tmp_path, text).inputs.triangles["all"]) == ["incurred"]
    assert "its name says incurred" in Read(tmp_path, text.replace("measure =", "# measure =")).blocks


def test_changes_of_reserve_are_drafted_as_such_and_unused_columns_are_named(tmp_path):
    rows = ["A,2022-01-25,2022-02-25,10,8,1", "A,2022-01-25,2023-12-15,5,-5,1"]
    drafted = starter(tmp_path, lines("claim_id,accident_date,transaction_date,paid,Reserve Change,Fees", *rows))
    assert Read(tmp_path, drafted.text).segment().triangles["case_reserve"].latest[0] == 3
    assert drafted.doubts == ("these columns are not used: Fees.",)
