"""The limits of a chain as counts of one clock's cycles, for showing pictures.

Time is cut into slots. A slot latches the plane that the slot before it shifted in, lights it,
and shifts in the next. LE comes at its start; the OE pulse and the shifting both end at its end.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import count

from ledsink.panel import Panel
from ledsink.plan.limits import Limits, exact

#: The dimmer multiplies one bit a cycle, and needs a slot this long to work out the next pulse.
DIMMER_CYCLES = 12


@dataclass(frozen=True, kw_only=True)
class ClkWaveform:
    """The waveform that repeats while shifting. Times are in half cycles.

    It lasts whole cycles: one CLK period, or two where a period is an odd number of halves.
    Each bit ends with the high phase of its CLK pulse.
    """

    period: int
    high: int
    #: When SDI moves on to the second bit, if there is one.
    second_bit: int | None = None

    @property
    def bits(self) -> int:
        return 1 if self.second_bit is None else 2

    @property
    def cycles(self) -> int:
        return self.period * self.bits // 2

    @property
    def low(self) -> int:
        return self.period - self.high

    def clk(self, half: int) -> bool:
        return half % self.period >= self.low

    def ends_bit(self, cycle: int) -> bool:
        return 2 * (cycle + 1) in (2 * self.cycles, self.second_bit)


def _clk_waveform(limits: Limits, half_ns: Fraction, ddr: bool) -> ClkWaveform:
    """The fastest legal waveform, with its CLK pulse as far from both minimums as can be."""
    step = 1 if ddr else 2

    def halves(*times: Fraction) -> int:
        return step * max(1, math.ceil(max(times) / (half_ns * step)))

    setup, hold = halves(limits.sdi_setup), halves(limits.sdi_hold)
    # SDI and LE move as CLK falls, so the high phase also covers their times after an edge.
    least_high = halves(limits.high, limits.sdi_hold, limits.le_setup)
    least_low = halves(limits.low, limits.sdi_setup)
    for period in count(max(halves(limits.period), least_high + least_low), step):
        middle = (least_high + period - least_low) / 2
        highs = range(least_high, period - least_low + 1, step)
        for high in sorted(highs, key=lambda high: abs(high - middle)):
            if period % 2 == 0:
                return ClkWaveform(period=period, high=high)
            for change in (period - 1, period + 1):
                if period - high + hold <= change <= 2 * period - high - setup:
                    return ClkWaveform(period=period, high=high, second_bit=change)
    raise AssertionError("an even period always works")


@dataclass(frozen=True, kw_only=True)
class CycleCounts:
    """Counts of cycles. On-times are counted before `trim`, which the pin adds to every pulse."""

    cycle_ns: Fraction
    clk: ClkWaveform
    #: One whole lane of bits.
    shift: int
    #: LE is high from `le_start` until `le_end`, counted from the start of the slot.
    le_start: int
    le_end: int
    #: The earliest fall of OE in a slot, and in a slot that changes row.
    dark: int
    row_dark: int
    #: The earliest start of the shifting.
    shift_start: int
    #: The LSB time: the on-time of plane 0 at full brightness.
    lsb: int
    trim: int
    #: The least on-time that makes a legal pulse.
    min_on_time: int
    #: An OE pulse this long covers the last two CLK edges of its slot. A shorter one could cover
    #: just one, which is half a key, so then the shifting finishes this much earlier.
    two_edges: int
    dimming: bool

    def may_cover_one_edge(self, on_time: int) -> bool:
        """Whether a slot with this on-time at full brightness can have so short a pulse."""
        return (self.min_on_time if self.dimming else on_time) + self.trim < self.two_edges

    def slot(self, on_time: int, *, new_row: bool = False) -> int:
        """The shortest slot for this on-time."""
        early = self.two_edges if self.may_cover_one_edge(on_time) else 0
        return max(
            self.shift_start + self.shift + early,
            (self.row_dark if new_row else self.dark) + on_time + self.trim,
            DIMMER_CYCLES if self.dimming else 0,
        )


def display_cycles(panel: Panel, limits: Limits, clock_hz: float, *, ddr: bool) -> CycleCounts:
    cycle_ns = 10**9 / exact(clock_hz)

    def cycles(time_ns: Fraction) -> int:
        return math.ceil(time_ns / cycle_ns)

    clk = _clk_waveform(limits, cycle_ns / 2, ddr)
    # With any margin for skew, LE does not rise at the very instant that OE does.
    le_start = 1 if limits.margin else 0
    le_end = le_start + cycles(limits.le_pulse)
    le_hold_halves = max(1, cycles(2 * limits.le_hold))
    dark = le_end + cycles(limits.wake)
    trim = round(exact(panel.display.trim_ns) / cycle_ns)
    min_on_time = max(1, cycles(limits.oe_pulse) - trim)
    lsb_ns = limits.oe_pulse if panel.display.lsb_ns is None else exact(panel.display.lsb_ns)
    return CycleCounts(
        cycle_ns=cycle_ns,
        clk=clk,
        shift=panel.layout.outputs // clk.bits * clk.cycles,
        le_start=le_start,
        le_end=le_end,
        dark=dark,
        # The row changes one cycle after OE has risen.
        row_dark=max(dark, 1 + max(1, cycles(limits.blank))),
        # The slot's plane is read from a table in its first cycle.
        shift_start=max(1, le_end + math.ceil((le_hold_halves - clk.low) / 2)),
        lsb=max(cycles(lsb_ns), min_on_time),
        trim=trim,
        min_on_time=min_on_time,
        two_edges=(clk.high + clk.period) // 2 + 1,
        dimming=panel.display.dimming,
    )
