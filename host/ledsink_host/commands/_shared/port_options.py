"""What the commands for a running board share."""

import math
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import click

from ledsink_host.frames.raw import FORMATS

PORT_HELP = (
    "A serial device, such as /dev/ttyUSB1 or COM4, or a pyserial URL; or for an SPI link, "
    "ftdi://BOARD or a device such as /dev/spidev0.0."
)

port_option = click.option("--port", required=True, metavar="PORT", help=PORT_HELP)
baud_option = click.option(
    "--baud",
    type=click.IntRange(300, 100_000_000),
    metavar="RATE",
    help="The link's speed. By default, the usual rates are tried. On SPI it is SCK, in Hz.",
)
brightness_option = click.option(
    "--brightness", type=click.IntRange(0, 255), help="0 is dark and 255 is full light."
)
PIXEL_FORMAT = click.Choice(list(FORMATS), case_sensitive=False)


class Seconds(click.FloatRange):
    """From nothing to a day."""

    def __init__(self) -> None:
        super().__init__(0, 86_400)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        seconds = super().convert(value, param, ctx)
        if math.isnan(seconds):
            self.fail("give a number of seconds", param, ctx)
        return seconds


@contextmanager
def until_stopped() -> Iterator[None]:
    """End the block quietly at SIGINT or SIGTERM, even in a shell's background job."""
    stops = (signal.SIGINT, signal.SIGTERM)
    before = [signal.signal(stop, signal.default_int_handler) for stop in stops]
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        for stop, handler in zip(stops, before, strict=True):
            signal.signal(stop, handler)
