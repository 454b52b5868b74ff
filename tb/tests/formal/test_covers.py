"""The rules do not hold merely because nothing happens. No module is cut away here."""

import pytest
from amaranth import Cat, Signal

from formal import sby
from formal.proof_top import ProofTop, at
from ledsink.gateware.interfaces import PixelKind
from support.benches import plan_of

pytestmark = pytest.mark.slow


def test_a_picture_and_a_whole_scan_are_reachable(tmp_path):
    plan = plan_of(
        "STP08DP05", 8, depth=1, readback="late", interval_s=1, watch=False, target=at(1)
    )
    top = ProofTop(plan)
    m, core, monitor = top.m, top.core, top.monitor
    # With every input fixed, the solver has nothing to search through in its thousand cycles.
    m.d.comb += [core.pixels.valid.eq(1), core.pixels.p.level.eq(255)]
    with m.If(core.full):
        m.d.comb += core.pixels.p.kind.eq(PixelKind.SHOW)
    # A plain shift register, behind the I/O registers, passes the checks on the chain.
    chip, pads = Signal(8), Signal(2)
    with m.If(monitor.edge):
        m.d.sync += chip.eq(Cat(core.chain.sdi, chip))
    m.d.sync += pads.eq(Cat(chip[-1], pads))
    m.d.comb += core.chain.sdo[0].eq(pads[-1])

    diagnosis, entered = top.blocks["diagnosis"], Signal()
    with m.If(monitor.entered):
        m.d.sync += entered.eq(1)
    covers = {
        "first_exit_key": monitor.left & ~entered,
        "picture_lit": monitor.lit & ~diagnosis.active,
        "entry_key": monitor.entered,
        "exit_key": monitor.left & entered,
        "map_committed": diagnosis.report.mapped,
    }
    outcome = sby.run(top.rtlil(covers=covers), tmp_path, mode="cover", depth=1600)
    assert outcome.status == "PASS", outcome.log
    assert sorted(outcome.reached, key=outcome.reached.get) == list(covers)
