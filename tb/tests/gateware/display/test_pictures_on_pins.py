"""Pictures come out at exactly the right levels, whatever the panel and the clock."""

import random

import numpy as np
import pytest
from cocotb.triggers import Timer

from ledsink import registers
from ledsink.gateware.interfaces import PixelKind
from ledsink.panelfile import load_panel
from ledsink.plan import make_plan
from ledsink.target import Target
from ledsink_boards import find_board
from ledsink_tb.benches.core_bench import CoreBench
from ledsink_tb.benches.expected_light import wanted_levels
from ledsink_tb.benches.fault_setup import FaultSetup
from ledsink_tb.chain import now_ps
from ledsink_tb.model import Led
from support.benches import ANY, LONG, assert_shows, on_core, plan_of, random_picture
from support.paths import ROOT

STICK = find_board("icestick").target


async def shows_and_finds(dut, plan, seed):
    layout, noise = plan.panel.layout, random.Random(seed)
    leds = np.flatnonzero(layout.testable).tolist() if plan.microcode else []
    faults = dict.fromkeys(noise.sample(leds, min(3, len(leds))), Led.OPEN)
    bench = CoreBench(dut, plan, FaultSetup(faults=faults, seed=seed))
    await bench.reset()
    # The second picture shows that both buffers work, spare outputs included.
    for picture in random_picture(plan, seed), random_picture(plan, seed + 1):
        await bench.show(picture)
        await bench.settle()
        spare = np.ones((layout.scan, layout.lanes, layout.outputs), bool)
        spare[tuple(a[layout.present] for a in (layout.row, layout.lane, layout.position))] = 0
        pulses = []
        bench.chain.on_pulse = lambda *pulse, pulses=pulses: pulses.append(pulse)
        await assert_shows(bench, picture, ignoring=faults)
        bench.chain.on_pulse = None
        for _, _, row, latches in pulses:
            for lane, position in np.argwhere(spare[row]).tolist():
                assert not latches[lane] >> position & 1, "a spare output is on"
    assert await bench.read_words(registers.LANE_ERRORS.address, layout.lanes) == [0] * layout.lanes
    await bench.scan()
    assert {*(await bench.fault_map()).faults} == {layout.led(n) for n in faults}
    await bench.settle()
    await assert_shows(bench, picture, ignoring=faults)
    assert not bench.broken_rules, bench.broken_rules[0]


MIXED = ["STP16CPC26", "STP08DP05", "STP16DP05"]
PANELS = {
    "one plane, one small chip": {"part": "STP08DP05", "width": 8, "depth": 1, "margin_ns": 0},
    "three rows with spare outputs": {"width": 5, "height": 5, "scan": 3, "blank_ns": 2000},
    "one-hot rows, active low": {
        "width": 6, "height": 4, "scan": 4, "row_select": "one-hot", "row_active": "low",
        "blank_ns": 0, "target": STICK,
    },
    "a lane for each colour, white balance": {
        "width": 4, "height": 4, "color": "grb", "lanes": 3, "lane_per_color": True, "scan": 2,
        "white_balance": [1, 0.5, 0.8], "row_active": "low", "target": STICK,
    },
    "turned serpentine tiles": {
        "width": 6, "height": 6, "rotate": 90, "serpentine": True, "tile_width": 3,
        "tile_height": 3, "reverse_outputs": True,
    },
    "mixed parts": {"part": MIXED, "width": 40, "vdd": 5, "margin_ns": 0},
    "spread and padded": {
        "width": 4, "height": 3, "scan": 3, "depth": 5, "spread": 4, "refresh_hz": 9973,
    },
    "slow CLK": {"width": 16, "margin_ns": 200, "depth": 3},
    "slow CLK, no dimming": {"width": 16, "margin_ns": 200, "dimming": False, "sdo": False},
    "longer pulses": {"part": "STP16DPS05", "trim_ns": 60},
    "shorter pulses": {"trim_ns": -60, "spread": 2},
    "a 1 MHz clock": {"height": 2, "scan": 2, "target": Target.fixed(1e6)},
    "a 100 MHz clock": {"part": "STP16DP05", "width": 32, "target": Target.fixed(1e8), "depth": 2},
}  # fmt: skip


@pytest.mark.parametrize("name", PANELS)
def test_panel(name):
    keys = {"depth": 4, "gamma": 1, "confirm": 1} | PANELS[name]
    on_core(shows_and_finds, plan_of(**keys), len(name), sim=ANY)


@pytest.mark.verilator
def test_sixteen_planes():
    plan = plan_of(depth=16, confirm=1, target=Target.fixed(10e6), width=8)
    on_core(shows_and_finds, plan, 16, sim=LONG)


@pytest.mark.verilator
def test_a_wiring_table_with_gaps():
    lamp = load_panel(ROOT / "examples/lamp/panel.toml")
    keys = lamp.model_dump(exclude_none=True)
    keys["diagnosis"] |= {"interval_s": 0, "confirm": 1}
    keys |= {"format": 1, "display": {"depth": 6}}
    panel = lamp.from_dict(keys, folder=ROOT / "examples/lamp")
    on_core(shows_and_finds, make_plan(panel, STICK), 1, sim=LONG)


async def frame_cycles(dut, plan):
    bench, starts = CoreBench(dut, plan), []
    await bench.reset()
    await bench.show(bytes(plan.panel.layout.count))
    bench.chain.on_pulse = lambda start, end, row, _: row == 1 and starts.append(start)
    await bench.frames(4)
    return set(np.diff(starts) // bench.cycle_ps)


def test_padding_gives_the_refresh_rate_to_the_cycle():
    # 1,001 cycles do not divide among three rows.
    keys = {"depth": 1, "scan": 3, "sdo": False, "target": Target.fixed(10.01e6)}
    assert on_core(frame_cycles, plan_of(height=3, refresh_hz=10_000, **keys)) == {1001}


STREAM = {"width": 8, "height": 2, "scan": 2, "depth": 3, "gamma": 1, "spread": 2, "target": STICK}


async def never_tears(dut, plan):
    bench, noise, layout = CoreBench(dut, plan), random.Random(3), plan.panel.layout
    await bench.reset()
    await bench.frames(20)
    assert not np.any(bench.chain.take_light(now_ps())), "light before the first frame"
    assert not (await bench.status())["showing"]

    pulses, sent, dropped = [], [], 0
    bench.chain.on_pulse = lambda *pulse: pulses.append(pulse)
    for _ in range(40):
        stall = noise.choice([0, 0, 0.1, 0.5])
        bench.pixels.idle = lambda stall=stall: noise.randrange(90) * (noise.random() < stall)
        surplus, end = noise.choice(
            [(0, PixelKind.SHOW)] * 4
            + [(0, PixelKind.DROP), (-1, PixelKind.SHOW), (1, PixelKind.SHOW), (16, PixelKind.SHOW)]
        )
        picture = noise.randbytes(layout.count + surplus)
        await bench.pixels.send((picture, end))
        if (surplus, end) == (0, PixelKind.SHOW):
            sent.append(wanted_levels(plan.panel, picture).tolist())
        else:
            dropped += 1
        await Timer(1 + noise.randrange(bench.frame_ps) * noise.randrange(2), "ps")
    await bench.settle()

    # Cut the pulses into frames by their light alone.
    lsb, shown, total = plan.cycles.lsb * bench.cycle_ps, [], 0
    levels = np.zeros(layout.count, int)
    for start, end, row, latches in pulses:
        on = np.array([latches[0] >> int(position) & 1 for position in layout.position])
        levels += on * (layout.row == row) * ((end - start) // lsb)
        total += end - start
        if total == 7 * lsb * layout.scan:
            if levels.tolist() not in shown[-1:]:
                shown.append(levels.tolist())
            levels[:], total = 0, 0
    assert shown == sent
    assert await bench.read(registers.DROPPED) == dropped > 0
    assert not bench.broken_rules, bench.broken_rules[0]


def test_only_whole_frames_are_shown_and_every_one_of_them():
    on_core(never_tears, plan_of(**STREAM))


async def dark_in_reset(dut, plan):
    bench = CoreBench(dut, plan)
    await bench.reset()
    await bench.show(b"\xff" * plan.panel.layout.count)
    await bench.settle()
    await dut.chain_oe_n.falling_edge
    await bench.reset(cycles=2)
    assert dut.chain_oe_n.value == 1
    await Timer(77, "ns")  # The outputs take this long to go off.
    assert not (await bench.light(frames=10)).any()


def test_reset_puts_the_light_out_until_the_next_frame():
    on_core(dark_in_reset, plan_of(**STREAM))
