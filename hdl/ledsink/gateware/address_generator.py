"""Follows the wiring: from raster order to lane, row and turn."""

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ledsink.gateware.primitives import as_wires, rom, wrapping
from ledsink.plan import Plan
from ledsink.plan.memory import Table
from ledsink.plan.ram import bits_for
from ledsink.plan.remap import Folding


class Walker(wiring.Component):
    """Gives the place of each LED in turn.

    `place` and `present` are those of the next LED from the cycle after `take`, and `done` rises
    with the last. Leave two idle cycles between a `take` or `restart` and the next `take`.
    """

    def __init__(self, plan: Plan, folding: Folding) -> None:
        self._folding, self._in_logic = folding, Table.WIRING in plan.in_logic
        layout = plan.panel.layout
        spot = bits_for(layout.outputs) + bits_for(layout.scan)
        place = data.StructLayout({"spot": spot, "lane": bits_for(layout.lanes)})
        super().__init__(
            {
                "take": In(1),
                "restart": In(1),
                "place": Out(place),
                "present": Out(1),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        folding, bits = self._folding, self._folding.bits
        step, run = Signal(bits_for(folding.run)), Signal(bits_for(len(folding.starts)))

        def entry(name: str, table: tuple[int, ...], address: Value) -> Value:
            found = as_wires(table, address)
            if found is None:
                found = rom(m, name, table, address, in_logic=self._in_logic)
            return Cat(found, Const(0, bits))

        start = entry("starts", folding.starts, run)
        shape = entry("shapes", folding.shapes, Cat(step, start[bits:]))

        place = Signal(len(self.place.as_value()), reset_less=True)
        m.d.comb += self.place.eq(place)
        with m.If(self.take):
            m.d.sync += [
                place.eq(start ^ shape if folding.xor else start[:bits] + shape[:bits]),
                self.present.eq(~shape[bits]),
                step.eq(wrapping(step, folding.run)),
            ]
            with m.If(step == folding.run - 1):
                m.d.sync += [run.eq(run + 1), self.done.eq(run == len(folding.starts) - 1)]
        with m.If(self.restart):
            m.d.sync += [step.eq(0), run.eq(0), self.done.eq(0)]
        return m
