"""The options that say how a picture is shown, for every command that takes one."""

from collections.abc import Callable
from dataclasses import asdict
from functools import cache, wraps
from pathlib import Path
from typing import Any

import click

from ledsink.errors import InputError
from ledsink.panel.layout import Layout
from ledsink_host.pictures import load_picture
from ledsink_host.pictures.colors import MONO_CHOICES, ColorOptions


def picture_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds --background, --invert and --mono, which reach the command as `colors`."""

    @click.option(
        "--background",
        default=ColorOptions.background,
        show_default=True,
        metavar="COLOR",
        help="The colour behind and around the picture: a name, or hex digits such as ff8000.",
    )
    @click.option("--invert", is_flag=True, help="Show the picture's negative, on the background.")
    @click.option(
        "--mono",
        type=click.Choice(MONO_CHOICES, case_sensitive=False),
        default=ColorOptions.mono,
        show_default=True,
        help="What a mono panel shows of a colour: its luma, or its brightest channel.",
    )
    @wraps(command)
    def with_colors(background: str, invert: bool, mono: str, **others: Any) -> None:
        try:
            colors = ColorOptions(background, invert, mono)
        except InputError as error:
            raise click.BadParameter(str(error), param_hint="--background") from None
        command(colors=colors, **others)

    return with_colors


def refuse_without_picture(colors: ColorOptions, how_to_give_one: str) -> None:
    if colors != ColorOptions():
        raise click.UsageError(
            f"--background, --invert and --mono are for a picture; give {how_to_give_one}"
        )


def warner() -> Callable[[str], None]:
    """Prints a warning once, however often it comes."""
    return cache(lambda text: click.echo(f"warning: {text}", err=True))


def loader_arguments(colors: ColorOptions) -> dict[str, Any]:
    """For `load_picture` and `load_frames`."""
    return {**asdict(colors), "on_warning": warner()}


def load_image_option(image: Path | None, layout: Layout, colors: ColorOptions) -> bytes | None:
    """The frame for --image, or None if that was not given."""
    if image is None:
        refuse_without_picture(colors, "--image")
        return None
    return load_picture(image, layout, **loader_arguments(colors))
