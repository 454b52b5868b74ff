"""One board of a wall: its part of each frame, its health, and its comings and goings."""

import logging
import threading
import time
from dataclasses import dataclass

from ledsink import registers
from ledsink.errors import LedsinkError
from ledsink.faultmap import FaultMap
from ledsink.panel.layout import Layout
from ledsink.registers import State
from ledsink_host.client import BoardStatus, Client
from ledsink_host.frames.raw import from_raw
from ledsink_host.reports.phrases import headline
from ledsink_host.serve.ddp import Frame

_POLL_S = 1.0
_RECONNECT_S = 1.0
#: With no new frame for this long, make sure that the last one arrived.
_LULL_S = 0.05

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Region:
    """Where a board's pixels are in the sender's frame."""

    #: The number of its top left pixel.
    first: int = 0
    #: Pixels from one line to the next, or None for the panel's own width.
    stride: int | None = None

    def cut(self, frame: Frame, layout: Layout) -> bytes:
        """The board's frame. Pixels that the sender has never written are dark."""
        size, stride = frame.pixel_bytes, self.stride or layout.width
        # A board that sticks out of the right edge must not show the start of the next line.
        inside = min(layout.width, stride - self.first % stride) if self.stride else layout.width
        starts = ((self.first + y * stride) * size for y in range(layout.height))
        lines = (
            frame.data[n : n + inside * size].ljust(layout.width * size, b"\0") for n in starts
        )
        return from_raw(b"".join(lines), size, layout)


@dataclass(frozen=True)
class Health:
    """What a connected board said when it was last asked."""

    status: BoardStatus
    fault_map: FaultMap


class BoardWorker(threading.Thread):
    """Keeps one board showing the newest frame, whatever happens to it, until `stop`.

    It holds one frame: a newer one replaces one that is still waiting for the link.
    """

    def __init__(
        self,
        port: str,
        region: Region,
        *,
        baud: int | None = None,
        brightness: int | None = None,
        scan_every_s: float = 0,
    ) -> None:
        super().__init__(name=port, daemon=True)
        self.port = port
        #: None while the board is away.
        self.health: Health | None = None
        self.frames_sent = self.frames_skipped = self.connections = 0
        self._region, self._baud = region, baud
        self._brightness, self._scan_every_s = brightness, scan_every_s
        self._news = threading.Condition()
        self._frame: Frame | None = None
        self._unsent = self._stopping = False
        self._said = ""

    def offer(self, frame: Frame) -> None:
        with self._news:
            self.frames_skipped += self._unsent
            self._frame, self._unsent = frame, True
            self._news.notify()

    def stop(self) -> None:
        with self._news:
            self._stopping = True
            self._news.notify()

    def run(self) -> None:
        while not self._stopping:
            try:
                with Client.open(self.port, baud=self._baud) as client:
                    self.connections += 1
                    self._drive(client)
            except LedsinkError as error:
                self.health = None
                self._say(str(error))
                with self._news:
                    self._news.wait_for(lambda: self._stopping, _RECONNECT_S)
            finally:
                self.health = None

    def _drive(self, client: Client) -> None:
        """Returns when the board is reset, since it may then hold another bitstream."""
        reset_marker = self._prepare(client)
        next_poll = next_scan = time.monotonic()
        scans_itself = client.description.interval_s or not client.description.sdo
        while not self._stopping:
            if time.monotonic() >= next_poll:
                if client.link.read(registers.IRQ_ENABLE.address) != reset_marker:
                    self._say(f"{self.port}: the board was reset")
                    return
                status = self._poll(client)
                due = time.monotonic() >= next_scan or status.state == State.UNCONFIRMED
                if due and self._scan_every_s and not scans_itself and not status.scanning:
                    client.start_scan()
                    next_scan = time.monotonic() + self._scan_every_s
                next_poll = time.monotonic() + _POLL_S
            client.link.wait_for_room()  # Before the frame is chosen, so that it is the newest.
            if frame := self._take():
                client.show(self._region.cut(frame, client.layout), wait=False)
                self.frames_sent += 1
            else:
                client.flush()

    def _prepare(self, client: Client) -> list[int]:
        """Set the board up, and return what IRQ_ENABLE reads until it is reset."""
        # STATUS.showing would miss a reset that a frame follows, or a baked picture. A board has no
        # use for its interrupt, so that register can show a reset.
        client.link.write(registers.IRQ_ENABLE.address, registers.IRQ_ENABLE.pack(scan_done=1))
        reset_marker = client.link.read(registers.IRQ_ENABLE.address)
        if self._brightness is not None and client.description.dimming:
            client.set_brightness(self._brightness)
        elif self._brightness is not None:
            _log.warning("%s: this bitstream cannot dim, so it stays at full light", self.port)
        with self._news:
            self._unsent = self._frame is not None
        return reset_marker

    def _poll(self, client: Client) -> BoardStatus:
        status, old = client.status(), self.health
        if old and not status.map_changed and status.state == old.status.state:
            fault_map = old.fault_map
        else:
            fault_map = client.fault_map()
        self.health = Health(status, fault_map)
        layout = client.layout
        self._say(f"{self.port}: {layout.width}x{layout.height}, {headline(fault_map)}")
        return status

    def _take(self) -> Frame | None:
        with self._news:
            self._news.wait_for(lambda: self._unsent or self._stopping, _LULL_S)
            unsent, self._unsent = self._unsent, False
            return self._frame if unsent else None

    def _say(self, message: str) -> None:
        if message != self._said:
            self._said = message
            _log.info("%s", message)
