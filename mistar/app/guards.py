"""What every request must pass, before any of its body is read."""

import ipaddress
import secrets
import socket
from contextlib import suppress
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from mistar.problem import limits

LOCAL_HOSTS = ("127.0.0.1", "localhost", "::1")
ALL_HOSTS = ("0.0.0.0", "::")
_MOST_JSON = _FOR_FRAMING = 1_000_000
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-cache",
}
_NO_TOKEN = "Open the link that `mistar serve` printed, or send its token as a bearer token."


class Guards:
    def __init__(self, app: ASGIApp, token: str, host: str, port: int) -> None:
        self._app, self._token, self._host = app, token, host.lower()
        self._cookie = f"mistar-{port}"  # Browsers share cookies among a host's ports.

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request = Request(scope)
        is_link = scope["path"] == "/" and self._is_token(request.query_params.get("token"))

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                if is_link and message["status"] < 400:
                    cookie = f"{self._cookie}={self._token}; Path=/; HttpOnly; SameSite=Strict"
                    headers.append("Set-Cookie", cookie)
            await send(message)

        is_upload = request.headers.get("content-type", "").startswith("multipart/form-data")
        most = limits.MAX_FILE_BYTES if is_upload else _MOST_JSON
        too_large = f"This exceeds the limit of {most:,} bytes."
        room = most + _FOR_FRAMING * is_upload

        async def receive_limited() -> Message:
            nonlocal room
            message = await receive()
            if (room := room - len(message.get("body", b""))) < 0:
                raise HTTPException(413, too_large)
            return message

        refusal = self._refusal(request, is_link=is_link)
        if not refusal and int(request.headers.get("content-length", 0)) > room:
            refusal = JSONResponse({"detail": too_large}, 413)
        return await (refusal or self._app)(scope, receive_limited, send_guarded)

    def _refusal(self, request: Request, *, is_link: bool) -> Response | None:
        headers = request.headers
        host, origin = headers.get("host", "").lower(), headers.get("origin", "").lower()
        if not self._is_ours(host):
            return JSONResponse({"detail": "This server does not go by that name."}, 400)
        is_foreign = origin not in ("", f"http://{host}", f"https://{host}")
        is_elsewhere = headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if is_foreign or (is_elsewhere and request.url.path != "/"):
            return JSONResponse({"detail": "Other sites may not use this server."}, 403)
        scheme, _, bearer = headers.get("authorization", "").partition(" ")
        offered = bearer if scheme.lower() == "bearer" else request.cookies.get(self._cookie)
        if is_link or self._is_token(offered):
            return None
        challenge = {"WWW-Authenticate": "Bearer"}
        if request.url.path == "/" and "text/html" in headers.get("accept", ""):
            return PlainTextResponse(_NO_TOKEN, 401, challenge)
        return JSONResponse({"detail": _NO_TOKEN}, 401, challenge)

    def _is_token(self, offered: str | None) -> bool:
        given = (offered or "").encode(errors="replace")
        return secrets.compare_digest(given, self._token.encode())

    def _is_ours(self, host: str) -> bool:
        """A foreign name could be one that its owner has pointed at this computer."""
        with suppress(ValueError):
            parts = urlsplit(f"//{host}")
            if "@" in host or parts.netloc != host or (parts.port or 0) < 0:
                return False
            if parts.hostname in (*LOCAL_HOSTS, self._host):
                return True
            if self._host in ALL_HOSTS:
                is_named = parts.hostname == socket.gethostname().lower()
                return is_named or bool(ipaddress.ip_address(parts.hostname or ""))
        return False
