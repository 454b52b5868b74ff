"""The shortest intervals that a chain allows, from the table of parts."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ledsink.parts import Part
from ledsink_tb.model.rules import Log
from ledsink_tb.model.unknowns import Unknowns

#: The time of an event that has not happened. Intervals since then are too long to be watched.
NEVER = -(1 << 62)
_LONGEST_PS = 1 << 60


def to_ps(time_ns: float) -> int:
    """Round nanoseconds to whole picoseconds."""
    return round(time_ns * 1000)


def sdo_on_falling_edge(part: Part, unknowns: Unknowns) -> bool:
    """Whether the part's SDO moves on the falling CLK edge under this reading."""
    return part.sdo_on_falling_edge and unknowns.sdo_edge == "falling"


class Interval:
    """The minimums that apply to one kind of interval, such as CLK low.

    A length of `watch_ps` or more breaks no rule and sets no record, so callers skip `check`.
    """

    def __init__(self, log: Log, needs_ns: dict[str, Iterable[float]]) -> None:
        self._log = log
        worst = {rule: to_ps(max(needs, default=0)) for rule, needs in needs_ns.items()}
        self._needs_ps = {rule: need for rule, need in worst.items() if need > 0}
        self._longest_need_ps = max(self._needs_ps.values(), default=0)
        self.watch_ps = _LONGEST_PS if self._needs_ps else 0

    def check(self, time_ps: int, length_ps: int) -> None:
        """Judge an interval that ended at `time_ps`."""
        if length_ps < self.watch_ps:
            for rule, needed_ps in self._needs_ps.items():
                self._log.measured(rule, time_ps, length_ps, needed_ps)
            self.watch_ps = max(length_ps, self._longest_need_ps)

    def watched(self, lengths_ps: NDArray[np.int64]) -> NDArray[np.intp]:
        """Which of the next intervals `check` would not skip, if it were given them in turn."""
        short = np.flatnonzero(lengths_ps < self.watch_ps)
        if len(short) > 1:
            records_ps = np.minimum.accumulate(lengths_ps[short[:-1]])
            still = lengths_ps[short[1:]] < np.maximum(records_ps, self._longest_need_ps)
            short = short[np.append(True, still)]
        return short


class Intervals:
    """Every timed rule of a chain. A shared pin must suit the slowest chip, SDI only the first."""

    def __init__(
        self,
        log: Log,
        parts: Sequence[Part],
        vdd: float,
        unknowns: Unknowns,
        *,
        blank_ns: float,
        settle_ns: float,
        break_ns: float,
    ) -> None:
        def interval(rule: str, needs_ns: Iterable[float]) -> Interval:
            return Interval(log, {rule: needs_ns})

        def cascade_ns(*, falling: bool) -> list[float]:
            return [
                sender.sdo_delay_ns(vdd) + receiver.sdi_setup_ns
                for sender, receiver in pairwise(parts)
                if sdo_on_falling_edge(sender, unknowns) == falling
            ]

        pulses_ns = [part.clk_pulse_ns for part in parts]
        periods_ns = [1000 / part.max_clock_mhz for part in parts]
        self.clk_high = interval("clk-high", pulses_ns)
        self.clk_low = Interval(log, {"clk-low": pulses_ns, "cascade": cascade_ns(falling=True)})
        self.period = Interval(
            log, {"clk-period": periods_ns, "cascade": cascade_ns(falling=False)}
        )
        self.sdi_setup = interval("sdi-setup", [parts[0].sdi_setup_ns])
        self.sdi_hold = interval("sdi-hold", [parts[0].sdi_hold_ns])
        self.le_width = interval("le-width", (part.le_pulse_ns for part in parts))
        self.le_setup = interval("le-setup", (part.le_setup_ns for part in parts))
        self.le_hold = interval("le-hold", (part.le_hold_ns for part in parts))
        self.oe_width = interval("oe-width", (part.oe_pulse_ns for part in parts))
        self.detect = interval("detect-wait", [unknowns.detect_ns])
        self.wake = interval("wake", [unknowns.wake_ns])
        self.turn_off = interval(
            "row-ghost", (part.oe_delays(vdd, maximum=True).slow_ns for part in set(parts))
        )
        self.blank = interval("row-blank", [blank_ns])
        self.settle = interval("row-blank", [settle_ns])
        self.no_row = interval("row-break", [break_ns])
