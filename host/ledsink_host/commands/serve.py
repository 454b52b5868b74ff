"""`ledsink serve`"""

import logging
import re
import socket
from contextlib import ExitStack
from itertools import cycle

import click
from prometheus_client import CollectorRegistry, start_http_server

from ledsink.errors import InputError, LedsinkError
from ledsink_host.commands._shared import port_options
from ledsink_host.commands._shared.addresses import (
    LOOPBACK,
    address,
    http_listener,
    http_option,
    spell,
    tell_of_other_devices,
)
from ledsink_host.frames.raw import FORMATS
from ledsink_host.serve import ddp
from ledsink_host.serve.board_worker import BoardWorker
from ledsink_host.serve.crop import Crop
from ledsink_host.serve.ddp_receiver import DdpReceiver
from ledsink_host.serve.metrics import Metrics

_METRICS_PORT = 14048
_MAX_PIXELS = ddp.MAX_FRAME_BYTES // 4
#: A board that is in the middle of a long wait is left to it.
_GOODBYE_S = 2


@click.command()
@click.option(
    "--port",
    "ports",
    required=True,
    multiple=True,
    metavar="PORT",
    help=f"{port_options.PORT_HELP} Repeat it for a wall.",
)
@click.option(
    "--offset",
    "offsets",
    multiple=True,
    metavar="N|X,Y",
    help="One per --port: the board's first pixel in the sender's frame. X,Y needs --width.",
)
@click.option(
    "--start-channel",
    "start_channels",
    type=click.IntRange(1, 1 << 32),
    multiple=True,
    metavar="N",
    help="For a sender that numbers channels across its whole show: the one at which its frame "
    "begins, counting from 1. Give it once, or once for each --port.",
)
@click.option(
    "--width",
    type=click.IntRange(1, _MAX_PIXELS),
    metavar="PIXELS",
    help="The width of the sender's picture, if boards show parts of one.",
)
@port_options.baud_option
@port_options.brightness_option
@click.option(
    "--format",
    "pixel_format",
    type=port_options.PIXEL_FORMAT,
    default="rgb24",
    show_default=True,
    help="The pixels of a sender that does not state their type.",
)
@click.option(
    "--listen",
    default=f"{LOOPBACK}:{ddp.PORT}",
    show_default=True,
    metavar="ADDRESS",
    help="Where to take DDP: HOST, PORT or HOST:PORT. 0.0.0.0 opens it to the network.",
)
@click.option(
    "--metrics",
    default=f"{LOOPBACK}:{_METRICS_PORT}",
    show_default=True,
    metavar="ADDRESS",
    help="Where to publish Prometheus metrics.",
)
@click.option(
    "--scan-every",
    type=port_options.Seconds(),
    default=60,
    show_default=True,
    metavar="SECONDS",
    help="Scan boards that have no timer of their own this often; 0 for never.",
)
@http_option
def command(
    ports: tuple[str, ...],
    offsets: tuple[str, ...],
    start_channels: tuple[int, ...],
    width: int | None,
    baud: int | None,
    brightness: int | None,
    pixel_format: str,
    listen: str,
    metrics: str,
    scan_every: float,
    http: str | None,
) -> None:
    """Show frames from xLights, FPP, LedFx or WLED (DDP), and publish faults to Prometheus.

    Runs until stopped. A board that is missing, unplugged or reset is waited for, and then gets
    the newest frame. Meanwhile, the other commands work through this one, with the same --port.
    """
    if len(set(ports)) < len(ports):
        raise click.UsageError("name each --port once")
    if len(start_channels) not in (0, 1, len(ports)):
        raise click.UsageError("give --start-channel once, or once for each --port")
    if not offsets and len(ports) in (1, len(start_channels)):
        offsets = ("0",) * len(ports)
    if len(offsets) != len(ports):
        raise click.UsageError(
            "give one --offset for each --port, in the same order, or one --start-channel for each"
        )
    workers = [
        BoardWorker(
            port,
            _crop(offset, width, channel),
            baud=baud,
            brightness=brightness,
            scan_every_s=scan_every,
            advertise=True,
        )
        for port, offset, channel in zip(ports, offsets, cycle(start_channels or [1]))
    ]

    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    with port_options.until_stopped(), http_listener(http) as listener, ExitStack() as stack:
        page = None
        if listener:
            from ledsink_host.web.server import PageServer  # Slow to import.
            from ledsink_host.web.sign import Sign

            page = PageServer(listener, [Sign(w.port, w) for w in workers])
        with address("--listen", listen, ddp.PORT) as (host, number):
            family, kind, _, _, where = socket.getaddrinfo(host, number, type=socket.SOCK_DGRAM)[0]
            udp = stack.enter_context(socket.socket(family, kind))
            udp.bind(where)
        receiver = DdpReceiver(udp, workers, pixel_bytes=FORMATS[pixel_format])
        registry = CollectorRegistry()
        registry.register(Metrics(receiver, workers))
        with address("--metrics", metrics, _METRICS_PORT) as (host, number):
            exporter = stack.enter_context(start_http_server(number, host, registry)[0])
        stack.callback(exporter.shutdown)
        lines = [f"DDP on udp://{spell(udp)}"]
        lines += [f"metrics on http://{spell(exporter.socket)}/metrics"]
        for worker in workers:
            worker.start()
        stack.callback(_stop, workers)
        if page:
            lines += [f"page on {stack.enter_context(page).url}"]
        click.echo("\n".join(lines))
        tell_of_other_devices(listener)
        while all(worker.is_alive() for worker in workers):
            receiver.step()
        raise LedsinkError("a board's thread has failed; the cause is above")


def _stop(workers: list[BoardWorker]) -> None:
    for worker in workers:
        worker.stop()
    for worker in workers:
        worker.join(_GOODBYE_S / len(workers))


def _crop(offset: str, width: int | None, start_channel: int) -> Crop:
    if not (match := re.fullmatch(r"\s*([0-9]{1,9})\s*(?:,\s*([0-9]{1,9})\s*)?", offset)):
        raise InputError(f"--offset {offset!r}: give a number of pixels, or X,Y")
    first = int(match[1])
    if match[2]:
        if width is None or first >= width:
            raise InputError(f"--offset {offset}: give --width, the width of the whole picture")
        first += int(match[2]) * width
    if first >= _MAX_PIXELS:
        raise InputError(
            f"--offset {offset}: a frame has at most {_MAX_PIXELS:,} pixels; for a board that is "
            "further into a show, give --start-channel"
        )
    return Crop(first, width, start_channel - 1)
