"""The dimmer by itself, against the arithmetic of the manual."""

import math
import random
from fractions import Fraction
from itertools import pairwise

import pytest
from amaranth.sim import Simulator

from ledsink.gateware.display.dimmer import Dimmer


def pulses_of(cases, *, least, bits):
    """For each (on-time, brightness, to nearest), the on-time in each frame of a dither cycle."""
    dut, found = Dimmer(max_on_time=100, min_on_time=least, dither_bits=bits), []

    async def strobe(ctx, port):
        ctx.set(port, 1)
        await ctx.tick()
        ctx.set(port, 0)

    async def bench(ctx):
        for full, brightness, to_nearest in cases:
            ctx.set(dut.full, full)
            ctx.set(dut.brightness, brightness)
            ctx.set(dut.to_nearest, to_nearest)
            await strobe(ctx, dut.load)
            found.append([])
            for _ in range(1 << bits):
                await strobe(ctx, dut.start)
                await ctx.tick().repeat(9 + bits)
                found[-1].append(ctx.get(dut.on_time) * ctx.get(dut.pulse_enable))
                await strobe(ctx, dut.frame)

    simulator = Simulator(dut)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return found


@pytest.mark.parametrize(
    ("least", "bits", "tries"), [(3, 0, 200), (4, 1, 100), (7, 3, 60), (1, 7, 2)]
)
def test_the_pulses_are_legal_evenly_spaced_and_add_up(least, bits, tries):
    noise = random.Random(bits)
    cases = [(least, 255, 1), (least, 254, 1), (100, 255, 0), (100, 0, 0)]
    for _ in range(tries):
        full = noise.choice([least, least + 1, noise.randint(least, 100)])
        cases.append((full, noise.randrange(1, 256), noise.randrange(2)))
    for (full, brightness, nearest), pulses in zip(
        cases, pulses_of(cases, least=least, bits=bits), strict=True
    ):
        total = math.floor(Fraction((full << bits) * (brightness + 1) + 128 * nearest, 256))
        assert sum(pulses) == (total if total >= least and brightness else 0)
        assert all(least <= pulse <= max(full, 2 * least - 1) for pulse in pulses if pulse)
        lit = [frame for frame, pulse in enumerate(pulses * 2) if pulse]
        gaps = [later - earlier for earlier, later in pairwise(lit)]
        assert not gaps or max(gaps) <= 2 * min(gaps)
