"""What the commands that plan a panel share."""

from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ledsink.panel import Panel
from ledsink.plan import Plan, make_plan
from ledsink_boards import BOARDS, Board
from ledsink_boards.pinout import default_capacity
from ledsink_host.frames.patterns import raster_ramp
from ledsink_host.reports.plan_text import why_no_link


def board_option(*, required: bool = False) -> Callable[[Any], Any]:
    """Adds --board, which reaches the command as `board_name`."""
    choice: dict[str, Any] = {"required": True} if required else {"default": "icebreaker"}
    return click.option(
        "--board",
        "board_name",
        metavar="B",
        show_default=True,
        help=f"A board file, or one of {', '.join(BOARDS)}.",
        **choice,
    )


pins_option = click.option(
    "--pins",
    metavar="F.pcf",
    type=click.Path(path_type=Path),
    help="Your own pins for the chain or the SPI link.",
)
baked_image_option = click.option(
    "--image",
    metavar="F",
    type=click.Path(path_type=Path),
    help="A picture to bake in, as `build` does.",
)


def plan_for_board(
    panel: Panel, board: Board, *, picture: bytes | None = None, own_pins: bool = False
) -> Plan:
    """The one plan that every command uses. `own_pins` says that the user has a pin file.

    A sign with no link, no `picture` and no stored show would stay dark, so it gets a ramp.
    """
    target = board.target_for(panel)
    if not own_pins:
        target = replace(target, default_pinout=default_capacity(board, board.link_for(panel)))
    if picture is None and not (board.has_link(panel) or panel.flash.show):
        picture = raster_ramp(panel.layout)
    return make_plan(panel, target, picture=picture)


def warn_of_the_ramp(plan: Plan, image: Path | None) -> None:
    if not plan.target.linked and image is None and not plan.flash_show:
        click.echo(
            f"warning: {why_no_link(plan)}, and there is no --image, so the sign will only ever "
            "show a test ramp",
            err=True,
        )


def print_warnings(plan: Plan, besides: Collection[str] = ()) -> None:
    """On standard error, which keeps standard output for the command's results."""
    for warning in plan.warnings:
        if warning not in besides:
            click.echo(f"warning: {warning}", err=True)
