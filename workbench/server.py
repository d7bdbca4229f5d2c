"""The workbench's routes, and the server that listens on this machine alone."""

import html
import os
import socket
import tempfile
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import Literal

import uvicorn
from fastapi import FastAPI, HTTPException, Response
from fastapi.responses import HTMLResponse, PlainTextResponse

from ..actuarial.errors import ClosebookError, InputError
from ..report.page import report_page
from ..runs.attempt import require_controlled
from .desk import Desk
from .guard import Guard
from .messages import Answer, Gesture, MergeRequest, Request, SavePreview, SaveRequest

_TYPES = {".js": "text/javascript", ".css": "text/css", ".html": "text/html"}
_REPORT_POLICY = {
    "Content-Security-Policy": "sandbox allow-scripts allow-downloads allow-modals; frame-ancestors 'none'"
}
"""A stored report is a file that anyone in the workspace can write, so its scripts get no hold on the page."""


def make_app(desk: Desk, guard: Guard) -> FastAPI:
    app = FastAPI(openapi_url=None)
    app.middleware("http")(guard.check)
    assets = {each.name: each for each in (files(__package__) / "static").iterdir()}
    assets["report.css"] = files("closebook.report") / "templates" / "report.css"
    assets["plotly.js"] = files("plotly") / "package_data" / "plotly.min.js"

    @app.get("/")
    def open_page() -> Response:
        return read_asset("index.html")

    @app.get("/static/{name}")
    def read_asset(name: str) -> Response:
        if name not in assets:
            raise HTTPException(404)
        return Response(assets[name].read_bytes(), media_type=_TYPES[Path(name).suffix])

    @app.get("/api/page")
    def show(address: str = "", known: str = "") -> Answer:
        return desk.show(address, known)

    @app.get("/api/chart")
    def chart_column(address: str, sheet: str, column: str) -> dict[str, str]:
        return {"html": desk.chart_column(address, sheet, column)}

    @app.post("/api/gesture")
    def act(gesture: Gesture) -> Answer:
        return desk.act(gesture)

    @app.post("/api/undo")
    def undo(request: Request) -> Answer:
        return desk.step(request, -1)

    @app.post("/api/redo")
    def redo(request: Request) -> Answer:
        return desk.step(request, 1)

    @app.post("/api/discard")
    def discard(request: Request) -> Answer:
        return desk.discard(request)

    @app.post("/api/merge")
    def take_in_file(request: MergeRequest) -> Answer:
        return desk.take_in_file(request)

    @app.post("/api/changes")
    def preview_save(request: SaveRequest) -> SavePreview:
        return desk.preview_save(request)

    @app.post("/api/save")
    def save(request: SaveRequest) -> Answer:
        return desk.save(request)

    @app.get("/draft/report.html")
    def read_draft_report() -> Response:
        figures = desk.review.figures
        if not figures.has_figures:
            return PlainTextResponse(figures.describe_fault(), 409)
        try:
            require_controlled(figures.draft.controls, "A closing on these settings would not be stored.")
            return HTMLResponse(report_page(figures.draft), headers=_REPORT_POLICY)
        except ClosebookError as error:
            return PlainTextResponse(str(error), 409)

    @app.get("/closings/{valuation}/v{version}/{name}")
    def read_stored(
        valuation: date, version: int, name: Literal["report.html", "quality.html", "results.xlsx"]
    ) -> Response:
        path = desk.review.workspace.folder(f"{valuation}/v{version}") / name
        if not path.is_file():
            raise HTTPException(404)
        if path.suffix == ".html":
            return HTMLResponse(path.read_bytes(), headers=_REPORT_POLICY)
        headers = {"Content-Disposition": f'attachment; filename="results-{valuation}-v{version}.xlsx"'}
        return Response(path.read_bytes(), headers=headers, media_type="application/octet-stream")

    return app


def listen(port: int) -> socket.socket:
    """On 127.0.0.1; port 0 takes any that is free."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(
            f"Port {port} cannot be used ({os.strerror(error.errno or 0)}). Choose another, or --port 0."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def make_server(desk: Desk, guard: Guard) -> uvicorn.Server:
    """It logs no request, since the first holds the token."""
    app = make_app(desk, guard)
    return uvicorn.Server(
        uvicorn.Config(app, log_level="warning", access_log=False, ws="none", lifespan="off", proxy_headers=False)
    )


@contextmanager
def opening_browser(address: str) -> Iterator[None]:
    """Through a file that only this user can read: others on the machine can see a browser's command line."""
    with tempfile.TemporaryDirectory(prefix="closebook-review-") as folder:
        page = Path(folder) / "open.html"
        page.write_text(f'<!doctype html><meta http-equiv="refresh" content="0;url={html.escape(address)}">')
        threading.Thread(target=webbrowser.open, args=(page.as_uri(),), daemon=True).start()
        yield
