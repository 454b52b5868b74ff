"""Seeded rounds of scans, with faults, unknowns, broken chains and resets all drawn at random."""

import random
from collections import Counter

import numpy as np
from cocotb.triggers import ClockCycles

from ledsink import registers
from ledsink.target import Target
from ledsink_boards import find_board
from ledsink_tb.benches.core_bench import CoreBench
from ledsink_tb.benches.fault_setup import FaultSetup, build_chain
from ledsink_tb.chain import now_ps
from ledsink_tb.model import Led, Unknowns
from support.benches import assert_shows, plan_of
from support.scanning import indices, scanned

C, D, R, S, A, E = (
    *("STP16CPC26", "STP16DP05", "STP16DP05-R7"),
    *("STP16DPS05", "STAP16DPPS05", "STP08DP05"),
)
PANELS = [
    {"part": E, "width": 14, "height": 4, "lanes": 2, "scan": 2},
    {"part": [C, S, E], "width": 6, "height": 6, "serpentine": True, "rotate": 270, "vdd": 5},
    {"part": D, "width": 4, "height": 6, "color": "brg", "lanes": 3, "lane_per_color": True},
    {"part": R, "width": 5, "height": 6, "scan": 3, "row_select": "one-hot", "groups": 2},
    {"part": S, "width": 8, "height": 4, "column_first": True, "reverse_outputs": True},
    {"part": A, "width": 8, "height": 4, "tile_width": 4, "tile_height": 2, "confirm": 3},
    {"part": C, "width": 16, "height": 4, "lanes": 2},
    {"part": [D, C, A], "width": 48, "confirm": 1, "margin_ns": 0},
    {"part": S, "width": 20, "mirror_x": True, "target": Target.fixed(8e6)},
    {"part": E, "width": 8, "height": 2, "scan": 2, "margin_ns": 100, "spread": 2},
]
TROUBLES = ["none", "reset", "reset", "stuck", "cut", "glitch", "missed exit"]
# A reset ends whatever pulse it finds. That is no rule kept, but it is the only one excused.
_CUT_SHORT = {"oe-width", "le-width", "clk-high", "sdi-hold", "row-lit", "row-blank", "detect-wait"}


def campaign_plan(number):
    keys = {"depth": 3, "gamma": 1, "target": find_board("icestick").target}
    return plan_of(**(keys | PANELS[number]))


async def _reset_anywhere(bench, noise):
    """Returns the times between which the reset may have cut a pulse short."""
    await bench.write(registers.CONTROL, registers.CONTROL.pack(scan=1))
    await ClockCycles(bench.dut.clk, noise.randrange(1, bench.plan.scan_cycles))
    began = now_ps()
    await bench.reset(cycles=noise.randint(1, 3))
    return began, now_ps()


async def campaign(dut, plan, seed, rounds):
    """Counts what was tried. Any wrong answer raises."""
    bench, noise, tally = CoreBench(dut, plan), random.Random(seed), Counter()
    layout, chips = plan.panel.layout, len(plan.panel.parts)
    for number in range(rounds):
        leds = noise.sample(range(layout.count), noise.choice([0, 1, 2, 5, layout.count]))
        leds += [0, layout.count - 1] * noise.randrange(2)
        faults = {led: noise.choice([Led.OPEN, Led.SHORT, Led.GND]) for led in leds}
        setup = FaultSetup(
            faults=faults, unknowns=noise.choice(Unknowns.combinations()), seed=number
        )
        trouble, picture = TROUBLES[(seed + number) % len(TROUBLES)], noise.randbytes(layout.count)
        lane, chip, level = (
            noise.randrange(layout.lanes),
            noise.randrange(chips),
            noise.randrange(2),
        )
        story = f"seed {seed}, round {number}: {trouble}, {setup}"

        dut.rst.value = 1
        await ClockCycles(dut.clk, 4)
        bench.monitor.attach(build_chain(plan.panel, setup))
        bench.broken_rules.clear()
        await bench.reset()
        await bench.show(picture)
        await bench.settle()
        excused = (0, 0)
        if trouble == "reset":
            excused = await _reset_anywhere(bench, noise)
            await bench.show(picture)
        elif trouble == "glitch":
            bench.chain.force_mode(lane, chip, detecting=True)
        elif trouble == "missed exit":
            bench.chain.miss_exit_keys(lane, chip)
        elif trouble in ("stuck", "cut"):
            await bench.write(registers.CONTROL, registers.CONTROL.pack(scan=1))
            await ClockCycles(dut.clk, noise.randrange(1, plan.scan_cycles))
            if trouble == "stuck":
                bench.monitor.stick(lane, level)
            else:
                bench.chain.cut(lane, chip, level)
            await bench.settle()
            found = await scanned(bench, 1)
            assert found.state == "chain-error", story
            assert [broken.lane for broken in found.broken_lanes] == [lane], story
            tally["scans"] += 1
            bench.monitor.stick(lane, None)
            bench.chain.cut(lane, None)

        found = await scanned(bench)
        wanted = {led for led in faults if layout.testable[led]}
        assert indices(bench, found.faults) == wanted, story
        assert not found.suspects and not found.intermittent, story
        state = "faults" if wanted else "ok" if np.any(layout.testable) else "untested"
        assert found.state == state, story
        await bench.settle()
        await assert_shows(bench, picture, ignoring=faults)
        if trouble in ("none", "reset", "stuck"):
            for broken in bench.broken_rules:
                cut_short = broken.rule in _CUT_SHORT and excused[0] <= broken.time_ps <= excused[1]
                assert cut_short, f"{broken}; reset at {excused}; {story}"
        tally.update({"scans": plan.panel.diagnosis.confirm, "faults": len(wanted), trouble: 1})
    return tally
