"""The page in Chromium, on the real `ledsink serve` with model boards."""

import http.server
import signal
import socket
import threading
from contextlib import ExitStack, closing
from dataclasses import replace
from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from ledsink.panelfile import load_panel
from ledsink_host.frames.patterns import bars
from support.benches import panel_of
from support.browser import (
    PHONE,
    chromium,
    command_page,
    hard_to_read,
    is_dark,
    led_color,
    led_position,
    screenshot,
    shows,
    visit,
)
from support.model_board import EVENTS, FAULT_MAP, STATUS
from support.page import SocketBoard, model_page, picture_file
from support.paths import ROOT
from support.virtualboard import wait_until

pytestmark = [pytest.mark.browser, pytest.mark.slow]

LAYOUT = panel_of(width=16, height=8, color="rgb").layout
MARKUP = "<img src=x onerror=alert(1)>"
ATTEMPTS = """async (url) => {
    const post = {method: "POST", mode: "no-cors", body: '{"text": "X"}'};
    await fetch(`${url}api/signs/0/text`, post).catch(() => {});
    await fetch(`${url}api/signs/0/blank`, {...post, body: "", referrerPolicy: "no-referrer"})
        .catch(() => {});
    const read = await fetch(`${url}api/signs/0`).then(() => "read", () => "refused");
    const socket = new WebSocket(`${url.replace("http", "ws")}api/signs/0/live`);
    const opened = await new Promise((done) => {
        socket.onopen = () => done("open");
        socket.onerror = () => done("refused");
    });
    const frame = Object.assign(document.createElement("iframe"), {src: url});
    await new Promise((done) => (document.body.appendChild(frame).onload = done));
    return [read, opened];
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def board():
    with closing(SocketBoard(LAYOUT, board=MARKUP, dimming=False)) as board:
        yield board


def choose(tab, path, data):
    path.write_bytes(data)
    with tab.expect_file_chooser() as chooser:
        tab.get_by_role("button", name="Choose a picture").click()
    chooser.value.set_files(path)


def send_ddp(run, pixels):
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        header = b"\x41\0\0\1" + bytes(4) + len(pixels).to_bytes(2)
        udp.sendto(header + pixels, ("127.0.0.1", urlsplit(run.port).port))


def test_the_frame_that_was_sent_and_words_that_stay_text(browser, board, tmp_path):
    with (
        command_page("serve", "--port", board.port, "--scan-every", 0) as run,
        visit(browser, run.url, failing_requests=True) as tab,
    ):
        expect(tab.locator("#source")).to_have_text("The frame that was sent")
        expect(tab.locator("#unknown")).to_contain_text("no frame has been sent")
        expect(tab.get_by_label("Brightness")).to_be_disabled()
        expect(tab.locator("#show")).to_contain_text("Set dimming = true under [display]")
        expect(tab.locator("#breaking")).to_be_hidden()
        screenshot(tab, "serve-untested")
        tab.click("#scan")
        expect(tab.locator("#headline")).to_have_text("No faults in the 384 LEDs tested.")

        tab.click("#store")
        expect(tab.locator("#store-result")).to_contain_text("nothing to store")
        blinker = picture_file("red", "blue", size=(16, 8), format="GIF", duration=300)
        choose(tab, tmp_path / "a.gif", blinker)
        for color in (255, 0, 0), (0, 0, 255), (255, 0, 0):
            shows(tab, 5, 5, color)
        expect(tab.locator("#store-result")).to_be_empty()
        send_ddp(run, b"\0\xff\0" + bytes(381))
        shows(tab, 0, 0, (0, 255, 0))
        expect(tab.locator("#showing")).to_be_empty()
        assert is_dark(tab, 1, 0)

        choose(tab, tmp_path / "<b>.png", b"no picture")
        expect(tab.locator("#show-result")).to_contain_text("<b>.png: not a picture")
        assert hard_to_read(tab) == []
        choose(tab, tmp_path / "large.png", bytes(32_000_001))
        expect(tab.locator("#show-result")).to_contain_text("larger than the limit of 32 MB")
        tab.get_by_label("Text", exact=True).fill(MARKUP)
        tab.get_by_role("button", name="Show text").click()
        expect(tab.locator("#showing")).to_contain_text(f"Playing the text “{MARKUP}”.")
        expect(tab.locator("#counters dd").first).to_have_text(MARKUP)
        expect(tab.locator("main img, main b")).to_have_count(0)


def test_a_file_that_is_edited_or_unreadable_is_not_taken_for_a_dead_server(browser, tmp_path):
    with model_page(LAYOUT) as page, visit(browser, page.url) as tab:
        choose(tab, path := tmp_path / "a.png", picture_file("red", size=(16, 8)))
        expect(tab.locator("#showing")).to_have_text("Showing a.png.")
        path.unlink()
        tab.get_by_text("Picture options").click()
        tab.get_by_label("Negative").check()
        shows(tab, 5, 5, (0, 255, 255))

        tab.evaluate("() => (Blob.prototype.arrayBuffer = () => Promise.reject(new Error()))")
        choose(tab, tmp_path / "b.png", picture_file("red", size=(16, 8)))
        expect(tab.locator("#show-result")).to_contain_text("b.png cannot be read")


def test_the_board_and_the_server_go_away_and_come_back(browser, board):
    def is_live(tab):
        expect(tab.locator("#trouble")).to_be_empty()
        expect(tab.locator("#scan")).to_be_enabled()
        expect(tab.get_by_role("button", name="Start the search")).to_be_enabled()

    def says(tab, words):
        expect(tab.locator("#trouble")).to_contain_text(words)
        expect(tab.locator("#scan")).to_be_disabled()
        expect(tab.get_by_role("button", name="Start the search")).to_be_disabled()
        expect(tab.locator("#panel")).to_have_css("filter", "grayscale(1)")

    with (
        command_page("serve", "--port", board.port) as run,
        visit(browser, run.url, failing_requests=True) as tab,
    ):
        send_ddp(run, bars(LAYOUT))
        tab.focus("#blank")
        board.plugged = False
        says(tab, f"The board is away: {board.port}")
        tab.click("h1")
        screenshot(tab, "board-away")
        assert hard_to_read(tab) == []
        tab.set_input_files("#file", ROOT / "examples/page/logo.png")  # As a drop would.
        expect(tab.locator("#show-result")).to_contain_text("Error")
        board.plugged = True
        is_live(tab)
        expect(tab.locator("#show-result")).to_be_empty()
        expect(tab.locator("#blank")).not_to_be_focused()
        tab.focus("#text")
        run.process.send_signal(signal.SIGSTOP)
        says(tab, "The server does not answer")
        assert hard_to_read(tab) == []
        run.process.send_signal(signal.SIGCONT)
        is_live(tab)
        expect(tab.locator("#text")).to_be_focused()
        run.process.send_signal(signal.SIGINT)
        assert run.process.wait(30) == 0
        says(tab, "The server does not answer")
        with command_page("serve", "--port", board.port, http=urlsplit(run.url).port):
            is_live(tab)


def test_a_store_that_was_cut_short_stays_in_view(browser):
    with model_page(LAYOUT) as page, visit(browser, page.url, failing_requests=True) as tab:
        tab.click("#store")
        expect(tab.locator("#store-result")).to_contain_text("nothing to store")
        page.post("text", {"text": "A"})
        page.board.after_change = lambda: setattr(page.board, "plugged", False)
        assert "cut short" in page.post("store").json["error"]
        expect(tab.locator("#store-warning")).to_contain_text("may have no show")
        expect(tab.locator("#scan")).to_be_disabled()
        page.board.plugged, page.board.after_change = True, lambda: None
        expect(tab.locator("#scan")).to_be_enabled()
        expect(tab.locator("#store-warning")).to_contain_text("may have no show")
        tab.reload()
        expect(tab.locator("#store-warning")).to_contain_text("may have no show")
        assert page.post("remove").status == 200
        expect(tab.locator("#store-warning")).to_be_empty()


def test_another_origin_can_neither_drive_nor_read_nor_frame_it(browser):
    class Site(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(b"<body>")

    with ExitStack() as stack:
        page = stack.enter_context(model_page(LAYOUT))
        site = stack.enter_context(http.server.ThreadingHTTPServer(("127.0.0.1", 0), Site))
        threading.Thread(target=site.serve_forever, daemon=True).start()
        stack.callback(site.shutdown)
        tab = stack.enter_context(closing(browser.new_page()))
        tab.goto(f"http://127.0.0.1:{site.server_port}/")
        assert tab.evaluate(ATTEMPTS, page.url) == ["refused", "refused"]
        assert tab.frames[1].locator("#panel").count() == 0
        assert page.board.frames == []


def test_the_token_leaves_the_address_bar_and_outlasts_a_reload(browser, board, monkeypatch):
    monkeypatch.setenv("LEDSINK_HTTP_TOKEN", token := "a+token/with=signs&more")
    with (
        command_page("serve", "--port", board.port, http="0.0.0.0:0") as run,
        visit(browser, run.url, failing_requests=True) as tab,
    ):
        assert tab.url == run.url.partition("?")[0]
        tab.reload()
        tab.click("#blank")
        wait_until(lambda: board.frames)
        assert token not in str(tab.context.cookies())
        run.process.terminate()
        run.process.wait(30)
        monkeypatch.delenv("LEDSINK_HTTP_TOKEN")
        with command_page("serve", "--port", board.port, http=f"0.0.0.0:{urlsplit(run.url).port}"):
            expect(tab.locator("#trouble")).to_contain_text("The server has a new token")


def test_a_phone_sees_the_panel_while_it_types(browser):
    is_amber = """(canvas) => canvas.getContext("2d")
        .getImageData(0, 0, canvas.width, canvas.height)
        .data.some((value, n, all) => n % 4 == 0 && value > 240 && all[n + 2] < 60)"""
    with model_page(LAYOUT) as page, visit(browser, page.url, PHONE) as tab:
        tab.set_viewport_size({"width": 360, "height": 400})  # What its keyboard leaves.
        preview, text = tab.locator("#preview"), tab.get_by_label("Text", exact=True)
        assert not preview.evaluate(is_amber)
        text.fill("Hi")
        text.press("Enter")
        wait_until(lambda: preview.evaluate(is_amber))
        for control in text, tab.get_by_label("Brightness"):
            control.evaluate("(control) => control.scrollIntoView()")
            expect(preview).to_be_in_viewport(ratio=0.99)
            box = preview.bounding_box()
            assert control.bounding_box()["y"] >= box["y"] + box["height"]
        screenshot(tab, "phone-preview", whole=False)
        whole = preview.evaluate("(canvas) => canvas.toDataURL()")
        tab.get_by_label("Zoom in").tap()
        tab.evaluate("new Promise((done) => requestAnimationFrame(done))")
        assert preview.evaluate("(canvas) => canvas.toDataURL()") == whole


def test_a_wall_of_digits_gaps_and_the_largest_panel_on_a_phone(browser):
    digits = load_panel(ROOT / "examples/price/panel.toml").layout
    whole = panel_of(width=8, height=4, color="rg", scan=2).layout
    gap = np.arange(whole.count) // 2 == 9
    arrays = {name: np.where(gap, -1, getattr(whole, name)) for name in ("lane", "row", "position")}
    largest = panel_of(width=256, height=256, lanes=16, scan=16).layout
    with (
        model_page(digits, replace(whole, **arrays), largest) as page,
        visit(browser, page.url, PHONE) as tab,
    ):
        for n in range(3):
            page.post(f"/api/signs/{n}/scan")
        page.post("text", {"text": "12.34"})
        canvas = tab.locator("#panel")
        expect(tab.locator("#showing")).to_contain_text("12.34")
        box = canvas.bounding_box()
        canvas.tap(position={"x": 0.62 * box["width"], "y": 0.5 * box["height"]})
        expect(tab.locator("#readout strong")).to_have_text("x 2, y 6: digit 2, segment g")
        screenshot(tab, "digits", whole=False)

        tab.get_by_label("Board").select_option(index=1)
        page.request("POST", "/api/signs/1/picture", picture_file("white", size=(8, 4)))
        page.boards[1].words |= {FAULT_MAP: 0b11_00_10_00_01, STATUS: 0x12, EVENTS: 3}
        expect(tab.locator("#headline")).to_contain_text("1 is faulty, 1 is intermittent and 1 is")
        shows(tab, 5, 2, (255, 255, 0))
        assert max(led_color(tab, 1, 1)) < 10
        canvas.tap(position=led_position(tab, 1, 1))
        expect(tab.locator("#readout")).to_contain_text("red: none, as the wiring has a gap")
        canvas.tap(position=led_position(tab, 2, 1))
        expect(tab.locator("#readout")).to_contain_text("multiplexed row 1")
        screenshot(tab, "two-colour", whole=False)

        tab.get_by_label("Board").select_option(index=2)
        page.boards[2].plant(200 * 256 + 100)
        page.post("/api/signs/2/text", {"text": "Big"})
        tab.get_by_role("button", name="LED at x 100, y 200 is faulty").tap()
        screenshot(tab, "largest", whole=False)
        for _ in range(5):
            tab.get_by_label("Zoom in").tap()
        box = canvas.bounding_box()
        canvas.tap(position={"x": box["width"] / 2 + 38, "y": box["height"] / 2})
        expect(tab.locator("#readout strong")).to_have_text("x 101, y 200")
        box = canvas.bounding_box()
        middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        tab.mouse.move(*middle)
        tab.mouse.down()
        tab.mouse.move(middle[0] - 3 * 38, middle[1], steps=3)
        tab.mouse.up()
        tab.mouse.click(*middle)
        expect(tab.locator("#readout strong")).to_have_text("x 103, y 200")
        assert tab.evaluate("document.documentElement.scrollWidth") == 360
        screenshot(tab, "largest-zoomed", whole=False)
