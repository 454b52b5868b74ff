"""Adds up the light of many LEDs at once."""

from ledsink_tb.model.bit_layout import BitLayout


class Meter:
    """One counter per LED, bit-sliced: integer k of a row holds bit k of every counter.

    Times for the same LEDs are summed first, so that an OE pulse costs little in a long chain.
    """

    def __init__(self, layout: BitLayout, rows: int) -> None:
        self._layout = layout
        self._rows: list[list[int]] = [[] for _ in range(rows)]
        #: For each row, the LEDs that were credited last, and the time not yet in their counters.
        self._owed = [(0, 0)] * rows

    def add(self, row: int, leds: int, length_ps: int) -> None:
        """Credit every LED in the mask `leds`. A length of 0 or less adds nothing."""
        if not leds or length_ps <= 0:
            return
        last, owed_ps = self._owed[row]
        if leds is not last and leds != last:
            self._settle(row)
            owed_ps = 0
        self._owed[row] = (leds, owed_ps + length_ps)

    def _settle(self, row: int) -> None:
        (leds, length_ps), self._owed[row] = self._owed[row], (0, 0)
        slices = self._rows[row]
        slices += [0] * (length_ps.bit_length() - len(slices))
        carry = 0
        for k, old in enumerate(slices):
            if length_ps >> k & 1:
                slices[k] = old ^ leds ^ carry
                carry = old & leds | carry  # A carry only arises within `leds`.
            elif carry:
                slices[k] = old ^ carry
                carry &= old
        if carry:
            slices.append(carry)

    def take(self) -> list[list[list[int]]]:
        """The counters as [row][lane][position]. They start again from 0."""
        lanes, form = self._layout.lanes, f"0{self._layout.bits}b"
        light = []
        for row, slices in enumerate(self._rows):
            self._settle(row)
            if not slices:
                light.append([[0] * self._layout.width for _ in range(lanes)])
                continue
            digits = [format(bits, form) for bits in reversed(slices)]
            counts = [int("".join(column), 2) for column in zip(*digits, strict=True)][::-1]
            light.append([counts[lane::lanes] for lane in range(lanes)])
            slices.clear()
        return light
