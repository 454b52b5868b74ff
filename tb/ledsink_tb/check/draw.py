"""Pictures of a capture: the light that it gave, and its pins around one moment."""

import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import accumulate, pairwise
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from ledsink.parts import Part
from ledsink_tb.check.readers.capture import Capture, ReadOptions
from ledsink_tb.check.readers.formats import open_capture
from ledsink_tb.check.report import Report, format_time
from ledsink_tb.check.signal_map import SignalMap, find_pins

_LED_PX, _CHIP_GAP_PX, _OUTPUTS_PER_LINE = 12, 4, 128
#: A picture of more lines than this shows the first of them.
_MOST_LINES = 1024
_LEFT_PX, _PLOT_PX, _TOP_PX, _TRACE_PX = 60, 1200, 44, 44
#: Instants of change that a diagram shows on each side of its subject, and at most.
_CONTEXT, _MOST_INSTANTS = 14, 50_000
_INK, _FAINT, _MARK, _SHADE = "#12355b", "#c8c8c8", "#c1121f", "#ffe3c2"


def draw_outputs(report: Report, parts: Sequence[Part]) -> Image.Image:
    """One line of LEDs per row and lane, OUT0 of the nearest chip first; the brightest is white."""
    lines = [lane for row in report.light_ps for lane in row]
    starts = list(accumulate((part.outputs for part in parts), initial=0))
    places, x, fold = [], 0, 0
    for start, end in pairwise(starts):
        if x >= _OUTPUTS_PER_LINE * _LED_PX:
            x, fold = 0, fold + 1
        places += [(x + _CHIP_GAP_PX + n * _LED_PX, fold) for n in range(end - start)]
        x += (end - start) * _LED_PX + _CHIP_GAP_PX
    lines = lines[: max(_MOST_LINES // (fold + 1), 1)]
    width = max(x for x, _ in places) + _LED_PX + _CHIP_GAP_PX
    image = Image.new("RGB", (width, len(lines) * (fold + 1) * _LED_PX + _CHIP_GAP_PX), "#303030")
    pen = ImageDraw.Draw(image)
    brightest = max(map(max, lines)) or 1
    for number, line in enumerate(lines):
        for (x, down), light_ps in zip(places, line, strict=True):
            y = (number * (fold + 1) + down) * _LED_PX + _CHIP_GAP_PX // 2
            grey = round(255 * (light_ps / brightest) ** (1 / 2.2))  # A screen's gamma.
            pen.rectangle((x + 1, y + 1, x + _LED_PX - 2, y + _LED_PX - 2), (grey, grey, grey))
    return image


def draw_timing(
    path: Path,
    from_ps: int,
    to_ps: int,
    title: str,
    *,
    mapping: Mapping[str, str],
    options: ReadOptions,
    on_share: Callable[[float], object] = lambda share: None,
) -> Image.Image:
    """Read the capture again, and draw its pins around a shaded span of time.

    `on_share` is told the share of the capture that has been read. Reading stops after the span.
    """
    capture = open_capture(path, options)
    capture.on_share = on_share
    pins, instants = _excerpt(capture, from_ps, to_ps, mapping)
    first_ps, last_ps = instants[0][0], max(instants[-1][0], instants[0][0] + 1)
    # Long silences on either side would squeeze the subject out of sight.
    gaps = sorted(b[0] - a[0] for a, b in pairwise(instants)) or [1]
    reach_ps = max(to_ps - from_ps, _CONTEXT * gaps[len(gaps) // 2])
    if first_ps <= to_ps and from_ps <= last_ps:
        first_ps, last_ps = max(first_ps, from_ps - reach_ps), min(last_ps, to_ps + reach_ps)
    last_ps = max(last_ps, first_ps + 1)

    def x_of(time_ps: int) -> float:
        share = (time_ps - first_ps) / (last_ps - first_ps)
        return _LEFT_PX + _PLOT_PX * min(max(share, 0), 1)

    bottom = _TOP_PX + _TRACE_PX * len(pins.names)
    image = Image.new("RGB", (_LEFT_PX + _PLOT_PX + 50, bottom + 28), "white")
    pen = ImageDraw.Draw(image)
    pen.font = ImageFont.load_default(14)
    pen.text((_LEFT_PX, 10), title, "black")
    pen.rectangle((x_of(from_ps), _TOP_PX - 6, x_of(to_ps), bottom), _SHADE)
    tick_ps = _round_step((last_ps - first_ps) / 8)
    for time_ps in range(-(-first_ps // tick_ps) * tick_ps, last_ps + 1, tick_ps):
        pen.line((x_of(time_ps), _TOP_PX - 6, x_of(time_ps), bottom), _FAINT)
        pen.text((x_of(time_ps), bottom + 4), format_time(time_ps), "black", anchor="ma")
    pen.line((x_of(to_ps), _TOP_PX - 6, x_of(to_ps), bottom), _MARK)
    for number, pin in enumerate(pins.names):
        top = _TOP_PX + number * _TRACE_PX
        pen.text((10, top + 6), pin.upper(), "black")
        runs: list[tuple[float, int | None]] = []
        for time_ps, levels in instants:
            undefined = levels >> pins.bits & pins.mask(pin)
            value = None if undefined else (levels & pins.mask(pin)) >> pins.offsets[pin]
            if not runs or runs[-1][1] != value:
                runs.append((x_of(time_ps), value))
        _draw_trace(pen, [*runs, (x_of(last_ps), None)], top, is_bus=pins.widths[pin] > 1)
    return image


def _draw_trace(
    pen: ImageDraw.ImageDraw, runs: list[tuple[float, int | None]], high: int, *, is_bus: bool
) -> None:
    low = high + _TRACE_PX - 16
    for (left, value), (right, _) in pairwise(runs):
        if left == right:
            continue
        if value is None:
            pen.rectangle((left, high, right, low), _FAINT)
        elif is_bus:
            pen.rectangle((left, high, right, low), outline=_INK)
            if pen.textlength(f"{value:X}") + 4 < right - left:
                pen.text(((left + right) / 2, (high + low) / 2), f"{value:X}", _INK, anchor="mm")
        else:
            pen.line((left, high if value else low, right, high if value else low), _INK, 2)
            if left > _LEFT_PX:
                pen.line((left, high, left, low), _INK)


def _round_step(least: float) -> int:
    power = 10 ** math.floor(math.log10(max(least, 1)))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)


class _Enough(Exception):
    """The rest of the capture is not needed."""


def _excerpt(
    capture: Capture, from_ps: int, to_ps: int, mapping: Mapping[str, str]
) -> tuple[SignalMap, list[tuple[int, int]]]:
    pins = find_pins(capture.signals, mapping)
    before: deque[tuple[int, int]] = deque(maxlen=_CONTEXT)
    during: list[tuple[int, int]] = []
    after: list[tuple[int, int]] = []

    def keep(time_ps: int, levels: int) -> None:
        side = before if time_ps < from_ps else during if time_ps <= to_ps else after
        side.append((time_ps, levels))
        if len(after) == _CONTEXT or len(during) == _MOST_INSTANTS:
            raise _Enough

    with suppress(_Enough):
        end_ps = pins.play(capture, keep)
        after.append((end_ps, [*before, *during, *after][-1][1]))
    return pins, [*before, *during, *after]
