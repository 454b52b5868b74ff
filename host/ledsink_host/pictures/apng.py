"""Compose the frames of an animated PNG.

Pillow 13 decodes the pixels, but its own composition is not used. It restores the wrong pixels
after a frame that is blended over and then disposed to previous, blends alpha as if it were a
colour, and clears a palette's frame to index 0, which need not be transparent.
"""

import struct
import zlib
from collections.abc import Iterator
from io import BytesIO
from typing import BinaryIO

from PIL import Image
from PIL.PngImagePlugin import Blend, Disposal, PngImageFile

from ledsink_host.pictures.bit_depth import eight_bit, rescale_transparent_color

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
#: Sequence number, width, height, x, y, the delay's numerator and denominator, disposal, blend.
_FRAME_CONTROL = struct.Struct(">5I2H2B")


def apng_frames(file: BinaryIO, size: tuple[int, int]) -> Iterator[tuple[Image.Image, float]]:
    """The RGBA canvas after each frame, with its milliseconds. Raises ValueError at any damage.

    The canvas is one image, which changes when the next frame is asked for.
    """
    canvas = Image.new("RGBA", size)
    for control, png in _frames_as_stills(file):
        _, width, height, x, y, delay, per_second, disposal, blend = _FRAME_CONTROL.unpack(control)
        box = x, y, x + width, y + height
        if box[2] > canvas.width or box[3] > canvas.height:
            raise ValueError("a frame lies outside the picture")
        with PngImageFile(BytesIO(png)) as still:
            rescale_transparent_color(still)
            pixels = eight_bit(still).convert("RGBA")
        previous = canvas.crop(box)
        canvas.paste(
            Image.alpha_composite(previous, pixels) if blend == Blend.OP_OVER else pixels, box
        )
        yield canvas, 1000 * delay / (per_second or 100)
        if disposal == Disposal.OP_BACKGROUND:
            canvas.paste((0, 0, 0, 0), box)
        elif disposal == Disposal.OP_PREVIOUS:
            canvas.paste(previous, box)


def _frames_as_stills(file: BinaryIO) -> Iterator[tuple[bytes, bytes]]:
    """Each frame's fcTL chunk, and its pixels as a PNG file of their own.

    IDAT chunks before any fcTL are a still for viewers that cannot animate, and not a frame.
    """
    header = palette = control = b""
    data: list[bytes] = []
    sequence = promised = found = 0
    for name, body in _chunks(file):
        if name in (b"fcTL", b"IEND") and control:
            still = _chunk(b"IHDR", control[4:12] + header[8:]) + palette
            still += _chunk(b"IDAT", b"".join(data)) + _chunk(b"IEND", b"")
            yield control, _SIGNATURE + still
        if name in (b"fcTL", b"fdAT"):
            if int.from_bytes(body[:4]) != sequence:
                raise ValueError("a frame is missing or out of order")
            sequence += 1
        if name == b"IHDR":
            header = body
        elif name == b"acTL":
            promised = int.from_bytes(body[:4])
        elif name in (b"PLTE", b"tRNS"):
            palette += _chunk(name, body)
        elif name == b"fcTL":
            control, data, found = body, [], found + 1
        elif name in (b"IDAT", b"fdAT"):
            data.append(body[4:] if name == b"fdAT" else body)
    if found < promised:
        raise ValueError(f"it has {found} of its {promised} frames")


def _chunks(file: BinaryIO) -> Iterator[tuple[bytes, bytes]]:
    end = file.seek(0, 2)
    file.seek(len(_SIGNATURE))
    name = b""
    while name != b"IEND":
        if file.tell() == end and name in (b"IDAT", b"fdAT"):  # Only IEND is missing.
            yield b"IEND", b""
            return
        length, name = int.from_bytes(file.read(4)), file.read(4)
        if file.tell() + length + 4 > end:
            raise ValueError("the file ends before the animation does")
        body = file.read(length)
        if file.read(4) != _crc(name, body):
            raise ValueError("a checksum is wrong")
        yield name, body


def _chunk(name: bytes, body: bytes) -> bytes:
    return len(body).to_bytes(4) + name + body + _crc(name, body)


def _crc(name: bytes, body: bytes) -> bytes:
    return zlib.crc32(body, zlib.crc32(name)).to_bytes(4)
