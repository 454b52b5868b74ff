"""The display engine: pixels in, bit planes out."""

from amaranth import Cat, Module, Mux
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ledsink.gateware.display.frame_store import FrameStore
from ledsink.gateware.display.scheduler import Scheduler
from ledsink.gateware.display.shifter import Shifter
from ledsink.gateware.display.writer import Writer
from ledsink.gateware.interfaces import PixelStream
from ledsink.gateware.io.chain_port import drive_layout
from ledsink.gateware.primitives import delayed
from ledsink.plan import Plan

#: From a frame store's address to its bit on `drive`.
_LATENCY = 2


class Display(wiring.Component):
    """Shows the last whole frame of `pixels`, and nothing before the first.

    `pause`, `parked`, `frame` and `showing` are the scheduler's, `full` and `dropped` the
    writer's. `drive` comes to rest two cycles after `parked` rises.
    """

    def __init__(self, plan: Plan, *, vendor_cells: bool = False) -> None:
        self._plan, self._vendor_cells = plan, vendor_cells
        super().__init__(
            {
                "pixels": In(PixelStream),
                "full": Out(1),
                "dropped": Out(1),
                "brightness": In(8),
                "pause": In(1),
                "parked": Out(1),
                "frame": Out(1),
                "showing": Out(1),
                "drive": Out(drive_layout(plan)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.writer = writer = Writer(self._plan)
        m.submodules.store = store = FrameStore(self._plan, vendor_cells=self._vendor_cells)
        m.submodules.scheduler = scheduler = Scheduler(self._plan)
        m.submodules.shifter = shifter = Shifter(self._plan)
        wiring.connect(m, wiring.flipped(self.pixels), writer.i)
        wiring.connect(m, writer.write, store.write)
        m.d.comb += [
            self.full.eq(writer.full),
            self.dropped.eq(writer.dropped),
            self.parked.eq(scheduler.parked),
            self.frame.eq(scheduler.frame),
            self.showing.eq(scheduler.showing),
            scheduler.brightness.eq(self.brightness),
            scheduler.pause.eq(self.pause),
            scheduler.fresh.eq(writer.fresh),
            writer.swap.eq(scheduler.swap),
            store.swap.eq(scheduler.swap),
            store.address.eq(Cat(shifter.turn, scheduler.shift_row, scheduler.plane)),
            shifter.start.eq(scheduler.shift),
            self.drive.clk.eq(delayed(m, shifter.clk, _LATENCY, name="clk")),
            self.drive.le.eq(delayed(m, scheduler.le, _LATENCY, name="le")),
            self.drive.lit.eq(delayed(m, scheduler.lit, _LATENCY, name="lit")),
        ]
        m.d.sync += self.drive.sdi.eq(Mux(delayed(m, shifter.busy, 1, name="busy"), store.bits, 0))
        # One cycle after the light of the slot before has gone.
        with m.If(delayed(m, scheduler.began, _LATENCY, name="began")):
            m.d.sync += self.drive.row.eq(scheduler.row)
        return m
