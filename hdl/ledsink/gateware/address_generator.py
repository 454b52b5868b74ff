"""Follows the wiring: from raster order to lane, row and bit index."""

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ledsink.gateware.primitives import as_wires, only_moves_bits, rom, wrapping
from ledsink.plan.ram import bits_for
from ledsink.plan.remap import RemapTable


class AddressGenerator(wiring.Component):
    """Gives the bit address of each LED of a remap table, in raster order.

    `in_logic` builds the table of logic cells in place of block RAM.

    Where the table only moves and inverts bits, as it does for most plain wirings, the outputs are
    wired straight to the counters and need no registers of their own.

    Ports
    -----
    take : In
        Moves on to the next LED. Leave two idle cycles after a `take` or a `restart`.
    restart : In
        Makes the next LED the first.
    index : Out
        That LED's number. Like the outputs below, it is valid from the cycle after `take`.
    address : Out
        That LED's bit index and, above it, its row.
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
                "index": Out(bits_for(table.run * len(table.bases))),
                "address": Out(table.bits - bits_for(lanes)),
                "lane": Out(bits_for(lanes)),
                "present": Out(1),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        table, bits = self._table, self._table.bits
        runs = len(table.bases)
        wired = all(only_moves_bits(contents) for contents in (table.bases, table.offsets))
        # A ROM takes a cycle to read, so the counters then run one LED ahead of the outputs.
        in_run = Signal(bits_for(table.run), init=(table.run - 1) * wired)
        run = Signal(bits_for(runs), init=(runs - 1) * wired)
        index = Signal(len(self.index), init=(1 << len(self.index)) - 1)
        started = Signal()
        with m.If(self.take):
            m.d.sync += [in_run.eq(wrapping(in_run, table.run)), index.eq(index + 1), started.eq(1)]
            with m.If(in_run == table.run - 1):
                m.d.sync += run.eq(wrapping(run, runs) if wired else run + 1)
        at_last = (in_run == table.run - 1) & (run == runs - 1)

        def entry(name: str, contents: tuple[int, ...], address: Value) -> Value:
            if only_moves_bits(contents):
                return Cat(as_wires(contents, address), Const(0, bits))
            return Cat(rom(m, name, contents, address, in_logic=self._in_logic), Const(0, bits))

        base = entry("bases", table.bases, run)
        offset = entry("offsets", table.offsets, Cat(in_run, base[bits:]))
        bit_address = base ^ offset if table.xor else base[:bits] + offset[:bits]
        outputs = Cat(self.address, self.lane, self.present)
        found = Cat(bit_address[:bits], ~offset[bits])
        if wired:
            m.d.comb += [outputs.eq(found), self.done.eq(started & at_last)]
        else:
            held = Signal(len(found), reset_less=True)
            m.d.comb += outputs.eq(held)
            with m.If(self.take):
                m.d.sync += [held.eq(found), self.done.eq(at_last)]
            with m.If(self.restart):
                m.d.sync += self.done.eq(0)
        counters_are_index = wired and table.run == 1 << len(in_run)
        m.d.comb += self.index.eq(Cat(in_run, run) if counters_are_index else index)
        with m.If(self.restart):
            m.d.sync += [state.eq(state.init) for state in (in_run, run, index, started)]
        return m
