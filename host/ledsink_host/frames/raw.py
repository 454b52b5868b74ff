"""Raw pixels, as ffmpeg and show software send them, turned into a panel's frames."""

from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from ledsink.errors import InputError
from ledsink.panel.layout import Layout
from ledsink_host.pictures import from_rgb
from ledsink_host.pictures.colors import ColorOptions

#: Bytes per pixel, under ffmpeg's names.
FORMATS = {"rgb24": 3, "gray": 1}


def from_raw(
    raw: bytes, pixel_bytes: int, layout: Layout, *, invert: bool = False, mono: str = "luma"
) -> bytes:
    """The frame for grey, RGB or RGBW pixels at the panel's size. White adds to each colour."""
    pixels = np.frombuffer(raw, np.uint8).reshape(-1, pixel_bytes)
    if pixel_bytes == 1:
        return (255 - pixels if invert else pixels).repeat(len(layout.channels)).tobytes()
    if pixel_bytes == 4:
        mixed = pixels[:, :3] + pixels[:, 3:].astype(np.uint16)
        raw = mixed.clip(0, 255).astype(np.uint8).tobytes()
    return from_rgb(raw, layout, invert=invert, mono=mono)


def read_frames(
    stream: BinaryIO, pixel_format: str, layout: Layout, colors: ColorOptions
) -> Iterator[bytes]:
    """Each frame of a buffered stream. Raises InputError if it is empty or ends in mid-frame."""
    size = layout.width * layout.height * FORMATS[pixel_format]
    raw = stream.read(size)
    while len(raw) == size:
        yield from_raw(raw, FORMATS[pixel_format], layout, invert=colors.invert, mono=colors.mono)
        if not (raw := stream.read(size)):
            return
    raise InputError(
        f"the input ended after {len(raw):,} of a frame's {size:,} bytes; send "
        f"{layout.width}x{layout.height} pixels as {pixel_format}, or choose another --format"
    )
