"""Steps through the slots of a frame, and times the latch and the light of each."""

from dataclasses import asdict

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ledsink.gateware.display.dimmer import Dimmer
from ledsink.gateware.primitives import delayed, rom, wrapping
from ledsink.plan import Plan
from ledsink.plan.ram import bits_for


class Scheduler(wiring.Component):
    """Runs the plan's schedule from the first `fresh` frame on.

    `plane` and `shift_row` are what to shift next, from the cycle after `shift`. `le`, `lit` and
    `row` are for the pins, once they are delayed as much as the shifted bits are. `began` marks
    the first cycle of a slot that latches.

    `pause` lets the frame end and then holds `parked`. Frames swap only while parked, or between
    the last shifting of one frame and the first of the next. After `parked` falls, a whole frame
    is shown before it can rise again.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        rows = bits_for(plan.schedule.rows)
        super().__init__(
            {
                "brightness": In(8),
                "fresh": In(1),
                "swap": Out(1),
                "showing": Out(1),
                "pause": In(1),
                "parked": Out(1, init=1),
                "frame": Out(1),
                "shift": Out(1),
                "plane": Out(bits_for(plan.panel.display.depth)),
                "shift_row": Out(rows),
                "began": Out(1),
                "le": Out(1),
                "lit": Out(1),
                "row": Out(rows),
            }
        )

    def _cursor(self, m: Module, advance: Value) -> tuple[data.View, Value]:
        """The slot whose plane is being shifted in, and whether it is the last of the frame.

        They are valid from the second and the third cycle after `advance`.
        """
        schedule, trim = self._plan.schedule, self._plan.timing.trim
        index = Signal(bits_for(max(map(len, schedule.passes))))
        sweep = Signal(bits_for(len(schedule.passes)))
        timer = self._timer_bits
        layout = data.StructLayout(
            {
                "plane": len(self.plane),
                "last": 1,
                "light": max(slot.light for slot in schedule.slots).bit_length(),
                "cycles": timer,
            }
        )
        table = [0] * (len(schedule.passes) << len(index))
        for p, slots in enumerate(schedule.passes):
            for n, slot in enumerate(slots):
                start = (slot.cycles - 1 - trim) % (1 << timer)
                fields = asdict(slot) | {"last": n == len(slots) - 1, "cycles": start}
                table[p << len(index) | n] = layout.const(fields).as_bits()
        slot = Signal(layout)
        m.d.comb += slot.eq(rom(m, "slots", table, Cat(index, sweep)))

        last_row = self.shift_row == schedule.rows - 1
        with m.If(advance):
            m.d.sync += index.eq(Mux(slot.last, 0, index + 1))
            with m.If(slot.last):
                m.d.sync += self.shift_row.eq(wrapping(self.shift_row, schedule.rows))
                with m.If(last_row):
                    m.d.sync += sweep.eq(wrapping(sweep, len(schedule.passes)))
        ends = slot.last & last_row & (sweep == len(schedule.passes) - 1)
        return slot, delayed(m, ends, 1, name="ends_frame")

    @property
    def _timer_bits(self) -> int:
        schedule, trim = self._plan.schedule, self._plan.timing.trim
        return bits_for(max(slot.cycles for slot in schedule.slots) + schedule.tail + abs(trim) + 1)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        plan, timing, schedule = self._plan, self._plan.timing, self._plan.schedule
        # Counts down to -trim, so that comparing it with the light adds the trim for nothing.
        timer = Signal(self._timer_bits, reset_less=True)

        def left(cycles: int) -> Value:
            """The slot has this many cycles to go after the present one."""
            return timer == (cycles - timing.trim) % (1 << len(timer))

        # `end` is the last cycle of a slot. The slot after it latches if `advance`.
        end, advance, resume, closing = Signal(), Signal(), Signal(), Signal()
        slot, ends_frame = self._cursor(m, advance)
        m.d.sync += end.eq(left(1) & ~self.parked)
        m.d.comb += [
            advance.eq(end & ~(closing & self.pause)),
            resume.eq(self.parked & ~self.pause & self.showing),
            self.frame.eq(advance & ends_frame),
            self.swap.eq(self.fresh & (self.frame | self.parked)),
            self.plane.eq(slot.plane),
        ]
        with m.If(self.swap):
            m.d.sync += self.showing.eq(1)

        next_light, next_fire = slot.light, 1
        if timing.dimming:
            m.submodules.dimmer = dimmer = Dimmer(plan)
            m.d.comb += [
                dimmer.brightness.eq(self.brightness),
                dimmer.frame.eq(self.frame | resume),
                dimmer.start.eq(delayed(m, advance | resume, 2, name="dim")),
                dimmer.full.eq(slot.light),
            ]
            next_light, next_fire = dimmer.light, dimmer.fire

        light, fire = Signal(len(slot.light), reset_less=True), Signal()
        with m.If(self.parked):
            # The first slot after a pause only shifts: the chips hold nothing of the picture.
            first = min(slot.cycles for slot in schedule.slots)
            m.d.sync += [timer.eq(first - 1 - timing.trim), self.parked.eq(~resume)]
        with m.Elif(end):
            m.d.sync += [
                timer.eq(slot.cycles),
                light.eq(next_light),
                fire.eq(next_fire & advance),
                closing.eq(self.frame),
                self.parked.eq(~advance),
            ]
            if schedule.tail:
                with m.If(ends_frame):
                    last = schedule.passes[-1][-1].cycles + schedule.tail
                    m.d.sync += timer.eq(last - 1 - timing.trim)
        with m.Else():
            m.d.sync += timer.eq(timer - 1)
        with m.If(advance):
            m.d.sync += self.row.eq(self.shift_row)

        m.d.sync += self.lit.eq(~end & (self.lit | (fire & (timer == light))))

        shift = left(timing.shift)
        if any(timing.may_cover_one_edge(slot.light) for slot in schedule.slots):
            brief = Signal()
            with m.If(end):
                m.d.sync += brief.eq(advance & (next_light < timing.two_edges - timing.trim))
            shift = Mux(brief, left(timing.shift + timing.two_edges), shift)
        m.d.comb += self.shift.eq(shift & ~self.parked)

        latching = Signal(timing.le_end)
        m.d.sync += latching.eq(Cat(advance, latching))
        m.d.comb += [self.began.eq(latching[0]), self.le.eq(latching[timing.le_start :].any())]
        return m
