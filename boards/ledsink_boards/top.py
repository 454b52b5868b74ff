"""The whole design of a board: clock, reset, the controller with its UART link, and the pins."""

from amaranth import ClockDomain, Elaboratable, IOPort, Module
from amaranth.build import Platform

from ledsink.gateware.system import System
from ledsink.plan import Plan
from ledsink_boards import iocells
from ledsink_boards.board import Board
from ledsink_boards.clocking import Clocking
from ledsink_boards.pinout import Pinout


class Top(Elaboratable):
    """Its ports are `osc`, `uart_rx`, `uart_tx`, `led`, and the chain's signals in `pinout`.

    `oe_n` and active-low rows are high from the moment of configuration, with or without a clock.
    """

    def __init__(self, plan: Plan, board: Board, pinout: Pinout) -> None:
        if plan.clock.pll is None:
            raise ValueError(f"the plan must be for a board, not for {plan.target.name}")
        self._plan, self._pll, self._board, self._pinout = plan, plan.clock.pll, board, pinout
        #: The pin of every port bit, as nextpnr names them: a bus of one bit has no index.
        self.pins = board.own_pins()
        for name, pin in pinout.pins.items():
            bus = name.partition("[")[0]
            self.pins[name if f"{bus}[1]" in pinout.pins else bus] = pin.name

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.domains.sync = ClockDomain()
        panel, board = self._plan.panel, self._board
        osc, uart_rx, uart_tx, led, clk, le, oe_n = (
            IOPort(1, name=name)
            for name in ("osc", "uart_rx", "uart_tx", "led", "clk", "le", "oe_n")
        )
        on_pll_pin = self.pins["osc"] == board.device.pll_pin
        m.submodules.clocking = Clocking(osc, self._pll, on_pll_pin=on_pll_pin)
        m.submodules.system = system = System(self._plan, vendor_cells=True)

        m.submodules.rx_pad = iocells.plain_input(uart_rx, system.rx)
        m.submodules.tx_pad = iocells.plain_output(uart_tx, system.tx)
        m.submodules.led_pad = iocells.plain_output(led, system.alarm ^ board.led_is_active_low())

        chain, lanes = system.chain, panel.layout.lanes
        m.submodules.clk_pad = iocells.ddr_output(clk, chain.clk)
        m.submodules.le_pad = iocells.registered_output(le, chain.le)
        m.submodules.oe_pad = iocells.registered_output(oe_n, chain.oe_n, starts_high=True)
        sdi, sdo = IOPort(lanes, name="sdi"), IOPort(lanes, name="sdo")
        for n in range(lanes):
            m.submodules[f"sdi_pad{n}"] = iocells.registered_output(sdi[n], chain.sdi[n])
            if panel.diagnosis.sdo:
                # With the pull-up, a loose wire reads as stuck high instead of as noise.
                pull_up = self._pinout.pins[f"sdo[{n}]"].pull_up is not False
                m.submodules[f"sdo_pad{n}"] = iocells.ddr_input(
                    sdo[n], chain.sdo[0][n], chain.sdo[1][n], pull_up=pull_up
                )
        row = IOPort(self._plan.row_pins, name="row")
        for n in range(len(row)):
            m.submodules[f"row_pad{n}"] = iocells.registered_output(
                row[n], chain.row[n], starts_high=self._plan.row_active_low
            )
        return m
