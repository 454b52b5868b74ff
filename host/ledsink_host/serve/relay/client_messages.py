"""Reads what a relay's client sends, and judges it as a board would."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from ledsink import protocol
from ledsink.protocol import REQUEST_HEADER, Opcode, Status
from ledsink_host.transport.requests import Request

#: Several times the longest frame. The rest of a longer message is not kept, nor its CRC checked.
_MOST_BYTES = 1 << 18


@dataclass(frozen=True)
class Refused:
    """A message that no board would carry out."""

    status: Status
    tag: int


class MessageCutter:
    """Cuts a byte stream at its delimiters, in bounded memory."""

    def __init__(self) -> None:
        self._partial = bytearray()

    def feed(self, data: bytes) -> Iterator[bytes]:
        for piece in re.finditer(rb"\0+|[^\0]+", data):
            if data[piece.start()]:
                self._partial += piece[0][: _MOST_BYTES - len(self._partial)]
            elif self._partial:
                yield bytes(self._partial)
                self._partial.clear()


def parse_request(encoded: bytes) -> Request | Refused:
    """What is between two delimiters. It is for the caller to check the length of a frame."""
    if len(encoded) >= _MOST_BYTES:
        return Refused(Status.LENGTH, _tag_of(encoded))
    body, undamaged = protocol.unframe(encoded)
    header = body[: REQUEST_HEADER.size].ljust(REQUEST_HEADER.size, b"\0")
    version, opcode, tag, address, value = REQUEST_HEADER.unpack(header)
    if not undamaged:
        return Refused(Status.DAMAGED, tag)
    if version != protocol.VERSION:
        return Refused(Status.VERSION, tag)
    if opcode not in list(Opcode):
        return Refused(Status.OPCODE, tag)
    rest = value + 1 if opcode == Opcode.FLASH_PROGRAM else 0
    if opcode != Opcode.SHOW and len(body) != REQUEST_HEADER.size + rest:
        return Refused(Status.LENGTH, tag)
    pixels = body[REQUEST_HEADER.size :]
    return Request(Opcode(opcode), address, value, pixels, may_be_refused=True, tag=tag)


def _tag_of(encoded: bytes) -> int:
    """The version and the opcode are not zero, so the first COBS block ends no sooner than it."""
    return encoded[3] if encoded[0] > 3 else 0
