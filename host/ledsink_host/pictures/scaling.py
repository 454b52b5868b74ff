"""Scale a picture: pixel art by nearest neighbour, the rest by area averaging in linear light.

The picture is taken a tile at a time, so scaling adds little to the memory that it already takes.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ledsink_host.pictures.colors import Values

#: Of a panel by default, and near that of sRGB.
GAMMA = 2.2
_LIGHT = [(value / 255) ** GAMMA for value in range(256)]
_TILE_PIXELS = 1 << 18
#: A picture with more colours than this is not taken for pixel art on that ground alone.
_PIXEL_ART_COLORS = 64

Floats = NDArray[np.float32]
Size = tuple[int, int]
#: Gives the LEDs' values for any part of the picture.
ToValues = Callable[[Image.Image], Values]


def tiles(size: Size) -> Iterator[tuple[int, int, int, int]]:
    """The left, top, right and bottom of boxes that cover a picture."""
    width, height = size
    across = min(width, _TILE_PIXELS // min(height, 512))
    down = _TILE_PIXELS // across
    for top in range(0, height, down):
        for left in range(0, width, across):
            yield left, top, min(left + across, width), min(top + down, height)


def scale_to_fit(image: Image.Image, room: Size, to_values: ToValues) -> Values:
    """The picture at the largest size that fits in `room` and keeps its aspect."""
    scale = min(room[0] / image.width, room[1] / image.height)
    size = max(1, round(image.width * scale)), max(1, round(image.height * scale))
    if scale.is_integer() or _is_pixel_art(image, size, to_values):
        return to_values(image.resize(size, Image.Resampling.NEAREST))
    return _area_average(image, size, to_values)


def _is_pixel_art(image: Image.Image, size: Size, to_values: ToValues) -> bool:
    """Whether it is made of flat squares, or has few colours, and `size` loses none of it."""
    least = max(image.width / size[0], image.height / size[1])
    side = math.gcd(*image.size)
    for left, top, right, bottom in tiles(image.size):
        if side < least:
            return False
        # The tiles overlap, for the edges that lie between two.
        left, top = max(left - 1, 0), max(top - 1, 0)
        values = to_values(image.crop((left, top, right, bottom)))
        columns = np.flatnonzero((values[:, 1:] != values[:, :-1]).any(axis=0).any(axis=1))
        rows = np.flatnonzero((values[1:] != values[:-1]).any(axis=(1, 2)))
        side = math.gcd(side, *(columns + left + 1).tolist(), *(rows + top + 1).tolist())
    if side < least:
        return False
    return side > 1 or image.convert("RGBA").getcolors(_PIXEL_ART_COLORS) is not None


def _area_average(image: Image.Image, size: Size, to_values: ToValues) -> Values:
    """Give each LED the mean light of the area that it covers.

    A sharper filter, such as Lanczos, rings, which in linear light draws dark lines along edges.
    """
    total = None
    for box in tiles(image.size):
        values = to_values(image.crop(box))
        # Pillow looks bytes up several times as fast as NumPy does.
        floats = Image.fromarray(values.reshape(len(values), -1)).point(_LIGHT, "F")
        y, light = _shares(np.asarray(floats).reshape(values.shape), box[1], image.height, size[1])
        x, light = _shares(light.swapaxes(0, 1), box[0], image.width, size[0])
        if total is None:
            total = np.zeros((*size, light.shape[2]))
        total[x : x + light.shape[0], y : y + light.shape[1]] += light
    assert total is not None
    return (255 * total.swapaxes(0, 1) ** (1 / GAMMA)).round().astype(np.uint8)


def _shares(light: Floats, start: int, pixels: int, leds: int) -> tuple[int, Floats]:
    """The first LED that a run of pixels reaches along axis 0, and the light that each LED gets."""
    first, overlaps = _overlaps(start, len(light), pixels, leds)
    return first, np.stack([np.einsum("i,ijk", shares, light[run]) for run, shares in overlaps])


@lru_cache(maxsize=32)
def _overlaps(
    start: int, count: int, pixels: int, leds: int
) -> tuple[int, list[tuple[slice, Floats]]]:
    """The first LED of a run. For it and the rest, their pixels and the share that each covers."""
    # On an axis `pixels * leds` long, the edges of both pixels and LEDs are whole numbers.
    edges = np.arange(start, start + count + 1) * leds
    first, last = int(edges[0]) // pixels, (int(edges[-1]) - 1) // pixels
    overlaps = []
    for led in range(first, last + 1):
        near, far = led * pixels, (led + 1) * pixels
        begin, end = max(near // leds - start, 0), (far - 1) // leds - start + 1
        shares = np.diff(edges[begin : end + 1].clip(near, far)) / pixels
        overlaps.append((slice(begin, end), shares.astype(np.float32)))
    return first, overlaps
