"""What other threads hand to a board's worker: the newest frame, and clients' requests."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from ledsink.protocol import Opcode, Status
from ledsink_host.frames.mailbox import Mailbox
from ledsink_host.serve.ddp import Frame
from ledsink_host.transport.requests import REASON_BYTES, UNAVAILABLE, Request


@dataclass(eq=False)
class Party:
    """One of those that share a board: a client of the relay, or the worker itself."""

    #: Called when another party's frame or stored show follows a frame of its own. If there is such
    #: a function, its later frames are answered but not shown.
    on_overtaken: Callable[[], object] | None = None
    overtaken: bool = False


@dataclass(eq=False)
class Job:
    """A client's request and, once it is `done`, its answer. No request means that it has left."""

    party: Party
    request: Request | None = None
    status: int = Status.OK
    data: bytes = b""
    done: threading.Event = field(default_factory=threading.Event)
    finished_at: float = math.inf

    def finish(self, status: int = Status.OK, data: bytes = b"") -> None:
        if not self.done.is_set():
            self.status, self.data, self.finished_at = status, data, time.monotonic()
            self.done.set()

    def fail(self, reason: str) -> None:
        self.finish(UNAVAILABLE, reason.encode(errors="replace")[:REASON_BYTES])


class Inbox(Mailbox[Frame | Job]):
    """A frame replaces one that is waiting, unless both are from one client, which then waits."""

    def __init__(self) -> None:
        super().__init__()
        self._last_taken: Frame | Job | None = None
        self._jobs: list[Job] = []
        #: Why no job can be done at present, if that is so.
        self._refusal = ""
        self._rung = False

    @property
    def has_frame(self) -> bool:
        return self._untaken

    def put(self, frame: Frame | Job, *, news: bool = True) -> None:
        with self._change:
            old = self._frame
            if not news and not isinstance(old, Frame):
                return
            if isinstance(old, Job) and self._untaken:
                old.finish()
            self._overtake(frame.party if isinstance(frame, Job) else None)
            super().put(frame, news=news)
            self._change.notify_all()

    def take(self, timeout_s: float) -> Frame | Job | None:
        with self._change:
            if frame := super().take(timeout_s):
                self._last_taken = frame
                self._change.notify_all()
            return frame

    def submit(self, job: Job) -> None:
        is_frame = job.request and job.request.opcode == Opcode.SHOW
        with self._change:
            self._change.wait_for(lambda: not is_frame or not self._has_frame_of(job.party))
            if self._refusal and job.request:
                job.fail(self._refusal)
            elif is_frame and job.party.overtaken:
                job.finish()
            elif is_frame:
                self.put(job)
            elif not self._refusal:
                self._jobs.append(job)
                self.ring()

    def take_jobs(self) -> list[Job]:
        with self._change:
            jobs, self._jobs = self._jobs, []
            return jobs

    def refuse(self, reason: str) -> None:
        """Fail the jobs that are waiting, and all that come until `reason` is empty."""
        with self._change:
            self._refusal = reason
            if reason:
                for job in self.take_jobs():
                    job.fail(reason)
                if self._untaken and isinstance(self._frame, Job):
                    self._frame.fail(reason)
                    self._frame, self._untaken = self._last_taken, False
                self._change.notify_all()

    def forget_clients_frame(self) -> None:
        """If the last frame was a client's, `repeat` is not to send it again."""
        with self._change:
            if isinstance(self._last_taken, Job):
                self._last_taken = None
            if isinstance(self._frame, Job) and not self._untaken:
                self._frame = None

    def make_way(self, party: Party, *, playing: bool) -> None:
        """For a show that `party` is storing. Once `playing`, no earlier frame is repeated."""
        with self._change:
            self._overtake(party)
            if playing:
                self._last_taken = None
                if not self._untaken:
                    self._frame = None

    def ring(self) -> None:
        """End the worker's `wait`."""
        with self._change:
            self._rung = True
            self._change.notify_all()

    def wait(self, timeout_s: float, *, for_frame: bool) -> None:
        with self._change:
            self._change.wait_for(lambda: self._rung or (for_frame and self._untaken), timeout_s)
            self._rung = False

    def _overtake(self, party: Party | None) -> None:
        last = self._frame.party if isinstance(self._frame, Job) else None
        if last and last is not party and last.on_overtaken and not last.overtaken:
            last.overtaken = True
            last.on_overtaken()

    def _has_frame_of(self, party: Party) -> bool:
        return self._untaken and isinstance(self._frame, Job) and self._frame.party is party
