"""Clocks one plane of one row into the lanes."""

from types import SimpleNamespace

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ledsink.gateware.primitives import pick, wrapping
from ledsink.plan.cycles import ClkWaveform
from ledsink.plan.ram import bits_for


class Shifter(wiring.Component):
    """Counts through the `outputs` bits of a lane, and gives each its CLK pulse.

    Ports
    -----
    start : In
        Shifting begins in the next cycle.
    busy : Out
        High while shifting.
    bit_index : Out
        The bit that belongs on SDI in this cycle. Bit 0 ends up at the far end of the lane.
    clk : Out
        CLK in the first and the second half of this cycle.
    """

    def __init__(self, *, waveform: ClkWaveform, outputs: int) -> None:
        self._waveform, self._outputs = waveform, outputs
        super().__init__(
            {
                "start": In(1),
                "busy": Out(1),
                "bit_index": Out(bits_for(self._outputs)),
                "clk": Out(2),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        waveform, cycles = self._waveform, range(self._waveform.cycles)
        phase = Signal(bits_for(waveform.cycles))
        with m.If(self.busy):
            m.d.comb += self.clk.eq(
                pick(phase, [waveform.clk(2 * n) | waveform.clk(2 * n + 1) << 1 for n in cycles])
            )
            m.d.sync += phase.eq(wrapping(phase, waveform.cycles))
            with m.If(pick(phase, [int(waveform.ends_bit(n)) for n in cycles])):
                m.d.sync += [
                    self.bit_index.eq(wrapping(self.bit_index, self._outputs)),
                    self.busy.eq(self.bit_index != self._outputs - 1),
                ]
        with m.If(self.start):
            m.d.sync += self.busy.eq(1)
        self.proof_signals = SimpleNamespace(phase=phase)
        return m
