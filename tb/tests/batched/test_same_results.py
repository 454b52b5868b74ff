"""The main program's batches are held to cocotb's own main program, which goes edge by edge."""

from dataclasses import replace

import pytest

from ledsink.plan import make_plan
from ledsink_boards import find_board
from ledsink_tb import simulator
from ledsink_tb.batched.wrapper import board_sources
from ledsink_tb.benches.fault_setup import FaultSetup, set_led
from ledsink_tb.benches.harness import system_verilog
from ledsink_tb.benches.system_bench import board_bench
from ledsink_tb.model import Led, Unknowns
from support.benches import panel_of, random_picture

pytestmark = pytest.mark.verilator
FAULTS = FaultSetup(faults={1: Led.OPEN, 6: Led.SHORT, 12: Led.GND})
LATE = replace(FAULTS, unknowns=Unknowns(readback="late", key_shifts=False, sdo_edge="falling"))
ROWS = {"height": 4, "lanes": 2, "scan": 2}
INVERTED = {"invert": ["clk", "le", "oe", "sdi", "sdo"], "row_select": "one-hot"}
CASES = {
    "inverted, one-hot rows": (ROWS | INVERTED, LATE),
    "OE tied, CLK on both edges": ({"oe": False}, FaultSetup()),
    "rows in the chain, half cycles": (
        {
            "part": ["74HC595", "STP08DP05"],
            "width": 8,
            "height": 2,
            "scan": 2,
            "row_select": "chain",
        },
        FAULTS,
    ),
    "SDO on the falling edge, SPI": ({"part": "STP16CPC26", "kind": "spi"}, LATE),
    "multiplexed, dimmed, SDO stuck": (ROWS | {"brightness": 99}, FaultSetup(stuck_sdo=1)),
}


async def busy_day(dut, plan, setup, picture, vcd):
    """Everything that the model and the host saw, with changes to the panel on the way."""
    bench, seen = board_bench(dut, plan, setup), []
    bench.record(vcd)
    for trouble in "none", "LED", "cut", "mode":
        if trouble == "none":
            await bench.reset()
        elif trouble == "LED":
            set_led(bench.chain, bench.wiring, 3, Led.OPEN)
        elif trouble == "cut":
            bench.chain.cut(0, 0, 1)
        else:
            bench.chain.cut(0, None)
            bench.chain.force_mode(0, 0, detecting=True)
        await bench.show(picture)
        await bench.settle()
        await bench.scan()
        found = await bench.fault_map()
        seen += [found.state, found.faults, (await bench.light()).tolist()]
    await bench.reset()
    await bench.show(picture)
    await bench.settle()
    await bench.finish_frame()
    bench.monitor.stop_recording()
    return bench.batched, seen, bench.chain.tightest, bench.broken_rules, bench.chain.keys


def planned(keys):
    panel = panel_of(**{"depth": 3, "interval_s": 0} | keys)
    return make_plan(panel, find_board("icebreaker").target_for(panel))


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_batches_change_nothing(case, tmp_path):
    keys, setup = CASES[case]
    plan = planned(keys)
    verilog, results = system_verilog(plan), []
    files = tmp_path / "edges.vcd", tmp_path / "batches.vcd"
    for sources, vcd in zip(([verilog], board_sources("verilator", verilog)), files, strict=True):
        arguments = plan, setup, random_picture(plan), vcd
        results.append(simulator.run("verilator", sources, busy_day, *arguments))
    (plain, *by_edge), (batched, *by_batch) = results
    assert batched and not plain
    assert by_edge == by_batch
    assert files[0].read_bytes().splitlines() == files[1].read_bytes().splitlines()
    assert any(by_batch[0][2]), "nothing was lit"


async def rules_broken(dut, plan, picture):
    bench = board_bench(dut, plan, FaultSetup())
    await bench.reset()
    await bench.show(picture)
    await bench.frames(3)
    return bench.batched, {found.rule: found.count for found in bench.chain.violations}


def test_sdi_that_moves_on_the_wrong_edge_is_caught_in_the_midst_of_shifting():
    keys = {"part": "STP16DPS05", "width": 128, "sdo": False}
    plan, upside_down = planned(keys), planned(keys | {"invert": ["clk"]}).panel
    sources = board_sources("verilator", system_verilog(replace(plan, panel=upside_down)))
    batched, counts = simulator.run("verilator", sources, rules_broken, plan, bytes([255, 0] * 64))
    # SDI moves for every LED of a plane, and three planes have been shifted at the least.
    assert batched and counts["sdi-hold"] >= 3 * 127


async def record_frames(dut, plan, picture, vcd):
    bench = board_bench(dut, plan, FaultSetup())
    bench.record(vcd)
    try:
        await bench.reset()
        await bench.show(picture)
        await bench.frames(3)
    finally:
        bench.monitor.stop_recording()


@pytest.mark.slow
def test_a_recording_is_whole_up_to_a_code_that_is_no_row(tmp_path):
    keys = {"height": 4, "scan": 4, "sdo": False}
    verilog = system_verilog(planned(keys | {"row_codes": [1, 2, 3, 4]}))
    plan = planned(keys | {"row_codes": [1, 2, 5, 4]})
    files = tmp_path / "edges.vcd", tmp_path / "batches.vcd"
    for sources, vcd in zip(([verilog], board_sources("verilator", verilog)), files, strict=True):
        with pytest.raises(Exception, match="the row pins are 11: no such row"):
            simulator.run("verilator", sources, record_frames, plan, random_picture(plan), vcd)
    assert files[0].read_bytes().splitlines() == files[1].read_bytes().splitlines()
