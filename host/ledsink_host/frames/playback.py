"""Send frames to a board at their own pace."""

import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator

from ledsink.description import Description
from ledsink.errors import InputError
from ledsink.panel.layout import Layout
from ledsink_host.client import Client

#: With this much time in hand, it costs nothing to make sure that a frame has arrived.
_TIME_TO_CONFIRM_S = 0.1
#: A frame lasts at least this many times what it took to decode.
_DECODE_MARGIN = 1.25
_MOST_KEPT_BYTES = 64 << 20
_SHORTEST_REPEAT_S = 0.02


def play(
    client: Client,
    frames: Iterable[tuple[bytes, float]],
    stop: threading.Event | None = None,
    hold: Callable[[], bool] = lambda: False,
) -> None:
    """Show each frame for its seconds; one of 0 seconds stays only until the next can be sent.

    Where the link is too slow, a timed frame whose time is over is skipped, so the pace holds.
    The last frame always arrives. Once `stop` is set, no further frame is sent. `hold` may wait
    before each frame, and says whether it did. No frame is skipped to make up for that time.
    """
    pause = stop.wait if stop else time.sleep
    skipped = end = None
    try:
        for frame, seconds in _no_faster_than_decoded(frames):
            start = time.monotonic() if end is None else end
            if hold():
                start = max(start, time.monotonic())
            end = start + seconds
            client.link.wait_for_room()
            if stop and stop.is_set():
                break
            if seconds and time.monotonic() > end:
                skipped = frame
                continue
            if start - time.monotonic() > _TIME_TO_CONFIRM_S:
                client.flush()
            if pause(max(0, start - time.monotonic())):
                break
            client.show(frame, wait=False)
            skipped = None
    except InputError:
        client.flush()
        raise
    if skipped and not (stop and stop.is_set()):
        client.show(skipped, wait=False)
    client.flush()
    if end is not None:
        pause(max(0, end - time.monotonic()))


def animation(
    load: Callable[[], Iterable[tuple[bytes, float]]], layout: Layout, loop: bool
) -> Iterator[tuple[bytes, float]]:
    """The frames of `load`, once or for ever. A loop that fits in memory is decoded only once."""
    most_kept = _MOST_KEPT_BYTES // layout.count
    while True:
        kept: list[tuple[bytes, float]] = []
        for frame, seconds in load():
            if loop and len(kept) <= most_kept:
                kept.append((frame, seconds))
            yield frame, seconds
        if not loop or not seconds:
            return
        while len(kept) <= most_kept:
            yield from kept


def repeat_s(board: Description) -> float:
    """A frame is sent again after this long, or a stored show would take its place."""
    return max(_SHORTEST_REPEAT_S, board.resume_s / 2 or math.inf)


def repeated(
    frames: Iterable[tuple[bytes, float]], longest_s: float
) -> Iterator[tuple[bytes, float]]:
    """`frames`, with each that lasts over `longest_s` cut into equal parts that do not."""
    for frame, seconds in frames:
        parts = max(1, math.ceil(seconds / longest_s))
        for _ in range(parts):
            yield frame, seconds / parts


def _no_faster_than_decoded(frames: Iterable[tuple[bytes, float]]) -> Iterator[tuple[bytes, float]]:
    """Skipping saves no decoding, so frames that decode too slowly would all be skipped."""
    asked = time.monotonic()
    for frame, seconds in frames:
        yield frame, seconds and max(seconds, _DECODE_MARGIN * (time.monotonic() - asked))
        asked = time.monotonic()
