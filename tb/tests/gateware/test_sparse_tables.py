"""A scattered panel shows its pictures and names its faults as any other does."""

import random
from dataclasses import replace

import numpy as np
import pytest
from cocotb import start_soon

from ledsink import registers
from ledsink.plan import make_plan
from ledsink.plan.fitting.picture_rom import run_length_coded
from ledsink.plan.fitting.sparse_table import make_sparse_table
from ledsink.registers import LedState
from ledsink_boards import find_board, flow
from ledsink_tb.benches.fault_setup import FaultSetup, set_led
from ledsink_tb.benches.system_bench import SystemBench
from ledsink_tb.model import Led
from support.benches import LONG, assert_shows, on_board, on_core, random_picture
from support.scanning import indices, scanned, showing
from support.scattered import scattered_panel


def sparse_plan(panel, picture=None):
    """With a sparse table, though a panel that is quick to simulate is too small to need one."""
    plan = make_plan(panel, find_board("icebreaker").target, picture=picture)
    table = make_sparse_table(panel.layout, confirm=panel.diagnosis.confirm)
    coded = picture and run_length_coded(picture, panel.layout.present)
    return replace(plan, remap=table, scan_remap=table, coded_picture=coded)


async def assert_map(bench, faulty, words):
    for word in words:
        [found] = await bench.read_words(registers.FAULT_MAP.address + word, 1)
        wanted = [LedState.FAULTY * (8 * word + n in faulty) for n in range(8)]
        assert registers.unpack_map([found], 8) == wanted, f"word {word}"


async def pictures_and_faults(dut, plan):
    layout, noise = plan.panel.layout, random.Random(1)
    leds, testable = (np.flatnonzero(each).tolist() for each in (layout.present, layout.testable))
    broken = {leds[0], leds[-1], *noise.sample(leds, len(leds) // 4)}
    bench, picture = await showing(dut, plan, FaultSetup(faults=dict.fromkeys(broken, Led.OPEN)))
    await assert_shows(bench, picture, ignoring=broken)

    # The display reads the table as fast as it can, while scans are stored and the map is read.
    streaming = True

    async def stream():
        while streaming:
            await bench.show(picture)

    sender, faulty = start_soon(stream()), broken & {*testable}
    assert indices(bench, (await scanned(bench)).faults) == faulty
    words = registers.map_words(layout.count)
    await assert_map(bench, faulty, [0, 0, words, words - 1, *noise.choices(range(words), k=8)])

    # The word that was read last is read again after a scan has changed it.
    led = noise.choice(sorted({*testable} - broken))
    await assert_map(bench, faulty, [led // 8])
    set_led(bench.chain, plan.panel.layout, led, Led.OPEN)
    for _ in range(plan.panel.diagnosis.confirm):
        await bench.scan()
    await assert_map(bench, faulty | {led}, [led // 8])
    streaming = False
    await sender
    await bench.settle()
    await assert_shows(bench, picture, ignoring=broken | {led})

    picture = random_picture(plan, 1)
    await bench.show(picture[:-1])
    await bench.show(picture)
    await bench.write(registers.BRIGHTNESS, 100)
    await bench.settle()
    await assert_shows(bench, picture, ignoring=broken | {led}, brightness=100)
    assert await bench.read(registers.DROPPED) == 1
    assert not bench.broken_rules, bench.broken_rules[0]


MIXED = ["STP16CPC26", "STP16DPS05"]
slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("side", "pixels", "keys"),
    [
        (13, 41, {"color": "grb", "lanes": 2, "scan": 2, "depth": 1, "part": MIXED}),
        pytest.param(7, 49, {"depth": 1, "confirm": 3}, marks=slow),
        pytest.param(9, 14, {"color": "rgb", "lanes": 3, "depth": 3, "apart": True}, marks=slow),
        pytest.param(31, 40, {"format": 2, "depth": 5, "scan": 3}, marks=slow),
    ],
    ids=["colour", "full", "colours apart", "format 2"],
)
@pytest.mark.verilator
def test_pictures_dimming_and_faults(tmp_path, side, pixels, keys):
    plan = sparse_plan(scattered_panel(tmp_path, side, pixels, gamma=1, **keys))
    on_core(pictures_and_faults, plan, sim=LONG)


async def baked(dut, plan):
    bench = SystemBench(dut, plan)
    await bench.reset()
    while not (await bench.status())["showing"]:
        await bench.frames(1)
    await bench.settle()
    await assert_shows(bench, plan.picture)


@slow
@pytest.mark.verilator
def test_a_baked_picture_skips_the_gaps(tmp_path):
    panel = scattered_panel(tmp_path, 30, 48, depth=4, gamma=1)
    plan = sparse_plan(panel, random.Random(0).randbytes(900))
    assert len(plan.picture_rom.entries) < 900
    on_board(baked, plan, sim=LONG)


@pytest.mark.bitstream
def test_a_scattered_sign_builds_for_an_icebreaker(tmp_path):
    board = find_board("icebreaker")
    plan = make_plan(scattered_panel(tmp_path, 50, 2500), board.target)
    report = flow.build(plan, board, tmp_path)
    assert report.meets_timing and report.brams <= plan.memory.brams
