"""Lets clients in to a board's relay, and tells them whether the board is there."""

import math
import select
import socket
import threading
import time
from contextlib import suppress
from dataclasses import replace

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

    Their requests wait until the board has first been `found` or `lost`.
    """

    def __init__(
        self, inbox: Inbox, *, listener: socket.socket | None, claim: PortClaim | None
    ) -> None:
        self._inbox, self._listener, self._claim = inbox, listener, claim
        self._turns, self._facts = FlashTurns(), BoardFacts()
        self._sessions: list[ClientSession] = []
        self._lock = threading.Lock()
        self._settled, self._closed = threading.Event(), threading.Event()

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

    def found(self, rom: bytes, leds: int) -> None:
        if rom != self._facts.rom:
            self._inbox.forget_clients_frame()  # It was drawn for another panel.
        self._inbox.refuse("")
        self._facts = BoardFacts(rom, leds)
        self._settled.set()

    def lost(self, trouble: str) -> None:
        self._facts = replace(self._facts, trouble=trouble)
        self._inbox.refuse(trouble)
        self._settled.set()

    def close(self) -> None:
        """`listener` stays open."""
        with self._lock:
            self._closed.set()
            if self._claim:
                self._claim.release()
            for session in self._sessions:
                session.hang_up()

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
            self._sessions.append(
                ClientSession(
                    client,
                    party,
                    inbox=self._inbox,
                    turns=self._turns,
                    facts=self._settled_facts,
                    preamble=preamble,
                )
            )

    def _settled_facts(self) -> BoardFacts:
        self._settled.wait()
        return self._facts
