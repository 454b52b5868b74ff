"""`ledsink store`"""

from functools import partial
from pathlib import Path

import click

from ledsink.errors import InputError
from ledsink.flash.region import SHOW_OFFSET
from ledsink.panelfile import load_panel
from ledsink_boards import find_board
from ledsink_host.atomic import replace_files
from ledsink_host.client import Client, LinkError
from ledsink_host.commands._shared import port_options, transfers
from ledsink_host.commands._shared.content_options import content_options
from ledsink_host.commands._shared.picture_options import refuse_without_picture, warner
from ledsink_host.commands._shared.planning import plan_for_board
from ledsink_host.flash import show_store
from ledsink_host.flash.show_image import ShowImage
from ledsink_host.frames.content import Content
from ledsink_host.frames.storing import show_of, show_summary
from ledsink_host.progress import ProgressBar

_PATH = click.Path(path_type=Path, dir_okay=False)


@click.command()
@click.argument("file", required=False, type=click.Path(exists=True, dir_okay=False))
@click.option("--port", metavar="PORT", help=port_options.PORT_HELP)
@port_options.baud_option
@click.option(
    "--loop/--once",
    default=None,
    help="Repeat for ever, or stop at the last frame. By default it repeats, unless FILE says how "
    "often to play it.",
)
@click.option("--remove", is_flag=True, help="Remove the stored show.")
@click.option(
    "--out",
    metavar="F",
    type=_PATH,
    help="In place of --port: write a file for the board's programmer. It needs --panel.",
)
@click.option("--panel", "panel_file", metavar="PANEL", type=_PATH, help="The panel for --out.")
@click.option("--board", "board_name", metavar="B", help="The board for --out [icebreaker].")
@content_options
def command(
    content: Content,
    port: str | None,
    baud: int | None,
    loop: bool | None,
    remove: bool,
    out: Path | None,
    panel_file: Path | None,
    board_name: str | None,
) -> None:
    """Store a picture, an animation or text in a board's flash, to play with no computer.

    The bitstream needs `show = true` under [flash] in its panel file. A store that is cut short
    leaves the old show or none. If the flash does not keep what is written, the exit status is 1.
    """
    if remove and (content.given or out or loop is not None):
        raise click.UsageError("--remove takes only --port and --baud")
    if remove:
        refuse_without_picture(content.colors, "its FILE in place of --remove")
    elif not content.given:
        raise click.UsageError("give FILE, --text or --remove")
    if out and panel_file and not port and not baud:
        _write_file(content, loop, out, panel_file, board_name or "icebreaker")
        return
    if not port or out or panel_file or board_name:
        raise click.UsageError("give --port for a running board, or else --out with --panel")

    with transfers.open_client(port, baud) as client:
        room = show_store.show_room(client)
        try:
            if remove:
                _remove(client)
            else:
                _store(client, show_of(content, loop, client.description, room, warner()), room)
        except show_store.VerifyError as error:
            click.echo(f"ledsink: {error}", err=True)
            raise SystemExit(1) from None


def _store(client: Client, show: ShowImage, room: int) -> None:
    if (old := show_store.find_show(client)) and old.foreign:
        click.echo(f"warning: this replaces a foreign show, which is {old.foreign}", err=True)
    try:
        with ProgressBar() as bar:
            show_store.store_show(client, show.data, partial(_advance, bar))
    except (KeyboardInterrupt, LinkError):
        click.echo("warning: the store was cut short, so the board may have no show", err=True)
        raise
    click.echo(f"stored and verified: {show_summary(show, room)}")


def _advance(bar: ProgressBar, stage: str, share: float) -> None:
    """Writing and verifying move the same bytes, so they share a bar. Erasing has its own pace."""
    bar.update(stage, {"writing": share / 2, "verifying": (1 + share) / 2}.get(stage, share))


def _remove(client: Client) -> None:
    old = show_store.find_show(client)
    # Also where none is seen: a power cut may have left one that reads as whole only at times.
    show_store.remove_show(client)
    if old and not old.foreign and not client.description.has_picture:
        client.show(bytes(client.layout.count))
    click.echo("removed the stored show" if old else "there is no stored show")


def _write_file(
    content: Content, loop: bool | None, out: Path, panel_file: Path, board_name: str
) -> None:
    panel = load_panel(panel_file)
    table = panel.wiring.table_path(panel_file.parent)
    inputs = [panel_file, table, content.file, content.style.font, Path(board_name)]
    if out.exists() and any(path and path.exists() and out.samefile(path) for path in inputs):
        raise InputError(f"{out} is one of the inputs; give --out another name")
    plan = plan_for_board(panel, find_board(board_name))
    if not plan.flash_show or not (region := plan.target.flash):
        raise InputError(f"{panel_file}: set [flash] show = true, for the board to play a show")
    show = show_of(content, loop, plan.description, region.show_bytes, warner())
    replace_files({out: show.data})
    click.echo(f"{out}: {show_summary(show, region.show_bytes)}")
    click.echo(f"write it to the flash of {plan.target.name} at {region.start + SHOW_OFFSET:#x}")
