"""`ledsink plan`."""

import json
from pathlib import Path

import click

from ledsink.panelfile import load_panel
from ledsink_boards import find_board, flow
from ledsink_host.commands._shared.picture_options import load_image_option, picture_options
from ledsink_host.commands._shared.planning import (
    baked_image_option,
    board_option,
    pins_option,
    plan_for_board,
)
from ledsink_host.pictures.colors import ColorOptions
from ledsink_host.reports.plan_text import explain_plan, plan_facts


@click.command()
@click.argument("panel_file", metavar="PANEL", type=click.Path(path_type=Path))
@board_option()
@pins_option
@baked_image_option
@picture_options
@click.option("--json", "as_json", is_flag=True, help="Print the figures as JSON.")
def command(
    panel_file: Path,
    board_name: str,
    pins: Path | None,
    image: Path | None,
    colors: ColorOptions,
    as_json: bool,
) -> None:
    """Explain a panel's clocks, refresh, light, memory and circuit."""
    panel, board = load_panel(panel_file), find_board(board_name)
    picture = load_image_option(image, panel.layout, colors)
    plan = plan_for_board(panel, board, picture=picture, own_pins=pins is not None)
    facts = plan_facts(plan)
    if pins:
        facts["warnings"] += flow.pinout_for(plan, board, pins).warnings
    click.echo(json.dumps(facts, indent=2) if as_json else explain_plan(plan, board, facts))
