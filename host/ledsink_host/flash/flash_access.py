"""Reads, programs and erases the flash's region over the link. Offsets count from its start."""

from collections.abc import Callable, Iterable, Iterator

from ledsink import protocol
from ledsink.flash.region import BLOCK_BYTES, PAGE_BYTES, SECTOR_BYTES
from ledsink.protocol import FLASH_READ_BYTES, Opcode, PlayerState
from ledsink_host.transport.connection import READS_IN_FIFO, Connection
from ledsink_host.transport.requests import Request

#: Is told what share of a job is done, from 0 to 1.
OnProgress = Callable[[float], object]
#: From this many sectors up, it is quicker to erase their whole block.
_SECTORS_WORTH_A_BLOCK = 4


def _no_progress(share: float) -> None:
    pass


def _reads(offset: int, length: int) -> Iterator[Request]:
    end = offset + length
    for start in range(offset - offset % FLASH_READ_BYTES, end if length else 0, FLASH_READ_BYTES):
        page, last = divmod(min(start + FLASH_READ_BYTES, end) - 1, PAGE_BYTES)
        yield Request(Opcode.FLASH_READ, page, last)


def read_flash(
    link: Connection, spans: Iterable[tuple[int, int]], on_progress: OnProgress = _no_progress
) -> list[bytes]:
    """The bytes of each (offset, length), all asked for at once."""
    reads = [(offset, list(_reads(offset, length))) for offset, length in spans]
    requests = [request for _, each in reads for request in each]
    link.pipeline(requests, window=READS_IN_FIFO, on_progress=on_progress)
    return [
        b"".join(r.reply.data for r in each if r.reply)[offset % FLASH_READ_BYTES :]
        for offset, each in reads
    ]


def program_flash(
    link: Connection,
    offset: int,
    data: bytes,
    *,
    fifo_bytes: int = protocol.FIFO_BYTES,
    on_progress: OnProgress = _no_progress,
) -> None:
    """Clear the bits that are 0 in `data`, from `offset`, which is the start of a page."""
    requests = [
        Request(Opcode.FLASH_PROGRAM, (offset + n) // PAGE_BYTES, len(page) - 1, page)
        for n in range(0, len(data), PAGE_BYTES)
        if (page := data[n : n + PAGE_BYTES].rstrip(b"\xff"))
    ]
    # One is in the page buffer, and the others wait in the FIFO.
    window = 1 + fifo_bytes // protocol.show_bytes(PAGE_BYTES)
    link.pipeline(requests, window=window, on_progress=on_progress)


def erase_flash(
    link: Connection, offset: int, length: int, on_progress: OnProgress = _no_progress
) -> None:
    """Erase at least `length` bytes from `offset`, which is the start of a block."""
    requests, end = [], offset + length
    for block in range(offset, end, BLOCK_BYTES):
        sectors = range(block, min(block + BLOCK_BYTES, end), SECTOR_BYTES)
        whole = len(sectors) >= _SECTORS_WORTH_A_BLOCK
        requests += [
            Request(Opcode.FLASH_ERASE, start // PAGE_BYTES, int(whole))
            for start in ([block] if whole else sectors)
        ]
    # One at a time, so that a host that is killed does not leave the board busy for long.
    link.pipeline(requests, window=1, on_progress=on_progress)


def player_state(link: Connection) -> PlayerState:
    link.pipeline([request := Request(Opcode.PLAYER)], window=1)
    assert request.reply
    return PlayerState(request.reply.data[0])
