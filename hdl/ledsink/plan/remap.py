"""Any wiring, folded into two small tables that the gateware can walk in raster order.

A table with an entry for each LED would outgrow the block RAM. But cut into runs of the right
length, real wirings have few shapes of run, so each run needs only its shape and its start.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ledsink.panel.layout import Layout
from ledsink.plan.ram import bits_for, rom_blocks


@dataclass(frozen=True, kw_only=True)
class Folding:
    """The place of LED n is `starts[n // run]` plus, or xor, `shapes[that run's shape][n % run]`.

    A place is, from bit 0 up: the LED's turn in the shifting, its row, its lane. A shape's entry
    of `1 << bits` stands for no LED.
    """

    run: int
    xor: bool
    bits: int
    #: For each run: its start, with the number of its shape above it.
    starts: tuple[int, ...]
    #: The shapes in a row, each padded to a power of two.
    shapes: tuple[int, ...]

    @property
    def blocks(self) -> int:
        tables = (self.starts, self.shapes)
        return sum(rom_blocks(len(table), max(table).bit_length()) for table in tables)


def _fold(places: NDArray[np.int64], bits: int, run: int, xor: bool) -> Folding:
    runs = places.reshape(-1, run)
    present = runs >= 0
    starts = np.maximum(runs[np.arange(len(runs)), present.argmax(axis=1)], 0)
    steps = runs ^ starts[:, None] if xor else (runs - starts[:, None]) % (1 << bits)
    padded = np.zeros((len(runs), 1 << bits_for(run)), np.int64)
    padded[:, :run] = np.where(present, steps, 1 << bits)
    known: dict[bytes, int] = {}
    numbers = np.array([known.setdefault(shape.tobytes(), len(known)) for shape in padded])
    return Folding(
        run=run,
        xor=xor,
        bits=bits,
        starts=tuple((starts | numbers << bits).tolist()),
        shapes=tuple(np.frombuffer(b"".join(known), np.int64).tolist()),
    )


def fold(layout: Layout, wanted: NDArray[np.bool_]) -> Folding:
    """The folding of the `wanted` LEDs that takes the least memory."""
    turn_bits, row_bits = bits_for(layout.outputs), bits_for(layout.scan)
    turn = layout.outputs - 1 - layout.position.astype(np.int64)
    lane_and_row = layout.lane.astype(np.int64) << row_bits | layout.row
    places = np.where(wanted, lane_and_row << turn_bits | turn, -1)
    bits = turn_bits + row_bits + bits_for(layout.lanes)
    # A run that divides a line of the picture, or is some whole lines.
    line = layout.width * len(layout.channels)
    runs = [n for n in range(1, line) if line % n == 0]
    runs += [n * line for n in range(1, layout.height + 1) if layout.height % n == 0]
    return min(
        (_fold(places, bits, run, xor) for run in runs for xor in (True, False)),
        key=lambda folding: (folding.blocks, len(folding.starts) + len(folding.shapes)),
    )
