"""A Prefect server on 127.0.0.1 that lives exactly as long as the command that started it.

It prints its port, then "ready", and ends when its standard input closes, which the operating system does
for a parent that ends in any way at all. Prefect's own temporary server outlives a killed parent, and
shares one database that two first runs can corrupt.

It answers only to the secret in PREFECT_SERVER_API_AUTH_STRING, and lets no page of another origin read an answer.

Usage: python -m closebook.cli.prefect_server PORT [DATABASE]. With a database it is a full server, with
the scheduler and the UI; without, a bare API whose records are thrown away.
"""

import asyncio
import os
import shutil
import socket
import sqlite3
import sys
import tempfile
import threading
from contextlib import closing, suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from .loading import freeze_gc


def main(port: int, kept: Path | None) -> None:
    listener = socket.socket()
    if os.name == "posix":
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind(("127.0.0.1", port))
    except OSError:
        print("taken", flush=True)
        return
    port = listener.getsockname()[1]
    print(port, flush=True)
    scratch = Path(tempfile.mkdtemp(prefix="closebook-prefect-"))
    threading.Thread(target=_end_with_parent, args=(take_input(), scratch), daemon=True).start()
    database = kept or scratch / "prefect.db"
    empty = _empty_database()
    if is_copy := not database.exists() and empty.exists():
        shutil.copyfile(empty, scratch / "copy.db")
        shutil.move(scratch / "copy.db", database)
    is_new = not database.exists()
    os.environ.update(
        PREFECT_API_URL=f"http://127.0.0.1:{port}/api",
        PREFECT_SERVER_CORS_ALLOWED_ORIGINS=f"http://127.0.0.1:{port}",
        PREFECT_SERVER_UI_API_URL=f"http://127.0.0.1:{port}/api",
        PREFECT_SERVER_DATABASE_CONNECTION_URL=f"sqlite+aiosqlite:///{database}",
        PREFECT_SERVER_DATABASE_MIGRATE_ON_START=str(not is_copy),
        PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false",
        PREFECT_SERVER_UI_ENABLED=str(kept is not None),
        PREFECT_SERVER_UI_STATIC_DIRECTORY=str(scratch / "ui"),
        PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT="false",
    )
    with freeze_gc():
        import uvicorn
        from prefect.server.api.server import create_app

        app = create_app(ephemeral=kept is None, webserver_only=kept is None, final=True)

    class Server(uvicorn.Server):
        async def startup(self, sockets: Any = None) -> None:
            await super().startup(sockets)
            if is_new:
                _keep_copy(database, empty)
            print("ready", flush=True)

    asyncio.run(Server(uvicorn.Config(app, log_level="error", access_log=False)).serve([listener]))


def take_input() -> int:
    """Move the parent's pipe to a descriptor of its own, and leave standard input empty.

    On Windows, loading numpy's libraries hangs while a thread is reading standard input (numpy's issue 24290).
    """
    pipe, empty = os.dup(0), os.open(os.devnull, os.O_RDONLY)
    os.dup2(empty, 0)
    os.close(empty)
    return pipe


def _end_with_parent(pipe: int, scratch: Path) -> None:
    os.read(pipe, 1)
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


def prefect_home() -> Path:
    return Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()


def _empty_database() -> Path:
    """Prefect takes seconds to create its tables, so the first server leaves an empty copy for the next."""
    return prefect_home() / f"closebook-empty-{metadata.version('prefect')}.db"


def _keep_copy(database: Path, target: Path) -> None:
    draft = target.with_suffix(f".{os.getpid()}")
    # Without the copy the next start is only slower.
    with suppress(OSError, sqlite3.Error):
        target.parent.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(database)) as connection:
            connection.execute("VACUUM INTO ?", (str(draft),))
        draft.replace(target)


if __name__ == "__main__":
    main(int(sys.argv[1]), Path(sys.argv[2]) if sys.argv[2:] else None)
