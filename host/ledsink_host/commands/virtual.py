"""`ledsink virtual`"""

import os
import signal
import socket
import sys
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import click

from ledsink.errors import InputError, ToolError
from ledsink.panelfile import load_panel
from ledsink.plan import Plan
from ledsink_boards import find_board
from ledsink_host.commands._shared.addresses import (
    LOOPBACK,
    http_listener,
    http_option,
    spell,
    tell_of_other_devices,
)
from ledsink_host.commands._shared.fault_options import (
    fault_options,
    load_other_wiring,
    make_fault_setup,
)
from ledsink_host.commands._shared.picture_options import load_image_option, picture_options
from ledsink_host.commands._shared.planning import (
    baked_image_option,
    board_option,
    plan_for_board,
    print_warnings,
    warn_of_the_ramp,
)
from ledsink_host.commands._shared.port_options import until_stopped
from ledsink_host.pictures.colors import ColorOptions
from ledsink_host.progress import ProgressBar
from ledsink_host.reports.light_file import LightFile
from ledsink_host.reports.plan_text import why_no_link
from ledsink_host.transport.tcp_bridge import TcpBridge
from ledsink_tb.model import Led
from ledsink_tb.virtual.flash_file import chip_bytes, open_flash_file
from ledsink_tb.virtual.virtual_board import StepResult, VirtualBoard

#: When stopped, the longest to go on for so that the last frame is in display.png.
_LAST_FRAME_S = 5
_USUAL_BAUD, _SLOW_BELOW_BAUD = 3_000_000, 400_000


@click.command()
@click.argument("panel_file", metavar="PANEL", type=click.Path(path_type=Path))
@board_option()
@baked_image_option
@picture_options
@fault_options
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Keep display.png here up to date with the light of the LEDs.",
)
@click.option(
    "--listen",
    type=click.IntRange(0, 65_535),
    default=0,
    metavar="N",
    help="The TCP port, on loopback. By default, a free one.",
)
@click.option(
    "--flash",
    "flash_file",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Keep the flash chip's contents here between runs. By default, the chip is blank.",
)
@click.option(
    "--wired-as",
    type=click.Path(path_type=Path),
    metavar="OTHER",
    help="Hang the LEDs on the outputs as this panel file says, while the gateware follows PANEL.",
)
@http_option
def command(
    panel_file: Path,
    board_name: str,
    image: Path | None,
    colors: ColorOptions,
    faults: tuple[str, ...],
    readback: str,
    broken: str | None,
    out: Path | None,
    listen: int,
    flash_file: Path | None,
    wired_as: Path | None,
    http: str | None,
) -> None:
    """Run a simulated board and panel, to point --port at.

    The first line of output is the port, and with --http the second is the page's address. It runs
    until stopped; SIGUSR1 resets the FPGA.
    """
    if not hasattr(signal, "SIGUSR1"):
        raise ToolError("the virtual board needs Linux or macOS; on Windows, run it in WSL")
    panel = load_panel(panel_file)
    picture = load_image_option(image, panel.layout, colors)
    plan = plan_for_board(panel, find_board(board_name), picture=picture)
    real = load_other_wiring(wired_as, panel.layout) if wired_as else panel.layout
    setup = replace(make_fault_setup(real, faults, readback, broken), wiring=real)
    broken_rules: list[str] = []
    page = light_file = None

    def on_step(step: StepResult) -> None:
        if page and step.lights:
            page.sign.note_light(step.lights[-1])
        if light_file and step.lights:
            light_file.note(step.lights[-1])
        for rule in step.broken_rules:
            broken_rules.append(rule)
            click.echo(f"The gateware broke a rule of the chips. {rule}", err=True)

    def reset(*_: object) -> None:
        bridge.reset()
        if page:
            page.worker.poll_soon()

    def set_led(index: int, state: Led) -> None:
        bridge.set_led(index, state)

    with until_stopped(), ExitStack() as stack:
        port = stack.enter_context(_listener(listen))
        if web := stack.enter_context(http_listener(http)):
            from ledsink_host.commands._shared.virtual_page import VirtualPage  # Slow to import.

            page = VirtualPage(str(panel_file), plan, setup, http=web, port=port, on_led=set_led)
            stack.callback(page.close)
        flash = stack.enter_context(_flash(flash_file, plan))
        if out:
            light_file = stack.enter_context(LightFile(out / "display.png", real))
        with ProgressBar() as bar:
            # A script that merges the two streams must find the port first.
            if sys.stderr and sys.stderr.isatty():
                bar.update("compiling the gateware, which takes a while the first time")
            board = stack.enter_context(VirtualBoard(replace(plan, quick_show=True), setup, flash))
        bridge = TcpBridge(board, page.link if page else port, on_step)
        signal.signal(signal.SIGUSR1, reset)
        if page:
            page.start()
            bridge.run_until(page.ready)
        signal.signal(signal.SIGINT, lambda *_: bridge.stop())
        signal.signal(signal.SIGTERM, lambda *_: bridge.stop())
        click.echo(f"socket://{spell(port)}" + (f"\npage on {page.server.url}" if page else ""))
        tell_of_other_devices(web)
        print_warnings(plan)
        warn_of_the_ramp(plan, image)
        _warn_of_a_slow_link(plan.target.baud)
        if flash_file and not flash:
            click.echo(
                "warning: --flash has no effect, because the panel file's [flash] sets neither "
                "show nor log",
                err=True,
            )
        click.echo(f"Ready. {_next_step(plan, has_page=bool(page))}; Ctrl-C stops.", err=True)
        bridge.run()
        if out:
            bridge.settle(_LAST_FRAME_S)
    if broken_rules:
        raise SystemExit(1)


def _next_step(plan: Plan, *, has_page: bool) -> str:
    if not plan.target.linked:
        return f"Nothing will answer on that port, because {why_no_link(plan)}"
    if has_page:
        return "Open the page in a browser, or give the first line as --port in another terminal"
    return "Give that as --port in another terminal"


def _flash(path: Path | None, plan: Plan) -> AbstractContextManager[BinaryIO | None]:
    if path and plan.uses_flash and plan.target.flash:
        return open_flash_file(path, chip_bytes(plan.target.flash))
    return nullcontext()


def _warn_of_a_slow_link(baud: int | None) -> None:
    if baud and baud < _SLOW_BELOW_BAUD:
        click.echo(
            f"warning: the link is simulated at its {baud:,} baud, so every byte takes "
            f"{_USUAL_BAUD / baud:.0f} times as long as on an iCEBreaker, and a large picture "
            "takes a while; for quicker answers, raise [link] baud in a copy of the panel file",
            err=True,
        )


def _listener(number: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, number))
    except OSError as error:
        raise InputError(
            f"--listen {number}: {os.strerror(error.errno or 0)}; choose another port"
        ) from None
