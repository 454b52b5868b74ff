"""The loopback checker alone, beside a plain shift register."""

import random
from collections import deque

import pytest
from amaranth.sim import Simulator

from ledsink.gateware.diagnosis.loopback import LoopbackChecker
from ledsink.plan.cycles import ClkWaveform


async def shift(ctx, dut, sent, returned):
    """One CLK period of two cycles for each bit, with the latency of the chain's I/O registers."""
    on_the_way = deque([0, 0])
    cycles = [(clk, *bits) for bits in zip(sent, returned, strict=True) for clk in (0b00, 0b11)]
    for clk, sdi, sdo in [*cycles, *[(0, 0, 0)] * 5]:
        on_the_way.append(sdo)
        ctx.set(dut.drive, {"clk": clk, "sdi": sdi})
        ctx.set(dut.sdo, [on_the_way.popleft()] * 2)
        await ctx.tick()


@pytest.mark.parametrize("outputs", [8, 14, 16])
def test_comparing_starts_with_the_first_bit_that_the_display_sent(outputs):
    """Each bit in turn comes back wrong. The first `outputs` are what the diagnosis left behind."""
    waveform = ClkWaveform(period=4, high=2)
    dut = LoopbackChecker(lanes=1, outputs=outputs, waveform=waveform, repeats_only=False)
    noise, length, counted = random.Random(outputs), 3 * outputs, []

    async def bench(ctx):
        for wrong in range(length):
            for level in (1, 0):
                ctx.set(dut.invalidate, level)
                ctx.set(dut.clear, level)
                await ctx.tick()
            sent = noise.choices([0, 1], k=length)
            returned = [*noise.choices([0, 1], k=outputs), *sent[:-outputs]]
            returned[wrong] ^= 1
            await shift(ctx, dut, sent, returned)
            counted.append(ctx.get(dut.counts[0]))

    simulator = Simulator(dut)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert counted == [0] * outputs + [1] * (length - outputs)
