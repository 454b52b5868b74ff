"""What the planner needs to know of the FPGA that a design is for."""

import math
from dataclasses import dataclass, replace
from typing import Literal, Self

from ledsink.errors import InputError
from ledsink.flash.region import Region
from ledsink.pll import Pll, pll_settings

LinkKind = Literal["uart", "spi", "none"]

CLOCK_RANGE_HZ = (1e6, 500e6)
#: A design with a link nearly fills an FPGA of so many logic cells.
TIGHT_CELLS = 1280
_NEARLY_THE_SAME = 0.008


@dataclass(frozen=True)
class Clock:
    """A system clock, and how it is made if it is ours to make."""

    #: The fastest that it may run, so that a count of its cycles lasts at least as long as planned.
    hz: float
    pll: Pll | None = None
    #: Without a PLL, the oscillator is divided by this power of two.
    divider: int = 1
    #: By how much it may be off either way, as a share of `nominal_hz`.
    tolerance: float = 0

    @property
    def nominal_hz(self) -> float:
        return round(self.hz / (1 + self.tolerance), 3)

    @property
    def slowest_share(self) -> float:
        """The slowest that it may run, as a share of `hz`."""
        return (1 - self.tolerance) / (1 + self.tolerance)


@dataclass(frozen=True, kw_only=True)
class Target:
    """The clocks to choose from, the RAM that there is, and the speed of the link."""

    name: str
    clocks: tuple[Clock, ...]
    #: Timing closes with room to spare up to here; faster clocks are a last resort.
    easy_hz: float = math.inf
    #: CLK has a double-data-rate output register and SDO such an input register.
    ddr: bool = False
    #: Logic cells, where they are known.
    cells: int = 0
    #: 4-kbit block RAMs, or None for as many as it takes.
    brams: int | None = None
    #: 256-kbit single-port RAMs.
    sprams: int = 0
    #: None for a design without the UART link.
    baud: int | None = None
    #: The fastest SCK of the SPI link; None for a design without one. A panel uses one of the two.
    spi_hz: float | None = None
    #: Our part of the configuration flash, where there is one.
    flash: Region | None = None
    #: The SPI link's SCK, MOSI and MISO are the flash's pins.
    spi_on_flash_pins: bool = False
    #: The pins that the chain can have, where they are known.
    free_pins: int | None = None
    #: The lanes and the row pins in the board's default pin file, where that is the one in use.
    default_pinout: tuple[int, int] | None = None

    @property
    def tight(self) -> bool:
        return 0 < self.cells <= TIGHT_CELLS

    @property
    def link(self) -> LinkKind:
        """The link of a plan's target, which has at most one."""
        return "uart" if self.baud else "spi" if self.spi_hz else "none"

    @property
    def linked(self) -> bool:
        return self.link != "none"

    def with_link(self, kind: str, baud: int | None = None) -> Self:
        """With only the link that [link] asks for, or with none if there is no such link here."""
        return replace(
            self,
            baud=self.baud and (baud or self.baud) if kind == "uart" else None,
            spi_hz=self.spi_hz if kind == "spi" else None,
            spi_on_flash_pins=self.spi_on_flash_pins and kind == "spi",
        )

    @classmethod
    def fixed(cls, clock_hz: float, *, sprams: int = 0) -> Self:
        """Somebody else's design, in any FPGA, which runs at `clock_hz`."""
        low, high = CLOCK_RANGE_HZ
        if not low <= clock_hz <= high:
            raise InputError(
                f"the clock must be {low / 1e6:g} to {high / 1e6:g} MHz, not {clock_hz / 1e6:g}"
            )
        return cls(
            name=f"a {clock_hz / 1e6:g} MHz design", clocks=(Clock(clock_hz),), sprams=sprams
        )


def pll_clocks(input_hz: float, max_hz: float) -> tuple[Clock, ...]:
    """The clocks up to `max_hz` that an iCE40 PLL makes of `input_hz`, slowest first.

    A fast input gives hundreds, and each costs the planner time. So of those that are nearly the
    same, only the one with the least input divider is kept.
    """
    kept: list[Clock] = []
    for pll in sorted(pll_settings(input_hz), key=lambda pll: pll.divr):
        hz = pll.output_hz
        if hz <= max_hz and all(abs(hz / clock.hz - 1) > _NEARLY_THE_SAME for clock in kept):
            kept.append(Clock(hz, pll))
    return tuple(sorted(kept, key=lambda clock: clock.hz))
