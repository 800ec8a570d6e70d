"""The application, and the command that runs it."""

import errno
import os
import re
import secrets
import signal
import socket
import sys
import threading
import webbrowser
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

import platformdirs
import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from mistar.app.errors import NoRoom, Refusal
from mistar.app.guards import ALL_HOSTS, LOCAL_HOSTS, Guards
from mistar.app.office import Office, office_in
from mistar.app.routes import plants, runs, scenarios
from mistar.io.console import show
from mistar.problem.errors import InputError

USUAL_PORT, _PORTS_TRIED = 8750, 20
_PACKAGE = Path(str(files("mistar")))


def application(office: Office, token: str, host: str, port: int) -> Guards:
    # FastAPI's own pages of documentation would load scripts from the network.
    app = FastAPI(title="mistar", docs_url=None, redoc_url=None)
    app.state.office = office
    for router in (plants.router, scenarios.router, runs.router):
        app.include_router(router, prefix="/api")
    for folder in ("app/page", "plots/chart"):  # They import each other by their places on disk.
        app.mount(f"/static/{folder}", StaticFiles(directory=_PACKAGE / folder))
    page = _PACKAGE / "app" / "page" / "index.html"
    app.get("/", include_in_schema=False)(lambda: FileResponse(page))
    for kind in (InputError, Refusal, RequestValidationError, HTTPException, OSError, Exception):
        app.add_exception_handler(kind, _error)
    return Guards(app, token, host, port)


def _error(_: Request, error: Exception) -> Response:
    if isinstance(cause := error.__cause__ or error, OSError):
        error = NoRoom(cause.strerror)
    status, detail = 500, f"This failed through a fault of mistar: {error!r}"
    if isinstance(error, RequestValidationError):
        faults = (
            f"{'.'.join(map(str, each['loc'][1:]))}: {each['msg']}" for each in error.errors()
        )
        status, detail = 422, "; ".join(faults).removeprefix(": ")
    elif isinstance(error, HTTPException):
        status, detail = error.status_code, error.detail
    elif isinstance(error, InputError | Refusal):
        status, detail = getattr(error, "status", 422), str(error)
    return JSONResponse({"detail": detail.encode(errors="replace").decode()}, status)


def _listening(host: str, port: int | None) -> socket.socket:
    """Without a port, the first free one from the usual."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for each in range(USUAL_PORT, USUAL_PORT + _PORTS_TRIED) if port is None else [port]:
        try:
            return socket.create_server((host, each), family=family)
        except OSError as error:
            cause = re.sub(r" \(while attempting.*", "", error.strerror or str(error))
            if error.errno != errno.EADDRINUSE:
                break
    raise InputError(f"cannot listen on {host}, port {each}: {cause}")


def _token() -> str:
    token = os.environ.get("MISTAR_TOKEN") or secrets.token_urlsafe(24)
    if not re.fullmatch(r"[A-Za-z0-9._~-]+", token):
        raise InputError("MISTAR_TOKEN may hold only ASCII letters, digits and . _ ~ -")
    return token


def serve(folder: Path | None, host: str, port: int | None, *, opens_browser: bool) -> None:
    folder, token = folder or platformdirs.user_data_path("mistar", appauthor=False), _token()
    with _listening(host, port) as listener, office_in(folder) as office:
        # Small answers must not wait for the acknowledgement of their headers.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        port = listener.getsockname()[1]
        name = "127.0.0.1" if host in ALL_HOSTS else f"[{host}]" if ":" in host else host
        link = f"http://{name}:{port}/?token={token}"
        if host not in LOCAL_HOSTS:
            print(
                f"warning: other computers can reach this server on {host}, and there is no TLS: "
                "the token and your data travel unencrypted",
                file=sys.stderr,
            )
        config = uvicorn.Config(
            application(office, token, host, port),
            log_level="warning",
            access_log=False,  # It would hold the token.
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=2,
        )
        threading.Thread(target=_wake, args=(office,), daemon=True).start()
        show([f"the page is at {link}", f"plants and plans are kept in {folder}; Ctrl-C ends it"])
        sys.stdout.flush()
        if opens_browser:
            threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # Both keep the best plan.
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


def _wake(office: Office) -> None:
    with suppress(Refusal):
        office.desk.call("questions:wake")
