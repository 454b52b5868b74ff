"""A running board, real or virtual, as a Python object."""

import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import Self

from ledsink import registers as reg
from ledsink.errors import InputError
from ledsink.faultmap import FaultMap
from ledsink_host import queries
from ledsink_host.queries import BoardStatus
from ledsink_host.transport.connection import Connection
from ledsink_host.transport.discovery import connect, connect_relay, read_description
from ledsink_host.transport.port_claim import find_relay
from ledsink_host.transport.serial_port import LinkError

__all__ = ["BoardStatus", "Client", "LinkError"]

_EXTRA_SCANS = 3
_POLL_PAUSE_S = 0.005
#: A request and its reply are at least this long together.
_POLL_BYTES = 30


class Client:
    """Shows frames on a board and reads its diagnosis. Not for use by two threads at once.

    Every method raises LinkError, after a bounded wait, if the board does not answer.
    """

    def __init__(self, link: Connection) -> None:
        """Takes `link` over, and closes it if no description can be read."""
        self.link = link
        with ExitStack() as stack:
            stack.enter_context(closing(link))
            self.description = read_description(link)
            stack.pop_all()
        self.layout = self.description.layout
        link.refresh_s = 1 / self.description.refresh_hz

    @classmethod
    def open(
        cls,
        port: str,
        *,
        baud: int | None = None,
        on_share: Callable[[float], object] | None = None,
    ) -> Self:
        """Connect through a serial device or a pyserial URL. `baud` is found if not given.

        If this user's `ledsink serve` has the port, the client goes through that. `on_share` is
        told what share of a long description has been read.
        """
        relay = find_relay(port)
        link = connect_relay(port, relay) if relay else connect(port, baud)
        with link.reporting(on_share):
            return cls(link)

    def close(self) -> None:
        """Free the port. The board goes on showing its picture."""
        self.link.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def show(self, frame: bytes, *, wait: bool = True) -> None:
        """Show one byte per LED index, from the end of the panel's present refresh.

        With `wait` false, frames follow each other at the link's full speed, and one that is
        damaged on the way is skipped. Call `flush` after the last.
        """
        frame = bytes(frame)
        if len(frame) != self.layout.count:
            raise InputError(
                f"a frame for this panel has {self.layout.count:,} bytes, not {len(frame):,}"
            )
        self.link.send_frame(frame)
        if wait:
            self.flush()

    def flush(self) -> None:
        """Wait until the board has accepted the last frame."""
        self.link.flush()

    def set_brightness(self, brightness: int) -> None:
        """0 is dark; 1 to 255 give (brightness + 1) / 256 of full light."""
        if not 0 <= brightness <= 255:
            raise InputError(f"brightness must be 0 to 255, not {brightness}")
        if not self.description.dimming:
            raise InputError(
                f"{self.link.name}: this bitstream cannot dim; turn dimming on in the panel file "
                "and build it again"
            )
        self.link.write(reg.BRIGHTNESS.address, brightness)

    def status(self) -> BoardStatus:
        """The state and the counters, as they are now."""
        return self.link.run(queries.status(self.layout))

    def start_scan(self) -> None:
        """Ask for one scan, and do not wait for it."""
        self.link.run(queries.start_scan())

    def scan(self, *, clear: bool = False) -> FaultMap:
        """Scan often enough to confirm a fault, and a few times more while a suspect remains.

        `clear` first forgets the intermittent LEDs and the lanes' error counts.
        """
        if clear:
            self.link.write(reg.CONTROL.address, reg.CONTROL.pack(clear=1))
        if not self.description.sdo:
            return self.fault_map()
        for _ in range(self.description.confirm - 1):
            self._scan_once()
        for _ in range(self.description.confirm + _EXTRA_SCANS):
            ended = self._scan_once()
            found = self.fault_map()
            # A reset leaves "untested", which must not pass for the result of a scan.
            reset = not ended or (found.state == "untested" and self.layout.testable.any())
            if not reset and (found.state == "chain-error" or not found.suspects):
                break
        if reset:
            raise LinkError(
                f"{self.link.name}: the board is reset whenever it scans; check that its supply "
                "holds up with every LED lit"
            )
        return found

    def fault_map(self) -> FaultMap:
        """One whole map as the board has it now, without a new scan."""
        words = self.link.run(queries.whole_map(self.layout, self.link.name))
        return words.interpret(self.description)

    def _scan_once(self) -> bool:
        """Wait for a whole scan that begins after this call. False if a reset cut it short."""
        done = reg.EVENTS.pack(scan_done=1)
        self.link.write(reg.EVENTS.address, done)
        self.start_scan()
        # Polls are counted as well as seconds, since a simulated board has a clock of its own.
        longest_s = 4 * self.description.scan_s
        deadline = time.monotonic() + 2 + longest_s
        polls = longest_s / (_POLL_BYTES * self.link.byte_s)
        ends = 0
        while polls > 0 or time.monotonic() < deadline:
            words = self.link.read(0, reg.EVENTS.address + 1)
            ended = bool(words[reg.EVENTS.address] & done)
            ends += ended
            # The first end may be that of a timed scan, and the timer may never leave a pause.
            if ends == 2 or not reg.STATUS.unpack(words[reg.STATUS.address])["scanning"]:
                return ends > 0
            if ended:
                self.link.write(reg.EVENTS.address, done)
            polls -= 1
            time.sleep(_POLL_PAUSE_S)
        raise LinkError(f"{self.link.name}: the scan does not end; reset the board")
