"""`ledsink sim`."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ledsink.errors import ToolError
from ledsink.panelfile import load_panel
from ledsink.plan import Plan
from ledsink_boards import find_board
from ledsink_host.commands._shared.fault_options import fault_options, make_fault_setup
from ledsink_host.commands._shared.picture_options import load_image_option, picture_options
from ledsink_host.commands._shared.planning import board_option, plan_for_board, print_warnings
from ledsink_host.frames.patterns import raster_ramp
from ledsink_host.pictures.colors import ColorOptions
from ledsink_host.progress import ProgressBar
from ledsink_host.reports.fault_files import summary, write_report
from ledsink_host.reports.light_picture import draw_light
from ledsink_tb import simulator
from ledsink_tb.batched.wrapper import board_sources
from ledsink_tb.benches.fault_setup import FaultSetup
from ledsink_tb.benches.harness import system_verilog
from ledsink_tb.compilers import SIMULATORS, why_missing

if TYPE_CHECKING:
    from ledsink_tb.benches.self_check import Outcome

#: The run's length is an estimate, so the bar waits here if it is passed.
_NEARLY_DONE = 0.99
_RESULTS = ("display.png", "faults.png", "faults.json", "faults.csv", "pins.vcd")


@click.command()
@click.argument("panel_file", metavar="PANEL", type=click.Path(path_type=Path))
@click.option(
    "--out",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="Folder for the results.",
)
@board_option()
@click.option(
    "--image", type=click.Path(path_type=Path), help="The picture to show. Default: a ramp."
)
@picture_options
@click.option(
    "--sim",
    "name",
    type=click.Choice(SIMULATORS, case_sensitive=False),
    default=SIMULATORS[0],
    show_default=True,
)
@fault_options
def command(
    panel_file: Path,
    out: Path,
    board_name: str,
    image: Path | None,
    colors: ColorOptions,
    name: str,
    faults: tuple[str, ...],
    readback: str,
    broken: str | None,
) -> None:
    """Simulate a board's design against the model of the chips.

    Shows the picture, scans for faults, and writes display.png, faults.png, faults.json,
    faults.csv and pins.vcd. Exits with 1 if the gateware and the model disagree.
    """
    panel = load_panel(panel_file)
    board = find_board(board_name)
    picture = load_image_option(image, panel.layout, colors) or raster_ramp(panel.layout)
    plan = plan_for_board(panel, board, picture=None if board.has_link(panel) else picture)
    print_warnings(plan)
    # The run scans when it wants to, so that it can end with frames that nothing disturbs.
    plan = replace(plan, interval_s=0)
    setup = make_fault_setup(panel.layout, faults, readback, broken)
    if reason := why_missing(name):
        raise ToolError(reason)

    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out, prefix=".sim-") as scratch:
        vcd = Path(scratch).resolve() / "pins.vcd"
        try:
            outcome = _simulate(name, plan, setup, picture, vcd)
        except simulator.SimulationFailed as failure:
            vcd.replace(out / "failed.vcd")
            click.echo(f"{failure}\nThe pins up to then are in {out / 'failed.vcd'}", err=True)
            raise SystemExit(1) from None
        draw_light(panel.layout, outcome.light).save(vcd.with_name("display.png"))
        write_report(outcome.fault_map, vcd.parent)
        for result in _RESULTS:
            vcd.with_name(result).replace(out / result)

    click.echo(summary(outcome.fault_map))
    click.echo("Wrote " + ", ".join(str(out / result) for result in _RESULTS))
    if outcome.differences:
        click.echo("\n  ".join(["The gateware and the model disagree:", *outcome.differences]))
        raise SystemExit(1)
    click.echo("The gateware and the model agree: every level is right, and no rule was broken.")


def _simulate(name: str, plan: Plan, setup: FaultSetup, picture: bytes, vcd: Path) -> "Outcome":
    from ledsink_tb.benches.self_check import self_check  # Needs cocotb.

    stage, done = "", 0.0

    def on_stage(message: str) -> None:
        nonlocal stage
        bar.update(stage := message, done)

    def on_share(share: float) -> None:
        nonlocal done
        done = min(share, _NEARLY_DONE)
        if stage:
            bar.update(stage, done)

    with ProgressBar() as bar:
        bar.update(f"compiling the design for {name}, at {plan.clock.hz / 1e6:g} MHz")
        sources, arguments = board_sources(name, system_verilog(plan)), (plan, setup, picture, vcd)
        return simulator.run(
            name, sources, self_check, *arguments, progress=on_stage, on_share=on_share
        )
