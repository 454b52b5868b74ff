"""A socket that is connected to a relay, as a port."""

import socket
from contextlib import suppress

from ledsink_host.transport.serial_port import READ_TIMEOUT_S, LinkError

#: A relay takes no more while its board is busy, as it may be with another client's erase.
_WRITE_TIMEOUT_S = 120
_READ_BYTES = 1 << 16


class SocketPort:
    """Takes `relay` over. Raises LinkError if the relay hangs up, and otherwise OSError."""

    relayed = True

    def __init__(self, relay: socket.socket, name: str) -> None:
        self._socket, self._name, self._received = relay, name, b""

    @property
    def in_waiting(self) -> int:
        self._fill(0)
        return len(self._received)

    def read(self, size: int, /) -> bytes:
        self._fill(READ_TIMEOUT_S)
        data, self._received = self._received[:size], self._received[size:]
        return data

    def write(self, data: bytes, /) -> None:
        self._socket.settimeout(_WRITE_TIMEOUT_S)
        try:
            self._socket.sendall(data)
        except ConnectionError:
            raise self._gone() from None

    def close(self) -> None:
        self._socket.close()

    def _fill(self, timeout_s: float) -> None:
        if self._received:
            return
        self._socket.settimeout(timeout_s)
        try:
            with suppress(ConnectionError):
                self._received = self._socket.recv(_READ_BYTES)
        except (BlockingIOError, TimeoutError):
            return
        if not self._received:
            raise self._gone()

    def _gone(self) -> LinkError:
        return LinkError(
            f"{self._name}: the `ledsink serve` that had this port has stopped, or has too many "
            "clients; try again"
        )
