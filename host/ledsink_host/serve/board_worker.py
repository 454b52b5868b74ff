"""One board of a wall: its part of each frame, its health, and its comings and goings."""

import logging
import socket
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from ledsink.description import Description
from ledsink.errors import LedsinkError
from ledsink.panel.layout import Layout
from ledsink_host import queries
from ledsink_host.client import Client, LinkError
from ledsink_host.reports.phrases import headline
from ledsink_host.serve.crop import Crop
from ledsink_host.serve.ddp import Frame, overlap
from ledsink_host.serve.health_watch import Health, HealthWatch
from ledsink_host.serve.inbox import Inbox, Party
from ledsink_host.serve.relay.relay_server import RelayServer
from ledsink_host.serve.relay.shared_registers import SharedRegisters
from ledsink_host.serve.traffic import Traffic
from ledsink_host.transport.discovery import connect, connect_relay, read_rom
from ledsink_host.transport.port_claim import PortClaim
from ledsink_host.transport.requests import Exchange

__all__ = ["BoardWorker", "Health"]

_RECONNECT_S = 1.0
_STOPPED = "the board is no longer served"

_log = logging.getLogger(__name__)


class BoardWorker(threading.Thread):
    """Keeps one board showing the newest frame, whatever happens to it, until `stop`.

    It holds one frame: a newer one replaces one that is still waiting for the link. Clients share
    the board through its relay: those of `open_client`, those that connect to `listener`, and with
    `advertise`, this user's programs that open `port`. With `restore`, a board that was reset or
    away gets the last frame and the last brightness again.
    """

    def __init__(
        self,
        port: str,
        crop: Crop,
        *,
        baud: int | None = None,
        brightness: int | None = None,
        scan_every_s: float = 0,
        poll_s: float = 1,
        listener: socket.socket | None = None,
        advertise: bool = False,
        restore: bool = True,
    ) -> None:
        super().__init__(name=port, daemon=True)
        self.port, self.crop = port, crop
        #: None while the board is away, and `trouble` then says why.
        self.health: Health | None = None
        self.trouble = f"{port}: the board has not been found yet"
        #: Whether a first try at connecting has ended, one way or the other.
        self.has_tried = False
        #: None until the board has been found.
        self.description: Description | None = None
        self.layout: Layout | None = None
        #: The last frame that was sent, by anybody. None again if the board has lost it.
        self.last_frame: bytes | None = None
        self.frames_sent = self.connections = 0
        self.mailbox = Inbox()
        self._baud, self._restore = baud, restore
        self._scan_every_s, self._poll_s = scan_every_s, poll_s
        self._shared = SharedRegisters(brightness)
        self._relay = RelayServer(
            self.mailbox, listener=listener, claim=PortClaim(port) if advertise else None
        )
        self._watch: HealthWatch | None = None
        self._stopping = threading.Event()
        self._said = ""

    def offer(self, frame: Frame) -> None:
        """A frame that wrote only to other boards' pixels is not worth the link's time."""
        layout = self.layout
        ours = not layout or overlap(frame.written, self.crop.span(layout, frame.pixel_bytes))
        self.mailbox.put(frame, news=bool(ours))

    def open_client(self, on_overtaken: Callable[[], object] | None = None) -> Client:
        """A new client of the relay, for any thread. Raises LinkError while the board is away.

        With `on_overtaken`, the client gives way: once somebody else's frame or stored show follows
        a frame of its own, that is called, and its later frames are not shown. It must not block.
        """
        if trouble := self.trouble:
            raise LinkError(trouble)
        return Client(connect_relay(self.port, self._relay.connect(Party(on_overtaken))))

    def poll_soon(self) -> None:
        """For a caller that knows that the board has changed. A signal handler may call it."""
        if watch := self._watch:
            watch.hurry()

    def start(self) -> None:
        self._relay.start()
        super().start()

    def stop(self) -> None:
        self._stopping.set()
        self._relay.close()
        self.mailbox.ring()

    def run(self) -> None:
        try:
            while not self._stopping.is_set():
                try:
                    self._connect_and_drive()
                except LedsinkError as error:
                    self._lose(str(error))
                    self._say(str(error))
                    self._relay.pause(_RECONNECT_S)
        finally:
            self._lose(f"{self.port}: {_STOPPED}")
            self._relay.close()

    def drive(self, client: Client, health: Health | None = None) -> None:
        """Returns at `stop`. Raises LinkError if the board goes away or has a new bitstream."""
        self.description, self.layout = client.description, client.layout
        self.last_frame = None
        self._shared.restart()
        self._relay.found(client.link.rom, client.layout.count)
        client.link.run(self._prepare(client))
        with ThreadPoolExecutor(1) as reporter:
            self._watch = watch = HealthWatch(
                client,
                health,
                self._report,
                reporter,
                poll_s=self._poll_s,
                scan_every_s=self._scan_every_s,
            )
            traffic = Traffic(client, self.mailbox, self.crop, self._shared, watch, self._note)
            traffic.requests.add(self._shared.worker, self._look_after(client, watch))
            if health:
                self._report(health)
            self.trouble, self.has_tried, reason = "", True, _STOPPED
            try:
                while not self._stopping.is_set():
                    traffic.step()
            except LedsinkError as error:
                reason = self._reason(str(error))
                raise
            finally:
                traffic.abandon(reason)

    def _connect_and_drive(self) -> None:
        self._relay.begin_try()
        self._relay.claim()
        with Client(connect(self.port, self._baud)) as client:
            self._relay.claim()  # A link to the device may have appeared just now.
            # Between frames, a first poll could take many seconds on a slow link.
            self.drive(client, Health(client.status(), client.fault_map()))

    def _look_after(self, client: Client, watch: HealthWatch) -> Exchange[None]:
        """Clients stay through a reset, as they would on the port itself."""
        shared = self._shared
        while True:
            yield from shared.run(shared.worker, watch.poll(lambda: shared.was_reset))
            self._say(f"{self.port}: the board was reset")
            if (yield from read_rom()) != client.link.rom:
                raise LinkError(f"{self.port}: the board has been given another bitstream")
            # A frame that was sent since the reset is still on the panel. But where the board can
            # show something by itself, STATUS does not say which it is.
            by_itself = client.description.has_picture or client.description.flash_show
            if by_itself or not (yield from queries.status(client.layout)).showing:
                self.last_frame = None
            yield from self._prepare(client)

    def _prepare(self, client: Client) -> Exchange[None]:
        """Set up a board that has been found or reset."""
        shared = self._shared
        if self.connections and not self._restore:
            shared.brightness = None
        yield from shared.prepare()
        if shared.brightness is not None and client.description.dimming:
            yield from shared.restore_brightness()
        elif shared.brightness is not None:
            _log.warning("%s: this bitstream cannot dim, so it stays at full light", self.port)
        if self._restore:
            self.mailbox.repeat()
        self.connections += 1

    def _note(self, frame: bytes | None) -> None:
        self.last_frame = frame
        self.frames_sent += frame is not None

    def _report(self, health: Health) -> None:
        self.health, found = health, health.fault_map
        self._say(f"{self.port}: {found.layout.width}x{found.layout.height}, {headline(found)}")

    def _lose(self, trouble: str) -> None:
        self._relay.lost(self._reason(trouble))
        self.health, self.trouble, self.has_tried = None, trouble, True

    def _reason(self, trouble: str) -> str:
        """A client puts its own name for the port in front."""
        return trouble.removeprefix(f"{self.port}: ")

    def _say(self, message: str) -> None:
        if message != self._said:
            self._said = message
            _log.info("%s", message)
