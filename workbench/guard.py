"""Who may ask the server anything. It holds claim-level data, on machines that people share."""

import secrets
from collections.abc import Awaitable, Callable

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src data: blob:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
}


class Guard:
    """Lets through the holder of the token, on this address alone. The first page trades the token for a cookie."""

    def __init__(self, port: int) -> None:
        self.token = secrets.token_urlsafe(32)
        self.address = f"http://127.0.0.1:{port}/?token={self.token}"
        self._hosts = {f"127.0.0.1:{port}", f"localhost:{port}"}
        # A browser sends a host's cookies to all its ports, so each server has a name of its own.
        self._cookie = f"closebook-{port}"

    async def check(self, request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        host, origin = request.headers.get("host"), request.headers.get("origin")
        has_token = request.url.path == "/" and self._is_token(request.query_params.get("token"))
        is_embedded = request.headers.get("sec-fetch-site") in ("cross-site", "same-site") and request.url.path != "/"
        if host not in self._hosts or origin not in (None, f"http://{host}") or is_embedded:
            response: Response = PlainTextResponse("This server answers its own page only.", 403)
        elif has_token or self._is_token(request.cookies.get(self._cookie)):
            response = await answer(request)
            if has_token:
                response.set_cookie(self._cookie, self.token, httponly=True, samesite="lax")
        else:
            response = PlainTextResponse("Open the address that `closebook review` printed, with its token.", 401)
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    def _is_token(self, given: str | None) -> bool:
        return given is not None and secrets.compare_digest(given.encode(errors="replace"), self.token.encode())
