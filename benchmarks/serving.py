"""A real `mistar serve` in a process of its own, for the page's benchmark and its tests."""

import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import requests

BROWSER = os.environ.get("MISTAR_BROWSER") or next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
PATIENCE = 300  # seconds. A first run compiles.


def wait_for(look: Callable[[], Any]) -> Any:
    deadline = time.monotonic() + PATIENCE
    while not (found := look()):
        if time.monotonic() > deadline:
            raise TimeoutError("it did not come about")
        time.sleep(0.05)
    return found


class Server:
    def __init__(
        self,
        folder: Path,
        *arguments: str,
        python: Sequence[str] = (sys.executable,),
        **environment: str,
    ) -> None:
        line = [*python, "-m", "mistar", "serve", str(folder), "--no-browser", "--port", "0"]
        self.process = subprocess.Popen(
            [*line, *arguments],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | environment,
            cwd=folder.parent,
        )
        assert self.process.stdout and self.process.stderr
        found = re.search(r"(http://\S+)/\?token=(\S+)", self.process.stdout.readline())
        assert found, self.process.stderr.read()
        self.link, self.url, self.token = found[0], found[1], found[2]
        self.session = requests.Session()
        self.session.trust_env = False
        self.session.headers["Authorization"] = f"Bearer {self.token}"

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_: object) -> None:
        self.process.terminate()
        self.errors = self.process.communicate(timeout=60)[1]

    def send(self, method: str, path: str, **named: Any) -> requests.Response:
        return self.session.request(method, f"{self.url}/api{path}", timeout=PATIENCE, **named)

    def get(self, path: str, **query: Any) -> Any:
        return self._json(self.send("GET", path, params=query))

    def post(self, path: str, body: Any = None, **named: Any) -> Any:
        return self._json(self.send("POST", path, json=body, **named))

    def _json(self, response: requests.Response) -> Any:
        assert response.ok, response.text
        return response.json()

    def upload(self, *paths: Path, to: str = "/plants") -> int:
        return self.post(to, files=[("files", (each.name, each.read_bytes())) for each in paths])[
            "id"
        ]

    def ended(self, run: int) -> dict[str, Any]:
        wait_for(lambda: self.get(f"/runs/{run}")["state"] in ("done", "failed"))
        return self.get(f"/runs/{run}")

    def planned(self, plant: int, **options: Any) -> int:
        state = self.ended(self.post(f"/plants/{plant}/runs", options)["id"])
        assert state["state"] == "done", state
        return state["id"]

    def scenario(self, plant: int, place: int = 0) -> dict[str, Any]:
        return self.get(f"/plants/{plant}")["scenarios"][place]
