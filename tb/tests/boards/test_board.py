"""The boards' figures, against amaranth-boards and the USB bridges' dividers."""

import pytest

from ledsink.errors import InputError
from ledsink_boards import BOARDS, find_board

each_board = pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)


def test_a_board_is_found_in_any_case():
    assert find_board(" iCE40-HX8K-B-EVN") is BOARDS["ice40_hx8k_b_evn"]


def test_an_unknown_board_gets_the_list():
    with pytest.raises(InputError, match=r"'arty'.* icebreaker, icestick, icesugar, ice40_hx8k"):
        find_board("arty")


@each_board
def test_device_and_clock_are_those_of_amaranth_boards(board):
    platform = board.platform()
    assert platform.device.lower() == f"ice40{board.device.name}"
    assert platform.package.lower() == board.device.package
    assert {clock.pll.input_hz for clock in board.target.clocks} == {platform.default_clk_frequency}
    on_connectors = {pin for c in platform.connectors.values() for pin in c.mapping.values()}
    assert on_connectors | set(board.taken_pins()) <= set(board.device.pins.split())


@each_board
def test_the_bridge_and_every_clock_can_make_the_baud_rate(board):
    # An FT2232H divides 12 MHz in eighths, by 2 or more. An STM32F1 divides 36 MHz by 16 or more.
    steps = 36e6 / board.baud if board.name == "icesugar" else 8 * 12e6 / board.baud
    assert steps >= 16
    assert round(steps) == pytest.approx(steps, rel=0.005)
    assert min(clock.hz for clock in board.target.clocks) >= 5 * board.baud
