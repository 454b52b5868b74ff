"""What a board is made of, and what that leaves for a panel."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Self

from ledsink.errors import InputError
from ledsink.flash.region import Region
from ledsink.panel import Panel
from ledsink.plan.baud import USUAL_BAUDS, least_cycles_per_bit
from ledsink.spi import MAX_SCK_HZ
from ledsink.target import Clock, LinkKind, Target, pll_clocks
from ledsink_boards.bridges import Bridge
from ledsink_boards.devices import Device
from ledsink_boards.flash_checks import clocks_for_flash

#: The UltraPlus's internal oscillator, and what it can be divided by.
INTERNAL_HZ, INTERNAL_DIVIDERS = 48e6, (1, 2, 4, 8)
#: The fewest logic cells of a design with no RAM: in itself, and for each plane of each output.
_LEAST_CELLS, _CELLS_PER_BIT = 100, 4

#: The SPI link's ports in the top level, which are also their names in a pin file.
SPI_SIGNALS = ("spi_sck", "spi_mosi", "spi_miso", "spi_cs_n")


@dataclass(frozen=True, kw_only=True)
class Oscillator:
    """Where a board's clock comes from."""

    hz: float
    #: None for the UltraPlus's internal oscillator, which then runs at `hz` or is divided further.
    pin: str | None
    #: By how much it may be off either way, as a share of `hz`.
    tolerance: float = 0
    may_use_pll: bool = True


@dataclass(frozen=True, kw_only=True)
class UartPins:
    """`rx` is the FPGA's input."""

    rx: str
    tx: str
    baud: int = 115_200
    bridge: Bridge | None = None


@dataclass(frozen=True, kw_only=True)
class SpiPins:
    """The FPGA is the slave, so `miso` is its only output."""

    sck: str
    mosi: str
    miso: str
    cs: str
    #: The channel of the board's own FT2232H that is wired to them, "a" or "b".
    ftdi: str | None = None

    @property
    def ftdi_interface(self) -> int:
        """The number that pyftdi has for `ftdi`."""
        return 2 if self.ftdi == "b" else 1

    @property
    def ports(self) -> dict[str, str]:
        return dict(zip(SPI_SIGNALS, (self.sck, self.mosi, self.miso, self.cs), strict=True))


@dataclass(frozen=True, kw_only=True)
class StatusLed:
    pin: str
    active_low: bool = False
    #: Where the UltraPlus's RGB LED driver is to set the current.
    current_ma: int | None = None
    #: A second LED, which takes over while the SPI link has `pin`.
    spare_pin: str | None = None


@dataclass(frozen=True, kw_only=True)
class Board:
    """The checked contents of a board file."""

    name: str
    device: Device
    oscillator: Oscillator
    uart: UartPins | None = None
    spi: SpiPins | None = None
    led: StatusLed | None = None
    #: The configuration flash's pins, by signal: cs, sck, mosi and miso.
    flash: dict[str, str] = field(default_factory=dict)
    #: Its WP and HOLD pins, where those reach the FPGA.
    flash_high: tuple[str, ...] = ()
    #: The part of it that ledsink may use.
    flash_region: Region | None = None
    #: Pins that stay at one level.
    held: dict[str, int] = field(default_factory=dict)
    #: The pins that reach a connector, or None if the file does not say.
    connector_pins: frozenset[str] | None = None
    #: A program and its arguments; empty if there is none.
    programmer: tuple[str, ...] = ()
    #: A built-in board's file of the chain's pins.
    default_pins: Path | None = None

    @property
    def baud(self) -> int | None:
        return self.uart.baud if self.uart else None

    @property
    def spi_on_flash_pins(self) -> bool:
        return all(
            self.spi and getattr(self.spi, name) == self.flash.get(name)
            for name in ("sck", "mosi", "miso")
        )

    @cached_property
    def clocks(self) -> tuple[Clock, ...]:
        """The system clocks that this board can make, slowest first."""
        source, family = self.oscillator, self.device.family
        if source.pin is None:
            fastest_hz = round(INTERNAL_HZ * (1 + source.tolerance))
            return tuple(
                Clock(fastest_hz / divider, divider=divider, tolerance=source.tolerance)
                for divider in reversed(INTERNAL_DIVIDERS)
                if INTERNAL_HZ / divider <= source.hz and fastest_hz / divider <= family.max_hz
            )
        inputs = {self.uart.rx} if self.uart else set()
        has_pll = source.may_use_pll and set(self.device.pll_pins) - inputs
        if has_pll and (clocks := pll_clocks(source.hz, family.max_hz)):
            return clocks
        dividers = [1]
        while source.hz / dividers[0] > family.easy_hz:
            dividers.insert(0, 2 * dividers[0])
        return tuple(
            Clock(source.hz / divider, divider=divider)
            for divider in dividers
            if source.hz / divider <= family.max_hz
        )

    @cached_property
    def target(self) -> Target:
        """For a panel that asks nothing special of the board; `target_for` suits any."""
        device = self.device
        return Target(
            name=self.name,
            clocks=self.clocks,
            easy_hz=device.family.easy_hz,
            ddr=True,
            cells=device.cells,
            # With no block RAM at all, synthesis builds every memory of logic.
            brams=device.brams or None,
            sprams=device.family.sprams,
            baud=self.baud,
            # Any four pins will do, if not the board file's then a pin file's.
            spi_hz=MAX_SCK_HZ,
            flash=self.flash_region,
            spi_on_flash_pins=self.spi_on_flash_pins,
        )

    def link_for(self, panel: Panel) -> LinkKind:
        return self.target.with_link(panel.link.kind).link

    def has_link(self, panel: Panel) -> bool:
        return self.link_for(panel) != "none"

    def target_for(self, panel: Panel) -> Target:
        """Raises InputError if the panel needs a link, a RAM or a flash that this board lacks."""
        link = self.link_for(panel)
        if link == "uart":
            self._check_uart(panel)
        elif panel.link.kind == "uart" and panel.link.model_fields_set:
            asked = f"baud is {panel.link.baud}" if panel.link.baud else 'kind is "uart"'
            raise InputError(
                f"[link] {asked}, but {self.name} has no UART; add [uart] to the board file, or "
                'set kind = "none" or "spi"'
            )
        if not self.device.brams:
            self._check_fits_in_logic(panel)
        flash = panel.flash.wanted
        taken = (self.using_flash() if flash else self).taken_pins(link=link)
        free = (self.connector_pins or self.device.pins) - set(taken)
        inputs_only = len(free & set(self.device.open_drain_pins))
        inputs = panel.layout.lanes * panel.diagnosis.sdo
        unplaced = len(SPI_SIGNALS) * (link == "spi" and self.spi is None)
        return replace(
            self.target,
            clocks=clocks_for_flash(self, link) if flash else self.clocks,
            # A DDR register starts low, and the I/O cell can invert only a plain one.
            ddr="clk" not in panel.pins.invert,
            free_pins=len(free) - max(0, inputs_only - inputs) - unplaced,
        )

    def using_flash(self) -> Self:
        """As a design that uses the flash has it: with WP and HOLD high, and CS its own."""
        held = {pin: level for pin, level in self.held.items() if pin != self.flash.get("cs")}
        return replace(self, held=held | dict.fromkeys(self.flash_high, 1))

    def _check_uart(self, panel: Panel) -> None:
        if tolerance := self.oscillator.tolerance:
            raise InputError(
                f"{self.name}'s internal oscillator may be {tolerance:.0%} off, and a UART fails "
                "at about 4%; give [clock] the pin of a crystal oscillator, or set "
                '[link] kind = "none" or "spi" in the panel file'
            )
        assert self.uart
        baud, bridge = panel.link.baud or self.uart.baud, self.uart.bridge
        key = "[link] baud" if panel.link.baud else "[uart] baud"
        fastest_hz = self.clocks[-1].hz
        most = int(fastest_hz / least_cycles_per_bit(panel))
        possible = [r for r in USUAL_BAUDS if r <= most and (not bridge or bridge.can_make(r))]
        nearest = min(possible, key=lambda rate: abs(rate - baud), default=most)
        if baud > most:
            cure = nearest if panel.link.baud else f"{most} or less"
            raise InputError(
                f"{key} = {baud} is too fast for {self.name}, whose clock is "
                f"{fastest_hz / 1e6:g} MHz at most; use {cure}"
            )
        if bridge and not bridge.can_make(baud):
            raise InputError(
                f"{key} = {baud} is a rate that {self.name}'s USB bridge, an {bridge.name}, cannot "
                f"make; use {nearest}"
            )

    def _check_fits_in_logic(self, panel: Panel) -> None:
        """This refuses what is sure not to fit. Only a build can tell of the rest."""
        device, depth = self.device, panel.display.depth
        most_bits = (device.cells - _LEAST_CELLS) // _CELLS_PER_BIT
        most_depth = most_bits // (panel.layout.scan * panel.layout.lanes * panel.layout.outputs)
        cures = ['set [link] kind = "none"'] * self.has_link(panel)
        cures += ["set diagnosis.sdo = false"] * panel.diagnosis.sdo
        if not most_depth:
            cures.append(f"have fewer than {most_bits} outputs, counting each multiplexed row")
        elif depth > most_depth or (panel.format > 1 and "depth" in panel.unset_keys):
            cures.append(f"set display.depth to {min(most_depth, 8)} or less")
        if cures:
            raise InputError(
                f"the {device.name.upper()} has no block RAM, so its {device.cells} logic cells "
                f"must also hold the picture: {', and '.join(cures)}; or use a larger FPGA"
            )

    def own_pins(self, *, link: LinkKind = "uart") -> dict[str, str]:
        """The pins of the top level's `osc`, `led` and link, as far as it has them."""
        pins: dict[str, str] = {}
        if self.uart and link == "uart":
            pins = {"uart_rx": self.uart.rx, "uart_tx": self.uart.tx}
        elif self.spi and link == "spi":
            pins = self.spi.ports
        leds = (self.led.pin, self.led.spare_pin) if self.led else ()
        led = next((pin for pin in leds if pin not in pins.values()), None)
        return {
            port: pin for port, pin in (("osc", self.oscillator.pin), ("led", led)) if pin
        } | pins

    def held_pins(self, *, link: LinkKind = "uart") -> dict[str, int]:
        """With the flash's chip select, where the flash would otherwise hear another signal."""
        shared = set(self.flash.values()) & set(self.own_pins(link=link).values())
        return self.held | ({self.flash["cs"]: 1} if shared else {})

    def taken_pins(self, *, link: LinkKind = "uart") -> dict[str, str]:
        """The pins that the chain cannot have, each with what it is used for.

        While the UART is not the link, it can have those of the UART's that are on a connector.
        """
        uses = {
            "osc": f"its {self.oscillator.hz / 1e6:g} MHz clock",
            "uart_rx": "the UART's RX",
            "uart_tx": "the UART's TX",
            "led": "the status LED",
            **dict.fromkeys(SPI_SIGNALS, "the SPI link"),
        }
        reachable = self.connector_pins or self.device.pins
        return (
            dict.fromkeys(self.flash.values(), "its configuration flash")
            | dict.fromkeys(self.held, "a fixed level")
            | {pin: uses[port] for port, pin in self.own_pins().items() if pin not in reachable}
            | {pin: uses[port] for port, pin in self.own_pins(link=link).items()}
        )
