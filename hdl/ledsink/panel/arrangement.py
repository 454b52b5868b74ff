"""The rules of the built-in wirings, as arithmetic that works on one wiring or on many at once."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ledsink.panel.layout import Indices

#: A number or a flag, or an array with one for each of several wirings.
Each = Any


def ceil_div(dividend: Each, divisor: Each) -> Each:
    return -(-dividend // divisor)


@dataclass(frozen=True, kw_only=True, eq=False)
class Arrangement:
    """A panel as it was built, unturned. A panel without tiles is one tile.

    The fields are the panel file's keys, and broadcast against each other. The tiles must divide
    the panel. Where `possible` is false, `locate` means nothing.
    """

    width: Each
    height: Each
    colors: int
    lanes: int
    scan: int
    column_first: Each
    serpentine: Each
    lane_per_color: Each
    tile_width: Each
    tile_height: Each
    tile_column_first: Each
    tile_serpentine: Each
    tile_upside_down: Each
    tile_chains: Each

    @cached_property
    def tiles(self) -> Each:
        return (self.width // self.tile_width) * (self.height // self.tile_height)

    @cached_property
    def tiles_per_chain(self) -> Each:
        return ceil_div(self.tiles, self.tile_chains)

    @property
    def chains_filled(self) -> Each:
        return ceil_div(self.tiles, self.tiles_per_chain)

    @cached_property
    def lines(self) -> Each:
        """The lines of pixels in a tile."""
        return np.where(self.column_first, self.tile_width, self.tile_height)

    @cached_property
    def together(self) -> Each:
        """The lanes in a set, which share the same pixels."""
        return np.where(self.lane_per_color, self.colors, 1)

    @cached_property
    def run(self) -> Each:
        """The most LEDs that a tile has in one lane and multiplexed row."""
        return ceil_div(self._fullest, self._shares)

    @property
    def lanes_filled(self) -> Each:
        return ceil_div(self._fullest, self.run) * self.together * self.tile_chains

    @property
    def possible(self) -> Each:
        """Whether the LEDs fill exactly the chains, multiplexed rows and lanes that there are."""
        return (
            (self.chains_filled == self.tile_chains)
            & (self.lines >= self.scan)
            & (self.lanes_filled == self.lanes)
        )

    def locate(self, x: Each, y: Each, order: Each) -> tuple[Indices, Indices, Indices, Indices]:
        """The lane and row of an LED, its tile along the lane, and its rank within that tile.

        `order` is the place of the LED's colour in [panel] color.
        """
        (tile_y, y), (tile_x, x) = np.divmod(y, self.tile_height), np.divmod(x, self.tile_width)

        # Which tile of the cable a pixel is on.
        downwards = self.tile_column_first
        tile_line: Each = np.where(downwards, tile_x, tile_y)
        tile_step: Each = np.where(downwards, tile_y, tile_x)
        per_line = np.where(
            downwards, self.height // self.tile_height, self.width // self.tile_width
        )
        returning = tile_line % 2 == 1
        tile_step = np.where(returning & self.tile_serpentine, per_line - 1 - tile_step, tile_step)
        upside_down = returning & self.tile_upside_down
        x = np.where(upside_down, self.tile_width - 1 - x, x)
        y = np.where(upside_down, self.tile_height - 1 - y, y)
        chain, tile = np.divmod(tile_line * per_line + tile_step, self.tiles_per_chain)

        # Its rank among the pixels of its tile and multiplexed row.
        line: Each = np.where(self.column_first, x, y)
        step: Each = np.where(self.column_first, y, x)
        line_in_row, row = np.divmod(line, self.scan)
        step = np.where((line_in_row % 2 == 1) & self.serpentine, self._length - 1 - step, step)
        rank = line_in_row * self._length + step

        # Colour picks either the lane or the output.
        rank = np.where(self.lane_per_color, rank, rank * self.colors + order)
        share, offset = np.divmod(rank, self.run)
        lane = (chain * self._shares + share) * self.together + order * self.lane_per_color
        return lane, row, tile, offset

    @cached_property
    def _length(self) -> Each:
        return np.where(self.column_first, self.tile_height, self.tile_width)

    @cached_property
    def _fullest(self) -> Each:
        """The outputs that the fullest multiplexed row of a tile takes, a set of lanes as one."""
        return ceil_div(self.lines, self.scan) * self._length * (self.colors // self.together)

    @cached_property
    def _shares(self) -> Each:
        """The number of runs into which a tile's multiplexed row is cut."""
        return np.maximum(self.lanes // (self.together * self.tile_chains), 1)
