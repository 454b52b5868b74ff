"""Recognise the files that people take for pictures, and name the command that makes one."""

import os
import re
import shlex
import zlib
from contextlib import suppress
from pathlib import Path

from ledsink.panel.layout import Layout

#: How much of a file `conversion_advice` wants. An SVG may begin with a long comment.
HEAD_BYTES = 16_384

_HEIF = re.compile(rb"....ftyp(hei[cmsx]|hev[cmsx]|m[is]f1)", re.S)
_VIDEO = re.compile(
    rb"""....ftyp(?!avi[fs]|M4[AB]|crx)                   # MP4 and QuickTime; not AVIF, audio, raw
    | \0...(moov|mdat|wide)                               # Older QuickTime
    | \x1a\x45\xdf\xa3                                    # Matroska and WebM
    | RIFF....AVI
    | \0\0\x01[\xb3\xba]                                  # MPEG program stream
    | (....)?(G.{187}(....)?){4}                          # MPEG transport stream
    | \x30\x26\xb2\x75                                    # Windows Media
    | FLV\x01 | YUV4MPEG2 | OggS.{0,100}theora""",
    re.S | re.X,
)
_SVG = re.compile(rb"\W*<.*?(?<=[<:])svg[\s>]", re.S)


def conversion_advice(path: str | os.PathLike[str], head: bytes, layout: Layout) -> str | None:
    """What a file that cannot be read is, and how to convert it. `head` is how it begins.

    The new file's name has one more suffix, so that it is unlikely to replace another.
    """
    name, width, height = os.fspath(path), layout.width, layout.height
    if name.startswith("-") or ":" in name:  # An option, or to ffmpeg a protocol.
        name = name if Path(name).is_absolute() else f".{os.sep}{name}"
    if _HEIF.match(head):
        # As a JPEG it may have more pixels than as a PNG.
        kind, command = "a HEIC picture", ["heif-convert", name, f"{name}.jpg"]
    elif _is_svg(head):
        kind = "an SVG drawing"
        command = ["rsvg-convert", "-a", "-w", f"{8 * width}", "-h", f"{8 * height}"]
        command += ["-o", f"{name}.png", name]
    elif _VIDEO.match(head):
        scale = f"scale={width}:{height}:force_original_aspect_ratio=decrease"
        kind, command = "a video", ["ffmpeg", "-i", name, "-vf", scale, f"{name}.apng"]
    else:
        return None
    quoted = " ".join(map(_quote_for_cmd if os.name == "nt" else shlex.quote, command))
    return f"{kind} is not read; convert it, and use the new file:\n  {quoted}"


def _quote_for_cmd(word: str) -> str:
    """A name on Windows has no quotes in it. A % can be escaped only outside the quotes."""
    return word if re.fullmatch(r"[\w.:\\/-]+", word) else '"' + word.replace("%", '"^%"') + '"'


def _is_svg(head: bytes) -> bool:
    with suppress(zlib.error):  # An .svgz file is gzip.
        head = zlib.decompressobj(wbits=31).decompress(head, HEAD_BYTES)
    text = head.replace(b"\0", b"")  # UTF-16
    return bool(_SVG.match(text)) and b"<html" not in text.lower()
