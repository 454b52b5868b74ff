"""Feeds a capture's levels to the model and to the scan decoder."""

from dataclasses import replace

from ledsink_tb.check.readers.capture import MOST_CACHED
from ledsink_tb.check.scans import ScanDecoder
from ledsink_tb.check.signal_map import NAMES, SignalMap
from ledsink_tb.model import Chain, Violation

#: A warning of the checker's own: the model knows only 0 and 1.
UNDEFINED_LEVEL = "undefined-level"
_CLK_LE_OE = 0b111


class Replay:
    """Starts once CLK, LE and OE are defined. A pin that is undefined later keeps its level."""

    def __init__(self, pins: SignalMap, chain: Chain, decoder: ScanDecoder) -> None:
        self._pins, self._chain, self._decoder = pins, chain, decoder
        self._unpacked: dict[int, tuple[int, int, int, int, int]] = {}
        self._all = (1 << pins.bits) - 1
        self._sdo_at, self._row_at = pins.offsets["sdo"], pins.offsets["row"]
        self._inputs = (1 << self._sdo_at) - 1
        self._lane_mask = (1 << pins.widths["sdi"]) - 1
        self._levels, self._undefined = 0, self._all
        self._moved = 0
        self.start_ps: int | None = None
        self.edges = 0
        self.undefined: Violation | None = None
        #: From the first entry key to the exit key after it.
        self.handshake_ps: list[int] = []
        chain.on_key = self._on_key
        if pins.widths["sdo"]:
            chain.on_measurement = decoder.begin

    @property
    def sdo_moved(self) -> bool:
        """Whether every lane's SDO has changed at least once."""
        return self._moved >> self._sdo_at == self._lane_mask

    def feed(self, time_ps: int, levels: int) -> None:
        """Take the packed levels of one instant."""
        sdo_undefined = 0
        if self._undefined or levels > self._all:
            sdo_undefined = self._undefined >> self._sdo_at
            levels = self._resolve(time_ps, levels)
            if self.start_ps is None:
                if self._undefined & _CLK_LE_OE:
                    return
                # As if LE had just moved, so that the model gets these levels but sees no edge.
                self.start_ps, self._levels = time_ps, levels ^ 0b010
        before, self._levels = self._levels, levels
        moved = before ^ levels
        self._moved |= moved
        if moved & self._inputs:
            clk, le, oe_n, sdi, row = self._unpacked.get(levels) or self._unpack(levels)
            self._chain.step(time_ps, clk, le, oe_n, sdi, row)
            if clk and moved & 1:
                self.edges += 1
                if self._decoder.reading:
                    self._decoder.sample(-1 if sdo_undefined else before >> self._sdo_at)

    def finish(self) -> None:
        """The capture is over: its last SDO may be the last bit of a result."""
        if self._decoder.reading and not self._undefined >> self._sdo_at:
            self._decoder.sample(self._levels >> self._sdo_at)
        self._decoder.abandon()

    def _unpack(self, levels: int) -> tuple[int, int, int, int, int]:
        sdi, row = levels >> 3 & self._lane_mask, (levels & self._inputs) >> self._row_at
        pins = (levels & 1, levels >> 1 & 1, levels >> 2 & 1, sdi, row)
        if len(self._unpacked) < MOST_CACHED:
            self._unpacked[levels] = pins
        return pins

    def _resolve(self, time_ps: int, levels: int) -> int:
        undefined = levels >> self._pins.bits
        lost = undefined & ~self._undefined & self._inputs
        if lost and self.undefined:
            self.undefined = replace(self.undefined, count=self.undefined.count + 1)
        elif lost and self.start_ps is not None:
            pin = next(pin for pin in NAMES if self._pins.mask(pin) & lost)
            message = f"{pin.upper()} becomes X or Z, and is taken to keep its level"
            self.undefined = Violation(UNDEFINED_LEVEL, time_ps, None, None, message)
        self._undefined = undefined
        return levels & self._all & ~undefined | self._levels & undefined

    def _on_key(self, time_ps: int, kind: str) -> None:
        self._decoder.abandon()
        if (len(self.handshake_ps), kind) in ((0, "entry"), (1, "exit")):
            self.handshake_ps.append(time_ps)
