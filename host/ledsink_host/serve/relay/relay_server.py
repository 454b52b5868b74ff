"""Lets clients in to a board's relay, and tells them whether the board is there."""

import math
import select
import socket
import threading
import time
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ledsink_host.serve.inbox import Inbox, Party
from ledsink_host.serve.relay.client_session import BoardFacts, ClientSession
from ledsink_host.serve.relay.flash_turns import FlashTurns
from ledsink_host.transport.port_claim import PortClaim
from ledsink_host.transport.serial_port import LinkError

_MOST_CLIENTS = 64
#: How soon a new listening socket is noticed.
_LOOK_S = 0.1
_PREAMBLE = "`ledsink serve` has this port, and says: "


class RelayServer:
    """Takes clients on `listener`, on the sockets of `claim`, and from `connect`.

    The board may have come back since it was last `lost`. So a client that comes while it is away
    ends the worker's `pause`, and waits until the board is `found`, or until a try that began after
    its coming has failed.
    """

    def __init__(
        self, inbox: Inbox, *, listener: socket.socket | None, claim: PortClaim | None
    ) -> None:
        self._inbox, self._listener, self._claim = inbox, listener, claim
        self._turns, self._facts = FlashTurns(), BoardFacts()
        self._present = False
        #: What lets a client go on: of those that wait for the present try, and for the next.
        self._this_try: list[threading.Event] = []
        self._next_try: list[threading.Event] = []
        self._sessions: list[ClientSession] = []
        self._lock = threading.Lock()
        self._wanted, self._closed = threading.Event(), threading.Event()

    def start(self) -> None:
        with suppress(LinkError):  # The worker says so, when it tries again.
            self.claim()
        if self._listener or self._claim:
            threading.Thread(target=self._listen, daemon=True).start()

    def claim(self) -> None:
        """Raises LinkError if another relay has the port."""
        with self._lock:
            if self._claim and not self._closed.is_set():
                self._claim.renew()

    def begin_try(self) -> None:
        """The worker is about to look for the board."""
        with self._lock:
            self._this_try, self._next_try = self._this_try + self._next_try, []
            self._wanted.clear()

    def pause(self, seconds: float) -> None:
        """Between two tries. A new client ends it, and so does `close`."""
        if not self._closed.is_set():
            self._wanted.wait(seconds)

    def found(self, rom: bytes, leds: int) -> None:
        if rom != self._facts.rom:
            self._inbox.forget_clients_frame()  # It was drawn for another panel.
        self._inbox.refuse("")
        with self._lock:
            self._facts, self._present = BoardFacts(rom, leds), True
            self._wanted.clear()
            _release(self._this_try, self._next_try)

    def lost(self, trouble: str) -> None:
        with self._lock:
            self._facts, self._present = replace(self._facts, trouble=trouble), False
            self._inbox.refuse(trouble)
            _release(self._this_try)

    def close(self) -> None:
        """`listener` stays open."""
        with self._lock:
            self._closed.set()
            self._wanted.set()
            if self._claim:
                self._claim.release()
            for session in self._sessions:
                session.hang_up()
            _release(self._this_try, self._next_try)

    def connect(self, party: Party) -> socket.socket:
        """A socket for a client in this process, which other programs cannot crowd out."""
        ours, theirs = socket.socketpair()
        self._serve(ours, party, "", math.inf)
        return theirs

    def _listen(self) -> None:
        while not self._closed.is_set():
            with self._lock:
                listeners = self._claim.listeners if self._claim else []
            listeners += [self._listener] if self._listener else []
            try:
                for listener in select.select(listeners, [], [], _LOOK_S)[0]:
                    self._accept(listener)
            except (OSError, ValueError):  # One has just been closed, or no file is free.
                time.sleep(_LOOK_S)

    def _accept(self, listener: socket.socket) -> None:
        listener.setblocking(False)
        client = listener.accept()[0]
        client.setblocking(True)
        if client.family in (socket.AF_INET, socket.AF_INET6):
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._serve(client, Party(), "" if listener is self._listener else _PREAMBLE, _MOST_CLIENTS)

    def _serve(self, client: socket.socket, party: Party, preamble: str, most: float) -> None:
        with self._lock:
            self._sessions = [session for session in self._sessions if not session.ended]
            if self._closed.is_set() or len(self._sessions) >= most:
                client.close()
                return
            informed = threading.Event()
            if self._present:
                informed.set()
            else:
                self._next_try.append(informed)
                self._wanted.set()
            self._sessions.append(
                ClientSession(
                    client,
                    party,
                    inbox=self._inbox,
                    turns=self._turns,
                    facts=partial(self._facts_after, informed),
                    preamble=preamble,
                )
            )

    def _facts_after(self, informed: threading.Event) -> BoardFacts:
        informed.wait()
        return self._facts


def _release(*groups: list[threading.Event]) -> None:
    for group in groups:
        while group:
            group.pop().set()
