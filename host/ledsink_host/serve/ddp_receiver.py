"""Take DDP from a UDP socket and hand each frame on."""

import logging
import socket
import time
from collections.abc import Callable
from contextlib import suppress

from ledsink_host.serve import ddp

_LARGEST_DATAGRAM = 65_535
#: A large frame comes as one burst of packets, which the system must hold.
_BUFFER_BYTES = 1 << 20
_IDLE_S = 0.5

_log = logging.getLogger(__name__)


class DdpReceiver:
    """`pixel_bytes` is for senders that leave the data type undefined."""

    def __init__(
        self, udp: socket.socket, on_frame: Callable[[ddp.Frame], None], *, pixel_bytes: int
    ) -> None:
        self.packets = self.refused = self.frames = 0
        self._udp, self._on_frame = udp, on_frame
        self._assembler = ddp.Assembler(pixel_bytes=pixel_bytes)
        self._reasons: set[str] = set()
        with suppress(OSError):  # Some systems refuse more than their limit.
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)

    def step(self) -> None:
        """Deal with one packet, or with a pause of up to half a second."""
        deadline = self._assembler.deadline
        wait_s = _IDLE_S if deadline is None else deadline - time.monotonic()
        self._udp.settimeout(min(max(wait_s, 0.001), _IDLE_S))
        try:
            datagram, sender = self._udp.recvfrom(_LARGEST_DATAGRAM)
        except TimeoutError:
            frame = self._assembler.expire(time.monotonic())
        else:
            frame = self._take(datagram, sender[0])
        if frame:
            self.frames += 1
            self._on_frame(frame)

    def _take(self, datagram: bytes, sender: str) -> ddp.Frame | None:
        self.packets += 1
        try:
            packet = ddp.parse(datagram)
        except ValueError as error:
            self.refused += 1
            if str(error) not in self._reasons:  # There are only a few reasons.
                self._reasons.add(str(error))
                _log.warning("ignoring a packet from %s, and others like it: %s", sender, error)
            return self._assembler.expire(time.monotonic())
        return self._assembler.feed(packet, time.monotonic())
