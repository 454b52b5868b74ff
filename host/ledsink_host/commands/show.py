"""`ledsink show`"""

import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, repeat

import click

from ledsink_host.client import Client
from ledsink_host.commands._shared import port_options, transfers
from ledsink_host.commands._shared.content_options import content_options
from ledsink_host.commands._shared.picture_options import refuse_without_picture, warner
from ledsink_host.flash.show_store import resume_note
from ledsink_host.frames import patterns
from ledsink_host.frames.content import Content
from ledsink_host.frames.live import LivePlayer, paced
from ledsink_host.frames.playback import animation, play, repeat_s, repeated
from ledsink_host.frames.raw import read_frames
from ledsink_host.frames.scroll import Scroll
from ledsink_host.frames.trim_pattern import TrimPattern
from ledsink_host.pictures.colors import ColorOptions
from ledsink_host.reports.phrases import describe_led
from ledsink_host.text import clock

_STILL_PATTERNS = {"ramp": patterns.ramp, "bars": patterns.bars}


@click.command()
@click.argument(
    "file", required=False, type=click.Path(exists=True, dir_okay=False, allow_dash=True)
)
@port_options.port_option
@port_options.baud_option
@port_options.brightness_option
@click.option(
    "--pattern",
    type=click.Choice([*_STILL_PATTERNS, "walk", "trim"], case_sensitive=False),
    help="In place of FILE: a grey ramp, colour bars, one LED at a time with its output named, or "
    "bands by which to set trim_ns.",
)
@click.option(
    "--dwell",
    type=port_options.Seconds(),
    default=0.5,
    show_default=True,
    metavar="SECONDS",
    help="How long the walk stays on each LED.",
)
@click.option("--loop", is_flag=True, help="Repeat an animation or a scroll until stopped.")
@click.option(
    "--format",
    "pixel_format",
    type=port_options.PIXEL_FORMAT,
    help="The pixels on standard input. By default gray for a mono panel, and otherwise rgb24.",
)
@click.option(
    "--live",
    is_flag=True,
    help="Keep pace with standard input, by skipping the frames that the link has no time for.",
)
@click.option(
    "--fps",
    type=click.FloatRange(0.001, 10_000),
    metavar="RATE",
    help="Read this many frames a second from standard input, if it has no pace of its own.",
)
@content_options
def command(
    content: Content,
    port: str,
    baud: int | None,
    brightness: int | None,
    pattern: str | None,
    dwell: float,
    loop: bool,
    pixel_format: str | None,
    live: bool,
    fps: float | None,
) -> None:
    """Show a picture, an animation, text, the time or a test pattern on a board.

    FILE is a picture, or - for raw frames of the panel's size on standard input. The last frame
    stays on the panel. With only --brightness, the picture is left as it is.
    """
    raw, colors = content.from_stdin, content.colors
    if content.given and pattern:
        raise click.UsageError(f"give {'FILE' if content.file else 'text'} or --pattern, not both")
    if not content.given and not pattern and brightness is None:
        raise click.UsageError("give FILE, --text, --clock, --pattern or --brightness")
    for option, given in ("--format", pixel_format), ("--live", live), ("--fps", fps):
        if given and not raw:
            raise click.UsageError(f"{option} is for raw frames; give - as FILE")
    if fps and math.isnan(fps):
        raise click.UsageError("--fps needs a number of frames a second")
    if loop and (raw or not (content.file or content.scroll)):
        raise click.UsageError("--loop is for an animation or a scroll; give its FILE, or --scroll")
    if not content.given:
        refuse_without_picture(colors, "its FILE")
    if raw and content.scroll:
        raise click.UsageError("raw frames cannot scroll; leave out --scroll")
    if raw and sys.stdin is None:
        raise click.UsageError("standard input is closed; pipe the frames in")
    if raw and colors.background != ColorOptions.background:
        raise click.UsageError("raw frames cover the whole panel; leave out --background")

    with transfers.open_client(port, baud) as client, port_options.until_stopped():
        layout = client.layout
        # Made first, so that a refusal leaves the brightness alone.
        trim = TrimPattern(client.description) if pattern == "trim" else None
        player = _player(client, content, loop) if content.given and not raw else None
        if brightness is not None:
            client.set_brightness(brightness)
        if player:
            player()
        elif trim:
            _show_still(client, trim.frame)
            click.echo(trim.instructions(client.status().brightness))
        elif pattern == "walk":
            _walk(client, dwell)
        elif pattern:
            _show_still(client, _STILL_PATTERNS[pattern](layout))
        elif raw:
            pixel_format = pixel_format or ("gray" if layout.channels == ("mono",) else "rgb24")
            frames = read_frames(sys.stdin.buffer, pixel_format, layout, colors)
            frames = paced(frames, fps) if fps else frames
            if live:
                _play_live(client, frames)
            else:
                play(client, ((frame, 0) for frame in frames))
        if (content.given or pattern) and (note := resume_note(client)):
            click.echo(note, err=True)


def _player(client: Client, content: Content, loop: bool) -> Callable[[], None]:
    """Raises InputError for text that cannot be drawn, before anything is sent."""
    layout, warn = client.layout, warner()
    frames: Iterable[tuple[bytes, float]]
    if content.clock is not None:
        lettering = content.lettering(layout, clock.sample_times(content.clock), warn)
        if not content.scroll:
            ticks = clock.ticks(content.clock, lettering, repeat_s(client.description))
            return partial(_run_clock, client, ticks)
        frames = clock.passes(content.clock, lettering)
    elif content.file and not content.scroll:
        frames = animation(partial(content.load, layout, warn), layout, loop)
    else:
        frames = content.load(layout, warn)
        if loop and isinstance(frames, Scroll):
            frames = chain.from_iterable(repeat(frames))
    return partial(_play_held, client, frames)


def _show_still(client: Client, frame: bytes) -> None:
    with transfers.sending_a_still(client) as begin:
        begin()
        client.show(frame)


def _play_held(client: Client, frames: Iterable[tuple[bytes, float]]) -> None:
    def watched() -> Iterator[tuple[bytes, float]]:
        for n, (frame, seconds) in enumerate(frames):
            if n == seconds == 0:
                begin()
            yield frame, seconds

    with transfers.sending_a_still(client) as begin:
        play(client, repeated(watched(), repeat_s(client.description)))


def _run_clock(client: Client, ticks: Iterator[bytes]) -> None:
    for frame in ticks:
        client.show(frame)


def _play_live(client: Client, frames: Iterator[bytes]) -> None:
    player = LivePlayer(client)
    try:
        player.play(frames)
    finally:
        if player.received:
            click.echo(player.summary(), err=True)


def _walk(client: Client, dwell_s: float) -> None:
    layout = client.layout
    segments = [
        (f"line {line}, " * (len(layout.segments) > 1), name)
        for line, names in enumerate(layout.segments)
        for name in names.split()
    ]
    for frame, site in patterns.walk(layout):
        client.show(frame)
        words = describe_led(site) + (f", row {site.row}" if layout.scan > 1 else "")
        if segments:
            line, name = segments[site.y]
            words += f" ({line}digit {site.x}, segment {name})"
        click.echo(words)
        if dwell_s > repeat_s(client.description):
            _play_held(client, [(frame, dwell_s)])
        else:
            time.sleep(dwell_s)
    client.show(bytes(layout.count))
