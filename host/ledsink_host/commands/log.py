"""`ledsink log`"""

import json

import click

from ledsink_host.commands._shared import port_options, transfers
from ledsink_host.flash.board_log import fetch_log
from ledsink_host.flash.log_report import log_json, log_text
from ledsink_host.progress import ProgressBar


@click.command()
@port_options.port_option
@port_options.baud_option
@click.option("--json", "as_json", is_flag=True, help="Print every entry in full, as JSON.")
def command(port: str, baud: int | None, as_json: bool) -> None:
    """Print a board's fault log, oldest first. Starts no scan.

    The bitstream must have been built with log = true under [flash].
    """
    with transfers.open_client(port, baud) as client, ProgressBar(delayed=True) as bar:
        log, now = fetch_log(client, bar.update)
    if as_json:
        click.echo(json.dumps(log_json(log, now, client.layout), indent=2))
    else:
        click.echo(log_text(log, now, client.layout))
