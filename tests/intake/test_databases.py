"""Inputs from queries, on SQLite and on a real PostgreSQL."""

import socket
import sqlite3
import traceback
from contextlib import closing
from datetime import date

import pandas as pd
import pytest
import sqlalchemy as sa

import closebook as api
from closebook.actuarial.errors import InputError
from closebook.intake.files import databases
from closebook.intake.files.sources import MissingInput, locate
from closebook.intake.settings.settings_file import read_settings
from closebook.records.workspace import Workspace
from closebook.schemas.settings.closing import parse_settings
from support.gate import steady_claims
from support.intake import Read, shown
from support.postgres import PASSWORD, serve_postgres

slow = pytest.mark.slow
END = date(2023, 12, 31)
BOOK = steady_claims("2021-01", "2024-03", 2)
QUERY = "SELECT * FROM claims WHERE transaction_date <= :valuation"
SQLITE = f'[claims]\nurl = "sqlite:///book.db"\nquery = "{QUERY}"\n'


def store(folder, **tables):
    with closing(sqlite3.connect(folder / "book.db")) as connection:
        for name, rows in tables.items():
            rows.to_sql(name, connection, index=False, if_exists="replace")


def fetch(folder, query, **source):
    settings = parse_settings({"claims": {"query": query, **(source or {"url": "sqlite:///book.db"})}})
    [[found]] = locate(settings, folder, END).values()
    return found.path


def total_paid(draft):
    return draft.table("summary")["paid"].iloc[-1]


def test_queries_give_what_files_give(tmp_path):
    premiums = pd.DataFrame({"period": [2021, 2022, 2023], "premium": [1.234, 2.345, None]})
    store(tmp_path, claims=BOOK, premiums=premiums, ledger=pd.DataFrame({"paid": [7200]}))
    source = 'url = "sqlite:///book.db"\nquery = "SELECT * FROM'
    read = Read(tmp_path, f'{SQLITE}[premiums]\n{source} premiums WHERE premium > 0"\n[ledger]\n{source} ledger"')
    assert read.claims["transaction_date"].max() <= pd.Timestamp(END)
    wanted = Read(tmp_path, claims=BOOK.to_csv(index=False)).segment().triangles
    assert {name: shown(each) for name, each in read.segment().triangles.items()} == {
        name: shown(each) for name, each in wanted.items()
    }
    assert (read.inputs.premiums["premium"].tolist(), read.inputs.ledger["amount"].tolist()) == ([1.234, 2.345], [7200])
    assert read.inputs.readings[0].detected["query"] == QUERY


def test_the_stored_result_does_not_depend_on_the_order_of_the_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(databases, "BATCH_ROWS", 2)
    with closing(sqlite3.connect(tmp_path / "book.db")) as connection, connection:
        connection.execute("CREATE TABLE t (n, amount, code)")
        rows = [(1, None, 7), (2, None, 8), (3, 5, "x"), (4, 6, 9.0), (5, 0.5, None)]
        connection.executemany("INSERT INTO t VALUES (?, ?, ?)", rows)
    one, other = (fetch(tmp_path, f"SELECT * FROM t ORDER BY n {way}") for way in ("ASC", "DESC"))
    assert one.read_bytes() == other.read_bytes()
    stored = pd.read_parquet(one)
    assert (stored["amount"].tolist()[2:], stored["code"].tolist()[:4]) == ([5, 6, 0.5], ["7", "8", "x", "9"])


def test_the_order_of_a_query_is_no_evidence_of_the_order_of_a_day(tmp_path):
    rows = pd.DataFrame({"transaction_date": ["2023-01-05", *["2023-02-01"] * 2], "case_reserve": [7, 900, 500]})
    store(tmp_path, claims=rows.assign(claim_id="A", accident_date="2023-01-01", paid=0))
    assert "400.00 at the valuation" in Read(tmp_path, SQLITE).blocks
    assert Read(tmp_path, SQLITE.replace("*", "*, rowid AS sequence")).claims["case_reserve"].iloc[-1] == 500


@pytest.mark.parametrize(
    ("query", "kind", "said"),
    [
        ("SELECT * FROM claims WHERE paid < 0", MissingInput, "gives no row"),
        ("SELECT * FROM clams", InputError, "no such table: clams"),
        ("SELECT paid, paid FROM claims", InputError, 'two columns called "paid"'),
        ("DROP TABLE claims", InputError, "readonly"),
    ],
)
def test_a_query_that_fails_says_why_and_changes_nothing(query, kind, said, tmp_path):
    store(tmp_path, claims=BOOK)
    with pytest.raises(InputError, match=f"claims.query: .*{said}") as refusal:
        fetch(tmp_path, query)
    assert refusal.type is kind
    assert pd.read_parquet(fetch(tmp_path, "SELECT count(*) n, ' :a' t FROM claims")).iloc[0].tolist() == [228, " :a"]


def test_an_absent_database_is_waited_for_and_not_created(tmp_path):
    with pytest.raises(MissingInput, match="no database"):
        fetch(tmp_path, QUERY)
    assert not (tmp_path / "book.db").exists()


@pytest.mark.parametrize(
    "line",
    [
        'url = "postgresql://ann:s3cret@host/db"',
        'url = "postgresql://ann@host/db?password=s3cret"',
        'url = "mssql+pyodbc:///?odbc_connect=UID%3Dann%3BPWD%3Ds3cret"',
        'url = ["postgresql://ann:s3cret@host/db"]',
        'url_env = "postgresql://ann:s3cret@host/db"',
        "url = postgresql://ann:s3cret@host/db",
    ],
)
def test_a_password_in_the_settings_is_refused_and_not_repeated(line, tmp_path):
    (tmp_path / "closing.toml").write_text(f'[claims]\nquery = "SELECT 1"\n{line}\n')
    with pytest.raises(InputError, match="url") as refusal:
        read_settings(tmp_path / "closing.toml")
    assert "s3cret" not in "".join(traceback.format_exception(refusal.value))


def test_a_segment_may_take_a_file_in_place_of_the_query_or_the_reverse():
    query, file = {"query": QUERY, "url_env": "DB"}, {"file": "claims.csv"}
    for shared, own in ((query, file), (file, query)):
        section = parse_settings({"claims": shared, "segments": {"A": {"claims": own}}}).segment("A").claims
        assert section.model_dump(exclude_defaults=True) == own
    with pytest.raises(InputError, match="exactly one of file, query"):
        parse_settings({"claims": query | file})


@slow
def test_a_new_draft_runs_the_query_again_unless_told_to_reuse_it(tmp_path):
    (settings := tmp_path / "closing.toml").write_text(f"simulations = 100\n{SQLITE}")
    store(tmp_path, claims=BOOK)
    first = api.draft(settings, END)
    store(tmp_path, claims=BOOK.assign(paid=BOOK["paid"] * 2))
    reused, fresh = api.draft(settings, END, reuse_queries=True), api.draft(settings, END)
    changed = first.with_settings({"calendar": {"development_grain": "year"}})
    assert [*map(total_paid, (first, reused, changed, fresh))] == [20_600, 20_600, 20_600, 41_200]
    assert total_paid(first.with_settings({"claims": {"query": "SELECT * FROM claims"}})) == 41_200


@pytest.fixture(scope="module")
def server():
    with serve_postgres() as url:
        yield sa.create_engine(url, poolclass=sa.NullPool)


@pytest.fixture
def postgres(server, monkeypatch):
    monkeypatch.setenv("CLAIMS_DB", server.url.render_as_string(hide_password=False))
    return server


@slow
def test_decimals_time_zones_and_nulls(postgres, tmp_path, monkeypatch):
    monkeypatch.setattr(databases, "BATCH_ROWS", 1)
    with postgres.begin() as connection:
        connection.exec_driver_sql(
            "CREATE TABLE typed (claim_id numeric, accident_date date, transaction_date timestamptz, paid numeric, "
            "case_reserve numeric(18, 3), closing_date date, note jsonb); INSERT INTO typed VALUES "
            "(12345678901234567891, '2022-03-01', '2022-12-31 23:30+00', 1.234, NULL, NULL, NULL), "
            "(12345678901234567892, '2022-03-01', '2022-06-30 12:00+00', 1000000000, 2.500, NULL, '{}'), "
            "(12345678901234567892, '2022-03-01', '2023-06-30 12:00+00', NULL, 0, '2023-06-30', '[1]')"
        )
    settings = (
        '[calendar]\ndevelopment_grain = "year"\n[claims]\nurl_env = "CLAIMS_DB"\nblank_amounts = "no_movement"\n'
        'query = "SELECT * FROM typed WHERE transaction_date::date <= :valuation::date"'
    )
    for zone, paid in (("UTC", "1000000001 1000000001 / 0"), ("Europe/Paris", "1000000000 1000000001 / 0")):
        monkeypatch.setenv("PGTZ", zone)
        data = (read := Read(tmp_path, settings)).segment()
        assert (shown(data.triangles["paid"]), shown(data.triangles["case_reserve"])) == (paid, "2.5 0 / 0")
        assert (read.claims["paid"].tolist(), len(data.claims)) == ([1.234, 1e9, 0], 2)
    assert '"paid": it has no amount' in Read(tmp_path, settings.replace("no_movement", "refuse")).blocks


@slow
def test_a_connection_lost_halfway_keeps_no_row(postgres, tmp_path, monkeypatch):
    monkeypatch.setattr(databases, "BATCH_ROWS", 100)
    seen, convert = [], databases._convert_values
    monkeypatch.setattr(databases, "_convert_values", lambda values: seen.append(values) or convert(values))
    query = "SELECT CASE WHEN n = 5000 THEN pg_terminate_backend(pg_backend_pid()) END FROM generate_series(1, 9000) n"
    with pytest.raises(MissingInput, match="connection was lost"):
        fetch(tmp_path, query, url_env="CLAIMS_DB")
    assert seen, "the rows were not streamed"
    assert not list(tmp_path.rglob("*.parquet"))


@slow
def test_no_failure_shows_the_password(postgres, tmp_path, monkeypatch):
    url = postgres.url.render_as_string(hide_password=False)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        failures = [
            (url.replace(str(postgres.url.port), str(silent.getsockname()[1])), QUERY, MissingInput, "be reached"),
            (url.replace("Zq", "Zq2"), QUERY, InputError, "refused the connection"),
            (url.replace("%40", "@"), QUERY, InputError, "%40"),
            (url.replace("+psycopg", "+absent"), QUERY, InputError, "driver is not installed"),
            (url, f"SELECT '{PASSWORD}'::int", InputError, "refused the query"),
        ]
        for given, query, kind, said in failures:
            monkeypatch.setenv("CLAIMS_DB", given)
            with pytest.raises(InputError, match=said) as refusal:
                fetch(tmp_path, query, url_env="CLAIMS_DB")
            assert refusal.type is kind
            assert "s3cret" not in "".join(traceback.format_exception(refusal.value))


@slow
def test_a_scheduled_closing_waits_for_rows_and_replays_without_the_database(
    postgres, prefect_api, closebook, tmp_path, monkeypatch
):
    from closebook.flows.quarterly import quarterly

    dated = BOOK.astype({"accident_date": "datetime64[s]", "transaction_date": "datetime64[s]"})
    dated[:0].to_sql("claims", postgres, index=False)
    (settings := tmp_path / "closing.toml").write_text(
        f'simulations = 100\n[claims]\nurl_env = "CLAIMS_DB"\nquery = "{QUERY}"\n[backtest]\ncuts = 1\n'
        "[schedule]\nwait_hours = 0.02\nretry_minutes = 0.005\n"
    )
    runs, run_query = [], databases._run_query

    def load_after_the_first_try(*arguments):
        runs.append(arguments)
        if len(runs) == 2:
            dated.to_sql("claims", postgres, index=False, if_exists="append")
        return run_query(*arguments)

    monkeypatch.setattr(databases, "_run_query", load_after_the_first_try)
    closing_id = quarterly(settings, END)
    assert len(runs) == 2
    stored = Workspace(tmp_path).open(closing_id)
    assert (total_paid(stored), stored.manifest.inputs[0].pattern) == (20_600, f"$CLAIMS_DB: {QUERY}")
    monkeypatch.delenv("CLAIMS_DB")
    assert "are identical" in closebook("rerun", closing_id, "--workspace", tmp_path).out
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and b"s3cret" in path.read_bytes()]
