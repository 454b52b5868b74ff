"""Compares what comes back on SDO with what was sent, while the picture is showing."""

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ledsink.gateware.interfaces import drive_layout
from ledsink.gateware.primitives import delayed, ram, wrapping
from ledsink.plan.cycles import ClkWaveform


class LoopbackChecker(wiring.Component):
    """Keeps the last `outputs` bits of each lane in a ring buffer, and compares SDO with them.

    SDO is taken at each rising CLK edge, as one more chip would take it. Where it may not have
    settled by then, `repeats_only` compares just the bits that repeat the one before.

    Ports
    -----
    drive : In
        What the display puts on the pins, without the row.
    sdo : In
        The chain's `sdo`, for both halves of the cycle.
    invalidate : In
        The diagnosis is using the chain. Comparing resumes when a lane's worth of bits has gone in.
    clear : In
        Sets `counts` to 0.
    error : Out
        Pulses for a wrong bit in any lane.
    counts : Out
        Each lane's wrong bits, up to 65535.
    """

    def __init__(
        self, *, lanes: int, outputs: int, waveform: ClkWaveform, repeats_only: bool
    ) -> None:
        self._outputs, self._waveform, self._repeats_only = outputs, waveform, repeats_only
        super().__init__(
            {
                "drive": In(drive_layout(lanes=lanes, rows=1)),
                "sdo": In(data.ArrayLayout(lanes, 2)),
                "invalidate": In(1),
                "clear": In(1),
                "error": Out(1),
                "counts": Out(data.ArrayLayout(16, lanes)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        lanes, outputs, clk = len(self.drive.sdi), self._outputs, self.drive.clk
        midway = clk[1] & ~clk[0]
        edge = midway | clk[0] & ~delayed(m, clk[1], 1, name="was_high")

        # The ring is two bits longer than a lane, so that the bit due at an edge is read in the
        # cycle after it, from the entry beyond the one that the next edge writes.
        ring = outputs + 2
        write, read = ram(m, "sent", width=lanes, depth=ring)
        ahead, filled = Signal(range(ring), init=1), Signal()
        m.d.comb += [write.data.eq(self.drive.sdi), write.en.eq(edge), read.addr.eq(ahead)]
        with m.If(edge):
            m.d.sync += [write.addr.eq(ahead), ahead.eq(wrapping(ahead, ring))]
            with m.If(ahead == outputs):
                m.d.sync += filled.eq(1)
        with m.If(self.invalidate):
            m.d.sync += [write.addr.eq(0), ahead.eq(1), filled.eq(0)]

        # The edge reaches the pins in one cycle, and SDO as it was then is back in one more.
        compare = delayed(m, edge & filled, 2, name="compare")
        waveform = self._waveform
        half = waveform.low % 2 if waveform.bits == 1 else delayed(m, midway, 2, name="midway")
        differs = Mux(half, self.sdo[1], self.sdo[0]) ^ read.data
        if self._repeats_only:
            before, known = Signal(lanes), Signal()
            with m.If(compare):
                m.d.sync += [before.eq(read.data), known.eq(1)]
            with m.If(self.invalidate):
                m.d.sync += known.eq(0)
            differs = Mux(known, differs & ~(before ^ read.data), 0)
        wrong = delayed(m, Mux(compare, differs, 0), 1, name="wrong")
        m.d.comb += self.error.eq(wrong.any())

        for lane in range(lanes):
            # The top bit marks an overflow, which is quicker than finding all ones.
            count = Signal(17)
            with m.If(wrong[lane] & ~count[-1]):
                m.d.sync += count.eq(count + 1)
            with m.If(self.clear):
                m.d.sync += count.eq(0)
            m.d.comb += self.counts[lane].eq(count[:-1] | count[-1].replicate(16))
        return m
