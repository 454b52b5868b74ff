"""Requests and replies over a port that may lose, change or add bytes. See docs/link.md."""

import math
import secrets
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from ledsink import protocol
from ledsink.protocol import BITS_PER_BYTE, DELIMITER, Opcode, Reply, Status
from ledsink_host.transport.requests import (
    LONGEST_REPLY,
    REQUEST_BYTES,
    UNAVAILABLE,
    Exchange,
    ReplyParser,
    Request,
    T,
    read_words,
    write_register,
)
from ledsink_host.transport.serial_port import WRITE_BYTES, LinkError, Port, broken

#: How long a reply may be overdue.
_QUIET_S = 0.5
#: Tries in a row that bring nothing, when the board is mute and when it reports damage.
_MUTE_TRIES, _NOISY_TRIES = 3, 8
#: A delimiter after this much silence is a simulated board's sign of life. A flood is not.
_LIFE_GAP_S = 0.05
#: Signs of life stretch a wait by at most this: so many seconds, and so many times the real time.
_SLOW_S, _SLOW_FACTOR = 120, 20_000
#: The round trip that frames in flight must cover: an FTDI bridge's 16 ms, and some to spare.
_ROUND_TRIP_S = 0.025
#: A board that answers a frame later than this is slower than its baud rate.
_PROMPT_S = 0.1
#: Well below the 256 tags.
_MOST_FRAMES = 64
#: So many frames in a row may be damaged without holding up the next.
_MOST_SPOILT = 4
#: `poll` gives up on a flood after this many reads.
_MOST_READS = 4096
#: From this many requests up, a read reports its progress.
_LONG_READ = 4
READS_IN_FIFO = protocol.FIFO_BYTES // REQUEST_BYTES


class NoAnswerError(LinkError):
    """No valid reply came. `garbled` says whether bytes that made no sense did."""

    def __init__(self, message: str, *, garbled: bool) -> None:
        super().__init__(message)
        self.garbled = garbled


class DamagedError(LinkError):
    """The board answers, but only to say that each request was damaged."""


class Connection:
    """One board's registers and pixel stream. Not for use by two threads at once.

    Whatever is lost is sent again, so a write may happen twice. Every wait ends, if need be in
    LinkError. `clock` gives the time in seconds.

    A port whose `flow_control` is true, as an SPI port's is, has a `write` that waits while the
    board has no room. It is given whole messages, and `baud` is its SCK.
    """

    def __init__(
        self, port: Port, name: str, baud: int, *, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.name = name
        self.flow_control: bool = getattr(port, "flow_control", False)
        #: Whether the port is a relay's, which another program's link to the board is behind.
        self.relayed: bool = getattr(port, "relayed", False)
        self.byte_s = (8 if self.flow_control else BITS_PER_BYTE) / baud
        #: Requests that went unanswered, for whatever reason.
        self.lost = 0
        #: The board takes at most one frame in this time.
        self.refresh_s = 0.0
        #: The board's description of itself as it was read, once it has been.
        self.rom = b""
        self._port, self.clock = port, clock
        #: Time spent in writes that waited for the board.
        self._blocked_s = 0.0
        self._gap_bytes, self._stall_s = 0, 0.0
        self._parser = ReplyParser()
        self._on_share: Callable[[float], object] | None = None
        # At random, so that replies meant for a killed host are not taken for ours.
        self._tag = secrets.randbelow(256)
        self._in_flight: deque[Request] = deque()
        self._last_frame: Request | None = None
        #: Frames that may be in flight, and more that may for the damage since the last reply.
        self._window, self._spoilt = 2, 0
        self._line_free = self._heard = self._waiting_since = self._alive = clock()
        self._failures = 0
        self._garbled = self._damaged = False

    def adapt(self, *, baud: int, gap_bytes: int, stall_s: float) -> None:
        """Take the board's own rate, its gap after a frame, and how long it may stall a request.

        With flow control it is the host that sets the rate, and `baud` is passed over.
        """
        if baud and not self.flow_control:
            self.byte_s = BITS_PER_BYTE / baud
        self._gap_bytes, self._stall_s = gap_bytes, stall_s

    def close(self) -> None:
        self._port.close()

    def run(self, exchange: Exchange[T]) -> T:
        """Wait for the last frame to be accepted, and then for the whole of `exchange`."""
        self.flush()
        while True:
            try:
                requests = next(exchange)
            except StopIteration as end:
                result: T = end.value
                return result
            self._complete(requests)

    @contextmanager
    def reporting(self, on_share: Callable[[float], object] | None) -> Iterator[None]:
        """In this block, `on_share` is told what share of each long read is done."""
        self._on_share = on_share
        try:
            yield
        finally:
            self._on_share = None

    def pipeline(
        self,
        requests: Sequence[Request],
        *,
        window: int,
        on_progress: Callable[[float], object] = lambda share: None,
    ) -> None:
        """Get every request's reply, with up to `window` in flight, in any order.

        `on_progress` is told the share that is done.
        """
        self.flush()
        self._complete([])
        waiting = deque(requests)
        while waiting or self._in_flight:
            on_progress(1 - (len(waiting) + len(self._in_flight)) / len(requests))
            if room := min(window - len(self._in_flight), len(waiting)):
                self.send([waiting.popleft() for _ in range(room)])
            sent = list(self._in_flight)
            self._wait()
            waiting.extendleft(r for r in sent if not r.reply and not self.awaits(r))
        on_progress(1)

    def read(self, address: int, words: int = 1) -> list[int]:
        """`words` words from `address` on. Pages may be read in any order."""
        return self.run(read_words((address, words)))[0]

    def write(self, address: int, value: int) -> None:
        """Write one register, after the last frame has been accepted."""
        self.run(write_register(address, value))

    def wait_for_room(self) -> None:
        """Wait until `send_frame` would not have to."""
        while self.frames_in_flight >= self._window + self._spoilt:
            self._wait()

    def send_frame(self, pixels: bytes) -> Request:
        """Send a frame without waiting for its reply. If it is lost, the next one replaces it."""
        self.wait_for_room()
        self._last_frame = Request(Opcode.SHOW, pixels=pixels, gap_after=self._gap_bytes)
        self.send([self._last_frame])
        return self._last_frame

    def flush(self) -> None:
        """Wait until the board has accepted the last frame sent."""
        frame, self._last_frame = self._last_frame, None
        if frame:
            self._complete([frame])

    def repeat_lost_frame(self) -> bool:
        """What `flush` does, a step at a time. True if the last frame was lost, and sent again."""
        self.poll()
        if (frame := self._last_frame) and not frame.reply and not self.awaits(frame):
            self.send([frame])
            return True
        return False

    def awaits(self, request: Request) -> bool:
        """Whether `request` has been sent, and is neither answered nor known to be lost."""
        return request in self._in_flight

    @property
    def frames_in_flight(self) -> int:
        return sum(request.opcode == Opcode.SHOW for request in self._in_flight)

    @property
    def line_is_idle(self) -> bool:
        """Whether all that was written should have left the bridge by now."""
        return self._clock() >= self._line_free

    def poll(self) -> None:
        """Take the replies that have come, and note what is overdue, without waiting."""
        for _ in range(_MOST_READS):
            if not self._in_flight or not (data := self._receive(wait=False)):
                break
            self._take(data)
        if self._in_flight:
            self._expire()

    def send(self, requests: Sequence[Request]) -> None:
        """Send without waiting. It is for the caller not to overrun the board's FIFO."""
        if not self._in_flight:
            self._waiting_since = self._clock()
        wire = b""
        for r in requests:
            r.tag = self._tag = (self._tag + 1) % 256
            message = protocol.request(
                r.opcode, r.tag, address=r.address, value=r.value, pixels=r.pixels
            )
            if self.flow_control:
                r.due = self._clock()
                wire += message
            else:
                start = max(self._line_free, self._clock())
                r.due = start + (r.gap_before + len(message)) * self.byte_s
                self._line_free = r.due + r.gap_after * self.byte_s
                wire += DELIMITER * r.gap_before + message + DELIMITER * r.gap_after
            self._in_flight.append(r)
        self._write(wire)

    def _report(self, requests: Sequence[Request]) -> None:
        if self._on_share and len(requests) >= _LONG_READ:
            self._on_share(sum(r.reply is not None for r in requests) / len(requests))

    def _complete(self, requests: Sequence[Request]) -> None:
        self._report(requests)
        while True:
            while self._in_flight:
                self._wait()
                self._report(requests)
            unanswered = [request for request in requests if request.reply is None]
            if not unanswered:
                return
            self.send(unanswered[:READS_IN_FIFO])

    def _write(self, wire: bytes) -> None:
        try:
            if self.flow_control:
                began = self.clock()
                self._port.write(wire)
                self._blocked_s += self.clock() - began
            else:
                for start in range(0, len(wire), WRITE_BYTES):
                    self._port.write(wire[start : start + WRITE_BYTES])
        except OSError as error:
            raise broken(self.name, error) from None

    def _clock(self) -> float:
        """The time by which replies are judged. It stands still while a write waits."""
        return self.clock() - self._blocked_s

    def _wait(self) -> None:
        """Wait for the next news of a request in flight. If none comes, they are all lost."""
        self._waiting_since = self._clock()
        while not self._take(self._receive(wait=True)) and not self._expire():
            pass

    def _receive(self, *, wait: bool) -> bytes:
        try:
            size = max(wait, self._port.in_waiting)
            return self._port.read(size) if size else b""
        except OSError as error:
            raise broken(self.name, error) from None

    def _take(self, data: bytes) -> bool:
        """Deal with received bytes. True if they may have made room for a frame."""
        if not data:
            return False
        now, spoilt, answered = self._clock(), self._spoilt, False
        if not data.strip(DELIMITER) and now - self._heard >= _LIFE_GAP_S:
            self._alive = now
        else:
            self._garbled = True  # Until a reply says otherwise.
        self._heard = now
        for reply in self._parser.feed(data):
            if reply and self._match(reply):
                answered, self._spoilt, self._waiting_since = True, 0, now
            elif not reply or reply.status == Status.DAMAGED:
                # Most likely a request is done with, though only a later reply can say which.
                self._spoilt = min(self._spoilt + 1, _MOST_SPOILT)
        if answered:
            self._failures, self._garbled, self._damaged = 0, False, False
        return answered or self._spoilt > spoilt

    def _expire(self) -> bool:
        """If the oldest request is overdue, all that are in flight are lost."""
        now, oldest = self._clock(), self._in_flight[0]
        allowed_s = self._stall_s + LONGEST_REPLY * self.byte_s
        board_s = allowed_s + (len(oldest.pixels) + self._gap_bytes) * self.byte_s
        limit = self._waiting_since + _SLOW_S + _SLOW_FACTOR * board_s
        alive = max(self._waiting_since, self._alive, oldest.due)
        if now < min(alive + allowed_s + oldest.busy_s + _QUIET_S, limit):
            return False
        self.lost += len(self._in_flight)
        self._in_flight.clear()
        self._window, self._spoilt = 2, 0
        self._failures += 1
        if now >= limit or self._failures >= (_NOISY_TRIES if self._damaged else _MUTE_TRIES):
            raise self._give_up()
        return True

    def _match(self, reply: Reply) -> bool:
        """Give `reply` to its request, if it has one."""
        if reply.version != protocol.VERSION:
            raise LinkError(
                f"{self.name}: the board speaks protocol version {reply.version} and this ledsink "
                f"version {protocol.VERSION}; rebuild the bitstream with this ledsink"
            )
        if reply.status == Status.DAMAGED:
            # Its tag means nothing, and it may answer mere noise. With data, it is our own READ,
            # echoed by something that is no board.
            self._damaged |= not reply.data
            return False
        request = next((r for r in self._in_flight if r.tag == reply.tag), None)
        if request is None or (reply.status == Status.OK and len(reply.data) != request.data_bytes):
            return False
        # Replies come in order, so those to earlier requests will never come.
        while self._in_flight.popleft() is not request:
            self.lost += 1
        if reply.status == UNAVAILABLE:
            self._in_flight.clear()  # Or their failures would be raised by the next call.
            raise LinkError(f"{self.name}: {reply.data.decode(errors='replace')}")
        if reply.status != Status.OK and not request.may_be_refused:
            raise LinkError(
                f"{self.name}: the board refused a {request.opcode.name} request with status "
                f"{reply.status}; if it has just been given another bitstream, try again"
            )
        request.reply = reply
        if request.opcode == Opcode.SHOW:
            # A queue in front of a slow board would only make the picture late.
            prompt = self._clock() < request.due + _PROMPT_S
            line_s = (REQUEST_BYTES + len(request.pixels) + request.gap_after) * self.byte_s
            covering = math.ceil(_ROUND_TRIP_S / max(line_s, self.refresh_s))
            self._window = min(1 + covering, _MOST_FRAMES) if prompt else 2
        return True

    def _give_up(self) -> LinkError:
        damaged, garbled = self._damaged, self._garbled
        self._failures, self._garbled, self._damaged = 0, False, False
        if damaged:
            return DamagedError(
                f"{self.name}: every request reaches the board damaged; check the cable"
            )
        if self.relayed:
            return LinkError(
                f"{self.name}: `ledsink serve` has this port, but does not answer; if it is "
                "suspended, resume it or stop it"
            )
        return NoAnswerError(
            f"{self.name}: the board has stopped answering; check its power and its cable",
            garbled=garbled,
        )
