"""From the pixel stream to the back buffer: gamma, wiring, and the check of a frame's length."""

from amaranth import Cat, Const, Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ledsink.gateware.address_generator import Walker
from ledsink.gateware.display.frame_store import write_signature
from ledsink.gateware.interfaces import Kind, PixelStream
from ledsink.gateware.primitives import pick, rom, wrapping
from ledsink.plan import Plan
from ledsink.plan.memory import Table
from ledsink.plan.ram import bits_for


class Writer(wiring.Component):
    """Takes a value every 2 × depth + 1 cycles.

    A whole frame raises `fresh`, and nothing more is taken until `swap`. Any other frame pulses
    `dropped`. `full` says that the frame has a value for every LED.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        super().__init__(
            {
                "i": In(PixelStream),
                "write": Out(write_signature(plan)),
                "full": Out(1),
                "fresh": Out(1),
                "swap": In(1),
                "dropped": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        plan, depth = self._plan, self._plan.panel.display.depth
        m.submodules.walker = walker = Walker(plan, plan.places)
        color, plane = Signal(bits_for(len(plan.curves))), Signal(bits_for(depth))
        too_long, storing = Signal(), Signal()
        # Every item keeps the writer busy for two cycles or more, which is what the walker needs.
        idle, second = Signal(), Signal()

        taken = self.i.valid & idle
        table = [level for curve in plan.curves for level in curve]
        level = rom(
            m,
            "gamma",
            table,
            Cat(self.i.p.level, color),
            en=idle,
            in_logic=Table.GAMMA in plan.in_logic,
        )
        m.d.sync += [
            self.write.bit.eq(pick(plane, Cat(level, Const(0, depth))[:depth])),
            self.dropped.eq(0),
        ]
        m.d.comb += [
            self.i.ready.eq(idle),
            self.full.eq(walker.done),
            self.write.address.eq(Cat(walker.place.spot, plane)),
            self.write.lane.eq(walker.place.lane),
            self.write.en.eq(storing & second & walker.present),
        ]

        with m.If(self.swap):
            m.d.sync += self.fresh.eq(0)
        with m.If(~idle):
            m.d.sync += second.eq(~second)
            with m.If(second & storing):
                m.d.sync += plane.eq(wrapping(plane, depth))
                with m.If(plane == depth - 1):
                    m.d.sync += [storing.eq(0), idle.eq(1)]
            with m.Elif(second):
                m.d.sync += idle.eq(~self.fresh & self.write.ready)
        with m.If(taken):
            m.d.sync += idle.eq(0)
            with m.If(self.i.p.kind == Kind.LEVEL):
                m.d.comb += walker.take.eq(~walker.done)
                m.d.sync += [
                    storing.eq(~walker.done),
                    too_long.eq(walker.done),
                    color.eq(wrapping(color, len(plan.curves))),
                ]
            with m.Else():
                whole = (self.i.p.kind == Kind.SHOW) & walker.done & ~too_long
                m.d.comb += walker.restart.eq(1)
                m.d.sync += [
                    self.fresh.eq(whole),
                    self.dropped.eq(~whole),
                    too_long.eq(0),
                    color.eq(0),
                ]
        return m
