"""What the page does to one sign. Every browser shares this, so they all see the same."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import partial

from ledsink.description import Description
from ledsink.errors import InputError, LedsinkError
from ledsink.protocol import PlayerState
from ledsink_host.client import Client, LinkError
from ledsink_host.flash import show_store
from ledsink_host.flash.board_log import fetch_log
from ledsink_host.flash.flash_access import player_state
from ledsink_host.flash.log_report import log_text
from ledsink_host.flash.show_image import make_show
from ledsink_host.frames.content import Content
from ledsink_host.frames.playback import animation
from ledsink_host.frames.scroll import NeedsScrollError
from ledsink_host.frames.storing import show_of, show_summary
from ledsink_host.web.page_words import verdict
from ledsink_host.web.showing import Showing
from ledsink_host.web.sign import Sign, VirtualSign

#: A stage's pace is not judged before it has run for this long.
_PACE_S = 0.5


class BusyError(LedsinkError):
    """The board is in the middle of something that must end first."""


@dataclass(frozen=True)
class Activity:
    """A scan or a change to the flash, while it runs. `share` is of the present stage."""

    name: str
    stage: str
    share: float | None = None
    since: float = field(default_factory=time.monotonic)

    @property
    def seconds_left(self) -> int | None:
        spent = time.monotonic() - self.since
        return round(spent / self.share - spent) if self.share and spent > _PACE_S else None


class SignControl:
    """The methods block, and raise LedsinkError with words for the user. Any thread may call."""

    def __init__(self, sign: Sign) -> None:
        self.sign = sign
        self.showing: Showing | None = None
        self.job: Activity | None = None
        #: What a failed store has left, for a browser that was not there to hear of it.
        self.store_warning = ""
        #: Whether the stored show had the panel at the last look, and the last frame sent by then.
        self._player: tuple[bool, bytes | None] = False, None
        #: When the present `showing` was asked for.
        self._asked = -math.inf
        #: The last change to an LED, and the board's count of scans at the time.
        self._change: tuple[str, int | None] = "", None
        self._picture_lock, self._job_lock = threading.Lock(), threading.Lock()
        self._decoding_lock = threading.Lock()

    @property
    def no_link(self) -> str:
        """Why nothing can ever talk to the board; empty if something can."""
        return self.sign.no_link if isinstance(self.sign, VirtualSign) else ""

    @property
    def trouble(self) -> str:
        """Why the board does not answer now."""
        if self.no_link:
            return f"nothing can talk to this board, because {self.no_link}"
        return self.sign.worker.trouble or "the board has not answered yet"

    @property
    def description(self) -> Description:
        if not (description := self.sign.worker.description):
            raise LinkError(self.trouble)
        return description

    @property
    def plays_stored_show(self) -> bool:
        playing, frame = self._player
        return playing and frame is self.sign.worker.last_frame

    @property
    def unscanned_change(self) -> str:
        """The words of the last `note_change`, until the board has scanned again."""
        words, scans = self._change
        return words if scans == self._scans() else ""

    def note_change(self, words: str) -> None:
        self._change = words, self._scans()

    def look_at_player(self) -> None:
        """Bring `plays_stored_show` up to date."""
        worker, playing = self.sign.worker, False
        frame = worker.last_frame
        if worker.health and self.description.flash_show:
            with suppress(LedsinkError), self._open() as client:
                playing = player_state(client.link) in (PlayerState.PLAYING, PlayerState.ENDED)
        self._player = playing, frame
        if playing:
            self.store_warning = ""

    def show(self, content: Content, label: str, asked: float) -> Showing:
        """Text scrolls if it must, and what moves is repeated. A refusal changes nothing.

        `asked` is the `time.monotonic()` of the request. A picture that is slow to arrive or to
        decode does not replace what was asked for after it.
        """
        layout, showing = self.description.layout, Showing(label, content)
        frames = animation(partial(content.load, layout, showing.warn), layout, loop=True)
        try:
            # One picture at a time, since decoding a large one takes hundreds of megabytes.
            with self._decoding_lock if content.upload else nullcontext():
                self._refuse_if_overtaken(label, asked)
                first = next(frames)
                if not first[1]:
                    next(frames, None)  # A picture's warnings follow its last frame.
        except NeedsScrollError:
            if content.scroll:
                raise
            return self.show(replace(content, scroll=True), label, asked)
        self._start(showing, first, frames, asked)
        if not first[1]:
            self._warn_of_the_stored_show(showing)
        return showing

    def show_frame(self, frame: bytes, hold_s: float = 0) -> Showing:
        """For `hold_s`, while it counts as moving, a stored show is kept from replacing it."""
        self._start(showing := Showing(""), (frame, hold_s), iter(()), None)
        return showing

    def stop_moving(self) -> None:
        """Make a still picture of the present frame of a scroll or an animation."""
        asked, showing = self._asked, self.showing
        if not (showing and showing.content):
            return
        was_moving = showing.moving
        showing.stop()
        if was_moving and (frame := self.sign.worker.last_frame):
            still = Showing(f"a frame of {showing.label}")
            self._start(still, (frame, 0), iter(()), asked)
            self._warn_of_the_stored_show(still)

    def dim(self, brightness: int) -> None:
        with self._open() as client:
            client.set_brightness(brightness)

    def scan(self, clear: bool) -> str:
        # Each of a scan's requests would wait while the frames before it are simulated.
        showing = self.showing if isinstance(self.sign, VirtualSign) else None
        pause = showing.paused() if showing else nullcontext()
        with self._doing("scan", "scanning"), pause, self._open() as client:
            change, found = self._change, client.scan(clear=clear)
            if self._change is change:  # A scan of a broken chain is not counted by the board.
                self._change = "", None
        return verdict(found)

    def read_log(self) -> str:
        with self._open() as client:
            return log_text(*fetch_log(client), client.layout)

    def store(self) -> tuple[str, list[str]]:
        """Store what is being shown. Gives the outcome, and any warnings."""
        warnings: list[str] = []
        with self._doing("store", "preparing"), self._open() as client:
            room, worker, showing = show_store.show_room(client), self.sign.worker, self.showing
            self.look_at_player()
            if self.plays_stored_show:
                raise InputError("the stored show is on the panel; show text or a picture first")
            if showing and not showing.label and showing.is_on(worker):
                raise InputError(
                    "the search for a wiring has the panel; show text or a picture first"
                )
            if showing and showing.content and showing.is_on(worker):
                show = show_of(showing.content, None, client.description, room, warnings.append)
            elif frame := worker.last_frame:
                show = make_show([(frame, 0)], client.layout, room=room)
            else:
                why = ", as a built-in picture is in the bitstream" * client.description.has_picture
                raise InputError(f"there is nothing to store{why}; show text or a picture first")
            if (old := show_store.find_show(client)) and old.foreign:
                warnings.append(f"this replaced a foreign show, which was {old.foreign}")
            with self._picture_lock:
                if self.showing:
                    self.showing.stop()
            try:
                show_store.store_show(client, show.data, self._note_progress)
            except LedsinkError as error:
                self.store_warning = "the last store failed, so the board may have no show"
                if not isinstance(error, LinkError):
                    raise
                raise LinkError(
                    f"the store was cut short, so the board may have no show: {error}"
                ) from None
            self.store_warning = ""
        return f"stored and verified: {show_summary(show, room)}", warnings

    def remove_stored_show(self) -> str:
        with self._doing("store", "removing"), self._open() as client:
            show_store.show_room(client)
            old = show_store.find_show(client)
            self.look_at_player()
            was_playing = self.plays_stored_show
            show_store.remove_show(client)
            self.store_warning = ""
            if was_playing and not client.description.has_picture:
                client.show(bytes(client.layout.count))
        return "removed the stored show" if old else "there is no stored show"

    def _open(self) -> Client:
        self._need_link()
        return self.sign.worker.open_client()

    def _warn_of_the_stored_show(self, still: Showing) -> None:
        if self.description.resume_s:
            with self._open() as client:
                if note := show_store.resume_note(client):
                    still.warn(note)

    def _scans(self) -> int | None:
        health = self.sign.worker.health
        return health.status.scans if health else None

    def _refuse_if_overtaken(self, label: str, asked: float) -> None:
        if asked < self._asked:
            raise BusyError(f"{label} was not shown, because something else was sent after it")

    def _need_link(self) -> None:
        if self.no_link:
            raise LinkError(self.trouble)

    def _start(
        self,
        showing: Showing,
        first: tuple[bytes, float],
        rest: Iterator[tuple[bytes, float]],
        asked: float | None,
    ) -> None:
        self._need_link()
        with self._picture_lock:
            # The store's next write would end it.
            if (job := self.job) and job.name == "store" and job.stage != "removing":
                raise BusyError("a store is under way; try again when it has ended")
            asked = time.monotonic() if asked is None else asked
            self._refuse_if_overtaken(showing.label, asked)
            if self.showing:
                self.showing.stop()
            showing.start(self.sign.worker, first, rest)
            self.showing, self._player, self._asked = showing, (False, None), asked

    @contextmanager
    def _doing(self, name: str, stage: str) -> Iterator[None]:
        with self._job_lock:
            if self.job:
                raise BusyError(f"a {self.job.name} is under way; try again when it has ended")
            self.job = Activity(name, stage)
        try:
            yield
        finally:
            self.job = None

    def _note_progress(self, stage: str, share: float) -> None:
        job = self.job if self.job and self.job.stage == stage else Activity("store", stage)
        self.job = replace(job, share=share)
