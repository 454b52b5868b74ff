"""Requests and replies, and exchanges of them that can be run with or without waiting."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from ledsink import protocol
from ledsink.protocol import DELIMITER, FLASH_READ_BYTES, PAGE_WORDS, Opcode, Reply

T = TypeVar("T")
#: Two delimiters, a COBS code and the CRC.
_FRAMING_BYTES = 3 + protocol.CRC_BYTES
#: A READ or a WRITE on the wire.
REQUEST_BYTES = protocol.REQUEST_HEADER.size + _FRAMING_BYTES
LONGEST_REPLY = len(protocol.frame(bytes(protocol.REPLY_HEADER.size + 2 * PAGE_WORDS)))
#: The status with which a relay answers for a board that it cannot ask. Its reason follows, in up
#: to so many bytes of UTF-8.
UNAVAILABLE, REASON_BYTES = 0x80, 500
#: Any request to the flash may have to wait while the fault log erases a sector. The second is the
#: longest that any of the boards' chips may take to erase a block.
_FLASH_WAIT_S, _ERASE_S = 1.0, 3.0
_BUSY_S = {
    Opcode.FLASH_READ: _FLASH_WAIT_S,
    Opcode.FLASH_PROGRAM: _FLASH_WAIT_S,
    Opcode.FLASH_ERASE: _FLASH_WAIT_S + _ERASE_S,
}


class ReplyParser:
    """Cuts a byte stream into replies, in bounded memory. None stands for a damaged one."""

    def __init__(self) -> None:
        self._partial = b""

    def feed(self, data: bytes) -> list[Reply | None]:
        *whole, partial = (self._partial + data).split(DELIMITER)
        self._partial = partial[: LONGEST_REPLY + REASON_BYTES]
        return [protocol.parse_reply(piece) for piece in whole if piece]


@dataclass(eq=False)
class Request:
    opcode: Opcode
    address: int = 0
    value: int = 0
    pixels: bytes = b""
    #: Delimiters to send before it and after it, which give a board with no flow control time.
    gap_before: int = 0
    gap_after: int = 0
    #: Whether a refusal is a reply like any other, and no error.
    may_be_refused: bool = False
    tag: int = 0
    #: When its last byte should have reached the board.
    due: float = 0
    reply: Reply | None = None

    @property
    def data_bytes(self) -> int:
        """What the reply carries."""
        if self.opcode == Opcode.READ:
            return 2 * (self.value % PAGE_WORDS + 1)
        if self.opcode == Opcode.FLASH_READ:
            return self.value % FLASH_READ_BYTES + 1
        return int(self.opcode == Opcode.PLAYER)

    @property
    def busy_s(self) -> float:
        """How long the flash may keep the board busy with it; 0 if it does not use the flash."""
        return _BUSY_S.get(self.opcode, 0)

    @property
    def wire_bytes(self) -> int:
        """The most that the request takes on the wire, without its gaps."""
        return protocol.show_bytes(len(self.pixels))

    @property
    def reply_bytes(self) -> int:
        """The whole reply on the wire."""
        return protocol.REPLY_HEADER.size + self.data_bytes + _FRAMING_BYTES


#: Yields requests, which the board may get in any order and more than once, and goes on when all
#: of them have their replies.
Exchange = Generator[Sequence[Request], None, T]


def read_words(*spans: tuple[int, int]) -> Exchange[list[list[int]]]:
    """The words of each (address, words), all asked for at once."""
    reads = [
        [Request(Opcode.READ, address, words - 1) for address, words in protocol.pages(*span)]
        for span in spans
    ]
    yield [read for pages in reads for read in pages]
    return [[word for read in pages if read.reply for word in read.reply.words] for pages in reads]


def write_register(address: int, value: int) -> Exchange[None]:
    yield [Request(Opcode.WRITE, address, value)]
