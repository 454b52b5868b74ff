"""Decides what goes on a board's link next: the newest frame, or requests."""

import math
from collections.abc import Callable

from ledsink import registers
from ledsink.protocol import Opcode, Status
from ledsink_host.client import Client
from ledsink_host.frames.mailbox import LULL_S
from ledsink_host.serve.crop import Crop
from ledsink_host.serve.health_watch import HealthWatch
from ledsink_host.serve.inbox import Inbox, Job
from ledsink_host.serve.interleaver import Interleaver
from ledsink_host.serve.relay.flash_turns import completes_a_show, spoils_the_show
from ledsink_host.serve.relay.shared_registers import SharedRegisters
from ledsink_host.transport.requests import Exchange, Request

#: Frames count as flowing until none has been on its way for this long.
_FLOWING_S = 1.0
#: While replies are due, they are looked for after this share of the wait so far, within limits.
_LOOK_SHARE, _SOONEST_S, _LATEST_S = 1 / 8, 0.0005, 0.01
#: A client is told if its frame is lost this often.
_MOST_REPEATS = 8
#: A client's write to one of these changes the board's health.
_TELLING = registers.CONTROL.address, registers.BRIGHTNESS.address


class Traffic:
    """For as long as one link lasts.

    `on_frame` is told of each frame as it is sent, and given None if a baked picture replaces it.
    """

    def __init__(
        self,
        client: Client,
        inbox: Inbox,
        crop: Crop,
        shared: SharedRegisters,
        watch: HealthWatch,
        on_frame: Callable[[bytes | None], None],
    ) -> None:
        self.requests = Interleaver(client.link, client.description)
        self._link, self._layout, self._inbox, self._crop = client.link, client.layout, inbox, crop
        self._shared, self._watch, self._on_frame = shared, watch, on_frame
        self._has_picture = client.description.has_picture
        #: Clients' jobs that have no answer yet, and for those that are frames, what was sent.
        self._jobs: set[Job] = set()
        self._frames: dict[Job, Request] = {}
        self._newest: Request | None = None
        self._repeats = 0
        self._frame_sent = self._frame_in_flight = -math.inf
        self._stirred = self._link.clock()

    def step(self) -> None:
        """Send a frame and what may follow it, or else wait a little."""
        link, requests = self._link, self.requests
        if self._may_send_frame and self._inbox.has_frame:
            link.wait_for_room()  # Before the frame is chosen, so that it is the newest.
        sent = self._may_send_frame and self._send_frame()
        for job in self._inbox.take_jobs():
            self._jobs.add(job)
            self._stirred = link.clock()
            requests.add(job.party, self._carry_out(job))
        requests.collect()
        self._acknowledge_frames()
        now = link.clock()
        if sent or link.frames_in_flight:
            self._frame_in_flight = now
        lull = now >= self._frame_sent + LULL_S
        if lull and self._may_send_frame:
            self._repeats += link.repeat_lost_frame()
        if self._watch.holds_frames:
            requests.send(between_frames=False)
        elif sent:
            requests.send(between_frames=True)
        elif not self._inbox.has_frame:
            if now >= self._frame_in_flight + _FLOWING_S:
                requests.send(between_frames=False)
            # On a line that is not idle, the next frame would wait behind many requests.
            elif link.line_is_idle and (lull or self._jobs):
                requests.send(between_frames=True)
        if not sent:
            self._inbox.wait(self._patience_s(), for_frame=self._may_send_frame)

    def abandon(self, reason: str) -> None:
        for job in (*self._jobs, *self._frames):
            job.fail(reason)

    @property
    def _may_send_frame(self) -> bool:
        return not self.requests.holds_frames and not self._watch.holds_frames

    def _patience_s(self) -> float:
        if not (self.requests.busy or self._jobs or self._frames):
            self._stirred = self._link.clock() + LULL_S
            return LULL_S
        waited_s = self._link.clock() - self._stirred
        return min(max(_LOOK_SHARE * waited_s, _SOONEST_S), _LATEST_S)

    def _send_frame(self) -> bool:
        if not (frame := self._inbox.take(0)):
            return False
        if isinstance(frame, Job):
            assert frame.request
            pixels = frame.request.pixels
            self._jobs.add(frame)  # In case the link breaks now.
        else:
            pixels = self._crop.cut(frame, self._layout)
        self._newest, self._repeats = self._link.send_frame(pixels), 0
        self._on_frame(pixels)
        if isinstance(frame, Job):
            self._jobs.remove(frame)
            self._frames[frame] = self._newest
        self._frame_sent = self._stirred = self._link.clock()
        return True

    def _acknowledge_frames(self) -> None:
        """A frame that was lost is done with once a newer one has been sent."""
        for job, sent in list(self._frames.items()):
            if sent.reply or not (sent is self._newest or self._link.awaits(sent)):
                del self._frames[job]
                job.finish()
            elif self._repeats >= _MOST_REPEATS:
                del self._frames[job]
                job.fail("every frame reaches the board damaged; check the cable")

    def _carry_out(self, job: Job) -> Exchange[None]:
        if request := job.request:
            yield from self._shared.run(job.party, (each for each in [[request]]))
            status, data = Status.OK.value, b""
            if request.reply:
                status, data = request.reply.status, request.reply.data
            if request.opcode == Opcode.WRITE and request.address in _TELLING:
                self._watch.hurry()
            wrote = request.opcode in (Opcode.FLASH_PROGRAM, Opcode.FLASH_ERASE) and not status
            if wrote and self._has_picture:
                self._on_frame(None)
            if wrote and not spoils_the_show(request):
                self._inbox.make_way(job.party, playing=completes_a_show(request))
            job.finish(status, data)
        else:
            yield from self._shared.leave(job.party)
        self._jobs.remove(job)
