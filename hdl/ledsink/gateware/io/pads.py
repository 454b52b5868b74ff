"""I/O registers in plain logic, for simulation and for any FPGA."""

from amaranth import ClockDomain, ClockSignal, Module, ResetSignal, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ledsink.gateware.interfaces import chain_signature
from ledsink.gateware.primitives import delayed


class Pads(wiring.Component):
    """The chain's pins, with the timing that `chain_signature` states.

    Only with `ddr` does this use the falling clock edge.

    Ports
    -----
    chain : In
        From the core.
    clk : Out
        The CLK pin.
    le : Out
        The LE pin.
    oe_n : Out
        The OE pin; high from configuration on.
    sdi : Out
        Each lane's SDI pin.
    row : Out
        The row pins; all inactive in reset.
    sdo : In
        Each lane's SDO pin.
    """

    def __init__(
        self, *, lanes: int, row_pins: int, row_active_low: bool, ddr: bool = False
    ) -> None:
        self._ddr = ddr
        none_active = (1 << row_pins) - 1 if row_active_low else 0
        super().__init__(
            {
                "chain": In(chain_signature(lanes=lanes, row_pins=row_pins)),
                "clk": Out(1),
                "le": Out(1),
                "oe_n": Out(1, init=1),
                "sdi": Out(lanes),
                "row": Out(row_pins, init=none_active),
                "sdo": In(lanes),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        chain = self.chain
        m.d.sync += [
            self.le.eq(chain.le),
            self.oe_n.eq(chain.oe_n),
            self.sdi.eq(chain.sdi),
            self.row.eq(chain.row),
        ]
        m.d.comb += chain.sdo[0].eq(delayed(m, self.sdo, 2, name="sdo"))
        if not self._ddr:
            m.d.sync += self.clk.eq(chain.clk[0])
            return m

        m.domains.falling = ClockDomain(clk_edge="neg", reset_less=True, local=True)
        m.d.comb += ClockSignal("falling").eq(ClockSignal())
        # The pin is the xor of a register on each edge, which cannot glitch as a multiplexer can.
        first, second = Signal(reset_less=True), Signal(reset_less=True)
        middle = Signal.like(self.sdo)
        m.d.sync += [first.eq(chain.clk[0] & ~ResetSignal() ^ second), chain.sdo[1].eq(middle)]
        m.d.falling += [second.eq(delayed(m, chain.clk[1], 1) ^ first), middle.eq(self.sdo)]
        m.d.comb += self.clk.eq(first ^ second)
        return m
