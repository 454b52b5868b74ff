"""The shift registers of all chips, end to end."""

from ledsink_tb.model.bit_layout import BitLayout

_WINDOW = 64


class ShiftRegister:
    """The bits, and which of them are still the power-up's.

    Plain shifts touch only a short window that holds the bits about to leave and those that just
    came, so that an edge costs the same in a long chain as in a short one.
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
        #: The last bit of each lane.
        self.last = self._window >> self._top

    def read(self) -> tuple[int, int]:
        """The contents, and the mask of those that are unknown."""
        if moved := self._pending * self._lanes:
            everything = self._layout.everything
            bits = self._bits << moved | self._window & (1 << moved) - 1
            self.write(bits & everything, unknown=self._unknown << moved & everything)
        return self._bits, self._unknown

    def cut(self, lane: int, chip: int | None, level: int) -> None:
        """Make a chip shift in `level` whatever it is sent. No chip mends the lane."""
        if chip is None:
            self._cuts.pop(lane, None)
        else:
            mask = self._layout.out0(lane, chip)
            self._cuts[lane] = (mask, mask if level else 0)

    def shift(self, sdi: int) -> None:
        """An edge on which every chip shifts."""
        if self._cuts:
            self.clock(sdi, hold=0, load=0, result=0)
            return
        self._window = window = (self._window << self._lanes | sdi) & self._window_mask
        self.last = window >> self._top
        self._pending += 1
        if self._pending == self._length:
            self.read()

    def clock(self, sdi: int, *, hold: int, load: int, result: int) -> None:
        """An edge on which the bits in `hold` stay, those in `load` take `result`, others shift."""
        old, old_unknown = self.read()
        new, unknown = old << self._lanes | sdi, old_unknown << self._lanes
        for mask, level in self._cuts.values():
            new, unknown = new & ~mask | level, unknown & ~mask
        shifting = self._layout.everything & ~(hold | load)
        self.write(
            new & shifting | old & hold | result & load,
            unknown=unknown & shifting | old_unknown & hold,
        )
