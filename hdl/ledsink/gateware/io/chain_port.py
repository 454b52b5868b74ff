"""The one owner of the chain's pins."""

from amaranth import Cat, Module, Mux
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ledsink.gateware.interfaces import chain_signature
from ledsink.plan import Plan
from ledsink.plan.ram import bits_for


def drive_layout(plan: Plan) -> data.StructLayout:
    """What one user of the chain wants on the pins. At rest, everything but `row` is 0."""
    layout = plan.panel.layout
    return data.StructLayout(
        {"clk": 2, "le": 1, "lit": 1, "sdi": layout.lanes, "row": bits_for(layout.scan)}
    )


def plan_chain(plan: Plan) -> wiring.Signature:
    return chain_signature(lanes=plan.panel.layout.lanes, row_pins=plan.row_pins)


class ChainPort(wiring.Component):
    """Joins the display and the diagnosis, which take turns, and encodes the row. No latency."""

    def __init__(self, plan: Plan) -> None:
        self._geometry = plan.panel.panel
        drive = drive_layout(plan)
        super().__init__(
            {
                "display": In(drive),
                "diagnosis": In(drive),
                "diagnosing": In(1),
                "chain": Out(plan_chain(plan)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        one, other, chain = self.display, self.diagnosis, self.chain
        row = Mux(self.diagnosing, other.row, one.row)
        if self._geometry.row_select == "one-hot":
            row = Cat(row == n for n in range(len(chain.row)))
        m.d.comb += [
            chain.clk.eq(one.clk | other.clk),
            chain.le.eq(one.le | other.le),
            chain.oe_n.eq(~(one.lit | other.lit)),
            chain.sdi.eq(one.sdi | other.sdi),
            chain.row.eq(~row if self._geometry.row_active == "low" else row),
        ]
        return m
