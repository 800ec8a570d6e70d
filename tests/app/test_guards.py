"""Who may talk to the server, and what a request cannot make it do."""

import http.client
import json
import subprocess
import sys

import pytest
import requests

from benchmarks.serving import Server
from tests.app.plants import SAW, upload

pytestmark = pytest.mark.xdist_group("routes")


@pytest.fixture
def stranger():
    with requests.Session() as session:
        session.trust_env = False
        yield session


def test_every_route_wants_the_token(server, stranger):
    routes = server.session.get(f"{server.url}/openapi.json").json()["paths"]
    calls = [
        (method, path.format_map(dict.fromkeys(["id", "number", "name", "extension"], 1)))
        for path, own in routes.items()
        for method in own
    ]
    assert len(calls) > 30
    for method, path in [
        *calls,
        ("get", "/"),
        ("get", "/openapi.json"),
        ("get", "/static/app/page/main.js"),
    ]:
        for headers in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": "Bearer é"}):
            response = stranger.request(method, server.url + path, headers=headers)
            assert (response.status_code, "detail" in response.json()) == (401, True)


def test_the_link_becomes_a_strict_cookie_that_scripts_cannot_read(server, stranger):
    assert stranger.get(f"{server.url}/?token=wrong").status_code == 401
    cookie = stranger.get(server.link).headers["Set-Cookie"]
    assert "HttpOnly" in cookie and "SameSite=Strict" in cookie
    assert stranger.get(f"{server.url}/api/plants").status_code == 200


@pytest.mark.parametrize(
    ("header", "value", "status"),
    [
        ("Host", "elsewhere.example", 400),
        ("Host", "localhost.elsewhere.example", 400),
        ("Host", "elsewhere.example@localhost", 400),
        ("Origin", "http://elsewhere.example", 403),
        ("Origin", "http://127.0.0.1:1", 403),
        ("Origin", "null", 403),
        ("Sec-Fetch-Site", "same-site", 403),
    ],
)
def test_other_sites_are_refused_even_with_the_token(server, header, value, status):
    before = server.get("/plants")
    assert server.send("POST", "/examples/plant", headers={header: value}).status_code == status
    assert server.get("/plants") == before


def test_pages_carry_a_policy_and_downloads_are_never_shown_in_place(server):
    policy = server.session.get(server.url).headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy
    run = server.planned(upload(server, SAW, name='a"; b\u00e4.csv'), iterations=10)
    for extension in ("html", "svg"):
        headers = server.send("GET", f"/runs/{run}/plan.{extension}").headers
        assert headers["Content-Disposition"].startswith("attachment;")
        assert (headers["Content-Disposition"].count('"'), headers["X-Content-Type-Options"]) == (
            2,
            "nosniff",
        )


def test_the_name_of_an_upload_is_never_a_path(server, tmp_path):
    target = tmp_path / "escaped.csv"
    for name in (str(target), "../" * 20 + str(target)[1:], "..\\..\\escaped.csv", "..", "x" * 400):
        plant = server.get(f"/plants/{upload(server, SAW, name)}")
        assert plant["reading"]["summary"].startswith("2 jobs")
    assert not target.exists()
    assert server.session.get(f"{server.url}/static/app/page/%2e%2e/store.py").status_code == 404


def test_no_option_names_a_file_on_the_server(server, tmp_path):
    (secret := tmp_path / "secret.csv").write_text("machine,start,end\nSaw,0,5\n")
    plant = upload(server, SAW)
    for name in ("init", "previous", "checkpoint", "learned", "trust", "out"):
        assert (
            server.send("POST", f"/plants/{plant}/runs", json={name: str(secret)}).status_code
            == 422
        )
    for name in ("table", "setups", "downtime", "mapping"):
        options = {name: str(secret)}
        assert (
            server.send("POST", f"/plants/{plant}/answers", json={"options": options}).status_code
            == 422
        )
        sent = server.send(
            "POST",
            "/plants",
            files={"files": ("a.csv", SAW)},
            data={"options": json.dumps(options)},
        )
        assert sent.status_code == 422
    for line in (f'table = ["{secret}"]', f'downtime = "{secret}"', f'setups = "{secret}"'):
        sent = server.send(
            "POST", "/plants", files=[("files", ("a.csv", SAW)), ("files", ("mistar.toml", line))]
        )
        assert (sent.status_code, "names files" in sent.text) == (422, True)


@pytest.mark.parametrize("is_chunked", [False, True])
def test_a_body_beyond_the_limit_is_refused_before_its_end(server, is_chunked):
    connection = http.client.HTTPConnection(server.url.removeprefix("http://"), timeout=60)
    connection.putrequest("POST", "/api/plants/1/runs" if is_chunked else "/api/plants")
    connection.putheader("Authorization", f"Bearer {server.token}")
    if is_chunked:
        connection.putheader("Transfer-Encoding", "chunked")
        connection.endheaders(b"110000\r\n" + b" " * 0x110000 + b"\r\n")
    else:
        connection.putheader("Content-Type", "multipart/form-data; boundary=x")
        connection.putheader("Content-Length", str(10**9))
        connection.endheaders()
    assert connection.getresponse().status == 413


def test_a_write_from_an_outdated_version_changes_nothing(server):
    plant = upload(server, SAW)
    server.planned(plant, iterations=10)
    before = server.get(f"/plants/{plant}")
    scenario, stale = (
        f"/scenarios/{before['scenarios'][0]['id']}",
        {"version": before["version"] - 1},
    )
    for method, path, body in [
        ("POST", f"/plants/{plant}/runs", {}),
        ("POST", f"/plants/{plant}/answers", {"forget": True}),
        ("POST", f"/plants/{plant}/learning", {}),
        ("PATCH", f"/plants/{plant}", {"name": "new"}),
        ("DELETE", f"/plants/{plant}", None),
        ("POST", f"{scenario}/edits", {"kind": "pin", "job": "A", "operation": "cut", "start": 9}),
        ("POST", f"{scenario}/edits", {"kind": "now", "time": 1}),
        ("POST", f"{scenario}/copies", {"name": "copy"}),
        *(("POST", f"{scenario}/{each}", None) for each in ("undo", "redo", "publish", "discard")),
    ]:
        response = server.send(method, path, json=body, params=stale)
        assert (response.status_code, "another tab" in response.text) == (409, True), path
    assert server.get(f"/plants/{plant}") == before


def test_it_listens_only_here_unless_told_and_then_warns(server, tmp_path):
    assert server.url.startswith("http://127.0.0.1:")
    with Server(tmp_path / "store", "--host", "127.0.0.2", MISTAR_TOKEN="my-token") as other:
        assert (other.token, other.get("/plants")) == ("my-token", [])
        line = [sys.executable, "-m", "mistar", "serve", tmp_path / "store", "--port=0"]
        second = subprocess.run(line, capture_output=True, text=True)
        assert (second.returncode, "another `mistar serve`" in second.stderr) == (2, True)
    assert "no TLS" in other.errors and "my-token" not in other.errors
