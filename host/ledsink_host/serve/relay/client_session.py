"""One client of a relay: its requests in, and their replies out in the same order."""

import queue
import select
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from ledsink import protocol, registers
from ledsink.protocol import DELIMITER, DESCRIPTION_ADDRESS, PAGE_WORDS, Opcode
from ledsink_host.serve.inbox import Inbox, Job, Party
from ledsink_host.serve.relay.client_messages import MessageCutter, Refused, parse_request
from ledsink_host.serve.relay.flash_turns import FlashTurns
from ledsink_host.transport.browser_guard import is_http
from ledsink_host.transport.requests import UNAVAILABLE, Request

#: A client that is further ahead of its replies than this is not read from.
_MOST_JOBS = 64
_READ_BYTES = 1 << 16
#: How often a client that waits gets a sign of life.
_LIFE_S = 0.1
#: About what a board takes. Without it, a flood that needs no board would starve the other threads.
_ANSWER_S = 0.0002
#: Several of one of these in a row may be on their way together: frames keep their order, and for
#: the others it does not matter. Any other request waits for the replies to those before it.
_OVERLAPPING = Opcode.READ, Opcode.SHOW, Opcode.FLASH_READ, Opcode.FLASH_PROGRAM


@dataclass(frozen=True)
class BoardFacts:
    """What a relay knows of its board, so that it need not ask."""

    rom: bytes = b""
    leds: int | None = None
    #: Why the board is away, if it is.
    trouble: str = ""


class ClientSession:
    """Serves a socket with two threads, so that a client that stalls holds up only itself.

    `facts` may wait until the board has been looked for. A reason why the board cannot be asked is
    given after `preamble`. As on a board, what a client sent before it left is carried out.
    """

    def __init__(
        self,
        client: socket.socket,
        party: Party,
        *,
        inbox: Inbox,
        turns: FlashTurns,
        facts: Callable[[], BoardFacts],
        preamble: str,
    ) -> None:
        self._socket, self._party, self._preamble = client, party, preamble
        self._inbox, self._turns, self._facts = inbox, turns, facts
        self._replies = queue.Queue[tuple[int, Job] | None](_MOST_JOBS)
        #: The jobs of the present run of requests with one opcode.
        self._run: list[Job] = []
        #: The description that this client goes by.
        self._rom = b""
        self._deaf = False
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()
        threading.Thread(target=self._read, daemon=True).start()

    @property
    def ended(self) -> bool:
        return not self._writer.is_alive()

    def hang_up(self) -> None:
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def _read(self) -> None:
        cutter = MessageCutter()
        try:
            with suppress(OSError):
                if is_http(data := self._socket.recv(_READ_BYTES)):
                    return
                while data:
                    for message in cutter.feed(data):
                        self._handle(message)
                    data = self._socket.recv(_READ_BYTES)
        finally:
            self._finish_run()
            self._turns.leave(self._party)
            self._inbox.submit(Job(self._party))
            self._replies.put(None)

    def _handle(self, message: bytes) -> None:
        job, found = Job(self._party), parse_request(message)
        self._replies.put((found.tag, job))  # First, for the signs of life.
        facts = self._facts()
        if not self._rom and not facts.trouble:
            self._rom = facts.rom
        if isinstance(found, Refused):
            job.finish(found.status)
        elif facts.trouble:
            job.fail(facts.trouble)
        elif facts.rom != self._rom:
            job.fail("the board has been given another bitstream; try again")
        elif found.opcode == Opcode.SHOW and len(found.pixels) != facts.leds:
            job.finish(protocol.Status.LENGTH)
        elif known := _known_words(found, facts.rom):
            job.finish(data=known)
        else:
            self._pass_on(job, found)
            return
        time.sleep(_ANSWER_S)

    def _pass_on(self, job: Job, request: Request) -> None:
        job.request = request
        self._run = [earlier for earlier in self._run if not earlier.done.is_set()]
        last = self._run[-1].request if self._run else None
        if last and (last.opcode != request.opcode or last.opcode not in _OVERLAPPING):
            self._finish_run()
        if not request.busy_s or self._turns.admit(job, self._has_left):
            self._run.append(job)
            self._inbox.submit(job)
        elif self._has_left():
            raise ConnectionError  # The rest of what it sent is of no use without this.

    def _has_left(self) -> bool:
        with suppress(OSError):
            if not self._deaf:
                readable = select.select([self._socket], [], [], 0)[0]
                return bool(readable) and not self._socket.recv(1, socket.MSG_PEEK)
        return True

    def _finish_run(self) -> None:
        while self._run:
            self._run.pop().done.wait()

    def _write(self) -> None:
        with self._socket:
            while reply := self._replies.get():
                tag, job = reply
                while not job.done.wait(_LIFE_S):
                    self._send(DELIMITER)
                header = protocol.REPLY_HEADER.pack(protocol.VERSION, job.status, tag)
                preamble = self._preamble.encode() if job.status == UNAVAILABLE else b""
                self._send(protocol.frame(header + preamble + job.data))

    def _send(self, data: bytes) -> None:
        try:
            self._socket.sendall(data)
        except OSError:  # As on a UART, what nobody reads is lost.
            self._deaf = True


def _known_words(read: Request, rom: bytes) -> bytes:
    """The answer to a READ of ID or of the description. Otherwise nothing."""
    if read.opcode != Opcode.READ:
        return b""
    if (read.address, read.data_bytes) == (registers.ID.address, 2):
        return registers.ID_VALUE.to_bytes(2, "little")
    start = 2 * (read.address - DESCRIPTION_ADDRESS)
    wraps = read.address % PAGE_WORDS + read.data_bytes // 2 > PAGE_WORDS
    inside = 0 <= start <= len(rom) - read.data_bytes
    return rom[start : start + read.data_bytes] if inside and not wraps else b""
