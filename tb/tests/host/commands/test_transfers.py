"""The progress of `scan`, `status` and `show`, when they take long enough to show any."""

import random

import pytest
from PIL import Image

from ledsink import protocol, registers
from ledsink_host import client
from ledsink_host.progress import ProgressBar
from support.benches import panel_of
from support.flash_board import BAUD, FlashBoard
from support.model_board import EVENTS
from support.virtualboard import ledsink

SCAN_DONE = registers.EVENTS.pack(scan_done=1)
#: Its fault map fills four pages of 64 words.
LAYOUT = panel_of(width=64, height=32, lanes=4).layout


@pytest.fixture
def told(monkeypatch):
    """What the bars are told, by stage. The board's long name makes its description long."""
    board, told = FlashBoard(LAYOUT, board=random.Random(0).randbytes(600).hex()), {}
    board.plant(5)
    board.on_read = lambda _: board.words.update({EVENTS: board.words[EVENTS] | SCAN_DONE})
    monkeypatch.setattr(client, "connect", lambda *_: board.connect().link)

    def note(_, stage, number=None):
        told.setdefault(stage, []).append(number)

    monkeypatch.setattr(ProgressBar, "update", note)
    monkeypatch.setattr(ProgressBar, "expect", note)
    return told


@pytest.mark.parametrize(
    ("command", "status", "first"),
    [("scan", 1, "scanning"), ("status", 0, "reading the board's state")],
)
def test_the_description_and_the_map_report_their_shares(told, command, status, first):
    ledsink(command, "--port", "model", status=status)
    description, fault_map = "reading the board's description", "reading the fault map"
    assert list(told) == ["connecting", description, first, fault_map, "confirming the result"]
    assert (told[description][0], told[description][-1], told[fault_map][0]) == (0, 1, 0)


@pytest.mark.parametrize("what", [["--pattern", "ramp"], ["--text", "Hi"], ["still.png"]])
def test_a_still_is_timed_by_the_baud_rate(told, what, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.new("L", (64, 32), 99).save("still.png")
    ledsink("show", *what, "--port", "model")
    seconds = LAYOUT.count * protocol.BITS_PER_BYTE / BAUD
    assert told["sending the picture"] == [pytest.approx(seconds, rel=0.02)]


def test_an_animation_has_no_bar(told, tmp_path):
    first, second = (Image.new("L", (64, 32), level) for level in (0, 255))
    first.save(tmp_path / "a.gif", save_all=True, append_images=[second], duration=20)
    ledsink("show", tmp_path / "a.gif", "--port", "model")
    assert "sending the picture" not in told
