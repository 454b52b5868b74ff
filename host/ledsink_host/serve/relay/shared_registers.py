"""Gives each party of a board its own view of the registers that a host writes."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ledsink import registers as reg
from ledsink.protocol import PAGE_WORDS, Opcode
from ledsink_host.serve.inbox import Party
from ledsink_host.transport.requests import Exchange, Request, T, read_words, write_register

#: What the board's own IRQ_ENABLE is set to. STATUS.showing would miss a reset that a frame
#: follows, or a baked picture. A board has no use for its interrupt, so this can show a reset.
_RESET_MARKER = reg.IRQ_ENABLE.pack(scan_done=1)
_EVENT_BITS = reg.EVENTS.pack(scan_done=1, map_changed=1)


@dataclass
class _Copies:
    #: Events that another party has cleared on the board, and this one has not.
    events: int = 0
    hold: int = 0
    irq_enable: int = 0


class SharedRegisters:
    """Stands between the parties' exchanges and the board. Only the worker's thread uses it."""

    def __init__(self, brightness: int | None) -> None:
        #: The last that anybody asked for.
        self.brightness = brightness
        #: A read has found that the board was reset since `prepare`.
        self.was_reset = False
        self._copies: dict[Party, _Copies] = {}
        #: The events that a new client finds: those that only the worker has cleared.
        self._unclaimed = 0
        self._marked = self._writing = False
        self.worker = Party()
        self._copies[self.worker] = _Copies()

    def restart(self) -> None:
        """For a new link. The exchanges of the old one are never finished."""
        self._copies = {self.worker: _Copies()}
        self._marked = self._writing = False

    def prepare(self) -> Exchange[None]:
        """Set up a board that has been found or reset."""
        self._marked = self.was_reset = False
        for copies in self._copies.values():
            copies.hold = copies.irq_enable = 0
        # A board that does not keep the marker must not seem to be reset again and again. The
        # second try is for one that was reset between the write and the read.
        for _ in range(2):
            yield from write_register(reg.IRQ_ENABLE.address, _RESET_MARKER)
            if (yield from read_words((reg.IRQ_ENABLE.address, 1))) == [[_RESET_MARKER]]:
                self._marked = True
                break
        yield from self.run(self.worker, write_register(reg.HOLD.address, 0))

    def restore_brightness(self) -> Exchange[None]:
        while self._writing:  # It may be a client's newer brightness.
            yield []
        assert self.brightness is not None
        yield from self.run(self.worker, write_register(reg.BRIGHTNESS.address, self.brightness))

    def run(self, party: Party, exchange: Exchange[T]) -> Exchange[T]:
        """`exchange` as it would go if `party` had the board to itself. A write comes alone."""
        copies = self._copies.setdefault(party, _Copies(events=self._unclaimed))
        while True:
            try:
                requests = next(exchange)
            except StopIteration as end:
                result: T = end.value
                return result
            if requests and requests[0].opcode == Opcode.WRITE:
                yield from self._write(party, copies, requests[0])
            else:
                marked = self._marked
                yield requests
                self._amend(copies, requests, marked and self._marked)

    def leave(self, party: Party) -> Exchange[None]:
        if party in self._copies and self._copies[party].hold:
            yield from self.run(party, write_register(reg.HOLD.address, 0))
        self._copies.pop(party, None)

    def _write(self, party: Party, copies: _Copies, request: Request) -> Exchange[None]:
        """One at a time, since a write that is lost and sent again could overtake another."""
        while self._writing:
            yield []
        self._writing = True
        if request.address == reg.EVENTS.address:
            yield from self._clear(party, copies, request.value)
        elif request.address == reg.IRQ_ENABLE.address:
            copies.irq_enable = request.value & _EVENT_BITS
        elif request.address == reg.HOLD.address:
            copies.hold = request.value & 1
            yield from write_register(request.address, max(c.hold for c in self._copies.values()))
        else:
            if request.address == reg.BRIGHTNESS.address:
                self.brightness = request.value
            yield [request]
        self._writing = False

    def _clear(self, party: Party, copies: _Copies, bits: int) -> Exchange[None]:
        """Clear on the board only what has been seen there, and noted for all the others."""
        [[events]] = yield from read_words((reg.EVENTS.address, 1))
        seen = events & bits
        for each in self._copies.values():
            each.events |= seen
        copies.events &= ~bits
        self._unclaimed = (
            self._unclaimed | seen if party is self.worker else self._unclaimed & ~bits
        )
        if seen:
            yield from write_register(reg.EVENTS.address, seen)

    def _amend(self, copies: _Copies, requests: Sequence[Request], marked: bool) -> None:
        for read in requests:
            if read.opcode != Opcode.READ or read.address >= PAGE_WORDS or not read.reply:
                continue
            words = read.reply.words
            for n, word in enumerate(words):
                address = (read.address + n) % PAGE_WORDS
                if address == reg.EVENTS.address:
                    words[n] |= copies.events
                elif address == reg.IRQ_ENABLE.address:
                    self.was_reset |= marked and word != _RESET_MARKER
                    words[n] = copies.irq_enable if word else 0
            read.reply = replace(read.reply, data=struct.pack(f"<{len(words)}H", *words))
