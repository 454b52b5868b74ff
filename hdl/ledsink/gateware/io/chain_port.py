"""The one owner of the chain's pins."""

from amaranth import Cat, Module, Mux
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ledsink.gateware.interfaces import chain_signature, drive_layout


class ChainPort(wiring.Component):
    """Joins the display and the diagnosis, and encodes the row for its pins. It has no latency.

    Only one of the two is ever active, and the other's outputs are 0, so an OR joins them.

    Ports
    -----
    display : In
        What the display wants on the pins.
    diagnosis : In
        What the diagnosis wants on the pins.
    diagnosing : In
        The row is the diagnosis's.
    chain : Out
        To the I/O registers.
    """

    def __init__(
        self, *, lanes: int, rows: int, row_pins: int, one_hot: bool, row_active_low: bool
    ) -> None:
        self._one_hot, self._row_active_low = one_hot, row_active_low
        drive = drive_layout(lanes=lanes, rows=rows)
        super().__init__(
            {
                "display": In(drive),
                "diagnosis": In(drive),
                "diagnosing": In(1),
                "chain": Out(chain_signature(lanes=lanes, row_pins=row_pins)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        one, other, chain = self.display, self.diagnosis, self.chain
        row = Mux(self.diagnosing, other.row, one.row)
        if self._one_hot:
            row = Cat(row == n for n in range(len(chain.row)))
        m.d.comb += [
            chain.clk.eq(one.clk | other.clk),
            chain.le.eq(one.le | other.le),
            chain.oe_n.eq(~(one.lit | other.lit)),
            chain.sdi.eq(one.sdi | other.sdi),
            chain.row.eq(~row if self._row_active_low else row),
        ]
        return m
