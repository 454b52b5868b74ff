"""The shifter by itself, from a few numbers and no plan."""

from amaranth.sim import Simulator

from ledsink.gateware.display.shifter import Shifter
from ledsink.plan.cycles import ClkWaveform


def test_a_period_of_one_and_a_half_cycles():
    dut, seen = Shifter(waveform=ClkWaveform(period=3, high=1, second_bit=4), outputs=4), []

    async def bench(ctx):
        ctx.set(dut.start, 1)
        await ctx.tick()
        ctx.set(dut.start, 0)
        while ctx.get(dut.busy):
            seen.append((ctx.get(dut.bit_index), f"{ctx.get(dut.clk):02b}"[::-1]))
            await ctx.tick()

    simulator = Simulator(dut)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run_until(20e-6)
    assert "".join(halves for _, halves in seen) == "001" * 4
    assert [index for index, _ in seen] == [0, 0, 1, 2, 2, 3]
