"""The shift registers of all chips, end to end."""

from collections import deque

from ledsink_tb.model.bit_layout import BitLayout

_WINDOW = 64


class ShiftRegister:
    """The bits, and which of them are still the power-up's.

    Plain shifts touch only a short window that holds the bits about to leave and those that just
    came, so that an edge costs the same in a long chain as in a short one. Once a window is used
    up, the contents are kept as a queue of windows until they are next read.
    """

    def __init__(self, layout: BitLayout, contents: int) -> None:
        self._layout = layout
        self._lanes = layout.lanes
        self._length = min(layout.width, _WINDOW)
        self._window_mask = (1 << self._length * self._lanes) - 1
        self._top = (self._length - 1) * self._lanes
        self._cuts: dict[int, tuple[int, int]] = {}
        self.write(contents, unknown=layout.everything)

    def write(self, bits: int, *, unknown: int) -> None:
        """Replace the contents."""
        self._bits, self._unknown = bits, unknown
        self._window = bits >> self._layout.bits - self._length * self._lanes
        self._pending = 0
        #: Once the window has been used up: the contents, oldest first, and the shifts so far.
        self._queue: deque[bytes] | None = None
        self._queued = 0
        #: The last bit of each lane.
        self.last = self._window >> self._top

    def read(self) -> tuple[int, int]:
        """The contents, and the mask of those that are unknown."""
        if self._queue is not None:
            self._bits = int.from_bytes(b"".join(self._queue), "big")
        if shifts := self._queued + self._pending:
            everything, moved = self._layout.everything, self._pending * self._lanes
            bits = self._bits << moved | self._window & (1 << moved) - 1
            unknown = self._unknown << min(shifts, self._layout.width) * self._lanes
            self.write(bits & everything, unknown=unknown & everything)
        return self._bits, self._unknown

    def cut(self, lane: int, chip: int | None, level: int) -> None:
        """Make a chip shift in `level` whatever it is sent. No chip mends the lane."""
        if chip is None:
            self._cuts.pop(lane, None)
        else:
            mask = self._layout.out0(lane, chip)
            self._cuts[lane] = (mask, mask if level else 0)

    @property
    def is_cut(self) -> bool:
        return bool(self._cuts)

    def shift_many(self, sdi: int, edges: int) -> int:
        """Edges on which every chip shifts, with no cut. Returns `last` as it was after each.

        That and `sdi` have a bit for each lane at each edge, with the first edge's the highest.
        """
        (bits, unknown), moved = self.read(), edges * self._lanes
        bits, everything = bits << moved | sdi, self._layout.everything
        self.write(bits & everything, unknown=unknown << moved & everything)
        return bits >> self._layout.bits - self._lanes & (1 << moved) - 1

    def shift(self, sdi: int) -> None:
        """An edge on which every chip shifts."""
        if self._cuts:
            self.clock(sdi, hold=0, load=0, result=0)
            return
        self._window = window = (self._window << self._lanes | sdi) & self._window_mask
        self.last = window >> self._top
        self._pending += 1
        if self._pending == self._length:
            self._next_window()

    def _next_window(self) -> None:
        """The window holds only new bits. Queue them, and fetch the next that are to leave."""
        if self._length < _WINDOW:  # The window is the whole register.
            self.read()
            return
        size, windows = _WINDOW * self._lanes // 8, self._layout.width // _WINDOW + 1
        if self._queue is None:
            octets = self._bits.to_bytes(windows * size, "big")
            parts = (octets[start : start + size] for start in range(0, len(octets), size))
            self._queue = deque(parts, maxlen=windows)
        self._queue.append(self._window.to_bytes(size, "big"))
        self._queued, self._pending = self._queued + _WINDOW, 0
        oldest = int.from_bytes(self._queue[0] + self._queue[1], "big")
        self._window = oldest >> self._layout.width % _WINDOW * self._lanes & self._window_mask
        self.last = self._window >> self._top

    def clock(self, sdi: int, *, hold: int, load: int, result: int) -> None:
        """An edge on which the bits in `hold` stay, those in `load` take `result`, others shift."""
        if load is self._layout.everything and not hold:
            self.write(result, unknown=0)
            return
        old, old_unknown = self.read()
        new, unknown = old << self._lanes | sdi, old_unknown << self._lanes
        for mask, level in self._cuts.values():
            new, unknown = new & ~mask | level, unknown & ~mask
        shifting = self._layout.everything & ~(hold | load)
        self.write(
            new & shifting | old & hold | result & load,
            unknown=unknown & shifting | old_unknown & hold,
        )
