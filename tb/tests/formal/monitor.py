"""What is proved: the datasheets' rules, as a monitor of the chain's pins.

Every bound comes from the table of parts, the panel file and the clock, and none from the plan.
"""

import math
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from itertools import count

from amaranth import Cat, Mux, Signal
from amaranth.asserts import AnySeq


@dataclass(frozen=True, kw_only=True)
class Bounds:
    """The least times between events, in half cycles; then the lengths of OE pulses, in cycles."""

    clk_high: int
    clk_low: int
    clk_period: int
    sdi_setup: int
    sdi_hold: int
    le_setup: int
    le_pulse: int
    le_hold: int
    turn_off: int
    blank: int
    shortest_pulse: int
    longest_plane: int
    longest_test: int


def bounds_of(panel, clock_hz, *, ddr):
    """For a chain of one kind of part."""
    (part,) = set(panel.parts)
    display, timing = panel.display, panel.timing
    cycle_ns = 10**9 / Fraction(clock_hz)

    def cycles(time_ns):
        return math.ceil(Fraction(time_ns) / cycle_ns)

    def halves(time_ns):
        """Even with no minimum, two events must not coincide.

        With a margin, an odd number of halves must do at a duty cycle of 40 or 60 %.
        """
        short = Fraction(1, 10) if ddr and margin else 0
        return next(n for n in count(1) if (Fraction(n, 2) - n % 2 * short) * cycle_ns >= time_ns)

    margin, multiplexed = timing.margin_ns, panel.panel.scan > 1
    handover_ns = part.sdo_delay_ns(panel.driver.vdd) + part.sdi_setup_ns
    low_ns = max(part.clk_pulse_ns, handover_ns if part.sdo_on_falling_edge else 0)
    period_ns = max(1000 / part.max_clock_mhz, part.clk_pulse_ns + low_ns, handover_ns)
    trim = round(Fraction(display.trim_ns) / cycle_ns)
    least = cycles(part.oe_pulse_ns) - trim
    lsb = max(cycles(display.lsb_ns or part.oe_pulse_ns), least)
    # A slow CLK period lets SDO come all the way back, through three registers.
    slow = cycles(period_ns + 2 * margin + timing.return_ns) + 3
    return Bounds(
        clk_high=halves(part.clk_pulse_ns + margin),
        clk_low=halves(low_ns + margin),
        clk_period=halves(period_ns + margin),
        sdi_setup=halves(part.sdi_setup_ns + margin),
        sdi_hold=halves(part.sdi_hold_ns + margin),
        le_setup=halves(part.le_setup_ns + margin),
        le_pulse=halves(part.le_pulse_ns + margin),
        le_hold=halves(part.le_hold_ns + margin),
        turn_off=halves(part.oe_delays(panel.driver.vdd, maximum=True).slow_ns * multiplexed),
        blank=halves(timing.blank_ns * multiplexed),
        shortest_pulse=cycles(part.oe_pulse_ns),
        longest_plane=max(lsb << display.depth - 1, 2 * least - 1) + trim,
        longest_test=cycles(timing.detect_ns) + 4 * slow,
    )


class Key(IntEnum):
    """How much of a key the latest edges spell. In both keys, OE is H L H H H."""

    HIGH = 0
    LOW_ONCE = 1
    LOW_LONGER = 2
    THIRD = 3
    FOURTH = 4


class Event:
    """Something that can happen at the start of a cycle, and for CLK in its middle too.

    `age` is the half cycles from the last one to the start of this cycle, up to `limit`.
    """

    def __init__(self, m, name, limit, first, second=0):
        self.at, self.limit = (first, second), limit
        self.age = Signal(range(limit + 1), init=limit, name=f"since_{name}")
        self.before = (self.age, Mux(first, 1, self.age + 1))
        self.since = tuple(Mux(at, 0, age) for at, age in zip(self.at, self.before, strict=True))
        m.d.sync += self.age.eq(Mux(self.since[1] >= limit, limit, self.since[1] + 1))

    def follows(self, other, halves):
        """It never comes less than `halves` after `other`."""
        ages = self.before if other is self else other.since
        return ~Cat(at & (age < halves) for at, age in zip(self.at, ages, strict=True)).any()


class Monitor:
    """Adds itself to `m`. Each of `rules` must be 1 in every cycle after reset.

    It is told two things that the pins do not show: `testing`, that diagnosis drives them, and
    `meant`, that the routine is at the third edge of a key.
    """

    def __init__(self, m, chain, bounds, *, ddr, testing, meant):
        def past(value, name, init=0):
            register = Signal(len(value), name=f"past_{name}", init=init)
            m.d.sync += register.eq(value)
            return register

        first, second, le, lit = chain.clk[0], chain.clk[1], chain.le, ~chain.oe_n
        was_high, was_le, was_lit = past(second, "clk"), past(le, "le"), past(lit, "lit")
        # Long enough for every rule but the blanking, and to tell that CLK has stopped.
        limit = 2 * max(bounds.clk_period, bounds.le_pulse) + 2
        rise = Event(m, "rise", limit, first & ~was_high, second & ~first)
        fall = Event(m, "fall", bounds.clk_low, ~first & was_high, ~second & first)
        sdi = Event(m, "sdi", bounds.sdi_setup, chain.sdi != past(chain.sdi, "sdi"))
        le_rise = Event(m, "le_rise", bounds.le_pulse, le & ~was_le)
        le_fall = Event(m, "le_fall", bounds.le_hold, ~le & was_le)
        dark = Event(m, "dark", bounds.turn_off, was_lit & ~lit)
        row = Event(m, "row", bounds.blank, chain.row != past(chain.row, "row"))

        lit_for = Signal(range(max(bounds.longest_plane, bounds.longest_test) + 2))
        m.d.sync += lit_for.eq(Mux(lit, lit_for + 1, 0))

        # Where OE moves at the very instant of an edge, the chips may see either level.
        edge, low = Cat(rise.at).any(), Mux(rise.at[0] & AnySeq(1), was_lit, lit)
        # A reset may find the chips in detection mode, so the first key has to be an exit key.
        key, detecting = Signal(range(len(Key))), Signal(init=1)
        with m.If(edge), m.Switch(key):
            with m.Case(Key.HIGH):
                m.d.sync += key.eq(Mux(low, Key.LOW_ONCE, Key.HIGH))
            with m.Case(Key.LOW_ONCE):
                m.d.sync += key.eq(Mux(low, Key.LOW_LONGER, Key.THIRD))
            with m.Case(Key.LOW_LONGER):
                m.d.sync += key.eq(Mux(low, Key.LOW_LONGER, Key.HIGH))
            with m.Case(Key.THIRD):
                m.d.sync += [key.eq(Key.FOURTH), detecting.eq(le)]
            with m.Default():
                m.d.sync += key.eq(Key.HIGH)
        third, fourth, fifth = (edge & (key == k) for k in (Key.LOW_ONCE, Key.THIRD, Key.FOURTH))

        self.rise, self.row, self.lit, self.lit_for = rise, row, lit, lit_for
        self.dark = dark
        self.edge, self.key, self.detecting = edge, key, detecting
        self.entered, self.left = fifth & detecting, fifth & ~detecting
        self.rules = {
            "clk_high": fall.follows(rise, bounds.clk_high),
            "clk_low": rise.follows(fall, bounds.clk_low),
            "clk_period": rise.follows(rise, bounds.clk_period),
            "clk_whole_cycles": (first == second) | ddr,
            "sdi_setup": rise.follows(sdi, bounds.sdi_setup),
            "sdi_hold": sdi.follows(rise, bounds.sdi_hold),
            "le_setup": le_rise.follows(rise, bounds.le_setup),
            "le_pulse": le_fall.follows(le_rise, bounds.le_pulse),
            "le_hold": rise.follows(le_fall, bounds.le_hold),
            "le_only_in_entry_key": ~(edge & le) | fourth,
            "no_key_by_accident": ~(third & ~low) | meant,
            "keys_are_whole": ~((fourth | fifth) & low),
            "keys_alternate": ~fourth | (le != detecting),
            "oe_pulse": ~(was_lit & ~lit) | (lit_for >= bounds.shortest_pulse),
            "oe_bounded": lit_for <= Mux(testing, bounds.longest_test, bounds.longest_plane),
            "rows_change_in_the_dark": ~(row.at[0] & (lit | was_lit)),
            "no_ghost": row.follows(dark, bounds.turn_off),
            "blanking": ~lit | (row.since[0] >= bounds.blank),
        }
