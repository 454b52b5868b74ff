"""1BitSquared's iCEBreaker. The status LED is the red one on the main board."""

from ledsink_boards.board import FT2232H_BAUD, ICEPROG, Board
from ledsink_boards.devices import UP5K

BOARD = Board(
    name="icebreaker",
    platform_class="ICEBreakerPlatform",
    device=UP5K,
    baud=FT2232H_BAUD,
    programmer=ICEPROG,
)
