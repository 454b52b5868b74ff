"""Frames for bringing a panel up."""

from collections.abc import Iterator

import numpy as np

from ledsink.panel.layout import Layout, Site
from ledsink_host.pictures import from_rgb

#: White, yellow, cyan, green, magenta, red, blue and black: by falling luma, as on television.
_BARS = [(1, 1, 1), (1, 1, 0), (0, 1, 1), (0, 1, 0), (1, 0, 1), (1, 0, 0), (0, 0, 1), (0, 0, 0)]


def ramp(layout: Layout) -> bytes:
    """Grey from dark to full: left to right, and down within a column, so every pixel differs."""
    pixels = layout.width * layout.height
    values = np.linspace(255, 0, pixels)[::-1].round().astype(np.uint8)
    return values.reshape(layout.width, layout.height).T.repeat(len(layout.channels)).tobytes()


def raster_ramp(layout: Layout) -> bytes:
    """Grey from dark to full in reading order; a lone pixel is full."""
    pixels, colors = layout.width * layout.height, len(layout.channels)
    return bytes(
        255 - 255 * (pixels - 1 - n // colors) // max(1, pixels - 1) for n in range(layout.count)
    )


def bars(layout: Layout) -> bytes:
    """Eight upright colour bars, which a mono panel shows as steps of grey."""
    line = 255 * np.array(_BARS, np.uint8)[np.arange(layout.width) * len(_BARS) // layout.width]
    return from_rgb(line.tobytes() * layout.height, layout)


def walk(layout: Layout) -> Iterator[tuple[bytes, Site]]:
    """Each LED alone, in the order of the wiring: by lane, then multiplexed row, then output."""
    order = np.lexsort((layout.position, layout.row, layout.lane))
    for index in order[layout.present[order]].tolist():
        frame = bytearray(layout.count)
        frame[index] = 255
        yield bytes(frame), layout.led(index)
