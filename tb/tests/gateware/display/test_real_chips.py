"""What ideal chips and an ideal clock would hide: late light, and a lopsided clock."""

from dataclasses import replace

import numpy as np
import pytest

from ledsink import registers
from ledsink.parts import PARTS
from ledsink.target import Target
from ledsink_tb.benches.fault_setup import FaultSetup, build_chain
from ledsink_tb.model import Unknowns
from support.benches import ANY, LONG, assert_shows, on_core, plan_of
from support.scanning import scanned, showing


async def one_lit_row(dut, plan):
    """The ns from OE to the soonest change of row, and the picture's light on the dark rows."""
    bench, _ = await showing(dut, plan)
    layout = plan.panel.layout
    await bench.show(b"\xff" * layout.width + bytes(layout.count - layout.width))
    await bench.settle()
    ghost_ps = (await bench.light(2))[layout.width :].sum()
    # Timed scans take the row over from the picture, and hand it back, again and again.
    await bench.write(registers.IRQ_ENABLE, registers.EVENTS.pack(scan_done=1))
    await scanned(bench, 1)
    await bench.write(registers.EVENTS, 0xFF)
    await dut.irq.rising_edge
    assert not bench.broken_rules, bench.broken_rules[0]
    (case,) = (case for case in bench.chain.tightest if case.rule == "row-ghost")
    return case.measured_ns, ghost_ps


@pytest.mark.parametrize(
    ("part", "clock_hz", "needed_ns"), [("STP16DP05-R7", 30e6, 77), ("STP16CPC26", 100e6, 200)]
)
def test_the_row_waits_for_the_outputs_to_go_off(part, clock_hz, needed_ns):
    keys = {"scan": 2, "depth": 2, "blank_ns": 0, "interval_s": 0.0002, "readback": "late"}
    plan = plan_of(part, 16, 2, target=Target.fixed(clock_hz), **keys)
    wait_ns, ghost_ps = on_core(one_lit_row, plan, sim=ANY)
    assert needed_ns <= wait_ns < needed_ns + 1e9 / clock_hz and ghost_ps == 0


async def margins_at(dut, plan, duty):
    bench, picture = await showing(dut, plan, duty=duty)
    await assert_shows(bench, picture)
    bench.monitor.return_ps = round(plan.panel.timing.return_ns * 1000) - 1
    found = await scanned(bench, 1)
    await bench.settle()
    assert found.state != "chain-error" and await bench.read(registers.LANE_ERRORS) == 0
    return bench.chain.margins


def assert_margins_hold(part, vdd, margin_ns, **keys):
    plan = plan_of(
        part,
        2 * PARTS[part].outputs,
        vdd=vdd,
        margin_ns=margin_ns,
        depth=2,
        readback="late",
        **keys,
    )
    for duty in 0.4, 0.6:
        margins = on_core(margins_at, plan, duty, sim=ANY)
        assert min(margins.values()) >= 0, margins
        for rule in "clk-high", "clk-low", "cascade", "le-width", "sdi-setup", "sdi-hold":
            assert margins[rule] >= margin_ns, (duty, rule)


def test_the_margin_holds_at_both_ends_of_the_duty_cycle():
    # Here LE and each phase of CLK need 45 ns, which 1½ cycles give only at an even duty cycle.
    target = replace(Target.fixed(32e6), ddr=True)
    assert_margins_hold("STP16CPC26", 3.3, 25, target=target)


@pytest.mark.slow
@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize(("vdd", "margin_ns"), [(3.3, 5), (5, 5), (3.3, 0.1), (5, 0.1)])
def test_the_margin_holds_for_every_part(part, vdd, margin_ns):
    assert_margins_hold(part, vdd, margin_ns)


async def broken_at(dut, plan, duty):
    bench, _ = await showing(dut, plan, duty=duty)
    return {violation.rule for violation in bench.chain.violations}


def test_with_no_margin_a_lopsided_clock_breaks_a_rule():
    target = replace(Target.fixed(25e6), ddr=True)
    plan = plan_of("STP16CPC26", depth=2, margin_ns=0, sdo=False, target=target)
    assert on_core(broken_at, plan, 0.4) == {"clk-low"} or on_core(broken_at, plan, 0.6) == {
        "clk-low"
    }


async def slow_outputs(dut, plan):
    bench, _ = await showing(dut, plan, FaultSetup(unknowns=Unknowns(detect_ns=6000)))
    return len((await scanned(bench, 1)).faults)


@pytest.mark.parametrize(("detect_ns", "faults"), [(2000, 8), (6000, 0)])
def test_slow_outputs_need_a_longer_detection_wait(detect_ns, faults):
    plan = plan_of("STP08DP05", 8, depth=1, confirm=1, readback="late", detect_ns=detect_ns)
    assert on_core(slow_outputs, plan) == faults


async def ramp_with_late_light(dut, plan):
    """The light of a ramp if it outlasts OE, and if it falls short."""
    bench, _ = await showing(dut, plan)
    ramp, found = bytes(range(0, 256, 4)), []
    for edge in "off", "on":
        bench.monitor.attach(build_chain(plan.panel, FaultSetup(unknowns=Unknowns(slow_edge=edge))))
        await bench.show(ramp)
        await bench.settle()
        found.append(await bench.light())
    return found


@pytest.mark.verilator
@pytest.mark.parametrize(("format", "falls"), [(1, [16, 32, 48]), (2, [])])
def test_a_ramp_dips_where_the_plan_says_and_not_in_format_2(format, falls):
    plan = plan_of("STP16CPC26", 16, 4, format=format, depth=6, gamma=1, sdo=False)
    outlasting, falling_short = on_core(ramp_with_late_light, plan, sim=LONG)
    assert (np.diff(falling_short) >= 0).all()
    levels = np.rint(np.arange(0, 256, 4) * 63 / 255)
    assert levels[1:][np.diff(outlasting) < 0].tolist() == falls
    assert any("a ramp may dip" in warning for warning in plan.warnings) == bool(falls)
