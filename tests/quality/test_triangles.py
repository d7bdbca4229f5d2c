"""The checks on triangles and premium by origin, with one segment for each fault."""

from dataclasses import replace

import pandas as pd
import pytest

from closebook.actuarial.large_claims.layers import Layers
from closebook.quality.triangles.ties import tie_layers, tie_to_transactions
from support.gate import Gate, cells, exclusion, segments
from support.reference import outside_data, segment

CUMULATIVE = "triangles.cumulative = true\n"
PAID = "50 80 95 99 100 100 / 52 82 97 101 102 / 48 78 93 97 / 51 81 96 / 50 79 / 53"
CASE = "50 20 5 1 0 0 / 50 20 5 1 0 / 50 20 5 1 / 50 20 5 / 50 20 / 50"
COUNT = "8 10 10 10 10 10 / 8 10 10 10 10 / 8 10 10 10 / 8 10 10 / 8 10 / 8"
CLOSED = "4 8 9 10 10 10 / 4 8 9 10 10 / 4 8 9 10 / 4 8 9 / 4 8 / 4"


def cell(measure, year, months):
    return f"{measure}, accident year {year}, {months} months"


def book(*changes):
    """Six sound origins from 2019; each change is a column, an origin, a development and a value."""
    rows = cells(2019, paid=PAID, case_reserve=CASE, count=COUNT, closed_count=CLOSED).astype(float)
    rows = rows.astype({"origin": int, "development": int}).assign(premium=150.0, ceded_paid=10.0)
    for column, origin, development, value in changes:
        at = (rows["origin"] == origin) & (rows["development"] == development if development is not None else True)
        rows.loc[at, column] = value
    return rows


FAULTS = {
    "negative": ("T8", book(("paid", 2023, 0, -1)), [cell("paid", 2023, 12), cell("ceded paid", 2023, 12)]),
    "under_paid": ("T8", book(("case_reserve", 2019, 4, -1)), [cell("case reserve", 2019, 60)]),
    "over_ceded": ("T8", book(("ceded_paid", 2024, 0, 54)), [cell("ceded paid", 2024, 12)]),
    "falling": ("T9", book(("paid", 2021, 3, 92), ("paid", 2020, 4, 100.5)), [cell("paid", 2021, 48)]),
    "zeros": ("T10", book(("paid", 2022, 0, 0), ("paid", 2024, 0, 0)), [cell("paid", 2022, 24), "2024"]),
    "fraction": ("T12", book(("count", 2024, 0, 8.5)), [cell("count", 2024, 12)]),
    "over_closed": ("T12", book(("closed_count", 2019, 5, 11)), [cell("closed count", 2019, 72)]),
    "unfinished": ("T14", book(("paid", 2019, 5, 101.1)), ["paid, 72 months"]),
    "outlier": ("T15", book(("paid", 2021, 0, 40), ("case_reserve", 2021, 0, 58)), [cell("paid", 2021, "12 to 24")]),
    "quick_paying": ("T16", book(("case_reserve", 2024, 0, 25)), ["paid / incurred, 2024"]),
    "quick_closing": ("T16", book(("closed_count", 2024, 0, 5)), ["closed count / count, 2024"]),
    "no_premium": ("P3", book(("premium", 2020, None, 0)), ["2020"]),
    "growing": ("P7", book(("premium", 2024, None, 196)), ["2024"]),
    "thousands": ("P8", book(("premium", 2021, None, 0.15), ("premium", 2022, None, 150_000)), ["2021", "2022"]),
}


@pytest.fixture(scope="module")
def gate(tmp_path_factory):
    books = {name: rows for name, (_, rows, _) in FAULTS.items()}
    books |= {"sound": book(), "tailed": books["unfinished"], "priced": books["no_premium"], "mixed": book()}
    books |= {"on_premium": book(), "priced_late": books["no_premium"], "written": book()}
    settings = """
    triangles = { cumulative = true, other_measures.ceded_paid = "ceded_paid" }
    segments.tailed = { selection.methods = ["chain_ladder"], methods.chain_ladder.tail = 1.02 }
    segments.on_premium.selection.methods = ["cape_cod"]
    segments.priced.selection.methods = ["cape_cod"]
    segments.priced_late.selection.by_origin.2024 = ["cape_cod"]
    segments.mixed.quality.premium_cover = "net"
    segments.written.quality.premium_basis = "written"
    """
    return Gate(tmp_path_factory.mktemp("triangles"), settings, triangles=segments(**books))


@pytest.mark.parametrize("check", sorted({"T3", "T4", "T11", "T13", "P4", *(each[0] for each in FAULTS.values())}))
def test_a_sound_triangle_passes(gate, check):
    assert gate.state(check, "sound") == "passed"


@pytest.mark.parametrize("measure", ["case_reserve", "incurred"])
@pytest.mark.parametrize(("first", "state"), [(2021, "warn"), (2022, "block")])
def test_origins_that_are_left_out_may_hold_no_case_reserve(tmp_path, measure, first, state):
    rows = book().eval("incurred = paid + case_reserve")[["origin", "development", "paid", measure]]
    settings = CUMULATIVE + f'calendar = {{ first_origin = {first}, earlier_origins = "exclude" }}'
    assert Gate(tmp_path, settings, triangles=rows).state("C11") == state


def test_payments_of_the_wrong_sign_block(tmp_path):
    gate = Gate(tmp_path, CUMULATIVE, triangles=book().eval("paid = -paid").drop(columns="ceded_paid"))
    assert (gate.state("T8"), gate.failures("T8", "value")[0]) == ("block", "-527.00")


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_warns_and_names_its_cells(gate, name):
    check, _, keys = FAULTS[name]
    assert (gate.state(check, name), gate.failures(check, "key", name)) == ("warn", keys)


def test_a_tail_answers_an_unfinished_development(gate):
    assert gate.state("T14", "tailed") == "passed"


def test_premium_is_needed_only_where_a_booked_method_rests_on_it(gate):
    states = {name: gate.state("P2", name) for name in ("sound", "on_premium", "priced", "priced_late")}
    assert states == {"sound": "passed", "on_premium": "passed", "priced": "block", "priced_late": "passed"}
    assert gate.failures("P2", "key") == ["2020"]
    assert (gate.state("P3", "priced"), gate.state("P3", "priced_late")) == ("passed", "warn")


@pytest.mark.parametrize(
    ("premium", "settings", "state"),
    [(None, "", "block"), (0, "", "warn"), (None, "methods.three_views.use_exposure = false", "not_run")],
)
def test_the_three_views_need_the_premium_of_the_newest_origin(tmp_path, premium, settings, state):
    rows = book(("premium", 2024, None, premium)).drop(columns="ceded_paid")
    assert Gate(tmp_path, CUMULATIVE + settings, triangles=rows).state("P2") == state


def test_premium_on_another_basis_blocks(gate):
    assert (gate.state("P4", "mixed"), gate.state("P4", "written")) == ("block", "block")


@pytest.mark.parametrize(
    ("check", "rows", "settings", "state", "buildable"),
    [
        ("T1", "origin,development,paid\n2023,0,1\n2023,1,2\n2024,0,1\n2024,0,2", "", "block", False),
        ("T2", cells(2023, paid="1 2 / 1 2"), "triangles.development_labels = 'index'", "block", False),
        ("T3", cells(2022, paid="1 2 3 / 1 ? / 1"), "", "block", False),
        ("T4", cells(2022, paid="1 ? 3 / 1 2 / 1"), "", "block", True),
        ("T4", cells(2022, paid="1 ? 3 / 1 2 / 1"), "triangles.missing = 'unknown'", "warn", True),
        ("T4", cells(2022, paid="1 ? 3 / 1 2 / 1"), "triangles.missing = 'carry_forward'", "warn", True),
        ("T7", cells(2024, paid="1", case_reserve="2", incurred="3.02"), "", "block", True),
        ("T7", cells(2024, paid="1", case_reserve="2", incurred="3.01"), "", "passed", True),
        ("T11", cells(2020, paid="9 5 3 2 1 / 9 5 3 2 / 9 5 3 / 9 5 / 9"), "", "block", True),
        ("T13", cells(2023, paid="1 2 / 1"), "", "block", True),
        ("T13", cells(2021, paid="1 2 3 4 / 1 2 3 / 1 2 / 1"), "", "warn", True),
        ("C7", cells(2024, paid="1", currency="USD"), "currency = 'EUR'", "block", False),
    ],
)
def test_faults_of_a_file_as_supplied(tmp_path, check, rows, settings, state, buildable):
    gate = Gate(tmp_path, CUMULATIVE + settings, triangles=rows)
    assert (gate.state(check), gate.screened.buildable) == (state, buildable)


def test_claims_without_a_required_column_block_and_nothing_else_counts_as_passed(tmp_path):
    gate = Gate(tmp_path, claims="accident_date,paid\n2024-01-01,1")
    assert (gate.state("C1"), gate.verdict.passed, gate.screened.buildable) == ("block", 0, False)
    assert "transaction_date" in gate.verdict.blocking_lines[0]


def test_cumulative_values_declared_incremental_are_noticed(tmp_path):
    increments = "9 5 3 2 1 / 9 5 3 2 / 9 5 3 / 9 5 / 9"
    rows = segments(wrong=cells(2019, paid=PAID), right=cells(2020, paid=increments))
    gate = Gate(tmp_path, "triangles.cumulative = false", triangles=rows)
    assert (gate.state("T11", "wrong"), gate.state("T11", "right")) == ("block", "passed")


def test_a_ready_made_segment_can_be_left_out_whole(tmp_path):
    rows = segments(kept=book(), holed=cells(2022, paid="1 2 3 / 1 ? / 1"))
    gate = Gate(tmp_path, CUMULATIVE + exclusion('segment = "holed"'), triangles=rows)
    assert (gate.verdict.blocked, gate.screened.used.segments, gate.state("C25")) == (False, ("kept",), "passed")
    assert gate.tables["limitations"].query("kind == 'exclusion'")["segment"].tolist() == ["holed"]


@pytest.mark.parametrize(("summed", "failed"), [(150.009, 0), (150.02, 1)])
def test_the_latest_diagonal_ties_to_the_transactions(summed, failed):
    totals = pd.DataFrame({"paid": [summed - 50, 50, 70]}, [2001 * 12, 2001 * 12 + 11, 2002 * 12])
    assert tie_to_transactions(segment("100 150 / 70"), totals, 0.01)[0].failed == failed


@pytest.mark.parametrize(("large", "failed"), [("10 50 / 0", 0), ("10 49.9 / 0", 1)])
def test_the_layers_tie_to_their_total(large, failed):
    parts = replace(segment("90 100 / 70"), layer="attritional"), replace(segment(large), layer="large")
    assert tie_layers(Layers(segment("100 150 / 70"), *parts), 0.01)[0].failed == failed


@pytest.mark.slow
def test_untidy_real_triangles_pass_with_warnings(tmp_path):
    settings = f"""
    [triangles]
    file = '{outside_data("cas-schedule-p-1988-1997") / "medmal_pos.csv"}'
    cumulative = true
    later_cells = "exclude"
    [triangles.columns]
    segment = "GRCODE"
    origin = "AccidentYear"
    development = "DevelopmentLag"
    paid = "CumPaidLoss_F2"
    incurred = "IncurLoss_F2 - BulkLoss_F2"
    premium = "EarnedPremNet_F2"
    """
    gate = Gate(tmp_path, settings, "1997-12-31")
    assert not gate.verdict.blocked
    assert {"T8", "T9", "T10", "P3"} <= set(gate.tables["quality"].query("status == 'failed'")["check"])
