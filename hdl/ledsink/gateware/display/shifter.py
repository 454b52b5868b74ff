"""Clocks one plane of one row into the lanes."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ledsink.gateware.primitives import pick, wrapping
from ledsink.plan import Plan
from ledsink.plan.ram import bits_for


class Shifter(wiring.Component):
    """From the cycle after `start`, counts `turn` through a lane and gives each its CLK pulse.

    The bit for `turn` belongs on SDI for as long as `turn` stands, with `clk` as the two halves of
    each cycle. Turn 0 is the far end of the lane.
    """

    def __init__(self, plan: Plan) -> None:
        self._beat, self._outputs = plan.timing.beat, plan.panel.layout.outputs
        super().__init__(
            {"start": In(1), "busy": Out(1), "turn": Out(bits_for(self._outputs)), "clk": Out(2)}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        beat, cycles = self._beat, range(self._beat.cycles)
        phase = Signal(bits_for(beat.cycles))
        with m.If(self.busy):
            m.d.comb += self.clk.eq(
                pick(phase, [beat.clk(2 * n) | beat.clk(2 * n + 1) << 1 for n in cycles])
            )
            m.d.sync += phase.eq(wrapping(phase, beat.cycles))
            with m.If(pick(phase, [int(beat.ends_bit(n)) for n in cycles])):
                m.d.sync += [
                    self.turn.eq(wrapping(self.turn, self._outputs)),
                    self.busy.eq(self.turn != self._outputs - 1),
                ]
        with m.If(self.start):
            m.d.sync += self.busy.eq(1)
        return m
