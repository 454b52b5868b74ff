"""`ledsink verilog`: the controller as Verilog and a C header, for another design."""

from pathlib import Path

import click

from ledsink.export import c_header, to_verilog
from ledsink.export.fusesoc_core import core_file
from ledsink.export.names import DEFAULT_NAME, check_name
from ledsink.panelfile import load_panel
from ledsink.plan import make_plan
from ledsink.target import Target
from ledsink_boards.devices import ULTRAPLUS
from ledsink_host.atomic import replace_files
from ledsink_host.commands._shared.planning import print_warnings


@click.command()
@click.argument("panel_file", metavar="PANEL", type=click.Path(path_type=Path))
@click.option("--clock-mhz", metavar="F", type=float, required=True, help="The frequency of `clk`.")
@click.option(
    "--out",
    metavar="DIR",
    required=True,
    type=click.Path(path_type=Path, file_okay=False),
    help="The folder for N.v, N.h and N.core.",
)
@click.option(
    "--name",
    metavar="N",
    default=DEFAULT_NAME,
    show_default=True,
    help="The name of the files and the module, and the prefix of every other module and C name.",
)
@click.option("--spram", is_flag=True, help="Let the frame store use an iCE40 UltraPlus's SPRAM.")
def command(panel_file: Path, clock_mhz: float, out: Path, name: str, spram: bool) -> None:
    """Write the controller as Verilog, with a C header and a FuseSoC core file.

    Pixels go in as AXI4-Stream video, or from a CPU on Wishbone, which also has control, status
    and the fault map.
    """
    check_name(name)
    target = Target.fixed(clock_mhz * 1e6, sprams=ULTRAPLUS.sprams if spram else 0)
    plan = make_plan(load_panel(panel_file), target)
    print_warnings(plan)
    files = {
        out / f"{name}.v": to_verilog(plan, vendor_cells=spram, name=name).encode(),
        out / f"{name}.h": c_header(plan, name=name).encode(),
        out / f"{name}.core": core_file(plan, vendor_cells=spram, name=name).encode(),
    }
    out.mkdir(parents=True, exist_ok=True)
    replace_files(files)
    for path in files:
        click.echo(path)
