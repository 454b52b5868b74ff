"""The controller without a link: display, diagnosis and registers."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ledsink.gateware.diagnosis.loopback import SdoWatch
from ledsink.gateware.diagnosis.scan_controller import Diagnosis
from ledsink.gateware.display.display_engine import Display
from ledsink.gateware.interfaces import Bus, PixelStream
from ledsink.gateware.io.chain_port import ChainPort, plan_chain
from ledsink.gateware.register_file import RegisterFile
from ledsink.plan import Plan
from ledsink.plan.plan import Watch
from ledsink.registers import State


class Core(wiring.Component):
    """Shows the frames of `pixels` on `chain`, and keeps the fault map that `bus` reads.

    A frame is one `Kind.LEVEL` per LED in raster order, then `Kind.SHOW`; any other is dropped
    and counted. `full` says that a frame has all its levels. `alarm` is high for faults or a chain
    error. `link_error` counts in LINK_ERRORS, and may be left alone. `chain` needs I/O registers,
    such as `Pads`. `vendor_cells` puts the frame store in SB_SPRAM256KA cells if the plan has it
    in SPRAM.
    """

    def __init__(self, plan: Plan, *, vendor_cells: bool = False) -> None:
        self._plan, self._vendor_cells = plan, vendor_cells
        super().__init__(
            {
                "pixels": In(PixelStream),
                "full": Out(1),
                "bus": In(Bus),
                "irq": Out(1),
                "alarm": Out(1),
                "link_error": In(1),
                "chain": Out(plan_chain(plan)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        plan = self._plan
        m.submodules.display = display = Display(plan, vendor_cells=self._vendor_cells)
        m.submodules.registers = registers = RegisterFile(plan)
        m.submodules.port = port = ChainPort(plan)
        report = registers.report
        wiring.connect(m, wiring.flipped(self.pixels), display.pixels)
        wiring.connect(m, wiring.flipped(self.bus), registers.bus)
        wiring.connect(m, wiring.flipped(self.chain), port.chain)
        m.d.comb += [
            self.full.eq(display.full),
            self.irq.eq(registers.irq),
            registers.showing.eq(display.showing),
            registers.dropped.eq(display.dropped),
            registers.link_error.eq(self.link_error),
            display.brightness.eq(registers.brightness),
            port.display.eq(display.drive),
        ]
        m.d.sync += self.alarm.eq(report.state.matches(State.FAULTS, State.CHAIN_ERROR))
        if plan.script is None:
            m.d.comb += report.scan_done.eq(report.scan)
            return m

        m.submodules.diagnosis = diagnosis = Diagnosis(plan, plan.script)
        wiring.connect(m, diagnosis.report, report)
        m.d.comb += [
            display.pause.eq(diagnosis.pause),
            diagnosis.parked.eq(display.parked),
            diagnosis.frame.eq(display.frame),
            diagnosis.sdo.eq(self.chain.sdo[0]),
            port.diagnosis.eq(diagnosis.drive),
            port.diagnosing.eq(diagnosis.active),
        ]
        if plan.watch is not Watch.OFF:
            m.submodules.watch = watch = SdoWatch(plan)
            m.d.comb += [
                watch.drive.eq(display.drive),
                watch.sdo.eq(self.chain.sdo),
                watch.distrust.eq(diagnosis.active),
                watch.clear.eq(report.clear),
                diagnosis.error.eq(watch.error),
                registers.errors.eq(watch.counts),
            ]
        return m
