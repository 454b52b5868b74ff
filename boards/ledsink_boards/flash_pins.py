"""Whether a design can have the flash's pins, and their pads."""

from amaranth import IOPort, Module, Signal
from amaranth.lib import wiring

from ledsink.errors import InputError
from ledsink.gateware.link.spi_sharing import share_pins
from ledsink.plan import Plan
from ledsink_boards import iocells
from ledsink_boards.board import Board


def flash_ports(plan: Plan, board: Board) -> dict[str, str]:
    """The pins of the ports that the flash adds to the top level. `board.spi` is the link's pins.

    Raises InputError if the SPI link is on the flash's pins in a way that cannot be shared.
    """
    if not plan.uses_flash:
        return {}
    ports = {f"flash_{name}": pin for name, pin in board.flash.items()}
    spi = board.spi.ports if board.spi and plan.target.link == "spi" else {}
    clashes = [port for port, pin in spi.items() if pin in (*ports.values(), *board.flash_high)]
    if len(clashes) == 3 and board.spi_on_flash_pins and plan.target.spi_on_flash_pins:
        return {"flash_cs": ports["flash_cs"]}
    if clashes:
        raise InputError(
            f"[flash] needs pin {spi[clashes[0]]}, which is also the SPI link's {clashes[0]}; give "
            "the link four pins of its own, or give it the flash's sck, mosi and miso under [spi] "
            "in the board file"
        )
    return ports


def flash_pads(m: Module, system: wiring.Component, *, shared: bool) -> None:
    """With `shared`, these are the SPI link's pads too.

    SCK and MOSI are driven only during a transaction, which leaves them free for a programmer.
    """
    flash, prefix = system.flash, "spi" if shared else "flash"

    def port(name: str) -> IOPort:
        return IOPort(1, name=f"{prefix}_{name}")

    m.submodules.flash_cs_pad = iocells.plain_output(IOPort(1, name="flash_cs"), flash.cs_n)
    for name in "sck", "mosi":
        m.submodules[f"{name}_pad" if shared else f"flash_{name}_pad"] = iocells.shared_pin(
            port(name),
            getattr(flash, name),
            enable=flash.drive,
            seen=getattr(system, name) if shared else Signal(),
        )
    if not shared:
        m.submodules.flash_miso_pad = iocells.plain_input(port("miso"), flash.miso)
        return
    cs_n = Signal()
    share_pins(m, system, cs_n)
    m.submodules.cs_n_pad = iocells.plain_input(port("cs_n"), cs_n)
    m.submodules.miso_pad = iocells.shared_pin(
        port("miso"), system.miso, enable=~system.cs_n, seen=flash.miso
    )
