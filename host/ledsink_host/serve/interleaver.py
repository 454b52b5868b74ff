"""Send requests between frames, so that no frame waits for a round trip.

A board handles one request at a time, and what arrives while it replies piles up in its FIFO. On a
UART nothing stops that from overrunning but delimiters, which the board skips quickly. Enough of
them come first for it to catch up with the frame before, and each request is followed by enough
for it to answer. The next frame then finds the FIFO empty, as the first of a stream does.

No gap is long enough for a request to the flash, which may take seconds. So the next frame waits
for its reply, and frames and such requests take turns. While no frames flow, all requests go that
way, since without gaps they are quicker.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain, zip_longest

from ledsink import registers
from ledsink.description import Description
from ledsink.protocol import Opcode
from ledsink_host.transport.connection import READS_IN_FIFO, Connection
from ledsink_host.transport.requests import REQUEST_BYTES, Exchange, Request

#: Byte times for each byte of a reply. Making one takes the board up to half as long as sending it.
_REPLY_COST = 2
#: Clock cycles: the fewest in a byte time, and those to skip a delimiter.
_BYTE_CYCLES, _SKIP_CYCLES = 40, 4
#: A read of the map waits while a scan stores it, at this many cycles for each LED.
_MAP_CYCLES = 4
#: Byte times for a frame's header, CRC and reply, with some to spare.
_OVERHEAD_BYTES = 64
#: Between two frames, requests may take this share of a frame's time, or this long if that is more.
_FRAME_SHARE, _LEAST_S = 1 / 8, 0.002
#: Requests to the flash may take a whole frame's time, or this long, since each turn costs a round
#: trip.
_FLASH_TURN_S = 0.02


@dataclass(eq=False)
class _Running:
    exchange: Exchange[None]
    unanswered: list[Request] = field(default_factory=list)


class Interleaver:
    """Runs several parties' exchanges a step at a time, and gives the parties turns.

    An exchange that has nothing to ask yields no requests.
    """

    def __init__(self, link: Connection, board: Description) -> None:
        self._link, self._leds, self._fifo_bytes = link, board.layout.count, board.fifo_bytes
        self._catch_up_bytes = _catch_up_bytes(board, link.byte_s)
        #: Whoever has waited longest comes first.
        self._parties: dict[object, list[_Running]] = {}
        #: The requests in flight, with gaps after them and without.
        self._spaced: list[Request] = []
        self._packed: list[Request] = []

    @property
    def busy(self) -> bool:
        """Whether any request has yet to be answered."""
        return any(each.unanswered for running in self._parties.values() for each in running)

    @property
    def holds_frames(self) -> bool:
        """Whether a frame that was sent now could overrun the FIFO."""
        return any(map(self._link.awaits, self._packed))

    def add(self, party: object, exchange: Exchange[None]) -> None:
        self._parties.setdefault(party, []).append(_Running(exchange))

    def collect(self) -> None:
        """Take what replies have come, and go on with the exchanges that have all theirs."""
        self._link.poll()
        for party, running in list(self._parties.items()):
            for each in list(running):
                each.unanswered = [request for request in each.unanswered if not request.reply]
                if each.unanswered:
                    continue
                if (requests := next(each.exchange, None)) is None:
                    running.remove(each)
                each.unanswered = list(requests or [])
            if not running:
                del self._parties[party]

    def send(self, *, between_frames: bool) -> None:
        """Send as much as may come between two frames, or else as much as the FIFO holds."""
        self._spaced = list(filter(self._link.awaits, self._spaced))
        self._packed = list(filter(self._link.awaits, self._packed))
        if between_frames and self._packed:
            return
        owners = self._unsent()
        unsent = list(owners)[: max(0, READS_IN_FIFO - len(self._spaced) - len(self._packed))]
        if between_frames:
            spaced = self._batch([request for request in unsent if not request.busy_s])
            allowed = max(self._leds, _FLASH_TURN_S / self._link.byte_s)
            packed = self._pack([request for request in unsent if request.busy_s], allowed)
        else:
            spaced, packed = [], self._pack(unsent, math.inf)
        if batch := spaced + packed:
            batch[0].gap_before = self._catch_up_bytes if self._link.frames_in_flight else 0
            self._spaced += spaced
            self._packed += packed
            self._link.send(batch)
            for request in batch:
                self._parties[owners[request]] = self._parties.pop(owners[request])

    def _unsent(self) -> dict[Request, object]:
        """One request of each party in turn, and whose it is."""
        sent = {*self._spaced, *self._packed}
        queues = (
            [(r, party) for each in running for r in each.unanswered if not (r.reply or r in sent)]
            for party, running in self._parties.items()
        )
        return dict(filter(None, chain.from_iterable(zip_longest(*queues))))

    def _pack(self, requests: Sequence[Request], allowed: float) -> list[Request]:
        """Those that fit in the FIFO behind the oldest, and in `allowed` byte times."""
        batch: list[Request] = []
        for request in requests:
            request.gap_before = request.gap_after = 0
            queued = [*self._packed, *batch, request][1:]
            allowed -= request.wire_bytes + request.reply_bytes
            if sum(r.wire_bytes for r in queued) > self._fifo_bytes or (batch and allowed < 0):
                break
            batch.append(request)
        return batch

    def _batch(self, requests: Sequence[Request]) -> list[Request]:
        """The first of `requests` and as many more as there is time for, with their gaps."""
        allowed = max(_FRAME_SHARE * self._leds, _LEAST_S / self._link.byte_s)
        batch: list[Request] = []
        for request in requests:
            request.gap_before, request.gap_after = 0, _REPLY_COST * request.reply_bytes
            allowed -= REQUEST_BYTES + request.gap_after
            if batch and allowed < 0:
                break
            batch.append(request)
        if any(r.opcode == Opcode.READ and r.address >= registers.FAULT_MAP.address for r in batch):
            batch[-1].gap_after += self._leds * _MAP_CYCLES // _BYTE_CYCLES
        return batch


def _catch_up_bytes(board: Description, byte_s: float) -> int:
    """The delimiters after which the board has nothing left of a frame in its FIFO."""
    queued = 1 / board.refresh_hz / byte_s + _OVERHEAD_BYTES - board.gap_bytes
    # The slowest writer of any bitstream still takes a value in less than a byte time.
    made_up = board.layout.count * (1 - max(16, 2 * board.depth + 3) / _BYTE_CYCLES)
    return math.ceil(max(0, queued - made_up) / (1 - _SKIP_CYCLES / _BYTE_CYCLES))
