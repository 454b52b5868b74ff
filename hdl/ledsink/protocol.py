"""The messages of the link, for the gateware and the host. docs/link.md describes them."""

import struct
import zlib
from dataclasses import dataclass
from enum import IntEnum

from cobs import cobs

#: The first byte of every message. Framing, CRC and this byte are the same in every version.
VERSION = 1
DELIMITER = b"\0"
#: version, opcode, tag, address, value
REQUEST_HEADER = struct.Struct("<BBBHB")
#: version, status, tag
REPLY_HEADER = struct.Struct("<BBB")
CRC_BYTES = 4
#: On the UART: a start bit, eight data bits and a stop bit.
BITS_PER_BYTE = 10
#: A read stays inside one aligned page of this many words, and wraps round at its end.
PAGE_WORDS = 64
#: Where reads find the board's description of itself; see `ledsink.description`.
DESCRIPTION_ADDRESS = 0x4000
#: Every board keeps this many received bytes, or more, while it replies or waits for a refresh.
FIFO_BYTES = 511
#: FLASH_READ reads from a multiple of this, which is half a page, and never past the next.
FLASH_READ_BYTES = 128


class Opcode(IntEnum):
    READ = 1  # `value` + 1 words from `address`.
    WRITE = 2  # `value` to `address`.
    SHOW = 3  # One byte per LED follows the header.
    # Only on a board with [flash], where `address` is a page of the flash's region.
    FLASH_READ = 4  # From the start of the half page that holds byte `value`, up to that byte.
    # Only with [flash] show.
    FLASH_PROGRAM = 5  # `value` + 1 bytes follow the header, for the start of the page.
    FLASH_ERASE = 6  # The sector that holds the page, or if `value` is 1, the block.
    PLAYER = 7  # One byte, a `PlayerState`.


class Status(IntEnum):
    OK = 0
    DAMAGED = 1  # The CRC is wrong, so the reply's tag may be wrong too.
    VERSION = 2
    OPCODE = 3
    LENGTH = 4
    RANGE = 5  # The page is outside the region, or for a write, outside the show's part of it.


class PlayerState(IntEnum):
    NO_SHOW = 0
    PLAYING = 1
    ENDED = 2  # The last frame of a show that plays once is on the panel.
    HOST = 3  # A host's frame has taken over.


@dataclass(frozen=True)
class Reply:
    version: int
    status: int
    tag: int
    data: bytes

    @property
    def words(self) -> list[int]:
        return list(struct.unpack_from(f"<{len(self.data) // 2}H", self.data))


def frame(body: bytes) -> bytes:
    """A message as it goes on the wire. The leading delimiter ends whatever came before."""
    checked = body + zlib.crc32(body).to_bytes(CRC_BYTES, "little")
    return DELIMITER + bytes(cobs.encode(checked)) + DELIMITER


def unframe(encoded: bytes) -> tuple[bytes, bool]:
    """The body in the bytes between two delimiters, and whether it arrived undamaged."""
    try:
        checked = bytes(cobs.decode(encoded))
    except cobs.DecodeError:
        return b"", False
    body, crc = checked[:-CRC_BYTES], checked[-CRC_BYTES:]
    return body, crc == zlib.crc32(body).to_bytes(CRC_BYTES, "little")


def request(
    opcode: Opcode, tag: int, *, address: int = 0, value: int = 0, pixels: bytes = b""
) -> bytes:
    return frame(REQUEST_HEADER.pack(VERSION, opcode, tag, address, value) + pixels)


def show_bytes(leds: int) -> int:
    """The most that a SHOW request takes on the wire. COBS adds a byte to each 254."""
    checked = REQUEST_HEADER.size + leds + CRC_BYTES
    return checked + 1 + checked // 254 + 2 * len(DELIMITER)


def parse_reply(encoded: bytes) -> Reply | None:
    """The reply in the bytes between two delimiters, or None if they are damaged."""
    body, undamaged = unframe(encoded)
    if len(body) < REPLY_HEADER.size or not undamaged:
        return None
    version, status, tag = REPLY_HEADER.unpack_from(body)
    return Reply(version, status, tag, body[REPLY_HEADER.size :])


def pages(address: int, words: int) -> list[tuple[int, int]]:
    """Split a read into the (address, words) of single READ requests."""
    end = address + words
    starts = [address, *range(address - address % PAGE_WORDS + PAGE_WORDS, end, PAGE_WORDS)]
    return [(a, b - a) for a, b in zip(starts, [*starts[1:], end], strict=True) if b > a]
