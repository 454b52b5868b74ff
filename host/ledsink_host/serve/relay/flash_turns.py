"""Keeps two clients from writing the stored show at once.

Two stores that mix could leave a show that begins with the magic bytes and is made of both. Reads
need no turn: no request can change the fault log, and a show that is half stored reads as none.
"""

import threading
import time
from collections.abc import Callable

from ledsink.flash.region import PAGE_BYTES, SHOW_OFFSET
from ledsink.flash.stored_show import MAGIC
from ledsink.protocol import Opcode
from ledsink_host.serve.inbox import Job, Party
from ledsink_host.transport.requests import Request

#: A writer that has not used the flash for this long loses its turn to one that is waiting.
_IDLE_S = 5
#: Well within what a client waits for a board that gives signs of life.
_PATIENCE_S = 90
#: How soon it is noticed that a writer has paused, or that a waiting client has left.
_LOOK_S = 0.05
_WRITES = Opcode.FLASH_PROGRAM, Opcode.FLASH_ERASE


class FlashTurns:
    """Each client's thread calls it for its own requests."""

    def __init__(self) -> None:
        self._change = threading.Condition()
        self._writer: Party | None = None
        #: The writer's last request to the flash.
        self._job: Job | None = None
        self._displaced: set[Party] = set()

    def admit(self, job: Job, has_left: Callable[[], bool]) -> bool:
        """Wait until a request to the flash may go to the board, or fail it.

        A client that gives up meanwhile must not go on to spoil the show that it waited for.
        """
        assert job.request
        with self._change:
            if job.request.opcode in _WRITES and self._writer is not job.party:
                if job.party in self._displaced and not spoils_the_show(job.request):
                    job.fail("another program stored a show while this one paused; try again")
                    return False
                if not self._wait_for_turn(has_left):
                    job.fail("another program is storing a show; try again when it has finished")
                    return False
                self._displaced |= {self._writer} if self._writer else set()
                self._displaced.discard(job.party)
                self._writer = job.party
            if self._writer is job.party:
                self._job = job
        return True

    def leave(self, party: Party) -> None:
        """Call it once all the party's requests have been answered."""
        with self._change:
            self._displaced.discard(party)
            if self._writer is party:
                self._writer = self._job = None
                self._change.notify_all()

    def _wait_for_turn(self, has_left: Callable[[], bool]) -> bool:
        deadline = time.monotonic() + _PATIENCE_S
        while self._job and time.monotonic() < self._job.finished_at + _IDLE_S:
            self._change.wait(_LOOK_S)
            if has_left() or time.monotonic() >= deadline:
                return False
        return True


def spoils_the_show(request: Request) -> bool:
    """Whether it zeroes the magic bytes, which removes a show and is how a store begins."""
    return _begins_the_show_with(request, bytes(len(MAGIC)))


def completes_a_show(request: Request) -> bool:
    """Whether it writes the magic bytes, after which the board plays."""
    return _begins_the_show_with(request, MAGIC)


def _begins_the_show_with(request: Request, data: bytes) -> bool:
    first_page = Opcode.FLASH_PROGRAM, SHOW_OFFSET // PAGE_BYTES
    return (request.opcode, request.address) == first_page and request.pixels.startswith(data)
