"""Brightness by OE time: in proportion, never dipping, never too short a pulse, no key."""

from dataclasses import replace

import numpy as np
import pytest

from ledsink import registers
from ledsink.target import Target
from ledsink_tb.benches.core_bench import CoreBench
from support.benches import LONG, on_core, plan_of

pytestmark = pytest.mark.verilator


async def ramp_at(dut, plan, brightnesses):
    """For each brightness, the light of a ramp in cycles a frame, over all the dithering."""
    bench, found = CoreBench(dut, plan), {}
    top, frames = (1 << plan.panel.display.depth) - 1, 1 << plan.dither_bits
    await bench.reset()
    await bench.show(bytes(round(255 * n / top) for n in range(top + 1)))
    for brightness in brightnesses:
        await bench.write(registers.BRIGHTNESS, brightness)
        await bench.settle()
        found[brightness] = await bench.light(frames) / frames / bench.cycle_ps
    assert not bench.broken_rules, bench.broken_rules[0]
    assert bench.chain.keys == {"entry": 0, "exit": 0}
    return found


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"spread": 8, "lsb_ns": 330, "trim_ns": -50},
        {"spread": 2, "margin_ns": 150},
    ],
    ids=["plain", "spread", "slow CLK"],
)
def test_a_dimmed_ramp(keys):
    # The dithering is cut to that of a panel that refreshes at 1,600 Hz, to keep the run short.
    plan = replace(plan_of(width=32, depth=5, gamma=1, sdo=False, **keys), dither_bits=5)
    found = on_core(ramp_at, plan, [0, 1, 7, 20, 100, 200, 254, 255], sim=LONG)
    full = np.arange(32) * plan.cycles.lsb
    assert not found.pop(0).any()
    assert (found[255] == full).all()
    dimmer = np.zeros(32)
    for brightness, light in found.items():
        ideal = full * (brightness + 1) / 256
        assert (np.diff(light) >= 0).all(), f"the ramp dips at {brightness}"
        assert (dimmer <= light).all() and (light <= ideal).all()
        if brightness >= 7:  # A 32nd of the light: scaling the values would leave one step.
            assert (np.diff(light) > 0).all(), f"a step is lost at {brightness}"
            assert (light >= ideal / 2).all()
        dimmer = light
    assert found[200][-1] == pytest.approx(full[-1] * 201 / 256, rel=0.07)


async def changes_between_frames(dut, plan):
    bench, widths = CoreBench(dut, plan), []
    await bench.reset()
    await bench.show(b"\xff" * 32)
    await bench.frames(0.2)
    await bench.settle()
    bench.chain.on_pulse = lambda start, end, *_: widths.append((end - start) // bench.cycle_ps)
    for n in range(12):
        await bench.write(registers.BRIGHTNESS, [255, 127][n % 2])
        await bench.frames(1.09)
    return widths


def test_brightness_changes_only_between_frames():
    plan = plan_of(width=32, depth=3, lsb_ns=400, target=Target.fixed(20e6))
    widths = on_core(changes_between_frames, plan, sim=LONG)
    start = next(n for n in range(3) if widths[n : n + 3] == [8, 16, 32])
    frames = {tuple(widths[n : n + 3]) for n in range(start, len(widths) - 2, 3)}
    assert frames == {(8, 16, 32), (4, 8, 16)}
