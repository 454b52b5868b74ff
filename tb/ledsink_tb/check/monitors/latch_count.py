"""Counts the bits that are shifted in from one latch to the next."""

from collections import Counter
from collections.abc import Sequence

from ledsink.parts import Part
from ledsink.wording import count
from ledsink_tb.check.findings import finding
from ledsink_tb.check.monitors.chain_length import chain_of
from ledsink_tb.model import Violation
from ledsink_tb.model.keys import HISTORY_EDGES as KEY_EDGES

#: Only so many different counts are kept, so that memory does not grow with the capture.
_MOST_COUNTS = 256


class LatchMonitor:
    """A latch is a fall of LE, other than the entry key's.

    Sound drivers do shift more than a chain's length: to clear it, in a handshake, and to test it
    between whole frames. Those latches pass, as does one that follows no edge at all.
    """

    def __init__(self, parts: Sequence[Part]) -> None:
        self._parts = parts
        self._width = sum(part.outputs for part in parts)
        #: The numbers of bits between two latches, or between an entry key and a latch.
        self.lengths: set[int] = set()
        #: Whether the edges of an exit key were also the bits of a whole frame.
        self.key_in_frame = False
        #: The latest fall of LE, until the next edge shows whether it was a key's.
        self.pending: tuple[int, int, int] | None = None
        self._latch_edge: int | None = None
        self._entry_edge: int | None = None
        #: The time and count of the first latch, whose frame may have begun before the capture.
        self._first: tuple[int, int] | None = None
        self._keys = 0
        self._handshake = self._keys_seen = False
        self._whole_frames = 0
        #: The time and count of the first latch that follows an entry key by too many bits.
        self._overfilled: tuple[int, int] | None = None
        self._wrong: Counter[int] = Counter()
        self._wrong_ps: dict[int, int] = {}

    def le_fell(self, time_ps: int, edges: int, zeros: int) -> None:
        """LE fell after `edges` edges in all, of which the last `zeros` shifted in zeros."""
        self.settle()
        self.pending = (time_ps, edges, zeros)

    def key(self, kind: str, edges: int) -> None:
        """A key is complete."""
        if kind == "entry":
            self.pending, self._entry_edge = None, edges
        elif not self._keys_seen:  # The capture may have begun within this handshake.
            self._wrong = Counter({n: times for n, times in self._wrong.items() if n < self._width})
        self._keys += 1
        self._handshake = self._keys_seen = True

    def measurement(self) -> None:
        """A result is about to be shifted out."""
        self._handshake = True

    def settle(self) -> None:
        """Judge the pending latch, which was not a key's."""
        if self.pending is None:
            return
        (time_ps, edges, zeros), self.pending = self.pending, None
        bits = edges - (self._latch_edge or 0)
        if len(self.lengths) < _MOST_COUNTS:
            self.lengths.add(bits if self._entry_edge is None else edges - self._entry_edge)
        if self._entry_edge is not None and edges - self._entry_edge > self._width:
            self._overfilled = self._overfilled or (time_ps, edges - self._entry_edge)
        if bits == self._width:
            self._whole_frames += 1
            self.key_in_frame |= self._keys > 0 and self._entry_edge is None
        elif bits > self._width and (self._handshake or zeros >= self._width):
            pass
        elif self._latch_edge is None:
            self._first = (time_ps, bits)
        elif bits > self._keys * KEY_EDGES and (
            bits in self._wrong or len(self._wrong) < _MOST_COUNTS
        ):
            self._wrong[bits] += 1
            self._wrong_ps.setdefault(bits, time_ps)
        # So early an LE pulse may be that of an entry key which began before the capture.
        self._handshake = self._latch_edge is None and 0 < edges < KEY_EDGES
        self._latch_edge, self._entry_edge, self._keys = edges, None, 0

    def findings(self) -> list[Violation]:
        """The commonest wrong count, if there is one."""
        wrong, times_ps, width = self._wrong.copy(), dict(self._wrong_ps), self._width
        if self._first:
            time_ps, bits = self._first
            if bits in wrong or (bits == self._latch_edge and bits > width):  # Or it is alone.
                wrong[bits] += 1
                times_ps[bits] = time_ps
        for bits, times in list(wrong.items()):
            # A test of the chain fills it at least once between two frames.
            if bits > 2 * width and times <= self._whole_frames + (bits > 4 * width):
                del wrong[bits]
        if self._overfilled and not wrong and not self._whole_frames and width not in self.lengths:
            time_ps, bits = self._overfilled
            wrong[bits], times_ps[bits] = 1, time_ps
        if not wrong:
            return []
        bits = wrong.most_common(1)[0][0]
        detail = f"{bits:,} of {width:,} bits" if bits < width else f"{bits:,} bits, not {width:,}"
        return [
            finding(
                "latch-length", times_ps[bits], detail, cause=self._cause(bits), count=wrong.total()
            )
        ]

    def _cause(self, bits: int) -> str | None:
        parts = chain_of(self._parts, bits)
        chips = f"the driver takes the chain for {count(len(parts), 'chip')}" if parts else None
        if bits < self._width and bits % 8 == 0 and self._width % bits == 0:
            each = "LE is pulsed after each byte or word, as an SPI chip select is"
            return f"{each}, or {chips}." if chips else f"{each}."
        if chips:
            return f"--chips is wrong, or {chips}."
        if abs(bits - self._width) == 1:
            return "The driver's loop is off by one, or CLK has a glitch."
        return None
