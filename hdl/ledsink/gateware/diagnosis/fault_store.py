"""The fault map, in the order of the picture, and the results that wait to enter it."""

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ledsink.gateware.address_generator import Walker
from ledsink.gateware.primitives import delayed, pick, ram
from ledsink.plan import Plan
from ledsink.plan.memory import plane_bits
from ledsink.plan.ram import bits_for
from ledsink.plan.remap import Folding
from ledsink.registers import LED_BITS, LEDS_PER_WORD, LedState, map_words


class FaultStore(wiring.Component):
    """`record` keeps the results of one turn of one row; only `commit` changes the map.

    A commit takes four cycles per LED, is `busy` from the next cycle, and pulses `done` as the
    flags are updated. If `forgive` is high throughout, it forgets which LEDs were intermittent.
    Unless `busy`, `state` is the entry of the `led` of the cycle before. Outputs that have no LED,
    or cannot be tested, never reach the map.
    """

    def __init__(self, plan: Plan, tested: Folding) -> None:
        self._plan, self._tested = plan, tested
        layout = plan.panel.layout
        self._entries = map_words(layout.count) * LEDS_PER_WORD
        super().__init__(
            {
                "record": In(1),
                "spot": In(bits_for(plane_bits(plan.panel))),
                "good": In(layout.lanes),
                "commit": In(1),
                "forgive": In(1),
                "busy": Out(1),
                "done": Out(1),
                "changed": Out(1),
                "faults": Out(1),
                "suspects": Out(1),
                "has_map": Out(1),
                "led": In(bits_for(self._entries)),
                "state": Out(LED_BITS),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        panel, layout = self._plan.panel, self._plan.panel.layout
        confirm = panel.diagnosis.confirm
        entry = data.StructLayout({"state": LED_BITS, "streak": self._plan.streak_bits})
        m.submodules.walker = walker = Walker(self._plan, self._tested)
        keep, recall = ram(m, "results", width=layout.lanes, depth=plane_bits(panel))
        write, read = ram(m, "map", width=entry.size, depth=self._entries)

        led = Signal.like(self.led, reset_less=True)
        old, new = Signal(entry, reset_less=True), Signal(entry)
        m.d.comb += [
            keep.addr.eq(self.spot),
            keep.data.eq(self.good),
            keep.en.eq(self.record),
            recall.addr.eq(walker.place.spot),
            read.addr.eq(Mux(self.busy, led, self.led)),
            # The RAM outlives a reset, but its map must not.
            self.state.eq(Mux(self.has_map, entry(read.data).state, LedState.CLEAR)),
            write.addr.eq(led),
            write.data.eq(new),
        ]
        bad = delayed(m, walker.present & ~pick(walker.place.lane, recall.data), 1, name="bad")
        m.d.sync += [old.eq(read.data), old.state.eq(self.state)]

        # The map holds the very first scan, which is known to be wrong at times.
        only_first = Signal()
        was_clear = (old.state == LedState.CLEAR) | self.forgive & (
            old.state == LedState.INTERMITTENT
        )
        with m.If(was_clear):
            with m.If(bad):
                m.d.comb += new.state.eq(LedState.SUSPECT if confirm > 1 else LedState.FAULTY)
        with m.Elif(~bad):
            with m.If(~self.forgive & ~(only_first & (old.state == LedState.SUSPECT))):
                m.d.comb += new.state.eq(LedState.INTERMITTENT)
        with m.Elif(old.state != LedState.SUSPECT):
            m.d.comb += new.state.eq(old.state)
        with m.Elif(old.streak == max(0, confirm - 2)):
            m.d.comb += new.state.eq(LedState.FAULTY)
        with m.Else():
            m.d.comb += [new.state.eq(LedState.SUSPECT), new.streak.eq(old.streak + 1)]

        # Each LED: find its place, fetch its result, pick its lane, write its entry.
        stage = Signal(4)
        faults, suspects = Signal(reset_less=True), Signal(reset_less=True)
        m.d.sync += [stage.eq(stage << 1), self.done.eq(stage[3] & walker.done)]
        m.d.comb += [walker.take.eq(stage[0]), write.en.eq(stage[3]), walker.restart.eq(self.done)]
        with m.If(self.commit):
            m.d.sync += [self.busy.eq(1), stage[0].eq(1), led.eq(0)]
            m.d.sync += [faults.eq(0), suspects.eq(0), self.changed.eq(0)]
        with m.If(stage[3]):
            m.d.sync += [led.eq(led + 1), stage[0].eq(~walker.done)]
            with m.If(new.state != old.state):
                m.d.sync += self.changed.eq(1)
            with m.If(new.state.matches(LedState.FAULTY, LedState.INTERMITTENT)):
                m.d.sync += faults.eq(1)
            with m.If(new.state == LedState.SUSPECT):
                m.d.sync += suspects.eq(1)
        with m.If(self.done):
            m.d.sync += [
                self.busy.eq(0),
                self.faults.eq(faults),
                self.suspects.eq(suspects),
                self.has_map.eq(1),
                only_first.eq(~self.has_map),
            ]
        return m
