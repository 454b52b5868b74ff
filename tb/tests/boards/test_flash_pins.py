"""Where each board's region lies, and when a design can have the flash's pins."""

import re

import pytest

from ledsink.errors import InputError
from ledsink_boards import BOARDS, find_board, flow
from ledsink_boards.top import Top
from ledsink_host.commands._shared.planning import plan_for_board
from support.benches import panel_of
from support.paths import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")

CHAIN = "set_io clk 4\nset_io le 2\nset_io oe_n 47\nset_io sdi 45\nset_io sdo 3\n"
BARE = 'device = "up5k"\npackage = "sg48"\n[clock]\npin = "internal"\n'
PINS = BARE + "[flash]\ncs = 16\nsck = 15\nmosi = 14\nmiso = 17\n"
OWN = PINS + "start = 0x30000\nend = 0x60000\n"
SHARED = "[spi]\nsck = 15\nmosi = 14\nmiso = 17\ncs = 11\n"
FLASH = {"flash_cs": "16", "flash_sck": "15", "flash_mosi": "14", "flash_miso": "17"}


@pytest.fixture
def pins(tmp_path):
    """The top level's pins, by port. `board` is a name, or the text of a board file."""

    def pins(board, kind="none", pin_file=CHAIN, show=True):
        if board not in BOARDS:
            (path := tmp_path / "board.toml").write_text(board)
            board = str(path)
        board, path = find_board(board), tmp_path / "pins.pcf"
        path.write_text(pin_file)
        plan = plan_for_board(panel_of(kind=kind, show=show), board)
        return Top(plan, board, flow.pinout_for(plan, board, path)).pins

    return pins


@pytest.mark.parametrize("name", BOARDS)
def test_the_region_is_the_manuals(name):
    page = (ROOT / "docs/flash-chip.md").read_text(encoding="utf-8")
    row = re.search(rf"^\|[^|]*`{name}`.*?\| `(0x\w+)` to `(0x\w+)` \| ([\d,]+) KiB", page, re.M)
    region = BOARDS[name].target.flash
    assert (region.start, region.start + region.size - 1) == (int(row[1], 0), int(row[2], 0))
    assert region.show_bytes == 1024 * int(row[3].replace(",", ""))


def test_only_a_design_that_uses_the_flash_has_its_pins(pins):
    high = {"held0": "12", "held1": "13"}
    assert pins("icebreaker", "uart") == pins("icebreaker", "uart", show=False) | FLASH | high
    shared = pins("icebreaker", "spi")
    assert shared == pins("icebreaker", "spi", show=False) | high | {"flash_cs": "16"}
    moved = "set_io spi_sck 20\nset_io spi_mosi 23\nset_io spi_miso 18\n"
    assert pins("icebreaker", "spi", moved).items() >= FLASH.items()
    assert "flash_sck" not in pins("icebreaker", "spi", "set_io spi_cs_n 28")
    assert "held0" not in pins(OWN + "[hold]\nhigh = 16\n")
    assert pins("icebreaker", pin_file=CHAIN.replace("le 2", "le 12"), show=False)["le"] == "12"


@pytest.mark.parametrize(
    "board, options, message",
    [
        (BARE, {}, "four pins, start and end"),
        (PINS, {}, "four pins, start and end"),
        (PINS + "start = 0x30000", {}, "start and end go together"),
        (PINS + "start = 0x20000\nend = 0x100000", {}, "where the bitstream may be"),
        (PINS + "start = 0x30000\nend = 0x50000", {}, "no room.* 0x60000"),
        (PINS + "start = 0x31000\nend = 0x100000", {}, r"\[flash\] start: .*multiple of 0x10000"),
        (PINS + "start = 0x30000\nend = 0x2000000", {}, r"\[flash\] end: .*up to 0x1000000"),
        (OWN + "wp = 15", {}, "both on pin 15"),
        (OWN + "[led]\npin = 14", {}, "the status LED on the flash's pin 14"),
        (OWN + "[hold]\nlow = 15", {}, "a fixed level on the flash's pin 15"),
        (OWN.replace('l"\n', 'l"\nmhz = 12\n') + SHARED, {"kind": "spi"}, "10 MHz or more"),
        (OWN + SHARED.replace("17", "18"), {"kind": "spi"}, "pin 15, which is also the SPI"),
        ("upduino_v3", {"kind": "uart"}, "UART is on the flash's pin 15"),
        ("icebreaker", {"kind": "spi", "pin_file": "set_io spi_sck 20"}, "pin 14, which is also"),
        ("icebreaker", {"pin_file": CHAIN.replace("le 2", "le 12")}, "le is on pin 12"),
    ],
    ids=range(15),
)
def test_what_cannot_work_is_refused(pins, board, options, message):
    with pytest.raises(InputError, match=message):
        pins(board, **options)
