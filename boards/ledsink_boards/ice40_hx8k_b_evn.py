"""Lattice's iCE40-HX8K breakout board. iceprog loads its SRAM, not its flash."""

from ledsink_boards.board import FT2232H_BAUD, ICEPROG, Board
from ledsink_boards.devices import HX8K

BOARD = Board(
    name="ice40_hx8k_b_evn",
    platform_class="ICE40HX8KBEVNPlatform",
    device=HX8K,
    baud=FT2232H_BAUD,
    programmer=ICEPROG,
)
