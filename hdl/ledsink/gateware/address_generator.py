"""Follows the wiring: from raster order to lane, row and bit index."""

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ledsink.gateware.primitives import as_wires, rom, wrapping
from ledsink.plan.ram import bits_for
from ledsink.plan.remap import RemapTable


class AddressGenerator(wiring.Component):
    """Gives the bit address of each LED of a remap table, in raster order.

    `in_logic` builds the table of logic cells in place of block RAM.

    Ports
    -----
    take : In
        Moves on to the next LED. Leave two idle cycles after a `take` or a `restart`.
    restart : In
        Makes the next LED the first.
    address : Out
        That LED's bit index and, above it, its row; valid from the cycle after `take`.
    lane : Out
        That LED's lane.
    present : Out
        Low where the wiring has no LED.
    done : Out
        That LED is the last.
    """

    def __init__(self, table: RemapTable, *, lanes: int, in_logic: bool = False) -> None:
        self._table, self._in_logic = table, in_logic
        super().__init__(
            {
                "take": In(1),
                "restart": In(1),
                "address": Out(table.bits - bits_for(lanes)),
                "lane": Out(bits_for(lanes)),
                "present": Out(1),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        table, bits = self._table, self._table.bits
        in_run, run = Signal(bits_for(table.run)), Signal(bits_for(len(table.bases)))

        def entry(name: str, contents: tuple[int, ...], address: Value) -> Value:
            found = as_wires(contents, address)
            if found is None:
                found = rom(m, name, contents, address, in_logic=self._in_logic)
            return Cat(found, Const(0, bits))

        base = entry("bases", table.bases, run)
        offset = entry("offsets", table.offsets, Cat(in_run, base[bits:]))

        bit_address = Signal(bits, reset_less=True)
        m.d.comb += Cat(self.address, self.lane).eq(bit_address)
        with m.If(self.take):
            m.d.sync += [
                bit_address.eq(base ^ offset if table.xor else base[:bits] + offset[:bits]),
                self.present.eq(~offset[bits]),
                in_run.eq(wrapping(in_run, table.run)),
            ]
            with m.If(in_run == table.run - 1):
                m.d.sync += [run.eq(run + 1), self.done.eq(run == len(table.bases) - 1)]
        with m.If(self.restart):
            m.d.sync += [in_run.eq(0), run.eq(0), self.done.eq(0)]
        return m
