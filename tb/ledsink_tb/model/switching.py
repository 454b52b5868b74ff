"""When the outputs conduct: OE's pulses, as each kind of chip delays them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from ledsink.parts import Part
from ledsink_tb.model.bit_layout import BitLayout
from ledsink_tb.model.intervals import to_ps
from ledsink_tb.model.unknowns import Unknowns

_OPEN = 1 << 62
#: The mask of every output.
_ALL = -1


@dataclass
class _Span:
    start_ps: int
    #: `_OPEN` while OE is low.
    end_ps: int
    outputs: int


def _delays_ps(part: Part, vdd: float, unknowns: Unknowns) -> tuple[int, int]:
    """From OE to the outputs turning on, and to their turning off."""
    if unknowns.slow_edge == "neither":
        return 0, 0
    delays = part.oe_delays(vdd, maximum=unknowns.oe_corner == "maximum")
    slow_ps, fast_ps = to_ps(delays.slow_ns), to_ps(delays.fast_ns)
    return (
        fast_ps if unknowns.slow_edge == "off" else slow_ps,
        fast_ps if unknowns.slow_edge == "on" else slow_ps,
    )


def _both(first: int, second: int) -> int:
    """The outputs in both masks. A mask of a long chain is not copied if it need not be."""
    return second if first == _ALL else first if second == _ALL else first & second


class Switching:
    """An output that is still on after OE has risen keeps the data that it had.

    If the next pulse turns it on before it has gone off, it simply stays on.
    """

    def __init__(self, layout: BitLayout, vdd: float, unknowns: Unknowns) -> None:
        parts = {id(part): part for part in layout.parts}  # A part is slow to hash.
        delays = {key: _delays_ps(part, vdd, unknowns) for key, part in parts.items()}
        pairs = set(delays.values())

        def outputs_with(pair: tuple[int, int]) -> int:
            if len(pairs) == 1:
                return _ALL
            return layout.select(lambda part, _: delays[id(part)] == pair)

        #: For each pair of delays, the outputs that have it.
        self._groups = {pair: outputs_with(pair) for pair in pairs}
        #: One for each group while OE is low, and those that OE has ended but the chips have not.
        self._open: list[_Span] = []
        self._ending: list[_Span] = []
        self._taken_ps = -_OPEN

    def switch_on(self, time_ps: int) -> None:
        """OE falls."""
        self._open = [_Span(time_ps + on, _OPEN, mask) for (on, _), mask in self._groups.items()]

    def switch_off(self, time_ps: int, latches: int) -> None:
        """OE rises."""
        for span, (_, off_ps) in zip(self._open, self._groups, strict=True):
            outputs = _both(span.outputs, latches)
            self._ending.append(_Span(span.start_ps, time_ps + off_ps, outputs))
        self._open = []

    def take(self, time_ps: int, latches: int) -> Iterator[tuple[int, int, int]]:
        """(from, to, the outputs that were on) since the last call; `latches` held throughout."""
        from_ps, self._taken_ps = self._taken_ps, max(self._taken_ps, time_ps)
        spans = [
            (max(span.start_ps, from_ps), min(span.end_ps, time_ps), _both(span.outputs, data))
            for group, data in ((self._ending, _ALL), (self._open, latches))
            for span in group
        ]
        self._ending = [span for span in self._ending if span.end_ps > time_ps]
        spans = [span for span in spans if span[0] < span[1]]
        for start_ps, end_ps in pairwise(sorted({time for span in spans for time in span[:2]})):
            on = 0
            for first_ps, last_ps, outputs in spans:
                if first_ps <= start_ps < last_ps:
                    on = on | outputs if on else outputs
            yield start_ps, end_ps, on
