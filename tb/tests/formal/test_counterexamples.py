"""The rules can fail: gateware built from a broken plan gives a trace from reset."""

from dataclasses import replace

import pytest

from formal import sby
from formal.proof_top import ProofTop, at
from ledsink.plan.microcode import Routine
from ledsink.plan.schedule import make_schedule
from support.benches import plan_of

pytestmark = pytest.mark.slow


def retimed(keys, part="STP08DP05", **edits):
    """A multiplexed display, scheduled with wrong counts of cycles."""
    plan = plan_of(part, 8, 2, scan=2, depth=2, sdo=False, target=at(25), **keys)
    wrong = {name: edit(getattr(plan.cycles, name)) for name, edit in edits.items()}
    counts = replace(plan.cycles, **wrong)
    return replace(plan, cycles=counts, schedule=make_schedule(counts, depth=2, rows=2, spread=1))


def booting_with(routine, **wrong):
    """A display that plays `routine` after reset, less its long instructions, for a short trace."""
    plan = plan_of("STP08DP05", 8, depth=1, dimming=False, target=at(1))
    instructions = tuple(
        replace(instruction, **wrong)
        for instruction in plan.microcode.routines[routine]
        if instruction.periods < 8
    )
    return replace(
        plan,
        microcode=replace(
            plan.microcode, routines=plan.microcode.routines | {Routine.BOOT: instructions}
        ),
    )


BROKEN = {
    "clk_period": lambda: retimed(
        {"margin_ns": 35}, "STP16DPS05", clk=lambda b: replace(b, period=4, high=2)
    ),
    "oe_pulse": lambda: retimed({}, min_on_time=lambda cycles: cycles - 1),
    "oe_bounded": lambda: retimed({}, lsb=lambda cycles: cycles + 1),
    "blanking": lambda: retimed({}, row_dark=lambda cycles: cycles - 1),
    "no_ghost": lambda: retimed({}, turn_off=lambda cycles: cycles - 1),
    "rows_change_in_the_dark": lambda: retimed({"lsb_ns": 720}, row_dark=lambda _: 1),
    # The shifting does not finish early for a pulse that is shorter than a CLK period.
    "no_key_by_accident": lambda: retimed({"margin_ns": 80}, two_edges=lambda _: 0),
    # CLK runs on through the latch.
    "le_only_in_entry_key": lambda: booting_with(Routine.BOOT, clock=True),
    # The leading exit key is dropped, so the first key is an entry.
    "keys_alternate": lambda: booting_with(Routine.RECOVER),
}


@pytest.mark.parametrize("rule", BROKEN)
def test_a_broken_plan_breaks_its_rule(rule, tmp_path):
    top = ProofTop(BROKEN[rule]()).any_input()
    design = top.rtlil(asserts={rule: top.monitor.rules[rule]})
    outcome = sby.run(design, tmp_path, mode="bmc", depth=120)
    assert (outcome.status, outcome.failed) == ("FAIL", {rule}), outcome.log
