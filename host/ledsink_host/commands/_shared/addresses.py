"""Options that say where to listen."""

import ipaddress
import re
import socket
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

import click

from ledsink.errors import InputError

LOOPBACK = "127.0.0.1"

http_option = click.option(
    "--http",
    metavar="[HOST:]PORT",
    help="Offer a web page that shows the sign and controls it. It is on loopback unless HOST says "
    "otherwise, and then it needs the token that is printed. Port 0 is a free one.",
)


@contextmanager
def address(option: str, text: str, default_port: int) -> Iterator[tuple[str, int]]:
    """The host and port in `text`. A failure to bind them in the block is explained."""
    spelled = f":{text}" if text.isdecimal() else text
    match = re.fullmatch(r"(\[[^\]]+\]|[^:\s]*)(?::([0-9]{1,5}))?", spelled)
    if not match or int(match[2] or 0) > 65_535:
        raise InputError(f"{option} {text!r}: give HOST, PORT or HOST:PORT, with IPv6 in brackets")
    try:
        yield match[1].strip("[]") or LOOPBACK, int(match[2] or default_port)
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{option} {text}: cannot listen there ({reason}); choose another address or port"
        ) from None


def http_listener(text: str | None) -> AbstractContextManager[socket.socket | None]:
    """The listening socket that --http asks for, if it was given. Raises InputError."""
    if text is None:
        return nullcontext()
    # Otherwise a mistyped port would be looked up as the name of a host.
    match = re.fullmatch(r"(?:(?:\[[^\]]+\]|[^:\s]*):)?([0-9]{1,5})", text)
    if not match or int(match[1]) > 65_535:
        raise InputError(
            f"--http {text!r}: give PORT or HOST:PORT, such as 8080, 0.0.0.0:8080 or [::1]:8080; a "
            "port is at most 65535"
        )
    with address("--http", text, 0) as (host, number):
        family, _, _, _, where = socket.getaddrinfo(host, number, type=socket.SOCK_STREAM)[0]
        both = where[0] == "::" and socket.has_dualstack_ipv6()
        return socket.create_server(where, family=family, dualstack_ipv6=both)


def tell_of_other_devices(listener: socket.socket | None) -> None:
    """The address that is printed for a page on every interface is the loopback one."""
    if listener and ipaddress.ip_address(listener.getsockname()[0]).is_unspecified:
        click.echo(
            "From another device, use this computer's name or address in the page's address, and "
            "keep the token.",
            err=True,
        )


def spell(bound: socket.socket) -> str:
    """HOST:PORT, as in a URL."""
    host, number = bound.getsockname()[:2]
    return f"[{host}]:{number}" if ":" in host else f"{host}:{number}"
