"""The options that say what to play, which `show` and `store` share."""

import math
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from ledsink.errors import InputError
from ledsink_host.commands._shared.picture_options import picture_options
from ledsink_host.frames.content import Content
from ledsink_host.pictures.colors import ColorOptions, parse_color
from ledsink_host.text.lettering import TextStyle

_OPTIONS = (
    click.option("--text", metavar="TEXT", help="In place of FILE: text, at the panel's height."),
    click.option(
        "--clock",
        is_flag=False,
        flag_value="%H:%M",
        metavar="[FORMAT]",
        help="In place of FILE: this computer's time, as %H:%M or another strftime format. "
        "It cannot be stored.",
    ),
    click.option(
        "--scroll", is_flag=True, help="Move the text, or a picture at full height, to the left."
    ),
    click.option(
        "--speed",
        type=click.FloatRange(0.1, 1000),
        metavar="RATE",
        help="Columns or digits a second, for --scroll. By default 2.5 times the panel's height, "
        "or 3 digits.",
    ),
    click.option(
        "--font",
        type=click.Path(exists=True, dir_okay=False, path_type=Path),
        help="A BDF, PCF, TrueType or OpenType font, in place of the built-in ones.",
    ),
    click.option(
        "--color",
        metavar="COLOR",
        help="The text's colour: a name, or hex digits such as ff8000. By default white.",
    ),
    click.option(
        "--align",
        type=click.Choice(["left", "center", "right"], case_sensitive=False),
        help="Where text stands. By default in the center, but on the right of a row of digits.",
    ),
)


def content_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the options for text, scrolling and pictures.

    They reach the command as `content`, with its FILE argument, which it no longer gets.
    """

    @wraps(command)
    def with_content(file: str | Path | None, colors: ColorOptions, **others: Any) -> None:
        style = TextStyle(**{name: others.pop(name) for name in ("font", "color", "align")})
        chosen = {name: others.pop(name) for name in ("text", "clock", "scroll", "speed")}
        chosen["from_stdin"] = file == "-"
        content = Content(file=Path(file) if file else None, style=style, colors=colors, **chosen)
        _check(content)
        command(content=content, **others)

    decorated = picture_options(with_content)
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated


def _check(content: Content) -> None:
    sources = {"FILE": content.file, "--text": content.text, "--clock": content.clock}
    given = [name for name, value in sources.items() if value is not None]
    if len(given) > 1:
        raise click.UsageError(f"give {given[0]} or {given[1]}, not both")
    for option, value in vars(content.style).items():
        if value is not None and given in ([], ["FILE"]):
            raise click.UsageError(f"--{option} is for text; give --text")
    if content.scroll and not given:
        raise click.UsageError("--scroll needs something to move; give --text or FILE")
    if content.scroll and content.style.align:
        raise click.UsageError("--align is for text that stands still; leave it out, or --scroll")
    if content.speed is not None and not content.scroll:
        raise click.UsageError("--speed is for --scroll; give both")
    if content.speed and math.isnan(content.speed):
        raise click.UsageError("--speed needs a number of columns a second")
    if content.style.color is not None:
        try:
            parse_color(content.style.color)
        except InputError as error:
            raise click.BadParameter(str(error), param_hint="--color") from None
