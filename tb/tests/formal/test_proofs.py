"""Every rule holds for ever, whatever the pixels, the bus and SDO do."""

import pytest

from formal import sby
from formal.proof_top import ProofTop, at
from support.benches import plan_of

pytestmark = pytest.mark.slow


#: Each plan, and what it is here for.
PLANS = {
    "half-cycles": (
        lambda: plan_of("STP16DPS05", depth=3, target=at(45, ddr=True)),
        lambda plan: plan.cycles.clk.bits == 2,
    ),
    "multiplexed": (
        lambda: plan_of(
            "STP08DP05",
            height=3,
            scan=3,
            lanes=2,
            depth=3,
            spread=2,
            groups=2,
            refresh_hz=89_000,
            target=at(25),
        ),
        lambda plan: plan.schedule.tail > 0,
    ),
    "slow-clk": (
        lambda: plan_of("STP16DP05", depth=4, margin_ns=90, trim_ns=50, target=at(20)),
        lambda plan: plan.cycles.may_cover_one_edge(plan.cycles.lsb),
    ),
    "no-keys": (
        lambda: plan_of(
            "STP16CPC26",
            height=2,
            scan=2,
            row_select="one-hot",
            depth=2,
            dimming=False,
            trim_ns=-20,
            target=at(50),
        ),
        lambda plan: plan.scan_remap is None,
    ),
}


@pytest.mark.parametrize("name", PLANS)
def test_the_rules_hold_by_induction(name, tmp_path):
    make, is_the_hard_case = PLANS[name]
    plan = make()
    assert is_the_hard_case(plan)
    top = ProofTop(plan).any_input()
    design = top.rtlil(asserts=top.monitor.rules | top.invariants())
    outcome = sby.run(design, tmp_path, mode="prove", depth=12)
    assert outcome.status == "PASS", outcome.log
