"""What the page has put on a board, and the thread that keeps it moving."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain

from ledsink.errors import LedsinkError
from ledsink.panel.layout import Layout
from ledsink_host.client import Client, LinkError
from ledsink_host.frames.content import Content
from ledsink_host.frames.playback import play, repeat_s, repeated
from ledsink_host.serve.board_worker import BoardWorker
from ledsink_host.web.page_words import for_page

_RETRY_S, _PAUSE_POLL_S = 0.25, 0.02


class Showing:
    """Text, a picture or a bare frame. It ends for good once anything else sends a frame."""

    def __init__(self, label: str, content: Content | None = None) -> None:
        self.label, self.content = label, content
        #: Also why it stopped, if a later frame of the file is damaged.
        self.warnings: tuple[str, ...] = ()
        self.failed = False
        self._still: bytes | None = None
        self._stopping, self._clients = threading.Event(), 0
        self._thread: threading.Thread | None = None
        self._paused = False

    def warn(self, text: str) -> None:
        if (text := for_page(text)) not in self.warnings:
            self.warnings += (text,)

    @property
    def moving(self) -> bool:
        return bool(self._thread) and not self._stopping.is_set()

    def is_on(self, worker: BoardWorker) -> bool:
        """Whether this is still what the board was last sent."""
        return self.moving or (self._still is not None and self._still == worker.last_frame)

    def start(
        self, worker: BoardWorker, first: tuple[bytes, float], rest: Iterator[tuple[bytes, float]]
    ) -> None:
        """Returns once the board has the first frame. If that lasts 0 seconds, it is a still."""
        frame, seconds = first
        if not seconds:
            with worker.open_client() as client:
                client.show(frame)
            self._still = frame
            return
        client = self._open(worker)
        try:
            client.show(frame)
        except LedsinkError:
            client.close()
            raise
        frames = repeated(chain([first], rest), repeat_s(client.description))
        self._thread = threading.Thread(
            target=self._run, args=(worker, client, frames), daemon=True
        )
        self._thread.start()

    def stop(self, *, wait: bool = True) -> None:
        """With `wait`, no frame of it reaches the board afterwards."""
        self._stopping.set()
        if wait and self._thread:
            self._thread.join()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """In this block, each frame stays for `repeat_s`, the longest that any does."""
        self._paused = True
        try:
            yield
        finally:
            self._paused = False

    def _wait_while_paused(self, longest_s: float) -> bool:
        was_paused, due = self._paused, time.monotonic() + longest_s
        while self._paused and time.monotonic() < due and not self._stopping.is_set():
            time.sleep(_PAUSE_POLL_S)
        return was_paused

    def _open(self, worker: BoardWorker) -> Client:
        number = self._clients = self._clients + 1

        def give_way() -> None:
            if number == self._clients:  # An earlier client is overtaken by the next of our own.
                self._stopping.set()

        return worker.open_client(on_overtaken=give_way)

    def _run(
        self, worker: BoardWorker, client: Client | None, frames: Iterator[tuple[bytes, float]]
    ) -> None:
        try:
            while client:
                with client, suppress(LinkError):
                    hold = partial(self._wait_while_paused, repeat_s(client.description))
                    play(client, frames, self._stopping, hold)
                    return
                client = self._reopen(worker, client.layout)
        except LedsinkError as error:
            self.warn(f"it has stopped: {error}")
            self.failed = True
        finally:
            self._stopping.set()

    def _reopen(self, worker: BoardWorker, layout: Layout) -> Client | None:
        """Wait for the board. None if by then it has another panel, or somebody else's frame."""
        last, was_back = worker.last_frame, False
        # A second look gives a frame that was waiting for the board the time to be sent.
        while not self._stopping.wait(_RETRY_S):
            if worker.layout != layout or worker.last_frame not in (None, last):
                break
            if was_back:
                with suppress(LinkError):
                    return self._open(worker)
            was_back = not worker.trouble
        return None
