"""`ledsink scan`"""

from pathlib import Path

import click

from ledsink_host.commands._shared import port_options, transfers
from ledsink_host.reports.compare import changes, check_same_panel, load_report
from ledsink_host.reports.fault_files import summary, write_report


@click.command()
@port_options.port_option
@port_options.baud_option
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Write faults.json, faults.csv and faults.png here.",
)
@click.option(
    "--compare",
    type=click.Path(path_type=Path),
    metavar="OLD.json",
    help="Say what is new and what was mended since this faults.json of the same panel.",
)
@click.option("--clear", is_flag=True, help="First forget intermittent LEDs and lane errors.")
def command(
    port: str, baud: int | None, out: Path | None, compare: Path | None, clear: bool
) -> None:
    """Test a board's chain and LEDs, and list what is bad.

    Exit status 1 means a bad LED or a chain error. A panel that cannot be tested gives 0, and
    says "untested".
    """
    before = load_report(compare) if compare else None
    with transfers.open_client(port, baud) as client:
        if before:
            check_same_panel(before, client.layout)
        with transfers.reading_the_map(client, "scanning"):
            fault_map = client.scan(clear=clear)
    try:
        click.echo(summary(fault_map))
        if before:
            click.echo("\n" + changes(before.bad, fault_map))
            if before.fingerprint is None:
                click.echo(
                    "The earlier report has no fingerprint of its wiring, so only its size and "
                    "the LEDs that it lists were checked against this panel."
                )
    finally:  # The files matter even if the reader of the table has gone.
        if out:
            write_report(fault_map, out)
    if out:
        click.echo(f"\nWrote faults.json, faults.csv and faults.png in {out}")
    if fault_map.state in ("faults", "chain-error"):
        raise SystemExit(1)
