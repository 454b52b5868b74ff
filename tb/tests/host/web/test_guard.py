"""Only the page's own origin may drive a sign, and off loopback only with the token."""

import logging
import socket
from urllib.parse import parse_qs, urlsplit

import pytest

from ledsink.errors import InputError
from ledsink_host.web.guard import Guard
from support.benches import panel_of
from support.page import model_page

LAYOUT = panel_of(width=16, height=8).layout
POSTS = ["text", "picture", "blank", "stop", "brightness", "scan", "store", "remove", "led"]
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}
TOKEN = "a+token/with=signs&more"


@pytest.fixture(scope="module")
def page():
    with model_page(LAYOUT) as page:
        yield page


@pytest.fixture(scope="module")
def open_page():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LEDSINK_HTTP_TOKEN", TOKEN)
        with model_page(LAYOUT, host="0.0.0.0") as page:
            yield page


def handshake(page, headers=()):
    with page.connect() as connection:
        connection.request("GET", "/api/signs/0/live", None, UPGRADE | dict(headers))
        return connection.getresponse().status


@pytest.mark.parametrize("host", ["localhost:1", "LOCALHOST", "127.0.0.2:8080", "[::1]:9"])
def test_any_loopback_name_and_port_will_do(page, host):
    own = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
    assert (page.post("stop", headers=own).status, handshake(page, own)) == (200, 101)


@pytest.mark.parametrize(
    "host",
    ["site.test", "localhost.site.test", "127.0.0.1.site.test", "a@localhost", "0.0.0.0", "[", ""],
)
def test_another_host_gets_nothing(page, host):
    rebound = {"Host": host, "Origin": f"http://{host}"}
    assert {page.get(path, rebound).status for path in ("/", "/static/main.js", "log")} == {403}
    assert (page.post("blank", headers=rebound).status, handshake(page, rebound)) == (403, 403)
    assert page.board.frames == []


@pytest.mark.parametrize(
    "header",
    [
        ("Origin", "http://site.test"),
        ("Origin", "null"),
        ("Origin", "http://127.0.0.1:1"),
        ("Origin", "https://127.0.0.1:{}"),
        ("Origin", "http://127.0.0.1:{}.site.test"),
        ("Sec-Fetch-Site", "cross-site"),
        ("Sec-Fetch-Site", "same-site"),
    ],
)
def test_another_site_can_do_nothing(page, header):
    headers = {header[0]: header[1].format(page.number)}
    assert {page.post(path, headers=headers).status for path in POSTS} == {403}
    assert (page.get("log", headers).status, handshake(page, headers)) == (403, 403)
    assert (page.board.frames, page.board.scans, page.board.changes) == ([], 0, 0)


def test_another_site_may_link_to_the_page(page):
    assert page.get("/", {"Sec-Fetch-Site": "cross-site"}).status == 200


def test_only_a_post_changes_anything(page):
    for method in "GET", "HEAD", "OPTIONS":
        assert {page.request(method, path).status for path in POSTS} == {405}


@pytest.mark.parametrize("path", ["/", "/static/main.js", "/api/signs/0", "/missing"])
def test_every_answer_forbids_frames_and_foreign_scripts(page, path):
    headers = page.get(path).headers
    policy = set(headers["Content-Security-Policy"].split("; "))
    assert policy > {"default-src 'none'", "script-src 'self'", "frame-ancestors 'none'"}
    assert headers["X-Content-Type-Options"] == "nosniff"
    assert headers["Referrer-Policy"] == "no-referrer"
    assert not [name for name in headers if name.lower().startswith("access-control")]


@pytest.mark.parametrize("name", ["../server.py", "..%2Fserver.py", "%2e%2e", "main.js%00"])
def test_only_the_pages_own_files_are_served(page, name):
    assert page.get(f"/static/{name}").status == 404


def test_off_loopback_every_request_needs_the_token(open_page):
    for wrong in "", TOKEN[:-1], TOKEN + "x", "é" * 20:
        headers = {"Authorization": f"Bearer {wrong}", "Host": "localhost"}
        paths = "/", "/?token=", "/?token=%ff", "/static/main.js", "/api/signs/0", "/missing"
        assert {open_page.get(path, headers).status for path in paths} == {401}
        assert {open_page.post(path, headers=headers).status for path in POSTS} == {401}
        offer = {"Sec-WebSocket-Protocol": f"ledsink, {wrong.encode().hex()}"}
        assert handshake(open_page, offer) == 401
    right = {"Authorization": f"Bearer {TOKEN}", "Host": "sign.test"}
    assert open_page.post("stop", headers=right | {"Origin": "http://sign.test"}).status == 200
    assert open_page.post("stop", headers=right | {"Origin": "http://site.test"}).status == 403
    offer = {"Sec-WebSocket-Protocol": f"ledsink, {TOKEN.encode().hex()}"}
    assert handshake(open_page, offer) == 101


def test_the_cookie_which_other_ports_see_opens_only_the_fixed_files(open_page):
    query = urlsplit(open_page.url).query
    assert parse_qs(query) == {"token": [TOKEN]}
    cookie = open_page.get(f"/?{query}").headers["Set-Cookie"].split(";")[0]
    seen = {"Cookie": cookie, "Authorization": f"Bearer {cookie.partition('=')[2]}"}
    assert "token" not in cookie
    assert [open_page.get(path, seen).status for path in ("/", "/static/main.js")] == [200, 200]
    assert {open_page.get(path, seen).status for path in ("/api/signs/0", "/?token=x")} == {401}
    assert (open_page.post("blank", headers=seen).status, handshake(open_page, seen)) == (401, 401)


def test_the_token_is_not_logged(open_page, caplog):
    caplog.set_level(logging.DEBUG)
    path = f"/?{urlsplit(open_page.url).query}"
    assert open_page.get(path).status == 200
    with socket.create_connection(("127.0.0.1", open_page.number)) as raw:
        raw.sendall(f"GET {path} and a space HTTP/1.1\r\n\r\n".encode())
        assert b" 400 " in raw.recv(100)
    assert "token" not in caplog.text


def test_tokens_are_random_and_only_for_other_addresses(monkeypatch):
    monkeypatch.delenv("LEDSINK_HTTP_TOKEN", raising=False)
    assert [Guard(host, 80).url for host in ("127.0.0.1", "::1")] == [
        "http://127.0.0.1:80/",
        "http://[::1]:80/",
    ]
    tokens = {Guard(host, 80).url.split("?token=")[1] for host in ("0.0.0.0", "::", "192.0.2.1")}
    assert len(tokens) == 3
    assert min(map(len, tokens)) >= 22


@pytest.mark.parametrize("token", ["x" * 15, "x" * 257, "two words " * 3, "é" * 20])
def test_an_unfit_token_is_refused(monkeypatch, token):
    monkeypatch.setenv("LEDSINK_HTTP_TOKEN", token)
    with pytest.raises(InputError, match="LEDSINK_HTTP_TOKEN must be 16 to 256"):
        Guard("0.0.0.0", 80)
