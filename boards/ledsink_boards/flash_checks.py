"""Whether a board can give a design its configuration flash, and at which clocks."""

from typing import TYPE_CHECKING

from ledsink.errors import InputError
from ledsink.spi import HANDOVER_CYCLES, HANDOVER_S
from ledsink.target import Clock, LinkKind

if TYPE_CHECKING:
    from ledsink_boards.board import Board

#: The flash's SCK is half the clock, and the chips read at up to 50 MHz.
_MOST_HZ = 100e6


def clocks_for_flash(board: "Board", link: LinkKind) -> tuple[Clock, ...]:
    """Raises InputError if a design with this link cannot use the flash."""
    problem = f"[flash] in the panel file needs {board.name}'s flash, but"
    if board.flash_region is None:
        raise InputError(
            f"{problem} its board file does not say which part of that is free; give it [flash], "
            "with the four pins, start and end"
        )
    pins = {*board.flash.values(), *board.flash_high}
    others = [*board.own_pins(link="none" if link == "spi" else link).items()]
    others += [("a fixed level", pin) for pin in board.held if pin != board.flash["cs"]]
    for use, pin in others:
        if pin in pins and use.startswith("uart"):
            raise InputError(
                f'{problem} its UART is on the flash\'s pin {pin}; set [link] kind = "spi", or '
                "move [uart] to other pins in a copy of the board file"
            )
        if pin in pins:
            use = {"osc": "the clock", "led": "the status LED"}.get(use, use)
            raise InputError(f"{problem} its board file has {use} on the flash's pin {pin}")
    least_hz = HANDOVER_CYCLES / HANDOVER_S * (link == "spi" and board.spi_on_flash_pins)
    clocks = tuple(
        c for c in board.clocks if least_hz <= c.hz * c.slowest_share and c.hz <= _MOST_HZ
    )
    if not clocks:
        raise InputError(
            f"{problem} to share its pins with the SPI link takes a clock of {least_hz / 1e6:g} "
            "MHz or more; give [spi] other pins in the board file"
        )
    return clocks
