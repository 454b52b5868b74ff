"""What a board gives each kind of link: SPI's pins, and the UART's rates."""

import re

import pytest

from ledsink.errors import InputError
from ledsink.plan.planner import on_an_easy_clock
from ledsink_boards import BOARDS, find_board, flow
from ledsink_boards.pinout import default_capacity
from ledsink_boards.top import Top
from ledsink_host.commands._shared.planning import plan_for_board
from support.benches import panel_of
from support.paths import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")

PAGE = (ROOT / "docs/spi.md").read_text(encoding="utf-8")
FOR_A_PI = "\n".join(re.findall(r"^set_io .*", PAGE, re.M)) + "\n"
SPI = ("spi_sck", "spi_mosi", "spi_miso", "spi_cs_n")
CHAIN = "set_io clk 4\nset_io le 2\nset_io oe_n 47\nset_io sdi 45\nset_io sdo 3\n"
BARE = 'device = "up5k"\npackage = "sg48"\n[clock]\npin = "internal"\n'
OWN_SPI = "[spi]\nsck = 20\nmosi = 23\nmiso = 18\ncs = 28\n"
WIDE = {"width": 8, "height": 64, "color": "rgb", "lanes": 6, "scan": 32, "depth": 2}


@pytest.fixture
def pins(tmp_path):
    """The top level's pins, by port. `board` is a name, or the text of a board file."""

    def pins(board, pin_file=None, kind="spi", **keys):
        if board not in BOARDS:
            (path := tmp_path / "board.toml").write_text(board)
            board = str(path)
        board, path = find_board(board), tmp_path / "pins.pcf"
        path.write_text(pin_file or "")
        plan = plan_for_board(panel_of(kind=kind, **keys), board)
        return Top(plan, board, flow.pinout_for(plan, board, pin_file and path)).pins

    return pins


@pytest.mark.parametrize("name", BOARDS)
def test_the_manuals_pins_leave_6_lanes_and_5_row_pins(pins, name):
    row = re.search(rf"^\| `{name}` \|(.*)\|$", PAGE, re.M)[1].split("|")
    found = pins(name, **WIDE)
    assert [found[port] for port in SPI] == [cell.strip() for cell in row[:4]]
    assert len(set(found.values())) == len(found) and {"row[4]", "sdo[5]", "led"} < found.keys()
    assert default_capacity(BOARDS[name], "spi")[1] == int(row[-1])


def test_the_icebreaker_deselects_its_flash_and_moves_its_status_led_only_where_it_must(pins):
    own, moved = pins("icebreaker"), pins("icebreaker", FOR_A_PI, **WIDE)
    assert (own["led"], own["held0"]) == ("37", "16")
    assert [moved[port] for port in (*SPI, "led", "clk")] == ["20", "23", "18", "28", "11", "4"]
    assert "held0" not in moved and "uart_tx" not in own
    assert pins("icebreaker", "set_io spi_cs_n 28")["spi_sck"] == "15"
    assert pins("icebreaker", FOR_A_PI, kind="uart") == pins("icebreaker", kind="uart")


def test_a_board_file_needs_no_crystal_and_has_its_pins_from_either_file(pins):
    assert pins(BARE + OWN_SPI, CHAIN) == pins(BARE, CHAIN + FOR_A_PI)
    assert "led" not in pins(BARE + OWN_SPI + "[led]\npin = 28\n", CHAIN)


@pytest.mark.parametrize(
    ("board", "pin_file", "message"),
    [
        (BARE, CHAIN, r"no pin for spi_sck, .*add \[spi\]"),
        (BARE + OWN_SPI, CHAIN.replace("le 2", "le 20"), "line 2: le .* for the SPI link"),
        (BARE + OWN_SPI.replace("18", "39"), CHAIN, r"\[spi\] miso: pin 39 is open-drain"),
        (BARE + OWN_SPI.replace("18", "20"), CHAIN, "both on pin 20"),
        (BARE + "[spi]\nsck = 20\n", CHAIN, r"\[spi\] mosi is missing"),
        ("icebreaker", "set_io spi_cs_n 16", "line 1: .*flash's chip select"),
        ("icebreaker", "set_io spi_cs_n 35", "line 1: .*12 MHz clock"),
        ("icebreaker", "set_io spi_cs_n 15", "line 1: spi_cs_n .* for spi_sck"),
        ("icebreaker", "set_io spi_miso 40", "line 1: .*open-drain"),
        ("icebreaker", "set_io spi_sck 20\nset_io LED_CLK 4", "no pin for clk.*'LED_CLK'"),
        ("icebreaker", "set_io spi_sck 1", "line 1: .*not an I/O pin"),
        ("icebreaker", "set_io spi_sck 4", "icebreaker.pcf, .*clk .* for the SPI link.*--pins"),
    ],
)
def test_spi_pins_that_cannot_be(pins, board, pin_file, message):
    with pytest.raises(InputError, match=message):
        pins(board, pin_file)


def plan_at(name, **keys):
    return plan_for_board(panel_of(**keys), BOARDS[name])


@pytest.mark.parametrize(
    ("name", "baud", "why", "instead"),
    [
        ("icebreaker", 12_000_000, "45 MHz at most", 8_000_000),
        ("icestick", 7_200_000, "FT2232H, cannot make", 8_000_000),
        ("icestick", 11_000_000, "FT2232H, cannot make", 12_000_000),
        ("upduino_v3", 5_800_000, "FT232H, cannot make", 6_000_000),
        ("icesugar", 6_000_000, "STM32F1, cannot make", 2_000_000),
    ],
)
def test_a_rate_that_is_refused_is_given_one_that_works(name, baud, why, instead):
    with pytest.raises(InputError, match=rf"\[link\] baud = {baud} .*{why}; use {instead}$"):
        plan_at(name, baud=baud)
    assert plan_at(name, baud=instead).target.baud == instead


@pytest.mark.parametrize("version", [1, 2])
def test_a_fast_rate_still_has_an_easy_clock(version):
    plan = plan_at("icebreaker", baud=8_000_000, format=version, depth=4)
    assert 32e6 <= (on_an_easy_clock(plan) or plan).clock.hz <= 33e6


def test_the_manuals_fastest_rates_are_planned():
    page = (ROOT / "docs/boards.md").read_text(encoding="utf-8").partition("## Baud rates")[2]
    rows = re.findall(r"^\| (`.*`) \| [\w ,]+ \| ([\d,]{9,}) \|$", page, re.M)
    rates = {n: int(r.replace(",", "")) for names, r in rows for n in re.findall(r"\w+", names)}
    assert rates.keys() == BOARDS.keys()
    for name, baud in rates.items():
        plan = plan_at(name, baud=baud)
        assert plan.target.baud == baud
        assert (slower := on_an_easy_clock(plan)) is None or slower.clock.hz >= 4 * baud


def test_a_rate_that_nothing_uses_or_finds_is_warned_of():
    def warned(**keys):
        return " ".join(w for w in plan_at("icestick", **keys).warnings if "link.baud " in w)

    assert "does nothing" in warned(baud=6_000_000, kind="spi")
    assert "does nothing" in warned(baud=6_000_000, kind="none")
    assert "--baud 1200000" in warned(baud=1_200_000)
    assert "--baud" not in warned(baud=6_000_000)


def test_a_rate_for_a_board_with_no_uart_is_refused(pins):
    with pytest.raises(InputError, match="baud is 9600, but board has no UART"):
        pins(BARE, CHAIN, kind="uart", baud=9600)
