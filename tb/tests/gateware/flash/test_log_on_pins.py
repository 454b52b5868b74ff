"""The fault log in a whole design, between the model of the chain and that of the flash."""

import random
from dataclasses import replace

import cocotb
import numpy as np
import pytest
from cocotb.triggers import Timer

from ledsink import registers
from ledsink.faultmap import wiring_fingerprint
from ledsink.flash.log_registers import LOG_BOOT, LOG_SECONDS, LOG_STATUS
from ledsink.flash.region import Region
from ledsink.plan import make_plan
from ledsink.plan.fitting.picture_rom import run_length_coded
from ledsink.plan.fitting.sparse_table import make_sparse_table
from ledsink.target import Target
from ledsink_host.flash.log_reader import read_log
from ledsink_tb.benches.fault_setup import FaultSetup, set_led
from ledsink_tb.benches.system_bench import board_bench
from ledsink_tb.chain import now_ps
from ledsink_tb.flash.flash_chip import FlashChip
from ledsink_tb.flash.flash_parts import N25Q032A
from ledsink_tb.model import Led
from support.benches import LONG, on_board, panel_of
from support.scanning import indices
from support.scattered import scattered_panel
from support.stored_logs import LOG_BYTES, Faults, reader, stored_log

pytestmark = [pytest.mark.verilator, pytest.mark.slow]
REGION = Region(start=0x40000, size=0x40000)
TARGET = replace(Target.fixed(1e6), flash=REGION)
#: Long pulses leave the pins still for most of the time, which makes the simulation quick.
KEYS = {"log": True, "depth": 2, "gamma": 1, "lsb_ns": 200_000}


def logging_plan(panel):
    return make_plan(panel, TARGET, picture=random.Random(0).randbytes(panel.layout.count))


def sign_plan(**keys):
    return logging_plan(panel_of("STP08DP05", 14, 4, lanes=2, scan=2, **KEYS | keys))


def records(bench):
    stored = bench.flash.chip.memory[REGION.start : REGION.start + LOG_BYTES]
    fingerprint = bytes.fromhex(wiring_fingerprint(bench.plan.panel.layout))
    return list(read_log(reader(stored), fingerprint).records.values())


async def logged(bench):
    """The history, once the logger is at rest."""
    for _ in range(2000):
        await Timer(1, "ms")
        if not await bench.read(LOG_STATUS):
            assert not (broken := bench.broken_rules + bench.flash.chip.violations), broken
            return [Faults.of(record) for record in records(bench)]
    raise AssertionError("the logger never rests")


async def a_signs_life(dut, plan):
    bench = board_bench(dut, plan, FaultSetup(faults={3: Led.OPEN}))

    async def scans(*states, times=2):
        for led, state in states:
            set_led(bench.chain, plan.panel.layout, led, state)
        for _ in range(times):
            await bench.scan()
        return await logged(bench)

    async def power_cycle():
        await bench.reset(power_cut=True)
        bench.broken_rules.clear()  # The reset itself may cut a pulse short.

    await bench.reset()
    history = [Faults((3,))]
    assert await logged(bench) == history

    # The first scan after this boot misses that fault, and finds one that is not there.
    await scans((3, Led.HEALTHY), (9, Led.OPEN), times=0)
    await power_cycle()
    while not await bench.read(registers.SCANS):
        pass
    assert await scans((3, Led.OPEN), (9, Led.HEALTHY), times=0) == history

    assert await scans((55, Led.SHORT), times=1) == history, "a suspect is not logged"
    history.append(Faults((3, 55)))
    assert await scans(times=1) == history
    events = registers.EVENTS.unpack(await bench.read(registers.EVENTS))
    assert events["map_changed"] and not await bench.read(registers.HOLD)

    bench.monitor.stick(1, 1)
    history.append(Faults((3, 55), ((1, 0),)))
    assert await scans() == history
    bench.monitor.stick(1, 0)
    history.append(Faults((3, 55), ((1, None),)))
    assert await scans() == history
    await power_cycle()
    assert await logged(bench) == history

    bench.monitor.stick(1, None)
    history.append(Faults((3, 55)))
    assert await scans(times=1) == history, "the map is logged only once it is confirmed"
    history.append(Faults((55,), intermittent=(3,)))
    assert await scans((3, Led.HEALTHY)) == history
    history.append(Faults((55,), intermittent=(3, 20)))
    await scans((20, Led.OPEN), times=1)
    await scans((20, Led.HEALTHY), times=1)
    assert await scans((20, Led.OPEN)) == history, "it flickered, and then died"
    assert [record.boot for record in records(bench)] == [1, 2, 2, 2, 3, 3, 3]
    assert {record.expected_bits for record in records(bench)} == {16}
    assert await bench.read_words(LOG_BOOT.address, 2) == [3, 0]


def test_faults_repairs_and_broken_lanes_over_three_boots():
    on_board(a_signs_life, sign_plan(), sim=LONG)


async def refresh_while_writing(dut, plan):
    chip, edges = FlashChip(N25Q032A, worst=True), []
    chip.memory[REGION.start : REGION.start + LOG_BYTES] = stored_log(b"", boots=1)
    bench = board_bench(dut, plan, FaultSetup(faults={3: Led.OPEN}), flash=chip)

    async def watch():
        while True:
            await dut.chain_pins.value_change
            edges.append((now_ps(), int(dut.chain_pins.value)))

    await bench.reset()
    while not chip.erases:
        await Timer(1, "ms")
    await bench.frames(1)
    cocotb.start_soon(watch())
    assert await logged(bench) == [Faults((3,))]
    assert edges[-1][0] - edges[0][0] > 0.8e12, "the erase takes 800 ms"
    frame = [edge for edge in edges if edge[0] < edges[0][0] + bench.frame_ps]
    assert len(frame) > 20
    for n, edge in enumerate(edges):
        time, pins = frame[n % len(frame)]
        assert edge == (time + n // len(frame) * bench.frame_ps, pins)
    assert await bench.read_words(LOG_SECONDS.address, 2) == [0, 0]
    await Timer(1_001_000_000_000 - now_ps(), "ps")
    assert await bench.read_words(LOG_SECONDS.address, 2) == [1, 0]


def test_the_longest_erase_and_programs_move_no_edge_of_the_refresh():
    on_board(refresh_while_writing, sign_plan(), sim=LONG)


async def beside_a_host(dut, plan):
    """The host reads the map all the time, and neither it nor the log gets a wrong word."""
    leds = np.flatnonzero(plan.panel.layout.testable).tolist()
    broken = sorted({leds[0], leds[-1], *random.Random(0).sample(leds, len(leds) // 3)})
    bench = board_bench(dut, plan, FaultSetup(faults=dict.fromkeys(broken, Led.OPEN)))
    await bench.reset()
    while await bench.read(registers.SCANS) < 2:
        await Timer(1, "ms")
    while await bench.read(LOG_STATUS):
        assert indices(bench, (await bench.fault_map()).faults) == set(broken)
    assert await logged(bench) == [Faults(tuple(broken))]


def test_a_host_reads_the_map_meanwhile():
    on_board(beside_a_host, sign_plan(), sim=LONG)


def test_a_scattered_panel(tmp_path):
    plan = logging_plan(scattered_panel(tmp_path, 12, 30, **KEYS))
    layout = plan.panel.layout
    table, coded = (
        make_sparse_table(layout, confirm=2),
        run_length_coded(plan.picture, layout.present),
    )
    on_board(
        beside_a_host, replace(plan, remap=table, scan_remap=table, coded_picture=coded), sim=LONG
    )


async def only_on_request(dut, plan):
    bench = board_bench(dut, plan, FaultSetup(faults={2: Led.OPEN}))
    await bench.reset()
    assert await logged(bench) == [] and not await bench.read(registers.SCANS)
    await bench.scan()
    history = [Faults((2,))] if plan.scan_remap else []
    assert await logged(bench) == history
    bench.monitor.stick(0, 1)
    await bench.scan()
    assert (await logged(bench))[-1].lanes == ((0, 0),)
    bench.monitor.stick(0, None)
    await bench.scan()
    assert (await logged(bench))[len(history) + 1 :] == (history or [Faults()])
    assert records(bench)[-1].has_map == bool(history)


@pytest.mark.parametrize("part", ["STP08DP05", "STP16CPC26"], ids=["one word", "no map"])
def test_the_smallest_panels_with_no_timed_scans(part):
    on_board(
        only_on_request, logging_plan(panel_of(part, 8, interval_s=0, confirm=1, **KEYS)), sim=LONG
    )
