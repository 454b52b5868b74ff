"""ledsink.v between cocotbext-axi, cocotbext-wishbone and the reference model."""

from itertools import pairwise

import pytest
from cocotb.triggers import RisingEdge, with_timeout
from cocotbext.axi import AxiStreamFrame
from cocotbext.wishbone.driver import WBOp

from ledsink import registers
from ledsink.panel import Panel
from ledsink.plan import make_plan
from ledsink.target import Target
from ledsink_tb.benches.fault_setup import set_led
from ledsink_tb.chain import now_ps
from ledsink_tb.compilers import SIMULATORS, why_missing
from ledsink_tb.model import Led
from ledsink_tb.simulator import run
from support.benches import ANY
from support.export_bench import HEIGHT, LINE_BYTES, PANEL, ExportBench, exported


async def video(bench):
    first, second, bad = (bench.rng.randbytes(LINE_BYTES * HEIGHT) for _ in range(3))
    await bench.show(first)
    await bench.assert_shows(first)

    await bench.show(bad[:-LINE_BYTES])
    await bench.show(bad + bad[:LINE_BYTES])
    await bench.show(bad, line_bytes=LINE_BYTES - 3)
    await bench.assert_shows(first)
    assert await bench.read(registers.DROPPED) == 3

    await bench.show(bad)
    await bench.show(second)
    await bench.assert_shows(second)
    assert await bench.read(registers.DROPPED) == 3


async def control(bench):
    assert await bench.read(registers.ID) == 0x4C53
    assert await bench.read_words(0x1FFF, 1) + await bench.read_words(0x7FFF, 1) == [0, 0]
    address = registers.BRIGHTNESS.address
    words = await bench.cycle(
        WBOp(address, 0xABCD_EF12),
        WBOp(address),
        WBOp(address, 0x34, sel=0b1110),
        WBOp(address),
        WBOp(address, 0xFF, sel=0b0001),
        WBOp(address),
    )
    assert words[1::2] == [0x12, 0x12, 0xFF]


async def interrupts(bench):
    dut, panel = bench.dut, bench.plan.panel
    events, scan = registers.EVENTS, registers.CONTROL.pack(scan=1)
    await bench.write(registers.IRQ_ENABLE, events.pack(scan_done=1))
    assert dut.irq.value == 0
    await bench.write(registers.CONTROL, scan)
    await with_timeout(RisingEdge(dut.irq), 1, "ms")
    assert (await bench.fault_map()).state == "ok"
    await bench.write(events, events.pack(scan_done=1, map_changed=1))
    await bench.write(registers.IRQ_ENABLE, events.pack(map_changed=1))
    await bench.scan()
    assert (dut.irq.value, dut.alarm.value) == (0, 0)

    faults = [0, 31, panel.layout.count - 1]
    for index in faults:
        set_led(bench.chain, panel.layout, index, Led.OPEN)
    await bench.scan()
    assert (dut.irq.value, dut.alarm.value) == (1, 1)
    assert (await bench.fault_map()).faults == tuple(map(panel.layout.led, faults))


async def session(dut, plan):
    bench = ExportBench(dut, plan)
    await bench.start()
    for part in control, video, interrupts:
        await with_timeout(part(bench), 10, "ms")
    assert not bench.broken_rules


@pytest.mark.parametrize(
    "simulator", [pytest.param(name, marks=getattr(pytest.mark, name)) for name in SIMULATORS]
)
def test_video_registers_and_interrupts_work_with_stalls(simulator):
    if reason := why_missing(simulator):
        pytest.skip(reason)
    plan = make_plan(Panel.from_dict(PANEL), Target.fixed(20e6))
    run(simulator, [exported(plan)], session, plan, top="ledsink")


async def shows_and_scans(dut, plan):
    bench = ExportBench(dut, plan)
    set_led(bench.chain, plan.panel.layout, 31, Led.OPEN)
    await bench.start()
    picture = bytearray(bench.rng.randbytes(LINE_BYTES * HEIGHT))
    picture[31] = 0
    await bench.show(picture)
    await bench.assert_shows(picture)
    await bench.scan()
    assert (await bench.fault_map()).faults == (plan.panel.layout.led(31),) * plan.panel.pins.oe
    assert not bench.broken_rules


@pytest.mark.parametrize(
    "more",
    [
        {"pins": {"invert": ["oe", "sdi", "sdo"]}, "panel": {"row_codes": [5, 2], "row_off": 7}},
        {"driver": {"part": ["74HC595", "STP16DP05-R7"]}, "panel": {"row_select": "chain"}},
        {"pins": {"oe": False, "invert": ["clk", "le"]}},
    ],
    ids=["codes", "chain", "tied"],
)
@pytest.mark.slow
def test_the_export_follows_the_rows_and_pins(more):
    sections = {name: PANEL.get(name, {}) | more.get(name, {}) for name in PANEL | more}
    plan = make_plan(Panel.from_dict(sections), Target.fixed(8e6))
    run(ANY, [exported(plan)], shows_and_scans, plan, top="ledsink")


async def streams_at_full_rate(dut, plan):
    bench = ExportBench(dut, plan)
    await bench.start()
    bench.video.clear_pause_generator()
    bench.video.pause = False
    layout = plan.panel.layout
    channels, picture = len(layout.channels), bench.rng.randbytes(layout.count)
    await bench.video.send(AxiStreamFrame(picture, tuser=[1] * channels + [0]))
    taken = []
    while len(taken) < layout.width * layout.height:
        await RisingEdge(dut.clk)
        if dut.s_axis_tvalid.value and dut.s_axis_tready.value:
            taken.append(now_ps() // bench.cycle_ps)
    # The first two pixels fill the input's registers.
    assert {later - earlier for earlier, later in pairwise(taken[2:])} == {channels}
    await bench.assert_shows(picture)


@pytest.mark.slow
@pytest.mark.parametrize("color", ["mono", "grb"])
def test_the_stream_moves_a_value_in_every_cycle(color):
    sections = PANEL | {"panel": PANEL["panel"] | {"color": color, "width": 16}}
    plan = make_plan(Panel.from_dict(sections), Target.fixed(8e6))
    run(ANY, [exported(plan)], streams_at_full_rate, plan, top="ledsink")
