"""Measuring a design by itself."""

import pytest
from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ledsink.errors import InputError, ToolError
from ledsink_boards import BOARDS
from ledsink_boards.flow import yowasp
from ledsink_boards.flow.placement import measure

pytestmark = pytest.mark.bitstream


class ShiftRegister(wiring.Component):
    """One logic cell a bit, and more ports than the UP5K has pins."""

    i: In(1)
    o: Out(64)

    def __init__(self, bits):
        self.bits = bits
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        stages = Signal(self.bits, reset_less=True)
        m.d.sync += stages.eq(Cat(self.i, stages))
        m.d.comb += self.o.eq(stages[-64:])
        return m


def test_a_design_is_measured_once_for_each_seed():
    reports = measure(ShiftRegister(100), BOARDS["icebreaker"], clock_hz=40e6, seeds=(1, 2))
    assert len(reports) == 2
    for report in reports:
        assert 100 <= report.logic_cells <= 102  # nextpnr may add a cell for each constant.
        assert (report.brams, report.sprams, report.clock_mhz) == (0, 0, 40)
        assert report.meets_timing


def test_a_crowded_device_is_placed_again_by_annealing(monkeypatch):
    real_run, placers = yowasp.run, []

    def run(tool, *arguments, cwd, **options):
        if tool == "nextpnr-ice40":
            placers.append("sa" if "sa" in arguments else "heap")
            if placers[-1] == "heap":
                log = "ICESTORM_LC: 1203/ 1280\nERROR: Unable to find legal placement for cell"
                (cwd / "nextpnr.log").write_text(log)
                raise ToolError(log)
        real_run(tool, *arguments, cwd=cwd, **options)

    monkeypatch.setattr(yowasp, "run", run)
    (report,) = measure(ShiftRegister(64), BOARDS["icestick"], clock_hz=40e6)
    assert placers == ["heap", "sa"]
    assert report.meets_timing


def test_too_many_cells_are_counted_for_the_user():
    with pytest.raises(InputError, match=r"needs 1,30\d logic cells and the icestick has 1,280"):
        measure(ShiftRegister(1300), BOARDS["icestick"], clock_hz=40e6)
