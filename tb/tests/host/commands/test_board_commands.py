"""show, scan and status against the real gateware."""

import json

import pytest
from PIL import Image

from ledsink import registers
from ledsink_host.client import Client
from support.virtualboard import LEDS, ledsink, random_frame

verilator = pytest.mark.verilator


def picture(frame):
    return Image.frombytes("RGB", (4, 2), frame)


@verilator
def test_a_still_dimmed_and_the_status(good_board, tmp_path):
    port = ("--port", good_board.port)
    picture(random_frame(1)).save(tmp_path / "still.png")
    ledsink("show", tmp_path / "still.png", *port)
    good_board.shows(random_frame(1))
    ledsink("show", "--brightness", 0, *port)
    good_board.shows(bytes(LEDS))
    status = ledsink("status", *port)
    for fact in ("icebreaker", "4x2 rgb", "2 x STP16DPS05", "8 planes", "showing, brightness 0"):
        assert fact in status
    ledsink("show", "--brightness", 255, *port)
    good_board.shows(random_frame(1))


@verilator
def test_an_animation_ends_on_its_last_frame(good_board, tmp_path):
    frames = [random_frame(seed) for seed in range(10, 50)]
    first, *rest = map(picture, frames)
    first.save(tmp_path / "film.gif", save_all=True, append_images=rest, duration=20)
    ledsink("show", tmp_path / "film.gif", "--port", good_board.port)
    good_board.shows(frames[-1])


@verilator
def test_raw_frames_are_shown_up_to_a_cut(good_board):
    stream = random_frame(2) + random_frame(3) + b"cut"
    said = ledsink("show", "-", "--port", good_board.port, stdin=stream, status=2)
    assert "3 of a frame's 24 bytes" in said
    good_board.shows(random_frame(3))
    ledsink("show", "-", "--format", "gray", "--port", good_board.port, stdin=bytes(range(8)))
    good_board.shows(bytes(n // 3 for n in range(LEDS)))


@verilator
def test_the_walk_names_every_output(good_board):
    said = ledsink("show", "--pattern", "walk", "--dwell", 0, "--port", good_board.port)
    lines = said.splitlines()
    assert len(lines) == LEDS
    assert lines[0] == "0,0,r: lane 0, chip 0, output 0"
    assert lines[16] == "1,1,g: lane 0, chip 1, output 0"
    good_board.shows(bytes(LEDS))


@verilator
def test_a_healthy_panel_is_ok_even_if_hold_was_left_set(good_board):
    with Client.open(good_board.port) as client:
        client.link.write(registers.HOLD.address, 1)
        assert client.scan(clear=True).state == "ok"


@verilator
def test_scan_finds_the_planted_faults_and_compares(faulty_board, tmp_path):
    report = tmp_path / "faults.json"
    old = [{"x": 0, "y": 0, "color": "r"}, {"x": 2, "y": 0, "color": "g"}]
    report.write_text(json.dumps({"format": 1, "faults": old}))
    said = ledsink(
        "scan", "--port", faulty_board.port, "--out", tmp_path, "--compare", report, status=1
    )
    assert json.loads(report.read_text())["faults"] == [
        {"x": 0, "y": 0, "color": "r", "lane": 0, "chip": 0, "output": 0},
        {"x": 3, "y": 1, "color": "b", "lane": 0, "chip": 1, "output": 7},
    ]
    assert "new       3,1,b" in said
    assert "mended    2,0,g" in said


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("show", "give FILE"),
        ("show - --pattern ramp", "not both"),
        ("show missing.png", "does not exist"),
        ("show --brightness 256", "range"),
        ("show --pattern walk --dwell nan", "seconds"),
        ("scan --compare missing.json", "no such file"),
        ("status", "no such port"),
        ("serve --port other", "one --offset for each"),
        ("serve --offset 4,4", "--width"),
        ("serve --offset -1", "number of pixels"),
        ("serve --listen 127.0.0.1:99999", "HOST:PORT"),
    ],
)
def test_bad_arguments(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert message in ledsink(*arguments.split(), "--port", tmp_path / "tty", status=2)
