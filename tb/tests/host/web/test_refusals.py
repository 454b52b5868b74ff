"""Requests that the page's server refuses, each with its cause."""

import pytest

from support.benches import panel_of
from support.page import model_page

LAYOUT = panel_of(width=16, height=8, color="rgb").layout


@pytest.fixture(scope="module")
def untouched():
    """For requests that are refused, and so must leave the board as it was."""
    with model_page(LAYOUT, dimming=False, sdo=False, flash_show=False, resume_s=0) as page:
        yield page
        assert (page.board.frames, page.board.changes) == ([], 0)


def test_what_the_bitstream_lacks_is_told_with_its_key(untouched):
    cannot = untouched.part("state")["cannot"]
    keys = {"dim": "dimming", "scan": "sdo", "store": "show", "log": "log"}
    assert cannot.keys() == keys.keys()
    assert all(f"{key} = true" in cannot[action] for action, key in keys.items())
    assert set(untouched.part("faults")["leds"]) == {"U"}


@pytest.mark.parametrize(
    ("path", "body", "cause"),
    [
        ("text", "{", "not valid JSON"),
        ("text", b"\xff\xfe\xfd", "not valid JSON"),
        pytest.param("text", "[" * 50_000, "not valid JSON", id="deep"),
        ("text", "[]", "must be a JSON object"),
        ("text", "", "text must be text"),
        ("text", '{"text": " "}', "no text"),
        ("text", '{"text": "a", "font": "a.ttf"}', "no field 'font'"),
        ("text", '{"text": "a", "color": "puce"}', "not an opaque colour"),
        ("text", '{"text": "\\u2603"}', "SNOWMAN"),
        ("text", '{"text": "\\ud800"}', "not valid UTF-8"),
        pytest.param("text", f'{{"text": "{"a" * 2001}"}}', "limit is 2,000", id="long"),
        ("brightness", '{"brightness": true}', "whole number"),
        ("brightness", '{"brightness": NaN}', "whole number"),
        ("brightness", '{"brightness": 256}', "0 to 255"),
        ("brightness", '{"brightness": 5}', "cannot dim"),
        ("scan", '{"clear": 1}', "true or false"),
        ("store", "", "show = true"),
        ("remove", "", "show = true"),
        ("led", '{"x": 0, "y": 0}', "ledsink virtual"),
        ("picture", "", "picture: the file is empty"),
        ("picture?name=examples/page/logo.png", "", "logo.png: the file is empty"),
        ("picture?name=a;b.svg", "<svg >", "-o 'a;b.svg.png' 'a;b.svg'"),
        ("picture", "%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 9 9\n", "not a picture"),
        ("picture", "P5 9000 9000 255 ", "limit of 64,000,000 pixels"),
        ("picture?invert=maybe", "", "true or false"),
        ("picture?background=puce", "", "not an opaque colour"),
    ],
)
def test_a_bad_request_gets_its_cause(untouched, path, body, cause):
    reply = untouched.request("POST", path, body)
    assert reply.status == 400
    assert cause in reply.json["error"]


@pytest.mark.parametrize(("path", "limit"), [("picture", 32_000_000), ("text", 64_000)])
@pytest.mark.parametrize("chunked", [False, True])
def test_a_body_past_the_limit_is_refused_before_it_ends(untouched, path, limit, chunked):
    with untouched.connect() as connection:
        connection.putrequest("POST", f"/api/signs/0/{path}")
        if chunked:
            connection.putheader("Transfer-Encoding", "chunked")
            connection.endheaders(b"%x\r\n" % (2 * limit) + bytes(limit + 1))
        else:
            connection.putheader("Content-Length", limit + 1)
            connection.endheaders()
        reply = connection.getresponse()
        assert reply.status == 413
        assert f"limit of {limit:,} bytes" in reply.read().decode()
