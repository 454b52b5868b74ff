"""iCE40 boards and the flow that builds their bitstreams."""

from ledsink.errors import InputError
from ledsink_boards import ice40_hx8k_b_evn, icebreaker, icestick, icesugar
from ledsink_boards.board import Board

__all__ = ["BOARDS", "Board", "find_board"]

BOARDS: dict[str, Board] = {
    module.BOARD.name: module.BOARD for module in (icebreaker, icestick, icesugar, ice40_hx8k_b_evn)
}


def find_board(name: str) -> Board:
    """The board of this name, in any case. Raises InputError for any other."""
    try:
        return BOARDS[name.strip().lower().replace("-", "_")]
    except KeyError:
        raise InputError(f"unknown board {name!r}; use one of {', '.join(BOARDS)}") from None
