"""The whole design of a board: clock, reset, the controller with any link, and the pins."""

from dataclasses import replace

from amaranth import ClockDomain, Const, Elaboratable, IOPort, IOValue, Module, Value
from amaranth.build import Platform
from amaranth.lib import wiring

from ledsink.gateware.system import make_system
from ledsink.plan import Plan
from ledsink_boards import iocells
from ledsink_boards.board import Board
from ledsink_boards.clocking import Clocking
from ledsink_boards.flash_pins import flash_pads, flash_ports
from ledsink_boards.pinout import Pinout


class Top(Elaboratable):
    """Its ports are the board's `own_pins`, `held0` and so on, any flash's, and those of `pinout`.

    From the moment of configuration, with or without a clock, the chips see OE high and CLK, LE and
    SDI low, through any inverters; and the row pins have their idle code.
    """

    def __init__(self, plan: Plan, board: Board, pinout: Pinout) -> None:
        if plan.clock not in board.clocks or (plan.target.ddr and "clk" in plan.panel.pins.invert):
            raise ValueError(f"the plan must be for {board.name}'s `target_for` this panel")
        self._plan, self._board, self._pinout = plan, board, pinout
        board, link = replace(board, spi=pinout.spi), plan.target.link
        flash = flash_ports(plan, board)
        self._held = board.using_flash().held if flash else board.held_pins(link=link)
        #: The pin of every port bit, as nextpnr names them: a bus of one bit has no index.
        self.pins = board.own_pins(link=link) | {f"held{n}": p for n, p in enumerate(self._held)}
        self.pins |= flash
        for name, pin in pinout.pins.items():
            bus = name.partition("[")[0]
            self.pins[name if f"{bus}[1]" in pinout.pins else bus] = pin.name

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.domains.sync = ClockDomain()
        board = self._board
        m.submodules.clocking = Clocking(
            _port("osc") if "osc" in self.pins else None,
            self._plan.clock,
            on_pll_pin=board.oscillator.pin in board.device.pll_pins,
        )
        m.submodules.system = system = make_system(self._plan, vendor_cells=True)
        if "uart_rx" in self.pins:
            m.submodules.rx_pad = iocells.plain_input(_port("uart_rx"), system.rx)
            m.submodules.tx_pad = iocells.plain_output(_port("uart_tx"), system.tx)
        shared = "flash_cs" in self.pins and "flash_sck" not in self.pins
        if "flash_cs" in self.pins:
            flash_pads(m, system, shared=shared)
        if "spi_sck" in self.pins and not shared:
            _spi_pads(m, system)
        led = board.led if "led" in self.pins else None
        if led and led.current_ma:
            channel = board.device.open_drain_pins.index(self.pins["led"])
            m.submodules.led_pad = iocells.current_sink(
                _port("led"), system.alarm, channel=channel, current_ma=led.current_ma
            )
        elif led:
            m.submodules.led_pad = iocells.plain_output(_port("led"), system.alarm ^ led.active_low)
        for n, level in enumerate(self._held.values()):
            m.submodules[f"held_pad{n}"] = iocells.plain_output(_port(f"held{n}"), Const(level, 1))
        self._chain_pads(m, system.chain)
        return m

    def _chain_pads(self, m: Module, chain: wiring.PureInterface) -> None:
        panel = self._plan.panel
        lanes, invert = panel.layout.lanes, panel.pins.invert

        def output(name: str, pin: IOValue, level: Value, *, rests_high: bool = False) -> object:
            inverted = name in invert
            return iocells.registered_output(
                pin, ~level if inverted else level, starts_high=rests_high != inverted
            )

        if self._plan.target.ddr:
            m.submodules.clk_pad = iocells.ddr_output(_port("clk"), chain.clk)
        else:
            m.submodules.clk_pad = output("clk", _port("clk"), chain.clk[0])
        m.submodules.le_pad = output("le", _port("le"), chain.le)
        if panel.pins.oe:
            m.submodules.oe_pad = output("oe", _port("oe_n"), chain.oe_n, rests_high=True)
        sdi, sdo = IOPort(lanes, name="sdi"), IOPort(lanes, name="sdo")
        for n in range(lanes):
            m.submodules[f"sdi_pad{n}"] = output("sdi", sdi[n], chain.sdi[n])
            if panel.diagnosis.sdo:
                # With the pull-up, a loose wire reads as stuck instead of as noise, and an inverter
                # may have an open collector.
                pull_up = self._pinout.pins[f"sdo[{n}]"].pull_up is not False
                m.submodules[f"sdo_pad{n}"] = iocells.ddr_input(
                    sdo[n],
                    chain.sdo[0][n],
                    chain.sdo[1][n],
                    pull_up=pull_up,
                    invert="sdo" in invert,
                )
        row = IOPort(panel.row_pins.count, name="row")
        for n in range(len(row)):
            rests_high = bool(panel.row_pins.idle >> n & 1)
            m.submodules[f"row_pad{n}"] = output("row", row[n], chain.row[n], rests_high=rests_high)


def _spi_pads(m: Module, system: wiring.Component) -> None:
    """With no master, the pull-ups keep the link deselected and its inputs from floating."""
    for name in "sck", "mosi", "cs_n":
        m.submodules[f"{name}_pad"] = iocells.plain_input(
            _port(f"spi_{name}"), getattr(system, name)
        )
    m.submodules.miso_pad = iocells.selected_output(
        _port("spi_miso"), system.miso, enable=~system.cs_n
    )


def _port(name: str) -> IOPort:
    return IOPort(1, name=name)
