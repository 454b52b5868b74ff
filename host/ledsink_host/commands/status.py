"""`ledsink status`"""

from itertools import groupby

import click

from ledsink.description import Description
from ledsink.faultmap import FaultMap
from ledsink.protocol import PlayerState
from ledsink.wording import count
from ledsink_host.client import BoardStatus, Client
from ledsink_host.commands._shared import port_options, transfers
from ledsink_host.flash.flash_access import player_state
from ledsink_host.flash.show_store import find_show
from ledsink_host.reports.phrases import headline


@click.command()
@port_options.port_option
@port_options.baud_option
def command(port: str, baud: int | None) -> None:
    """Say what a board is, and what it knows of its panel and its link. Starts no scan."""
    with transfers.open_client(port, baud) as client:
        with transfers.reading_the_map(client, "reading the board's state"):
            rows = _rows(client.description, client.status(), client.fault_map())
        rows += [("show", _stored_show(client))] if client.description.flash_show else []
        rows += [("port", "shared by `ledsink serve`")] if client.link.relayed else []
    for name, text in rows:
        click.echo(f"{name:<12}{text}")


def _rows(board: Description, status: BoardStatus, found: FaultMap) -> list[tuple[str, str]]:
    """The count of scans is that of `found`, since one may have ended after `status` was read."""
    layout = board.layout
    chips = " + ".join(f"{len(list(run))} x {part.name}" for part, run in groupby(layout.parts))
    drive = f"1:{layout.scan} multiplexed" if layout.scan > 1 else "static"
    picture = "showing" if status.showing else "dark, no frame since reset"
    timer = f"every {board.interval_s:g} s" if board.interval_s else "on request"
    untested = f"{count(len(found.untested), 'LED')}: {found.untested_reason}"
    speed = f"at {board.baud:,} baud"
    if board.spi_hz:
        speed = f"over SPI, with SCK at up to {board.spi_hz / 1e6:g} MHz"
    return [
        ("board", f"{board.board} {speed}"),
        ("panel", f"{layout.width}x{layout.height} {''.join(layout.channels)}, {drive}"),
        ("drivers", f"{count(layout.lanes, 'lane')} of {chips}"),
        ("refresh", f"{board.refresh_hz:,.1f} Hz at {count(board.depth, 'plane')}"),
        ("picture", picture + (f", brightness {status.brightness}" if board.dimming else "")),
        ("scans", f"{found.scans:,} ({timer})"),
        ("LEDs", headline(found)),
        *([("untested", untested)] if found.untested else []),
        *(("chain", text) for text in _chain(board, status, found)),
        (
            "link",
            f"{count(status.link_errors, 'request')} refused, "
            f"{count(status.dropped_frames, 'frame')} dropped",
        ),
    ]


def _stored_show(client: Client) -> str:
    stored, resume_s = find_show(client), client.description.resume_s
    if stored is None:
        return "none is stored"
    if stored.foreign:
        return f"not played, since it is foreign: it is {stored.foreign}"
    again = f"{resume_s:g} s after its last frame" if resume_s else "only after a reset"
    doing = {
        PlayerState.NO_SHOW: "not playing, since it reads back unreliably; store it again",
        PlayerState.PLAYING: "playing",
        PlayerState.ENDED: "its last frame is on the panel",
        PlayerState.HOST: f"a host has taken over, and the show plays again {again}",
    }[player_state(client.link)]
    return f"{count(stored.frames, 'frame')} stored, in {stored.size:,} bytes; {doing}"


def _chain(board: Description, status: BoardStatus, found: FaultMap) -> list[str]:
    if not board.sdo:
        return ["not checked, since SDO is not wired back"]
    lines = [f"lane {lane.lane} is broken: {lane.cause}" for lane in found.broken_lanes]
    if not lines:
        lines.append(
            "passed its last check" if found.scans or status.has_map else "not checked yet"
        )
    if board.watch:
        errors = ", ".join(f"{n:,}" for n in status.lane_errors)
        lines.append(f"bit errors by lane: {errors}; recoveries: {status.recoveries}")
    return lines
