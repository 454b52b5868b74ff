"""Results that no real chain gives, and that point to a capture which was misread."""

import math

from ledsink_tb.check.findings import finding
from ledsink_tb.model import Violation

_SECOND_PS = 10**12
_HOUR_PS = 3600 * _SECOND_PS
#: The parts' shortest pulse is 6 ns, and their shortest CLK period 33 ns.
_SHORTEST_CAPTURE_PS, _SHORTEST_PERIOD_PS = 5000, 2000
#: Even a driver that toggles its pins from a script clocks faster than this.
_LONGEST_PERIOD_PS = _SECOND_PS // 5
_UNITS = (
    ("hours", _HOUR_PS), ("s", _SECOND_PS), ("ms", 10**9), ("us", 10**6), ("ns", 10**3), ("ps", 1)
)  # fmt: skip
WRONG_UNIT = (
    "The unit of time is wrong. Check the file's $timescale or time column, "
    "or give --time-unit or --sample-rate."
)


class ClockMonitor:
    """Keeps the extremes of the time between edges."""

    def __init__(self) -> None:
        self._first_ps: int | None = None
        self._last_ps = 0
        self._shortest_ps: float = math.inf
        self._longest_ps = self._longest_end_ps = 0

    def edge(self, time_ps: int) -> None:
        """CLK rose."""
        period_ps, self._last_ps = time_ps - self._last_ps, time_ps
        if self._first_ps is None:
            self._first_ps = time_ps
            return
        if period_ps < self._shortest_ps:
            self._shortest_ps = period_ps
        if period_ps > self._longest_ps:
            self._longest_ps, self._longest_end_ps = period_ps, time_ps

    def findings(self, start_ps: int, end_ps: int, edges: int, clk_name: str) -> list[Violation]:
        """Judge a capture with these ends and so many edges."""
        found = []
        if not edges:
            cause = (
                f"{clk_name} is not the clock (see --map), the analyser's threshold or rate misses "
                "its pulses, or the capture was taken while the driver was idle."
            )
            found.append(finding("no-clock", start_ps, "no data was checked", cause=cause))
        time_ps, periods, span_ps = start_ps, edges - 1, self._last_ps - (self._first_ps or 0)
        if end_ps - start_ps < _SHORTEST_CAPTURE_PS:
            detail = f"it lasts {_duration(end_ps - start_ps)}"
        elif periods > 0 and span_ps < periods * _SHORTEST_PERIOD_PS:
            detail = f"edges are {_duration(span_ps / periods)} apart"
        elif periods > 0 and self._shortest_ps >= _LONGEST_PERIOD_PS:
            detail = f"edges are at least {_duration(self._shortest_ps)} apart"
        elif self._longest_ps >= _HOUR_PS:
            time_ps = self._longest_end_ps
            detail = f"two edges are {_duration(self._longest_ps)} apart"
        elif end_ps - start_ps >= 24 * _HOUR_PS:
            detail = f"it lasts {_duration(end_ps - start_ps)}"
        else:
            return found
        return [*found, finding("time-scale", time_ps, detail, cause=WRONG_UNIT)]


def _duration(time_ps: float) -> str:
    unit, size = next((pair for pair in _UNITS if time_ps >= pair[1]), _UNITS[-1])
    return f"{time_ps / size:.4g} {unit}"
