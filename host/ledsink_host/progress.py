"""How far a long job has got, on standard error: a bar on a terminal, and plain lines elsewhere.

tqdm draws the bar and formats the times. Its own bar objects are not used: they redraw only when
they are updated, so their clock stops while a tool is silent, and they have no form for a log.
"""

import locale
import math
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, redirect_stderr, redirect_stdout, suppress
from typing import Any, Self, TextIO, cast

DELAY_S = 3.0
_REDRAW_S = 0.2
#: Plain lines are at most this far apart. The first with a time left may come sooner.
_LINE_S, _FIRST_ESTIMATE_S = 20, 3
#: No time left is given until this much time, and this share of the job, has been watched.
_LEAST_S, _LEAST_SHARE = 1.0, 0.01
#: The columns of the bar itself, and those of a terminal that does not know its size.
_NARROWEST, _WIDEST, _USUAL_COLUMNS = 5, 24, 80
#: A terminal echoes Ctrl-C as two characters, which must not wrap the line.
_ECHO = len("^C")


class ProgressBar:
    """Call `update` inside a `with` block, as often as is convenient.

    A `delayed` bar, for a job that is usually over at once, shows nothing for `DELAY_S`. On a
    terminal, whatever else is printed in the block goes above the bar, and the bar is wiped at the
    end. Writing never raises.
    """

    def __init__(
        self, *, delayed: bool = False, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._stream, self._clock, self._began = sys.stderr, clock, clock()
        self._terminal = _can_redraw(self._stream)
        self._shown_from = self._began + (DELAY_S if delayed else 0)
        self._lock, self._exit = threading.RLock(), ExitStack()
        self._stage = ""
        self._share: float | None = None
        #: The time and the share from which the rate is measured.
        self._origin = self._began, 0.0
        self._advanced_at = self._began
        #: The length of a stage that is measured by the clock.
        self._expected_s = 0.0
        #: What was shown last, and when.
        self._shown_stage, self._shown_at = "", -math.inf
        self._shown_left = self._shown_end = False
        #: The columns that the bar covers now, and whether other text has left a line unfinished.
        self._drawn, self._mid_line = 0, False

    def __enter__(self) -> Self:
        if self._terminal:
            self._exit.enter_context(redirect_stderr(self._above(sys.stderr)))
            if _is_terminal(sys.stdout):
                self._exit.enter_context(redirect_stdout(self._above(sys.stdout)))
            self._exit.callback(self._wipe)
        ended = threading.Event()

        def keep_time() -> None:
            while not ended.wait(_REDRAW_S):
                self.refresh()

        with suppress(RuntimeError):  # With no memory for a thread, `update` still shows it.
            (thread := threading.Thread(target=keep_time, daemon=True)).start()
            self._exit.callback(thread.join)
            self._exit.callback(ended.set)
        return self

    def __exit__(self, *_: object) -> None:
        self._exit.close()

    def update(self, stage: str, share: float | None = None) -> None:
        """`share` is what is done, from 0 to 1, or None if the length is not known.

        It may run on through several stages. When it falls, the time left is estimated afresh.
        """
        with self._lock:
            if share is not None and (self._share is None or share < self._share):
                self._origin, self._shown_left = (self._clock(), share), False
            if share != self._share:
                self._advanced_at = self._clock()
            self._stage, self._share, self._expected_s = stage, share, 0
            self.refresh()

    def expect(self, stage: str, seconds: float) -> None:
        """A stage that gives no news, but should take `seconds`. After that, nothing is claimed."""
        with self._lock:
            self._share = None
            self.update(stage, 0 if seconds else None)
            self._expected_s = seconds

    def refresh(self) -> None:
        """Show the state if that is due. A thread calls this, so that the clock goes on."""
        with self._lock:
            now = self._clock()
            if self._expected_s:
                share = (now - self._origin[0]) / self._expected_s
                self._share, self._advanced_at = share if share < 1 else None, now
            if not self._stage or now < self._shown_from:
                return
            left_s = self._left_s(now)
            if not self._is_due(now - self._shown_at, left_s):
                return
            self._shown_stage, self._shown_at = self._stage, now
            self._shown_left |= left_s is not None
            self._shown_end = self._share == 1
            if not self._terminal:
                self._write(_plain_line(self._stage, self._share, now - self._began, left_s))
            elif not self._mid_line:
                width = self._width()
                line = _bar_line(self._stage, self._share, now - self._began, left_s, width)
                self._write(f"\r{line.ljust(min(self._drawn, width))}")
                self._drawn = max(len(line), min(self._drawn, width))

    def _left_s(self, now: float) -> float | None:
        """At the mean rate up to the last advance. Once that time has run out, it is unknown."""
        if self._share is None or self._share >= 1:
            return None
        seconds, done = self._advanced_at - self._origin[0], self._share - self._origin[1]
        if seconds < _LEAST_S or done <= 0 or (done < _LEAST_SHARE and seconds < _LINE_S):
            return None
        left_s = (1 - self._share) * seconds / done - (now - self._advanced_at)
        return left_s if left_s > 0 else None

    def _is_due(self, since_s: float, left_s: float | None) -> bool:
        if self._stage != self._shown_stage or (self._share == 1 and not self._shown_end):
            return True
        if self._terminal:
            return since_s >= _REDRAW_S / 2
        first_estimate = left_s is not None and not self._shown_left
        return since_s >= (_FIRST_ESTIMATE_S if first_estimate else _LINE_S)

    def _width(self) -> int:
        columns = 0
        with suppress(OSError, ValueError):
            columns = os.get_terminal_size(self._stream.fileno()).columns
        return max(0, (columns or _USUAL_COLUMNS) - _ECHO - 1)

    def _wipe(self) -> None:
        if self._drawn:
            self._write(f"\r{' ' * (min(self._drawn, self._width()) + _ECHO)}\r")
            self._drawn = 0

    def _write(self, text: str) -> None:
        if self._stream is None:
            return
        with suppress(OSError, ValueError):
            # Text that stuck in the buffer would fail again at exit, and change the exit status.
            if raw := getattr(getattr(self._stream, "buffer", None), "raw", None):
                self._stream.flush()
                raw.write(text.replace("\n", os.linesep).encode(self._stream.encoding, "replace"))
            else:
                self._stream.write(text)
                self._stream.flush()

    def _above(self, stream: TextIO) -> TextIO:
        def write(text: str) -> int:
            if not text:  # click tells a text stream by its refusal of empty bytes.
                return stream.write(text)
            with self._lock:
                self._wipe()
                written = stream.write(text)
                stream.flush()
                self._mid_line = not text.endswith("\n")
                return written

        return cast(TextIO, _StreamProxy(stream, write))


class _StreamProxy:
    """`stream` with another `write`."""

    def __init__(self, stream: TextIO, write: Callable[[str], int]) -> None:
        self._stream, self.write = stream, write

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def _is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and not stream.closed and stream.isatty()


def _can_redraw(stream: TextIO) -> bool:
    """A shell's background job cannot: it would draw over the prompt."""
    if not _is_terminal(stream) or os.environ.get("TERM") == "dumb":
        return False
    with suppress(AttributeError, OSError):  # Windows, or not this process's own terminal.
        return os.tcgetpgrp(stream.fileno()) == os.getpgrp()
    return True


def _minutes(seconds: float) -> str:
    from tqdm import tqdm  # Only now, since most runs are too short to need it.

    return tqdm.format_interval(seconds)


def _plain_line(stage: str, share: float | None, elapsed_s: float, left_s: float | None) -> str:
    done = f": {math.floor(100 * share)}%" if share else ""
    left = "" if left_s is None else f", about {_minutes(max(1, round(left_s)))} left"
    return f"[{elapsed_s:5.1f} s] {stage}{done}{left}\n"


def _bar_line(
    stage: str, share: float | None, elapsed_s: float, left_s: float | None, width: int
) -> str:
    """As `width` shrinks, the bar goes first, then the time so far, then the end of `stage`."""
    from tqdm import tqdm

    so_far = _minutes(elapsed_s)
    if share is None:
        return f"{so_far}  {stage}"[:width]
    done = f"{math.floor(100 * share):3}%"
    left = f"{'--:--' if left_s is None else _minutes(max(1, round(left_s)))} left  {stage}"
    room = min(width - len(f"{done} || {so_far}, {left}"), _WIDEST)
    if room < _NARROWEST:
        line = f"{done} {so_far}, {left}"
        return line if len(line) <= width else f"{done} {left}"[:width]
    # Python writes UTF-8 in the C locale too, whatever the terminal can show.
    blocks = {locale.getencoding().lower(), (sys.stderr.encoding or "").lower()} == {"utf-8"}
    bar = tqdm.format_meter(share, 1, 0, room, ascii=False if blocks else "-#", bar_format="{bar}")
    return f"{done} |{bar}| {so_far}, {left}"
