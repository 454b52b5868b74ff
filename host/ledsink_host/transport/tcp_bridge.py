"""Puts a virtual board's link on a TCP socket, for one client after another."""

import select
import socket
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from ledsink.protocol import DELIMITER
from ledsink_host.transport.browser_guard import is_http
from ledsink_tb.model import Led
from ledsink_tb.virtual.virtual_board import StepResult, VirtualBoard

#: A client that sends more than this ahead of the board is made to wait.
_BACKLOG_BYTES = 1 << 20
#: A backlog is worked off in longer steps, since each step costs a round trip to the simulator.
_MOST_STEPS_AT_ONCE = 8
#: How often a busy board gives a sign of life.
_LIFE_S = 0.1
#: A stored show that has fallen behind the wall clock makes up for no more than this.
_CATCH_UP_S = 0.1
#: How long a second client waits for the first to leave, before it is turned away.
_GRACE_S = 0.5


class TcpBridge:
    """Runs `board` while it has work or acts by itself, and lets it stand still otherwise.

    A board that has no work is kept from playing its stored show faster than a real one would.

    `on_step` hears of every step. `stop` and `reset` may be called from a signal handler, and
    `set_led` from another thread.
    """

    def __init__(
        self, board: VirtualBoard, listener: socket.socket, on_step: Callable[[StepResult], None]
    ) -> None:
        self._board, self._listener, self._on_step = board, listener, on_step
        self._client: socket.socket | None = None
        self._client_is_new = False
        self._backlog = bytearray()
        self._leds: deque[tuple[int, Led]] = deque()
        self._partial_reply = b""
        self._stopping = self._resetting = self._stepping = False
        self._busy, self._running, self._working = True, False, False
        self._last_sent = self._show_due = 0.0
        self._waiting_since: float | None = None

    def stop(self) -> None:
        self._stopping = True

    def reset(self) -> None:
        self._resetting = True

    def set_led(self, index: int, state: Led) -> None:
        """Break or mend an LED, before the board gets any byte that is sent after this call."""
        self._leds.append((index, state))

    def run(self) -> None:
        """Serve until `stop`."""
        try:
            while not self._stopping:
                self._poll()
        finally:
            self._hang_up()

    def run_until(self, condition: Callable[[], object]) -> None:
        """Before `run`, serve until `condition` holds, or until `stop`."""
        while not (self._stopping or condition()):
            self._poll()

    def settle(self, most_s: float) -> None:
        """After `run`, give the last frame that was accepted the time to reach the LEDs."""
        self._backlog.clear()
        deadline = time.monotonic() + most_s
        while (self._busy or self._stepping) and time.monotonic() < deadline:
            self._poll()

    def _poll(self) -> None:
        has_work = bool(self._busy or self._backlog or self._resetting or self._leds)
        early_s = self._show_due - time.monotonic()
        runs_on = self._running and not self._stopping and early_s <= 0
        if not self._stepping and (has_work or runs_on):
            self._working = has_work
            reset, self._resetting = self._resetting, False
            least = self._board.step_bytes
            count = min(max(least, len(self._backlog)), _MOST_STEPS_AT_ONCE * least)
            leds = [self._leds.popleft() for _ in range(len(self._leds))]
            self._board.begin(bytes(self._backlog[:count]), count, reset=reset, leds=leds)
            del self._backlog[:count]
            self._stepping = True

        sources: list[VirtualBoard | socket.socket] = [self._board]
        if self._client and len(self._backlog) < _BACKLOG_BYTES:
            sources.append(self._client)
        if self._waiting_since is None and not self._stopping:
            sources.append(self._listener)
        resting = early_s > 0 and not self._stepping
        ready = select.select(sources, [], [], min(_LIFE_S / 2, early_s if resting else 1))[0]
        if self._board in ready:
            self._finish_step()
        if self._client in ready:
            self._receive()
        if self._listener in ready:
            self._waiting_since = time.monotonic()
        self._accept()
        working = self._board.has_link and (self._busy or (self._stepping and self._working))
        if working and time.monotonic() - self._last_sent >= _LIFE_S:
            self._send(DELIMITER)

    def _finish_step(self) -> None:
        step = self._board.finish()
        self._stepping, self._busy, self._running = False, step.busy, step.running
        now = time.monotonic()
        self._show_due = min(max(self._show_due, now - _CATCH_UP_S), now) + step.show_s
        # Only whole messages go out, so that a sign of life never cuts one in two.
        whole, delimiter, self._partial_reply = (self._partial_reply + step.tx).rpartition(
            DELIMITER
        )
        if delimiter:
            self._send(whole + delimiter)
        self._on_step(step)

    def _accept(self) -> None:
        if self._waiting_since is None or (
            self._client and time.monotonic() < self._waiting_since + _GRACE_S
        ):
            return
        self._waiting_since = None
        with suppress(ConnectionError):
            newcomer = self._listener.accept()[0]
            if self._client:
                newcomer.close()
            else:
                newcomer.setblocking(False)
                newcomer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._client, self._client_is_new = newcomer, True

    def _receive(self) -> None:
        data = b""
        with suppress(OSError):
            data = self._client.recv(_BACKLOG_BYTES) if self._client else b""
        if not data or (self._client_is_new and is_http(data)):
            self._hang_up()
        else:
            self._backlog += data
        self._client_is_new = False

    def _send(self, data: bytes) -> None:
        self._last_sent = time.monotonic()
        if self._client:
            with suppress(OSError):  # As on a UART, what nobody reads is lost.
                self._client.send(data)

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client = None
