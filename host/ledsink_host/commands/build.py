"""`ledsink build`: a bitstream for a board."""

from pathlib import Path

import click

from ledsink.panel import Panel
from ledsink.panelfile import load_panel
from ledsink.plan import Plan
from ledsink.plan.baud import least_cycles_per_bit
from ledsink.plan.planner import margin_for_a_slower_clock, on_an_easy_clock
from ledsink_boards import BOARDS, Board, find_board, flow, programming
from ledsink_boards.pinout import Pinout
from ledsink_host.commands._shared.picture_options import (
    load_image_option,
    picture_options,
    refuse_without_picture,
)
from ledsink_host.commands._shared.planning import (
    board_option,
    pins_option,
    plan_for_board,
    print_warnings,
    warn_of_the_ramp,
)
from ledsink_host.pictures.colors import ColorOptions
from ledsink_host.progress import ProgressBar

_PATH = click.Path(path_type=Path)


@click.command()
@click.argument("panel_file", metavar="PANEL", type=_PATH)
@board_option(required=True)
@click.option(
    "--out",
    metavar="DIR",
    required=True,
    type=click.Path(path_type=Path, file_okay=False),
    help="The folder for top.bin, report.json and the tools' logs.",
)
@pins_option
@click.option("--image", metavar="F", type=_PATH, help="A picture to show and scan with no host.")
@picture_options
@click.option("--program", is_flag=True, help="Load the bitstream into the board.")
def command(
    panel_file: Path,
    board_name: str,
    out: Path,
    pins: Path | None,
    image: Path | None,
    colors: ColorOptions,
    program: bool,
) -> None:
    """Build a bitstream for a board.

    The first build on a computer takes a minute or two longer, to compile the tools. A build that
    fails leaves no top.bin: an earlier one becomes top.bin.old. Missing timing is exit status 1.
    """
    if image is None:
        refuse_without_picture(colors, "--image")
    flow.set_aside(out)
    board = find_board(board_name)
    panel = load_panel(panel_file)
    picture = load_image_option(image, panel.layout, colors)
    plan = plan_for_board(panel, board, picture=picture, own_pins=pins is not None)
    pinout = flow.pinout_for(plan, board, pins)
    if program:
        programming.require_programmer(board)
    print_warnings(plan)
    warn_of_the_ramp(plan, image)
    for warning in pinout.warnings:
        _note(f"warning: {warning}")

    report = _build(plan, board, out, pinout)
    if report.spare < 0 and (slower := on_an_easy_clock(plan)):
        _note(
            f"warning: the design reaches only {report.fmax_mhz:.1f} MHz, so it is built for "
            f"{slower.clock.hz / 1e6:g} MHz in place of {report.clock_mhz:g}, and refreshes at "
            f"{slower.refresh_hz:,.1f} Hz in place of {plan.refresh_hz:,.1f}"
        )
        print_warnings(slower, besides=plan.warnings)
        (out / "report.json").unlink()
        report = _build(slower, board, out, pinout)
    if report.spi and report.misses_sck:
        _note(
            f"ledsink: timing missed, so there is no bitstream: the SPI link reaches "
            f"{report.spi.fmax_mhz:.2f} MHz and SCK may run at {report.spi.sck_mhz:g} MHz. Use the "
            f"UART, or a larger board. The slowest path is in {out / 'nextpnr.log'}"
        )
        raise SystemExit(1)
    if not report.meets_timing:
        _note(
            f"ledsink: timing missed, so there is no bitstream: the design reaches "
            f"{report.fmax_mhz:.2f} MHz and its clock is {report.clock_mhz:g} MHz. "
            f"{_timing_cure(panel, plan, report)}. The slowest path is in {out / 'nextpnr.log'}"
        )
        raise SystemExit(1)
    if report.spare < flow.WANTED_SPARE:
        _note(
            f"warning: Fmax is only {report.spare:.1%} above the clock, and "
            f"{flow.WANTED_SPARE:.0%} to spare would be safer. {_timing_cure(panel, plan, report)}"
        )
    if report.spi and report.has_slow_pins:
        _note(
            f"warning: the SPI link's pins are too slow for SCK at {report.spi.sck_mhz:g} MHz: "
            f"give the host --baud {int(report.spi.pins_mhz)}000000, or choose pins that are "
            "closer to each other"
        )
    click.echo(
        f"{out / 'top.bin'}: {report.logic_cells:,} logic cells, {report.brams} block RAMs, "
        f"{report.sprams} SPRAMs; clock {report.clock_mhz:g} MHz, Fmax {report.fmax_mhz:.1f} MHz; "
        + (f"SCK's Fmax {report.spi.fmax_mhz:.1f} MHz; " if report.spi else "")
        + _link(plan, board, pinout)
    )
    if program:
        programming.program(board, out)
        click.echo(f"programmed the {board.name}")


def _build(plan: Plan, board: Board, out: Path, pinout: Pinout) -> flow.BuildReport:
    with ProgressBar() as bar:
        return flow.build(plan, board, out, pinout=pinout, progress=bar.update)


def _link(plan: Plan, board: Board, pinout: Pinout) -> str:
    if not (spi := pinout.spi):
        return f"link at {plan.target.baud} baud" if plan.target.baud else "no link"
    text = f"SPI link on pins {spi.sck} (SCK), {spi.mosi} (MOSI), {spi.miso} (MISO), {spi.cs} (CS)"
    if spi.ftdi:
        which = board.name if BOARDS.get(board.name) is board else f"/{spi.ftdi_interface}"
        text += f", for --port ftdi://{which}"
    return text


def _timing_cure(panel: Panel, plan: Plan, report: flow.BuildReport) -> str:
    safe_hz = report.fmax_mhz * 1e6 / (1 + flow.WANTED_SPARE)
    if margin_ns := margin_for_a_slower_clock(panel, plan, safe_hz):
        return f"Set [timing] margin_ns = {margin_ns:g} for a slower clock, or use a faster board"
    if least_cycles_per_bit(panel) * (plan.target.baud or 0) > safe_hz:
        return "Set a lower [link] baud, which allows a slower clock, or use a faster board"
    return "Use a faster board"


def _note(message: str) -> None:
    click.echo(message, err=True)
