"""The fault map names the right LEDs, and says no more than it knows."""

import random

import numpy as np
import pytest
from cocotb.triggers import Timer

from ledsink import registers
from ledsink.parts import PARTS
from ledsink.plan.microcode import Routine
from ledsink.registers import State
from ledsink_tb.benches.core_bench import CoreBench
from ledsink_tb.benches.fault_setup import FaultSetup, build_chain, set_led
from ledsink_tb.chain import now_ps
from ledsink_tb.model import Chain, Led, Unknowns
from support.benches import LONG, assert_shows, on_core, plan_of
from support.scanning import indices, scanned, showing, small_plan

pytestmark = pytest.mark.verilator
C, D, E, S = "STP16CPC26", "STP16DP05", "STP08DP05", "STP16DPS05"


async def under_every_unknown(dut, plan):
    bench, layout, noise = CoreBench(dut, plan), plan.panel.layout, random.Random(4)
    testable = np.flatnonzero(layout.testable).tolist()
    for n, unknowns in enumerate(Unknowns.combinations()):
        # The first detecting chip's OUT0 is where a naive search for the read-back goes wrong.
        broken = {*noise.sample(range(layout.count), 3), *noise.choice([[], testable[:1]])}
        faults = {led: noise.choice([Led.OPEN, Led.SHORT, Led.GND]) for led in broken}
        bench.monitor.attach(
            build_chain(plan.panel, FaultSetup(faults=faults, unknowns=unknowns, seed=n))
        )
        await bench.reset()
        found = await scanned(bench)
        assert indices(bench, found.faults) == broken & {*testable}, unknowns
        assert len(found.untested) == layout.count - len(testable)
        early = registers.LANE_STATUS.unpack(await bench.read(registers.LANE_STATUS))["early"]
        assert early == (unknowns.readback == "early")
    assert not bench.broken_rules, bench.broken_rules[0]


@pytest.mark.parametrize("parts", [[S, D], [C, E, C, E]], ids=["detecting", "mixed"])
def test_right_under_every_reading_of_the_datasheets(parts):
    plan = plan_of(parts, sum(PARTS[part].outputs for part in parts), depth=1, confirm=1)
    on_core(under_every_unknown, plan, sim=LONG)


async def pinned(dut, plan):
    setup = FaultSetup(faults={9: Led.OPEN}, unknowns=Unknowns(readback="early"))
    bench, _ = await showing(dut, plan, setup)
    bench.chain.supply_limit = 8
    assert indices(bench, (await scanned(bench, 1)).suspects) == {9}
    assert bench.chain.keys["entry"] == 2 * 4, "one measurement for each group of each row"
    assert indices(bench, (await scanned(bench, 2)).suspects) == {9}
    assert indices(bench, (await scanned(bench, 1)).faults) == {9}
    assert not bench.broken_rules, bench.broken_rules[0]


def test_a_pinned_read_back_a_weak_supply_and_four_scans_to_confirm():
    on_core(pinned, small_plan(readback="early", groups=4, confirm=4), sim=LONG)


async def history(dut, plan):
    bench, _ = await showing(dut, plan)
    await bench.write(registers.IRQ_ENABLE, registers.EVENTS.pack(map_changed=1))

    async def after(bad, state, *, clear=False, **wanted):
        for led in 3, 40:
            set_led(bench.chain, plan.panel.layout, led, Led.OPEN if led in bad else Led.HEALTHY)
        await bench.write(registers.EVENTS, 0xFF)
        found = await scanned(bench, 1, clear=clear)
        assert (await bench.status())["state"] == state
        for kind in "faults", "suspects", "intermittent":
            assert indices(bench, getattr(found, kind)) == wanted.get(kind, set()), kind
        assert dut.alarm.value == (state == State.FAULTS)
        return bool(dut.irq.value)

    assert (await bench.status())["state"] == State.UNTESTED
    # What only the very first scan saw is forgotten.
    assert await after({3}, State.UNCONFIRMED, suspects={3})
    assert await after({}, State.OK)
    assert not await after({}, State.OK)
    await after({3, 40}, State.UNCONFIRMED, suspects={3, 40})
    await after({40}, State.FAULTS, faults={40}, intermittent={3})
    assert not await after({40}, State.FAULTS, faults={40}, intermittent={3})
    await after({3}, State.FAULTS, intermittent={3, 40})
    await after({}, State.FAULTS, intermittent={3, 40})
    await after({3}, State.UNCONFIRMED, clear=True, suspects={3})
    await after({3}, State.FAULTS, faults={3})
    await after({3}, State.FAULTS, clear=True, faults={3})
    await after({}, State.OK, clear=True)
    await after({3}, State.UNCONFIRMED, suspects={3})
    assert await bench.read(registers.SCANS) == 13
    await bench.reset()
    found = await bench.fault_map()
    assert (found.state, found.suspects) == ("untested", ())


def test_faults_are_confirmed_and_intermittent_ones_kept_until_cleared():
    on_core(history, small_plan(), sim=LONG)


async def whole_maps(dut, plan):
    count = plan.panel.layout.count
    bench, _ = await showing(dut, plan, FaultSetup(faults=dict.fromkeys(range(count), Led.SHORT)))
    await bench.write(registers.HOLD, 1)
    await bench.write(registers.CONTROL, registers.CONTROL.pack(scan=1))
    await Timer(2 * plan.scan_cycles * bench.cycle_ps, "ps")
    assert (await bench.status())["scanning"]
    assert await bench.read_words(registers.FAULT_MAP.address, 8) == [0] * 8
    await bench.write(registers.HOLD, 0)
    # The last word is rewritten last, so this read has to wait for the whole commit.
    assert await bench.read(registers.FAULT_MAP, 6) == 0x5555
    assert await bench.read_words(registers.FAULT_MAP.address, 9) == [0x5555] * 7 + [0, 0]

    # Without HOLD, a word is never part old and part new, and the map changes just once.
    await bench.write(registers.CONTROL, registers.CONTROL.pack(scan=1))
    seen = []
    while len(seen) < 20 or seen[-20] != 0xAAAA:
        seen.append(await bench.read(registers.FAULT_MAP, len(seen) % 7))
    assert seen == sorted(seen) and {*seen} == {0x5555, 0xAAAA}


def test_a_read_during_a_scan_gets_one_whole_map():
    on_core(whole_maps, small_plan(), sim=LONG)


async def deaf_chips(dut, plan):
    bench, _ = await showing(dut, plan, chain=Chain([PARTS[C]], lanes=2, rows=2))
    assert len((await scanned(bench)).faults) == plan.panel.layout.count


def test_chips_that_ignore_the_keys_are_no_all_clear():
    on_core(deaf_chips, small_plan(), sim=LONG)


async def hot_chip(dut, plan):
    bench, _ = await showing(dut, plan)
    bench.chain.set_temperature(1, 0, 175)
    found = await scanned(bench)
    assert {(site.lane, site.chip) for site in found.faults} == {(1, 0)}
    assert len(found.faults) == 16 and len(found.causes) == 1


def test_a_hot_chip_is_one_cause():
    on_core(hot_chip, small_plan(), sim=LONG)


async def timed_scans(dut, plan):
    bench = CoreBench(dut, plan, FaultSetup(faults={5: Led.OPEN}))
    # Every plane but the first of LED 0 is lit, which tells the picture's pulses from a scan's.
    picture, pulses = b"\xff" + bytes(plan.panel.layout.count - 1), []
    await bench.reset()
    await bench.show(picture)
    await bench.write(registers.IRQ_ENABLE, registers.EVENTS.pack(scan_done=1))

    async def next_scan():
        await dut.irq.rising_edge
        await bench.write(registers.EVENTS, 0xFF)
        return now_ps()

    await next_scan()
    began = await next_scan()
    bench.chain.take_light(now_ps())
    bench.chain.on_pulse = lambda *pulse: pulses.append(pulse)
    ended = await next_scan()
    light = np.array(bench.chain.take_light(now_ps())).ravel()
    assert 1e6 < light[1:].max() <= 5e6, "a dark LED gets at most 5 µs"
    assert ended - began == pytest.approx(plan.interval_s * 1e12, abs=2 * bench.frame_ps)
    starts = [start for start, _, _, latches in pulses if latches == [1, 0]]
    hold_up = max(np.diff(starts)) - bench.frame_ps
    assert hold_up <= max(bench.frame_ps, plan.microcode.cycles(Routine.TEST) * bench.cycle_ps)
    assert indices(bench, (await bench.fault_map()).faults) == {5}
    await assert_shows(bench, picture)
    assert not bench.broken_rules, bench.broken_rules[0]


def test_timed_scans_go_unseen():
    on_core(timed_scans, small_plan(interval_s=0.001), sim=LONG)
