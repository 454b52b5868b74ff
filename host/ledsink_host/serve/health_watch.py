"""Polls a board's status and its fault map, and starts its scans."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from ledsink.faultmap import FaultMap
from ledsink.registers import State
from ledsink_host import queries
from ledsink_host.client import BoardStatus, Client
from ledsink_host.transport.requests import Exchange

#: Tries at reading a fault map between frames, before the frames are made to wait for it.
_MAP_TRIES = 3
#: After `hurry`, polls are this far apart while the board scans, up to so many of them.
_SOON_S, _MOST_HURRIED = 0.1, 100


@dataclass(frozen=True)
class Health:
    """What a connected board said when it was last asked."""

    status: BoardStatus
    fault_map: FaultMap


class HealthWatch:
    """Tells `on_health` of each poll's result, from the thread of `reporter`.

    Making sense of a fault map would hold the frames up, which is why that has a thread.
    """

    def __init__(
        self,
        client: Client,
        health: Health | None,
        on_health: Callable[[Health], None],
        reporter: ThreadPoolExecutor,
        *,
        poll_s: float,
        scan_every_s: float,
    ) -> None:
        #: The map keeps changing. With the link to itself, a read may fit between two scans.
        self.holds_frames = False
        self._client, self._clock, self._health = client, client.link.clock, health
        self._on_health, self._reporter = on_health, reporter
        self._poll_s, self._scan_every_s = poll_s, scan_every_s
        self._next_scan, self._hurried = self._clock(), 0

    def hurry(self) -> None:
        """Poll soon, and go on doing so until any scan has ended. Any thread may call it."""
        self._hurried = _MOST_HURRIED

    def poll(self, was_reset: Callable[[], bool]) -> Exchange[None]:
        """Until a read shows that the board was reset."""
        state = self._health and self._health.status.state
        while True:
            hurried, self._hurried = self._hurried, 0
            status = yield from queries.status(self._client.layout)
            if was_reset():
                self._health, self._next_scan = None, self._clock()
                return
            if status.scanning:
                self._hurried = max(self._hurried, hurried - 1)
            words = None
            if status.map_changed or status.state != state:
                words, state = (yield from self._read_map()), status.state
            report = self._reporter.submit(self._report, status, words)
            yield from self._scan_if_due(status)
            ended = self._clock()
            while not report.done() or (self._clock() < ended + self._pause_s and not was_reset()):
                yield []
            report.result()  # Raises whatever went wrong there.

    @property
    def _pause_s(self) -> float:
        return min(_SOON_S, self._poll_s) if self._hurried else self._poll_s

    def _scan_if_due(self, status: BoardStatus) -> Exchange[None]:
        board = self._client.description
        needs_scans = self._scan_every_s and board.sdo and not board.interval_s
        due = self._clock() >= self._next_scan or status.state == State.UNCONFIRMED
        if needs_scans and due and not status.scanning:
            yield from queries.start_scan()
            self._next_scan = self._clock() + self._scan_every_s

    def _read_map(self) -> Exchange[queries.MapWords]:
        layout = self._client.layout
        for _ in range(_MAP_TRIES):
            if words := (yield from queries.map_words(layout)):
                return words
        self.holds_frames = True
        words = yield from queries.whole_map(layout, self._client.link.name)
        self.holds_frames = False
        return words

    def _report(self, status: BoardStatus, words: queries.MapWords | None) -> None:
        """With no `words`, the fault map is as it was."""
        if words:
            found = words.interpret(self._client.description)
        else:
            assert self._health
            found = self._health.fault_map
        self._health = Health(status, found)
        self._on_health(self._health)
