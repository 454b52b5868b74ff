"""Lattice's iCEstick. The status LED is the red D1."""

from ledsink_boards.board import FT2232H_BAUD, ICEPROG, Board
from ledsink_boards.devices import HX1K

BOARD = Board(
    name="icestick",
    platform_class="ICEStickPlatform",
    device=HX1K,
    baud=FT2232H_BAUD,
    programmer=ICEPROG,
)
