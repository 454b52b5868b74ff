"""A picture of the light that a panel gives."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ledsink.panel.layout import Layout

#: The panel file's default gamma, so that a picture shown with it comes back as it went in.
_GAMMA = 2.2
_LONG_SIDE_PX = 1024
_CELL_RANGE_PX = (6, 48)
#: In cells: the part of an LED that has its exact colour, and its rim.
_CORE_RADIUS, _LENS_RADIUS = 0.26, 0.41
#: Linear light of the board between the LEDs, and the share of an LED's light that falls on it.
_BOARD, _GLOW = 0.004, 0.035


def screen_values(light: NDArray[np.floating]) -> NDArray[np.uint8]:
    """The values that make a screen give this linear light, which is clipped to 0 to 1."""
    values: NDArray[np.uint8] = np.rint(255 * np.clip(light, 0, 1) ** (1 / _GAMMA)).astype(np.uint8)
    return values


def draw_light(layout: Layout, levels: Sequence[float] | NDArray[np.floating]) -> Image.Image:
    """Draw the panel from the linear light, 0 to 1, of each LED index. Mono LEDs are white.

    Each pixel becomes a square cell, with no border round the picture. The centre of a cell is
    255 × level^(1/2.2).
    """
    shape = (layout.height, layout.width, len(layout.channels))
    light = (np.clip(np.asarray(levels, np.float32), 0, 1) * layout.present).reshape(shape)
    colors = np.zeros((*shape[:2], 3), np.float32)
    for channel, name in enumerate(layout.channels):
        colors += light[..., channel, None] * [name in ("mono", primary) for primary in "rgb"]

    cell = int(np.clip(_LONG_SIDE_PX // max(shape[:2]), *_CELL_RANGE_PX))
    axis = (np.arange(cell, dtype=np.float32) + 0.5) / cell - 0.5
    radius = np.hypot(axis[:, None], axis)
    cover = np.clip((_LENS_RADIUS - radius) * cell + 0.5, 0, 1)
    dome = 1 - 0.45 * np.clip((radius - _CORE_RADIUS) / (_LENS_RADIUS - _CORE_RADIUS), 0, 1) ** 2
    lens = np.kron(layout.present.reshape(shape).any(axis=2), cover)

    size = (layout.width * cell, layout.height * cell)
    bands = []
    for color in np.moveaxis(colors, 2, 0):
        spread = Image.fromarray(np.ascontiguousarray(color)).resize(
            size, Image.Resampling.BILINEAR
        )
        board = _BOARD + _GLOW * np.asarray(spread)
        linear = np.kron(color, cover * dome) + (1 - lens) * board
        bands.append(screen_values(linear))
    return Image.fromarray(np.dstack(bands))
