"""Adds up the light of many LEDs at once."""

import numpy as np
from numpy.typing import NDArray

from ledsink_tb.model.bit_layout import BitLayout

#: So many different sets of LEDs may wait to be added to the counters, for each row.
_MOST_OWED = 32
#: What an int64 holds: 106 days. A capture with the wrong unit of time may be longer.
_MOST_PS = 2**63 - 1


class Meter:
    """One counter per LED.

    Times for the same LEDs are summed first, so that an OE pulse costs little in a long chain.
    """

    def __init__(self, layout: BitLayout, rows: int) -> None:
        self._layout = layout
        #: Only for the rows that have had light.
        self._counters: dict[int, NDArray[np.int64]] = {}
        #: For each row, the time that is not yet in its counters, by the mask of LEDs.
        self._owed: list[dict[int, int]] = [{} for _ in range(rows)]
        #: No counter is above this.
        self._total_ps = 0

    def add(self, row: int, leds: int, length_ps: int) -> None:
        """Credit every LED in the mask `leds`. A length of 0 or less adds nothing."""
        if leds and length_ps > 0:
            owed = self._owed[row]
            owed[leds] = owed.get(leds, 0) + length_ps
            if len(owed) > _MOST_OWED:
                self._settle(row)

    def _settle(self, row: int) -> None:
        owed, bits = self._owed[row], self._layout.bits
        octets = b"".join(leds.to_bytes(bits // 8 + 1, "little") for leds in owed)
        masks = np.frombuffer(octets, np.uint8).reshape(len(owed), -1)
        lit = np.unpackbits(masks, axis=1, count=bits, bitorder="little")
        self._total_ps += sum(owed.values())
        light = np.einsum("m,mb->b", np.array(list(owed.values()), self._kind), lit)
        self._counters[row] = self._counters.get(row, 0) + light
        owed.clear()

    @property
    def _kind(self) -> type:
        return np.int64 if self._total_ps <= _MOST_PS else object

    def take(self) -> NDArray[np.int64]:
        """The counters as [row, lane, position]. They start again from 0."""
        for row, owed in enumerate(self._owed):
            if owed:
                self._settle(row)
        light: NDArray[np.int64] = np.zeros((len(self._owed), self._layout.bits), self._kind)
        for row, counters in self._counters.items():
            light[row] = counters
        self._counters, self._total_ps = {}, 0
        return light.reshape(len(light), -1, self._layout.lanes).transpose(0, 2, 1)
