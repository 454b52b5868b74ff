"""MuseLab's iCESugar. The status LED is the red of its RGB LED."""

from ledsink_boards.board import Board, Programmer
from ledsink_boards.devices import UP5K

BOARD = Board(
    name="icesugar",
    platform_class="ICESugarPlatform",
    device=UP5K,
    # The bridge is firmware on an STM32F1, for which the maker states no top speed.
    baud=115_200,
    programmer=Programmer(
        "icesprog",
        "github.com/wuxx/icesugar (or build without --program, and copy top.bin to the "
        "board's iCELink drive)",
    ),
)
