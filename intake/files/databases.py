"""Runs a query, and saves its result as a Parquet file that is then an input like any other."""

import hashlib
import os
import re
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.compute as pc
import sqlalchemy as sa
from pyarrow import parquet

from ...actuarial.errors import InputError
from ...schemas.settings.databases import QueryOptions, find_passwords
from . import limits
from .missing import MissingInput

BATCH_ROWS = 50_000
_KEPT_SECONDS = 86_400
"""How long a result that a later one replaced is kept, for the drafts that are open on it."""
_OTHER_PARAMETER = re.compile(r"(?<![:\w\\]):(?!valuation\b)(?=\w+(?![:\w]))")
_REFUSED = re.compile(r"authenticat|password|denied|login failed|does not exist|pg_hba", re.IGNORECASE)


def fetch_result(section: QueryOptions, workspace: Path, valuation: date, reuse: bool) -> Path:
    """The file that holds the query's result. With ``reuse`` it is that of its last run, if there was one."""
    key = hashlib.sha256(f"{valuation} {section.query_text}".encode()).hexdigest()[:16]
    folder = workspace / ".closebook" / "queries" / key
    if reuse and (latest := _find_latest(folder)):
        return latest
    table = _run_query(section, workspace, valuation)
    try:
        return _save(table, folder)
    except PermissionError:
        # A reviewer may draft in a workspace that they can only read.
        return _save(table, Path(tempfile.mkdtemp(prefix="closebook-query-")))


def _find_latest(folder: Path) -> Path | None:
    with suppress(OSError):
        if (path := folder / Path((folder / "latest").read_text(encoding="ascii")).name).is_file():
            return path
    return None


def _run_query(section: QueryOptions, workspace: Path, valuation: date) -> Any:
    """Any failure is told without the password, and without the driver's exception, which may hold it."""
    url = section.url or os.environ.get(section.url_env or "", "").strip()
    if not url:
        raise InputError(f"the environment variable {section.url_env} is not set. Set it to the database's URL.")
    try:
        with closing(_stream_batches(_parse_url(url, workspace), section.query or "", valuation)) as batches:
            return _join_batches(list(batches))
    except InputError as error:
        kind, message = type(error), str(error)
    except (ImportError, sa.exc.NoSuchModuleError) as error:
        kind, message = InputError, f"the database's driver is not installed ({error}). Install it, or correct the URL."
    except Exception as error:  # Drivers raise errors of every kind.
        kind, message = InputError, f"the query could not be run ({_describe(error)}). Check it, and the URL."
    secrets = [piece for each in find_passwords(url) for whole in (each, unquote(each)) for piece in whole.split("@")]
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        message = message.replace(secret, "***")
    raise kind(message)


def _parse_url(text: str, workspace: Path) -> sa.URL:
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        url = None
    if url is None or "@" in (url.host or ""):
        raise InputError(
            'the URL cannot be read. Write it as "postgresql://user:password@host/database", with %40 for an @ in '
            "the password."
        )
    if url.get_backend_name() == "sqlite" and "uri" not in url.query:
        # SQLite would create an empty database in place of one that is absent.
        if not (path := workspace / (url.database or "")).is_file():
            raise MissingInput(f"there is no database {path}. Put it there, or correct the URL.")
        return url.set(database=str(path))
    return url


def _stream_batches(url: sa.URL, query: str, valuation: date) -> Any:
    """Tables of a few rows each, from a transaction that is read-only where it can be, and never committed."""
    engine = sa.create_engine(url, poolclass=sa.NullPool)
    try:
        connection = engine.connect()
    except sa.exc.DBAPIError as error:
        if _REFUSED.search(cause := _describe(error)):
            raise InputError(f"the database refused the connection ({cause}). Check the URL and your rights.") from None
        raise MissingInput(f"the database cannot be reached ({cause}). Check that it is running.") from None
    with connection:
        try:
            if engine.name == "sqlite":
                connection.exec_driver_sql("PRAGMA query_only = ON")
            options = {"postgresql_readonly": True} if engine.name == "postgresql" else {}
            result = connection.execution_options(stream_results=True, **options).execute(_bind(query, valuation))
            yield from _convert_batches(list(result.keys()), result.partitions(BATCH_ROWS))
        except sa.exc.DBAPIError as error:
            if error.connection_invalidated or "is locked" in str(error.orig):
                raise MissingInput(
                    f"the connection was lost or is busy ({_describe(error)}), so no row was kept. Run it again."
                ) from None
            raise InputError(f"the database refused the query ({_describe(error)}). Correct it.") from None


def _bind(query: str, valuation: date) -> sa.TextClause:
    """Any other colon is the query's own, as in a text or a cast."""
    statement = sa.text(_OTHER_PARAMETER.sub(r"\\:", query.replace(":valuation::", "(:valuation)::")))
    with suppress(sa.exc.ArgumentError):
        return statement.bindparams(sa.bindparam("valuation", valuation, sa.Date))
    return statement


def _describe(error: Exception) -> str:
    return " ".join(str(getattr(error, "orig", None) or error).strip().partition("\n")[0].split())


def _convert_batches(names: Sequence[str], batches: Iterator[Sequence[Any]]) -> Iterator[Any]:
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f'the query gives two columns called "{twice[0]}". Leave one out, or rename it with AS.')
    count = 0
    for rows in batches:
        if (count := count + len(rows)) > limits.ROWS:
            raise InputError(f"the query gives over {limits.ROWS:,} rows. Leave out what is not needed.")
        yield pa.table([_convert_values(values) for values in zip(*rows, strict=True)], names=list(names))


def _convert_values(values: Sequence[Any]) -> Any:
    """A column keeps its type where its values share one, and is text otherwise."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds == {datetime}:
        # A booking belongs to the day that it has in the session's time zone, as it does inside the query.
        return pa.array([each and each.replace(tzinfo=None) for each in values], pa.timestamp("us"))
    if kinds <= {int, float} or kinds in ({str}, {date}, {Decimal}, {bool}):
        with suppress(pa.ArrowException, OverflowError, TypeError):
            return pa.array(values)
    texts = [None if each is None else str(each).removesuffix(".0" * (type(each) is float)) for each in values]
    return pa.array(texts, pa.string())


def _join_batches(batches: list[Any]) -> Any:
    if not batches:
        raise MissingInput("the query gives no row. Check that the data are loaded, and the query's conditions.")
    columns = {}
    for name in batches[0].column_names:
        parts = [batch.select([name]) for batch in batches]
        try:
            columns[name] = pa.concat_tables(parts, promote_options="permissive")[name]
        except pa.ArrowException:
            columns[name] = pa.chunked_array([part[name].combine_chunks().cast(pa.string()) for part in parts])
        if pa.types.is_null(kind := columns[name].type) or pa.types.is_string(kind):
            columns[name] = columns[name].cast(pa.large_string())
        elif pa.types.is_decimal(kind):
            # The precision that Arrow infers depends on which values share a batch.
            widest = pa.decimal128(38, kind.scale) if kind.precision <= 38 else pa.decimal256(76, kind.scale)
            columns[name] = columns[name].cast(widest)
    return pa.table(columns).combine_chunks()


def _save(table: Any, folder: Path) -> Path:
    """Sorted by every column and named by its content, so the same rows always make the same file."""
    folder.mkdir(parents=True, exist_ok=True)
    numbered = table.rename_columns([str(position) for position in range(table.num_columns)])
    order = pc.sort_indices(numbered, [(name, "ascending") for name in numbered.column_names])
    unfinished = folder / f".{os.urandom(8).hex()}"
    try:
        with parquet.ParquetWriter(unfinished, table.schema) as writer:
            for start in range(0, len(table), 2**20):
                writer.write_table(table.take(order[start : start + 2**20]))
        with unfinished.open("rb") as file:
            path = folder / f"{hashlib.file_digest(file, 'sha256').hexdigest()[:32]}.parquet"
        if not path.exists():
            unfinished.replace(path)
        kept = {path, _find_latest(folder)}
        unfinished.write_text(path.name, encoding="ascii")
        unfinished.replace(folder / "latest")
    finally:
        unfinished.unlink(missing_ok=True)
    for old in set(folder.glob("*.parquet")) - kept:
        with suppress(OSError):
            if time.time() - old.stat().st_mtime > _KEPT_SECONDS:
                old.unlink()
    return path
