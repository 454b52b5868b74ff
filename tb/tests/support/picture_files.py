"""Small panels and pictures, and PNG files of kinds that Pillow does not write."""

import struct
import zlib

import numpy as np
from PIL import Image

from ledsink.panel import Panel


def panel(width, height, color="mono"):
    geometry = {"width": width, "height": height, "color": color}
    return Panel.from_dict({"driver": {"part": "STP16DPS05"}, "panel": geometry}).layout


def picture(rows, dtype=np.uint8):
    return Image.fromarray(np.array(rows, dtype=dtype))


def png_of_chunks(width, height, bits, color_type, chunks):
    header = struct.pack(">IIBB3x", width, height, bits, color_type)
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))
        for name, body in [(b"IHDR", header), *chunks, (b"IEND", b"")]
    )


def png_data(rows):
    return zlib.compress(b"".join(b"\0" + bytes(row) for row in rows))


def png(width, height, bits, color_type, rows, transparent=b""):
    chunks = [(b"tRNS", transparent)] * bool(transparent) + [(b"IDAT", png_data(rows))]
    return png_of_chunks(width, height, bits, color_type, chunks)
