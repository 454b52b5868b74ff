"""Compose the frames of a GIF as browsers do.

Pillow 13 decodes the pixels, but its own composition is not used. Unless every frame has a
transparent index, it leaves a palette's colour where the canvas should be transparent.
"""

import struct
from collections.abc import Callable, Iterator
from io import BytesIO
from typing import BinaryIO

from PIL import Image
from PIL.GifImagePlugin import GifImageFile

#: The delay is in hundredths of a second.
_CONTROL = struct.Struct("<BHB")
#: x, y, width, height and flags.
_DESCRIPTOR = struct.Struct("<4HB")
_TO_BACKGROUND = 2
#: The specification says 3, and some old encoders wrote 4.
_TO_PREVIOUS = (3, 4)


def gif_frames(
    file: BinaryIO, size: tuple[int, int], check_size: Callable[[tuple[int, int]], None]
) -> Iterator[tuple[Image.Image, float]]:
    """The RGBA canvas after each frame, with its milliseconds.

    The canvas is one image, which changes when the next frame is asked for. `check_size` sees each
    frame's size before it is decoded.
    """
    canvas = Image.new("RGBA", size)
    for control, (x, y, width, height), still in _frames_as_stills(file):
        check_size((x + width, y + height))
        flags, delay, _ = _CONTROL.unpack(control)
        disposal, box = flags >> 2 & 7, (x, y, x + width, y + height)
        previous = canvas.crop(box) if disposal in _TO_PREVIOUS else None
        if width and height:
            with GifImageFile(BytesIO(still)) as image:
                pixels = image.convert("RGBA")
            canvas.paste(pixels, box, pixels if flags & 1 else None)
        yield canvas, 10 * delay
        if previous is not None:
            canvas.paste(previous, box)
        elif disposal == _TO_BACKGROUND:
            canvas.paste((0, 0, 0, 0), box)


def _frames_as_stills(file: BinaryIO) -> Iterator[tuple[bytes, tuple[int, ...], bytes]]:
    """Each frame's control extension, its place and size, and its pixels as a GIF of their own."""
    file.seek(10)
    screen = _read(file, 3)
    screen += _palette(file, screen[0])
    control = bytes(_CONTROL.size)
    # Many files lack the trailer, and some have stray bytes between blocks.
    while (kind := file.read(1)) not in (b"", b";"):
        if kind == b"!":
            label, body = _read(file, 1), _sub_blocks(file)
            if label == b"\xf9" and body[0] >= _CONTROL.size:
                control = body[1 : 1 + _CONTROL.size]
        elif kind == b",":
            descriptor = _read(file, _DESCRIPTOR.size)
            *place, flags = _DESCRIPTOR.unpack(descriptor)
            pixels = _palette(file, flags) + _read(file, 1) + _sub_blocks(file)
            still = b"GIF89a" + descriptor[4:8] + screen + b"!\xf9\4" + control + b"\0"
            yield control, tuple(place), still + b"," + bytes(4) + descriptor[4:] + pixels + b";"
            control = bytes(_CONTROL.size)


def _palette(file: BinaryIO, flags: int) -> bytes:
    return _read(file, 6 << (flags & 7)) if flags & 0x80 else b""


def _sub_blocks(file: BinaryIO) -> bytes:
    """With their lengths and a terminator. If they are cut short, the decoder will say so."""
    blocks = []
    while (length := file.read(1)) not in (b"", b"\0"):
        blocks.append(length + _read(file, length[0]))
    return b"".join(blocks) + b"\0"


def _read(file: BinaryIO, count: int) -> bytes:
    if len(data := file.read(count)) < count:
        raise ValueError("the file ends within a frame")
    return data
