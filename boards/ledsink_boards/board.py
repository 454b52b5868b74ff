"""What a board is made of. Its clock, UART and LED pins come from amaranth-boards."""

import pkgutil
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ledsink.target import Target, pll_clocks
from ledsink_boards.devices import Device

#: The top speed of an FT2232H that every driver offers: its 12 MHz baud clock divided by 4.
FT2232H_BAUD = 3_000_000
_OSCILLATOR_HZ = 12e6
_USES = {
    "osc": "its 12 MHz clock",
    "uart_rx": "the UART's RX",
    "uart_tx": "the UART's TX",
    "led": "the status LED",
}


@dataclass(frozen=True)
class Programmer:
    """The program that amaranth-boards loads a bitstream with, and where a user gets it."""

    command: str
    source: str
    #: The environment variable through which amaranth-boards takes another path to it.
    variable: str | None = None


ICEPROG = Programmer(
    "iceprog", "IceStorm (`apt install fpga-icestorm`, or the OSS CAD Suite)", "ICEPROG"
)


@dataclass(frozen=True, kw_only=True)
class Board:
    """A board with a 12 MHz clock, a UART behind a USB bridge and an LED."""

    #: The name of its module in amaranth-boards, and of its file in constraints/.
    name: str
    platform_class: str
    device: Device
    baud: int
    programmer: Programmer

    @cached_property
    def target(self) -> Target:
        return Target(
            name=self.name,
            clocks=pll_clocks(_OSCILLATOR_HZ, self.device.max_hz),
            easy_hz=self.device.easy_hz,
            ddr=True,
            cells=self.device.cells,
            brams=self.device.brams,
            sprams=self.device.sprams,
            baud=self.baud,
        )

    def platform(self) -> Any:
        """A fresh amaranth-boards platform. Amaranth is first imported here."""
        return pkgutil.resolve_name(f"amaranth_boards.{self.name}:{self.platform_class}")()

    def own_pins(self) -> dict[str, str]:
        """The pins of the top level's `osc`, `uart_rx`, `uart_tx` and `led`."""
        platform = self.platform()
        uart = {signal.name: signal for signal in platform.lookup("uart").ios}
        resources = {
            "osc": platform.lookup(platform.default_clk),
            "uart_rx": uart["rx"],
            "uart_tx": uart["tx"],
            "led": platform.lookup("led"),
        }
        return {port: resource.ios[0].names[0] for port, resource in resources.items()}

    def led_is_active_low(self) -> bool:
        return bool(self.platform().lookup("led").ios[0].invert)

    def taken_pins(self) -> dict[str, str]:
        """The pins that the chain cannot have, each with what it is used for."""
        flash = self.platform().lookup("spi_flash_1x").ios
        return {
            signal.ios[0].names[0]: "its configuration flash"
            for signal in flash
            if signal.name in ("cs", "clk", "copi", "cipo")
        } | {pin: _USES[port] for port, pin in self.own_pins().items()}
