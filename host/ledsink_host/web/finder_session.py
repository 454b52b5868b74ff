"""The search for one sign's wiring, and keeping its question lit. Every browser shares it."""

import base64
import secrets
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ledsink.errors import InputError
from ledsink.faultmap import wiring_fingerprint
from ledsink.panel.layout import Layout
from ledsink_host.client import LinkError
from ledsink_host.finder.interview import Comparison, Interview, Where
from ledsink_host.finder.panel_lines import TABLE_FILE, UNFINISHED_FILE, Finding
from ledsink_host.finder.probes import DARK, UNASKED
from ledsink_host.web.showing import Showing
from ledsink_host.web.sign import VirtualSign
from ledsink_host.web.sign_control import BusyError, SignControl

#: The search is under way, and keeps a stored show off the panel, for this long after a browser was
#: last heard from. One in the background may speak only once a minute.
_HOLD_S, _RENEW_S = 180, 60
#: How long the user is told that the frame had to be sent again.
_REPLACED_S = 6
#: How long a question waits for a virtual board to show its light, and how often it looks.
_MEASURED_S, _LOOK_S = 10, 0.01

View = dict[str, Any]


class FinderSession:
    """The methods block, and raise LedsinkError with words for the user. Any thread may call.

    Each bitstream's layout has a search of its own, since it decides which byte lights an output.
    """

    def __init__(self, control: SignControl) -> None:
        self._control, self._lock = control, threading.Lock()
        self._interviews: dict[Layout, Interview] = {}
        #: Names the present question, so that a late or doubled answer is not taken for the next.
        self._turn = ""
        self._sent: bytes | None = None
        self._showing: Showing | None = None
        self._sent_at = self._replaced_at = self._heard_at = -np.inf

    def view(self) -> View:
        with self._lock:
            return self._view()

    def start(self, saved: str) -> View:
        """Begin, from `saved` if there is that, or go on with the search that has begun."""
        with self._lock:
            description = self._control.description
            if not self._interview:
                interview = Interview(description)
                if saved and not interview.restore(saved):
                    raise InputError("the saved answers are not for this bitstream; start anew")
                self._interviews[description.layout] = interview
            self._turn, self._sent = secrets.token_hex(4), None
            self._light()
            return self._view()

    def keep_lit(self) -> View:
        """Unless the search is paused, send the frame again if it is lost, or soon would be."""
        with self._lock:
            if self._interview and self._interview.frame() and not self._paused:
                self._heard_at = time.monotonic()
                lost = not self._is_lit()
                replaced = lost and self._sent == self._interview.frame()
                if lost or (self._hold_s and time.monotonic() > self._sent_at + _RENEW_S):
                    self._light()
                if replaced:
                    self._replaced_at = time.monotonic()
            return self._view()

    def pause(self) -> View:
        with self._lock:
            self._heard_at = -np.inf
            self._darken()
            return self._view()

    def saw(self, turn: str, x: int, y: int, color: str) -> View:
        layout = self._control.description.layout
        if not (0 <= x < layout.width and 0 <= y < layout.height):
            raise InputError(f"there is no pixel {x},{y}")
        if color not in layout.channels:
            raise InputError(f"color must be one of {', '.join(layout.channels)}")
        led = (y * layout.width + x) * len(layout.channels) + layout.channels.index(color)
        return self.act(turn, lambda interview: interview.saw(led), by_sight=True)

    def act(self, turn: str, action: Callable[[Interview], None], *, by_sight: bool) -> View:
        """An action `by_sight` is refused unless the panel was showing the question."""
        with self._lock:
            interview = self._started()
            if turn != self._turn:
                raise BusyError("the search has moved on, so that answer was not counted")
            if self._paused and interview.frame():
                raise BusyError("the search was paused meanwhile, so that was not counted")
            if by_sight and self._is_dimmed_out():
                raise BusyError(
                    "the brightness is 0, so nothing can light; raise it, and look again"
                )
            if by_sight and interview.frame() and not self._is_lit():
                self._light()
                raise BusyError("the panel was showing something else; look at it again")
            action(interview)
            self._turn = secrets.token_hex(4)
            with suppress(LinkError):  # The answer counts, and `keep_lit` tries again.
                self._light() if interview.frame() else self._darken()
            return self._view()

    def table(self) -> View:
        with self._lock:
            interview = self._started()
            finished = isinstance(interview.question, Finding) and interview.question.table
            return {"name": TABLE_FILE if finished else UNFINISHED_FILE, "text": interview.table()}

    @property
    def _interview(self) -> Interview | None:
        return self._interviews.get(self._control.description.layout)

    @property
    def _hold_s(self) -> float:
        return _HOLD_S if self._control.description.flash_show else 0

    @property
    def _paused(self) -> bool:
        """Text or a picture from any browser pauses it, or a forgotten tab would keep the sign."""
        replaced = self._control.showing is not self._showing
        return replaced or time.monotonic() > self._heard_at + _HOLD_S

    def _started(self) -> Interview:
        if not self._interview:
            raise BusyError("no search has been started with this bitstream")
        return self._interview

    def _is_lit(self) -> bool:
        worker, frame = self._control.sign.worker, self._started().frame()
        held = not self._hold_s or bool(self._showing and self._showing.moving)
        return held and not worker.trouble and frame == self._sent == worker.last_frame

    def _is_dimmed_out(self) -> bool:
        health = self._control.sign.worker.health
        return bool(health and self._control.description.dimming and not health.status.brightness)

    def _light(self) -> None:
        if frame := self._started().frame():
            self._showing = self._control.show_frame(frame, self._hold_s)
            self._sent = frame
            self._sent_at = self._heard_at = time.monotonic()
            self._wait_for_light(frame)

    def _wait_for_light(self, frame: bytes) -> None:
        """A simulation lags, and the user would click the light of the question before."""
        sign, probes = self._control.sign, self._started().probes
        if not isinstance(sign, VirtualSign):
            return
        lights = probes.lights(probes.slot(sign.real.lane, sign.real.row, sign.real.position))
        lit = lights[np.frombuffer(frame, np.uint8)[probes.index] > 0]
        due = np.isin(np.arange(sign.real.count), lit)
        deadline = time.monotonic() + _MEASURED_S
        while self._is_lit() and not self._is_dimmed_out() and time.monotonic() < deadline:
            wrong = (np.frombuffer(sign.picture(), np.uint8) > 0) != due
            wrong[list(sign.broken)] = False
            if not wrong.any():
                return
            time.sleep(_LOOK_S)

    def _darken(self) -> None:
        """Take the question off the panel, unless something else has replaced it."""
        sent, self._sent = self._sent, None
        if sent and sent == self._control.sign.worker.last_frame:
            self._control.show_frame(bytes(len(sent)))

    def _view(self) -> View:
        # A browser offers its saved answers only to a board with the same wiring.
        wiring = wiring_fingerprint(self._control.description.layout)
        if not (interview := self._interview):
            return {"turn": None, "wiring": wiring, "other_bitstream": bool(self._interviews)}
        seen = interview.seen
        return {
            "turn": self._turn,
            "wiring": wiring,
            "paused": self._paused,
            "question": _question(interview),
            "notice": interview.notice,
            "warnings": self._warnings(),
            "outputs": len(seen),
            "answered": int((seen != UNASKED).sum()),
            "found": int((seen > DARK).sum()),
            "can_undo": interview.can_undo,
            "saved": interview.save(),
        }

    def _warnings(self) -> list[str]:
        warnings = []
        if self._is_dimmed_out():
            warnings.append("the brightness is 0, so nothing can light; raise it")
        if time.monotonic() < self._replaced_at + _REPLACED_S:
            warnings.append(
                "the light was replaced, and has been sent again; stop any DDP sender or other "
                "program that draws on the panel"
            )
        health = self._control.sign.worker.health
        for lane in health.fault_map.broken_lanes if health else ():
            if lane.found_bits and lane.found_bits != lane.expected_bits:
                warnings.append(
                    f"the last scan measured {lane.found_bits} bits in lane {lane.lane}, and the "
                    f"panel file gives it {lane.expected_bits}; correct [panel] chips and build "
                    "again before you search, unless you raised it to reach spare outputs"
                )
                break
        return warnings


def _question(interview: Interview) -> View:
    asked, probes = interview.question, interview.probes
    if isinstance(asked, Where):
        guess: View | str | None = "dark" if asked.guess == DARK else None
        if asked.guess > DARK:
            x, y, channel = map(int, probes.place(np.array(asked.guess)))
            guess = {"x": x, "y": y, "color": probes.layout.channels[channel]}
        output = probes.name(asked.probe)
        return {"kind": "where", "purpose": asked.purpose, "output": output, "guess": guess}
    if isinstance(asked, Comparison):
        picture = np.zeros(probes.layout.count, np.uint8)
        picture[asked.expected] = 255
        return {
            "kind": "comparison",
            "purpose": asked.purpose,
            "picture": base64.b64encode(picture.tobytes()).decode(),
            "number": asked.shown + 1,
            "pictures": len(asked.pictures),
            "outputs": len(asked.pictures[0]),
            "can_test_every_led": interview.can_test_every_led,
        }
    return {
        "kind": "finding",
        "lines": asked.lines,
        "table": TABLE_FILE if asked.table else None,
        "unchanged": asked.unchanged,
        "notes": asked.notes,
    }
