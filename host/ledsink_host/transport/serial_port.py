"""Open a serial device or a pyserial URL, and say plainly why if that fails."""

import errno
import sys
from typing import Protocol

import serial

try:
    from termios import error as TermiosError
except ImportError:  # Windows
    TermiosError = OSError  # type: ignore[assignment,misc]

from ledsink.errors import LedsinkError
from ledsink.protocol import BITS_PER_BYTE

#: The longest that a read blocks. It is fixed, since changing it reconfigures some ports.
READ_TIMEOUT_S = 0.02
#: The most that one write may carry and still be sure of the write timeout.
WRITE_BYTES = 4096

BUSY = (
    "the port is busy; stop the program that has it open, or if that is another user's "
    "`ledsink serve`, run this as that user"
)


class LinkError(LedsinkError):
    """The board cannot be reached, or refused a request."""


class RateError(LinkError):
    """The port is there, but cannot be set to this baud rate."""


def broken(name: str, error: OSError) -> LinkError:
    """For an open port that fails."""
    return LinkError(
        f"{name}: the connection broke ({error}); the board is unplugged or stopped, or busy with "
        "another program"
    )


class Port(Protocol):
    """What the link needs of pyserial's `Serial`. Failures are OSError."""

    @property
    def in_waiting(self) -> int: ...
    def read(self, size: int, /) -> bytes: ...
    def write(self, data: bytes, /) -> int | None: ...
    def close(self) -> None: ...


def open_port(name: str, baud: int) -> Port:
    """Open `name` for this process alone. Raises LinkError."""
    write_timeout_s = 2 + 2 * WRITE_BYTES * BITS_PER_BYTE / baud
    try:
        return serial.serial_for_url(
            name,
            baud,
            timeout=READ_TIMEOUT_S,
            # pyserial's RFC 2217 client refuses a write timeout; its socket has one of its own.
            write_timeout=None if name.lower().startswith("rfc2217:") else write_timeout_s,
            exclusive=True,
        )
    # pyserial lets KeyError and TypeError out of its URL parsers.
    except (
        OSError,
        ValueError,
        KeyError,
        TypeError,
        OverflowError,
        NotImplementedError,
        TermiosError,
    ) as error:
        if _is_about_the_rate(name, error):
            raise RateError(
                f"{name}: this port cannot run at {baud:,} baud; use another rate or adapter"
            ) from None
        raise LinkError(f"{name}: {_explain(name, error)}") from None


def _is_about_the_rate(name: str, error: Exception) -> bool:
    """As termios says it, as pyserial does on Windows, and as it does elsewhere."""
    return (
        error.args[:1] == (errno.EINVAL,)
        or "Cannot configure port" in str(error)
        or "baud" in str(error).replace(name, "").lower()
    )


def _explain(name: str, error: Exception) -> str:
    # pyserial often keeps the system's error only as the context of its own.
    cause = error.__context__ or error
    code = getattr(error, "errno", None) or getattr(cause, "errno", None)
    # Windows reports a port that is open elsewhere as "access denied", and only in words.
    if code in (errno.EBUSY, errno.EAGAIN) or (sys.platform == "win32" and "(13," in str(error)):
        return BUSY
    if code in (errno.EACCES, errno.EPERM):
        return (
            "no permission to open the port; join the group that owns it (often `dialout` or "
            "`uucp`) and log in again"
        )
    if code in (errno.ENOENT, errno.ENXIO, errno.ENODEV):
        return (
            "no such port; plug the board in and find it with `python -m serial.tools.list_ports`, "
            "or start `ledsink virtual`"
        )
    if code == errno.ECONNREFUSED:
        return "nothing listens there; start `ledsink virtual` and use the port that it prints"
    if code == errno.EISDIR or "Could not configure port" in str(error):
        return "not a serial port; name a device such as /dev/ttyUSB1 or COM4"
    if "://" in name and not isinstance(cause, OSError):
        return "not a URL that pyserial knows; use a form such as socket://127.0.0.1:7777"
    return f"cannot open the port ({error}); check its name and the baud rate"
