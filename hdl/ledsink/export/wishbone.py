"""Wishbone in, the core's register bus out."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ledsink.gateware.interfaces import Bus
from ledsink.registers import ADDRESS_BITS

#: Each 16-bit register has a bus word of its own.
WORD_BYTES = 4

#: Wishbone B4 classic as its initiator sees it, with amaranth-soc's names. `adr` counts words.
Wishbone = wiring.Signature(
    {
        "adr": Out(ADDRESS_BITS),
        "dat_w": Out(8 * WORD_BYTES),
        "dat_r": In(8 * WORD_BYTES),
        "sel": Out(WORD_BYTES),
        "cyc": Out(1),
        "stb": Out(1),
        "we": Out(1),
        "ack": In(1),
    }
)


class WishboneBridge(wiring.Component):
    """Acknowledge every access, two cycles later than the register bus would.

    A write without `sel[0]` changes nothing, since only the low byte of a register is writable.
    An access that the initiator abandons still runs to its end, but is not acknowledged.

    Ports
    -----
    wb : In
        Wishbone B4 classic.
    bus : Out
        The core's register bus.
    """

    def __init__(self) -> None:
        super().__init__({"wb": In(Wishbone), "bus": Out(Bus)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        wb, bus = self.wb, self.bus
        asked, still_asked, answered = wb.cyc & wb.stb, Signal(), Signal()
        m.d.comb += [wb.ack.eq(answered & asked), wb.dat_r.eq(bus.read_data)]
        m.d.sync += answered.eq(0)
        with m.If(bus.request):
            m.d.sync += still_asked.eq(still_asked & asked)
            with m.If(bus.done):
                m.d.sync += [bus.request.eq(0), answered.eq(still_asked & asked)]
        with m.Elif(asked & ~answered):
            m.d.sync += [
                still_asked.eq(1),
                bus.request.eq(1),
                bus.address.eq(wb.adr),
                bus.write.eq(wb.we & wb.sel[0]),
                bus.write_data.eq(wb.dat_w[:8]),
            ]
        return m
