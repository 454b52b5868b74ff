"""Compares what comes back on SDO with what was sent, while the picture is showing."""

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ledsink.gateware.io.chain_port import drive_layout
from ledsink.gateware.primitives import delayed, ram, wrapping
from ledsink.plan import Plan
from ledsink.plan.plan import Watch


class SdoWatch(wiring.Component):
    """Counts each lane's wrong bits, and pulses `error` for them.

    SDO is taken at each rising CLK edge, as one more chip would take it. `distrust` says that
    others have used the chain; judging resumes when a lane's worth of bits has gone in.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        lanes = plan.panel.layout.lanes
        super().__init__(
            {
                "drive": In(drive_layout(plan)),
                "sdo": In(data.ArrayLayout(lanes, 2)),
                "distrust": In(1),
                "clear": In(1),
                "error": Out(1),
                "counts": Out(data.ArrayLayout(16, lanes)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        layout, clk = self._plan.panel.layout, self.drive.clk
        midway = clk[1] & ~clk[0]
        edge = midway | clk[0] & ~delayed(m, clk[1], 1, name="was_high")

        # The ring is two bits longer than a lane, so that the bit due at an edge is read in the
        # cycle after it, from the entry beyond the one that the next edge writes.
        ring = layout.outputs + 2
        write, read = ram(m, "sent", width=layout.lanes, depth=ring)
        ahead, filled = Signal(range(ring), init=1), Signal()
        m.d.comb += [write.data.eq(self.drive.sdi), write.en.eq(edge), read.addr.eq(ahead)]
        with m.If(edge):
            m.d.sync += [write.addr.eq(ahead), ahead.eq(wrapping(ahead, ring))]
            with m.If(ahead == layout.outputs):
                m.d.sync += filled.eq(1)
        with m.If(self.distrust):
            m.d.sync += [write.addr.eq(0), ahead.eq(1), filled.eq(0)]

        # The edge reaches the pins in one cycle, and SDO as it was then is back in one more.
        judge = delayed(m, edge & filled, 2, name="judge")
        beat = self._plan.timing.beat
        half = beat.low % 2 if beat.bits == 1 else delayed(m, midway, 2, name="midway")
        differs = Mux(half, self.sdo[1], self.sdo[0]) ^ read.data
        if self._plan.watch is Watch.REPEATS:
            before, known = Signal(layout.lanes), Signal()
            with m.If(judge):
                m.d.sync += [before.eq(read.data), known.eq(1)]
            with m.If(self.distrust):
                m.d.sync += known.eq(0)
            differs = Mux(known, differs & ~(before ^ read.data), 0)
        wrong = delayed(m, Mux(judge, differs, 0), 1, name="wrong")
        m.d.comb += self.error.eq(wrong.any())

        for lane in range(layout.lanes):
            # The top bit marks an overflow, which is quicker than finding all ones.
            count = Signal(17)
            with m.If(wrong[lane] & ~count[-1]):
                m.d.sync += count.eq(count + 1)
            with m.If(self.clear):
                m.d.sync += count.eq(0)
            m.d.comb += self.counts[lane].eq(count[:-1] | count[-1].replicate(16))
        return m
