"""Make a stored show of what the user chose, and say what it holds."""

from collections.abc import Callable

from ledsink.description import Description
from ledsink.wording import count
from ledsink_host.flash.show_image import ShowImage, make_show
from ledsink_host.frames.content import Content


def show_of(
    content: Content, loop: bool | None, board: Description, room: int, warn: Callable[[str], None]
) -> ShowImage:
    """With `loop` None, it plays as often as the picture asks."""
    layout = board.layout
    plays = content.plays(layout) if loop is None else int(not loop)
    show = make_show(content.load(layout, warn), layout, room=room, plays=plays)
    if show.fastest_fps > board.playback_fps * 1.001:
        warn(
            f"this show has up to {show.fastest_fps:.4g} frames a second, and the board plays at "
            f"most {board.playback_fps:.4g}, so it will run slow"
        )
    return show


def show_summary(show: ShowImage, room: int) -> str:
    times = {0: "for ever", 1: "once"}.get(show.plays, f"{show.plays} times")
    what = f"{count(show.frames, 'frame')} in {show.seconds:,.6g} s, played {times}"
    return f"{what if show.frames > 1 else 'a still picture'}; {len(show.data):,} of {room:,} bytes"
