"""Each of the page's actions, from its request to what a model board then holds."""

import random
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial

import pytest
from PIL import ExifTags, Image

from ledsink import registers as reg
from ledsink.faultmap import wiring_fingerprint
from ledsink.panelfile import load_panel
from ledsink_host.client import Client
from ledsink_host.frames.content import Content
from ledsink_host.serve.ddp import Frame
from ledsink_host.web.sign import Sign, VirtualSign
from ledsink_host.web.sign_control import Activity
from ledsink_tb.model import Led
from support import flash_board
from support.benches import panel_of
from support.page import BRIGHTNESS, SocketBoard, model_page, picture_file
from support.paths import ROOT
from support.stored_logs import Faults, stored_log
from support.virtualboard import ledsink, wait_until

SIZE = 16, 8
LAYOUT = panel_of(width=16, height=8, color="rgb").layout
RED, BLUE = b"\xff\0\0" * 128, b"\0\0\xff" * 128
BLINKER = picture_file("red", "blue", size=SIZE, format="GIF", duration=20)


@pytest.fixture
def page():
    with model_page(LAYOUT, flash_log=True) as page:
        yield page


def upload(page, data, query="name=a.png"):
    return page.request("POST", f"picture?{query}", data)


def stored(page):
    return flash_board.play(page.board.read, lines=8, line_bytes=48)


def test_text_is_what_the_command_shows(page):
    assert page.post("text", {"text": "Hi", "color": "#ff8000"}).status == 200
    assert (page.part("state")["showing"], page.part("state")["moving"]) == ("the text “Hi”", False)
    with closing(SocketBoard(LAYOUT)) as other:
        ledsink("show", "--text", "Hi", "--color", "ff8000", "--port", other.port)
    assert page.board.frame == other.frame != bytes(384)


@pytest.mark.parametrize("example", ["sign", "price"])
def test_text_that_does_not_fit_scrolls_until_it_is_stopped(example):
    with model_page(load_panel(ROOT / f"examples/{example}/panel.toml").layout) as page:
        assert page.post("text", {"text": "1234567890"}).status == 200
        wait_until(lambda: len(set(page.board.frames)) > 1)
        assert page.part("state")["moving"]
        page.post("stop")
        assert not page.part("state")["moving"]


def test_a_stopped_animation_is_a_still_like_any_other(page):
    page.post("text", {"text": "A"})
    page.post("store")
    upload(page, BLINKER)
    page.post("stop")
    state, frame = page.part("state"), page.board.frame
    assert (state["showing"], state["moving"]) == ("a frame of a.png", False)
    assert [warning[:35] for warning in state["warnings"]] == [
        "the stored show plays again in 10 s"
    ]
    assert page.post("store").json["message"].startswith("stored and verified: a still")
    assert [each for each, _ in stored(page)[0]] == [frame]


def test_a_built_in_picture_is_told_apart_from_no_picture():
    with model_page(LAYOUT, has_picture=True) as page:
        assert "built-in picture" in page.post("store").json["error"]
        assert page.part("state")["unknown"] == "no frame has been sent"
        page.post("blank")
        page.post("remove")
        assert (
            page.part("state")["unknown"] == "the board no longer has the last frame that was sent"
        )


def test_a_picture_with_its_options_and_warnings_and_then_none(page):
    assert upload(page, picture_file("red", size=SIZE)).json["warnings"] == []
    assert page.board.frame == RED
    upload(page, picture_file("yellow", size=SIZE), "invert=true")
    assert page.board.frame == BLUE
    dark = upload(page, picture_file("black", size=SIZE), "name=../up/dark.png")
    [warning] = dark.json["warnings"]
    assert warning.startswith("dark.png: the picture leaves the panel dark")
    upload(page, BLINKER)
    page.post("blank")
    assert (page.board.frame, page.part("state")["moving"]) == (bytes(384), False)


@pytest.mark.parametrize("sender", ["client", "DDP"])
def test_an_animation_loops_until_somebody_else_sends_a_frame(page, sender):
    upload(page, BLINKER)
    wait_until(lambda: min(map(page.board.frames.count, (RED, BLUE))) >= 2)
    theirs = random.Random(1).randbytes(384)
    if sender == "DDP":
        page.worker.offer(Frame(data=theirs, pixel_bytes=3, written=range(384)))
    else:
        with page.worker.open_client() as client:
            client.show(theirs)
    wait_until(lambda: not page.part("state")["moving"] and theirs in page.board.frames)
    page.post("stop")  # It waits for the animation's thread.
    assert (page.board.frame, page.part("state")["showing"]) == (theirs, "")
    assert page.post("store").status == 200
    assert [frame for frame, _ in stored(page)[0]] == [theirs]


@contextmanager
def slow_upload(page, length):
    """A connection on which the body is still to be sent."""
    with page.connect() as slow:
        slow.putrequest("POST", "/api/signs/0/picture?name=slow.png")
        slow.putheader("Content-Length", length)
        slow.putheader("Expect", "100-continue")
        slow.endheaders()
        assert slow.sock.recv(100).startswith(b"HTTP/1.1 100")  # The server has begun on it.
        yield slow


def test_a_fifth_upload_is_refused_until_one_has_ended_or_is_given_up(page):
    data = picture_file("red", size=SIZE)
    with ExitStack() as stack:
        damaged, given_up, *_ = (stack.enter_context(slow_upload(page, 1)) for _ in range(4))
        refused = upload(page, data)
        assert (refused.status, page.board.frames) == (409, [])
        assert "4 pictures are already on their way" in refused.json["error"]
        damaged.send(b"x")
        assert damaged.getresponse().status == 400
        stack.enter_context(slow_upload(page, 1))
        assert upload(page, data).status == 409
        given_up.close()
        wait_until(lambda: upload(page, data).status == 200)
    assert page.board.frames == [RED]


def test_a_slow_upload_does_not_replace_what_was_asked_for_after_it(page):
    data = picture_file("red", size=SIZE)
    with slow_upload(page, len(data)) as slow:
        upload(page, picture_file("blue", size=SIZE))
        slow.send(data)
        assert "slow.png was not shown" in slow.getresponse().read().decode()
    assert (page.board.frames, page.part("state")["showing"]) == ([BLUE], "a.png")


def test_uploads_are_decoded_one_at_a_time(page, monkeypatch):
    load, decoding, most = Content.load, [], []

    def slow_load(*arguments):
        decoding.append(None)
        time.sleep(0.05)
        most.append(len(decoding))
        decoding.pop()
        return load(*arguments)

    monkeypatch.setattr(Content, "load", slow_load)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda _: upload(page, picture_file("red", size=SIZE)), range(3)))
    assert (max(most), page.board.frame) == (1, RED)


@pytest.mark.parametrize(("name", "mode"), [("a.jpg", "RGB"), ("a.png", "RGBA")])
def test_a_picture_is_what_the_command_shows(page, tmp_path, name, mode):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    noise = Image.frombytes("RGBA", (20, 30), random.Random(2).randbytes(2400))
    noise.convert(mode).save(path := tmp_path / name, exif=exif)
    upload(page, path.read_bytes(), "background=%23004080")
    with closing(SocketBoard(LAYOUT)) as other:
        ledsink("show", path, "--background", "004080", "--port", other.port)
    assert page.board.frame == other.frame
    assert len(set(other.frame)) > 20


def test_damage_late_in_an_animation_is_told(page):
    data = picture_file("red", "blue", "lime", size=SIZE, format="GIF", duration=20)
    assert upload(page, data[:-12], "name=cut.gif").status == 200
    wait_until(lambda: page.part("state")["warnings"])
    assert "cut.gif: the picture is damaged or cut short" in page.part("state")["warnings"][0]


@pytest.mark.slow
def test_an_absent_board_is_told_and_its_animation_goes_on_afterwards(page):
    upload(page, BLINKER)
    page.board.plugged = False
    wait_until(lambda: not page.part("state")["present"])
    assert page.board.port in page.part("state")["trouble"]
    assert (page.post("scan").status, page.part("faults")) == (503, None)
    page.board.frames.clear()
    page.board.plugged = True
    wait_until(lambda: len(page.board.frames) > 4)
    assert page.part("state")["present"]


def test_dimming_scans_and_counters(page):
    assert page.post("brightness", {"brightness": 77}).status == 200
    assert page.board.words[BRIGHTNESS] == 77
    assert page.post("scan").json["message"] == "No faults in the 384 LEDs tested."
    assert (page.board.scans, page.board.clears) == (1, 0)
    page.board.plant((2 * 16 + 3) * 3 + 2)
    page.board.words[0x09] = 1234
    assert "1 is faulty" in page.post("scan", {"clear": True}).json["message"]
    assert page.board.clears == 1
    wait_until(lambda: page.part("faults")["list"])
    [fault], leds = page.part("faults")["list"], page.part("faults")["leds"]
    assert (fault["status"], fault["x"], fault["y"]) == ("faulty", 3, 2)
    assert fault["words"] == "The blue LED at x 3, y 2 is faulty (lane 0, chip 6, output 11)."
    assert leds == "." * 107 + "F" + "." * 276
    wait_until(lambda: ["Frames dropped by the board", "1,234"] in page.part("state")["counters"])
    assert page.part("state")["brightness"] == 77


def test_an_animation_is_stored_whole_and_removed(page):
    assert "nothing to store" in page.post("store").json["error"]
    upload(page, BLINKER)
    assert page.post("store").json["message"].startswith("stored and verified: 2 frames in 0.04 s")
    frames, loops = stored(page)
    assert ([frame for frame, _ in frames], loops) == ([RED, BLUE], True)
    assert not page.part("state")["moving"]
    page.board.player = 1
    assert "the stored show is on the panel" in page.post("store").json["error"]
    [warning] = page.post("text", {"text": "A"}).json["warnings"]
    assert warning.endswith("in 10 s; to keep this picture, press “Store this in the flash”")
    assert page.post("remove").json["message"] == "removed the stored show"
    assert stored(page) is None


def test_a_failed_store_is_told_to_every_browser_until_one_succeeds(page):
    def unplug():
        page.board.plugged = False

    upload(page, BLINKER)
    page.board.player, page.board.after_change = 0, unplug
    assert "cut short" in page.post("store").json["error"]
    page.board.plugged, page.board.after_change = True, lambda: None
    wait_until(lambda: not page.worker.trouble)
    assert "may have no show" in page.part("state")["store_warning"]
    wait_until(lambda: upload(page, BLINKER).status == 200)
    assert (page.post("store").status, page.part("state")["store_warning"]) == (200, "")


def test_a_store_tells_its_progress_and_a_scan_or_a_picture_must_wait(page):
    seen = []

    def look():
        page.board.after_change = lambda: None
        seen.extend([page.part("state")["job"], page.post("scan"), page.post("blank")])

    upload(page, BLINKER)
    page.board.after_change = lambda: page.board.changes == 3 and look()
    assert page.post("store").status == 200
    assert (seen[0]["stage"], seen[0]["percent"], seen[1].status) == ("writing", 0, 409)
    assert seen[2].json["error"].startswith("a store is under way")
    assert page.part("state")["job"] is None


def test_the_time_left_follows_the_pace_so_far():
    quarter = Activity("store", "writing", 0.25, since=time.monotonic() - 1000)
    assert quarter.seconds_left == pytest.approx(3000, rel=0.1)
    assert replace(quarter, share=0).seconds_left is None


def test_a_broken_lane_is_told_with_its_likely_cause(page):
    page.board.words |= {
        reg.STATUS.address: reg.STATUS.pack(state=reg.State.CHAIN_ERROR),
        reg.LANE_STATUS.address: reg.LANE_STATUS.pack(broken=1),
        reg.EVENTS.address: reg.EVENTS.pack(map_changed=1),
    }
    wait_until(lambda: page.part("faults")["state"] == "chain-error")
    assert "Likely cause: SDO is stuck high" in page.part("faults")["notes"][0]


def test_the_log(page):
    fingerprint = bytes.fromhex(wiring_fingerprint(LAYOUT))
    log = stored_log(fingerprint, [Faults(faulty=(4,))], boots=1)
    for at in range(0, len(log), 256):
        if (chunk := log[at : at + 256]) != b"\xff" * 256:
            page.board.array.program(at, chunk)
    assert "failed        1,0,g: lane 0" in page.get("log").json["message"]


def test_each_board_of_a_wall_has_its_own_actions():
    with model_page(LAYOUT, panel_of(width=8).layout) as page:
        assert [sign["name"] for sign in page.part("signs")] == [b.port for b in page.boards]
        page.post("/api/signs/1/blank")
        assert [board.frames for board in page.boards] == [[], [bytes(8)]]
        assert {page.post(f"/api/signs/{n}/blank").status for n in (2, -1, "x")} == {404}


def virtual_sign(on_led=None):
    return partial(VirtualSign, layout=LAYOUT, real=LAYOUT, broken={}, on_led=on_led)


@pytest.mark.parametrize("virtual", [False, True])
def test_an_animation_waits_for_a_scan_only_on_a_virtual_board(virtual, monkeypatch):
    def frames_flow():
        before = len(page.board.frames)
        wait_until(lambda: len(page.board.frames) > before + 5)

    def frames_stop():
        before = len(page.board.frames)
        time.sleep(0.1)
        return len(page.board.frames) == before

    def scan(client, clear):
        if virtual:
            wait_until(frames_stop)
        else:
            frames_flow()
        return client.fault_map()

    monkeypatch.setattr(Client, "scan", scan)
    with model_page(LAYOUT, make_sign=virtual_sign() if virtual else Sign) as page:
        upload(page, BLINKER)
        assert page.post("scan").status == 200
        frames_flow()


def test_a_click_breaks_an_led_and_the_next_mends_it():
    changes = []
    with model_page(LAYOUT, make_sign=virtual_sign(lambda *n: changes.append(n))) as page:
        page.post("led", {"x": 1, "y": 1, "color": "b", "kind": "gnd"})
        assert (changes, page.part("state")["broken"]) == ([(53, Led.GND)], {"53": "gnd"})
        page.post("led", {"x": 1, "y": 1})
        assert (changes[-1], page.part("state")["broken"]) == ((53, Led.HEALTHY), {})
        page.post("led", {"x": 0, "y": 0})
        for wrong in {"x": 16}, {"y": -1}, {"color": "pink"}, {"kind": "absent"}:
            assert page.post("led", {"x": 0, "y": 0} | wrong).status == 400
        assert page.part("state")["broken"] == dict.fromkeys("012", "open")
        assert page.part("state")["change"] == "the LED at x 0, y 0 is now open"
        page.post("scan")
        assert page.part("state")["change"] == ""
        page.post("led", {"x": 0, "y": 0, "color": "g"})
        assert page.part("state")["change"] == "the green LED at x 0, y 0 is now mended"
        page.board.words[reg.SCANS.address] = 7  # As its own timer, or a command, would scan.
        wait_until(lambda: not page.part("state")["change"])
