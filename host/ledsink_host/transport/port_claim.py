"""How `serve` says that it has a port, and how the same user's other programs find its relay.

It listens on a Unix socket that is named after the port, in folders that only this user can enter.
A service and a login shell may disagree on the runtime folder, or on what /tmp is, so the socket is
in each of them, unless LEDSINK_RUNTIME_DIR names the one to use. Where there are no Unix sockets,
nothing is claimed and nothing is found.
"""

import hashlib
import logging
import os
import socket
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

from ledsink_host.transport.ftdi_bus import pyftdi_url
from ledsink_host.transport.serial_port import LinkError

_CONNECT_S = 2

_log = logging.getLogger(__name__)


class PortClaim:
    """The listening sockets by which the relay of `port` is found. One thread uses it at a time."""

    def __init__(self, port: str) -> None:
        self._port, self._warned = port, False
        #: Each socket, and the inode of its file.
        self._bound: dict[Path, tuple[socket.socket, int]] = {}

    @property
    def listeners(self) -> list[socket.socket]:
        return [listener for listener, _ in self._bound.values()]

    def renew(self) -> None:
        """Claim the names that the port has now, since a link to a device can come and go.

        Raises LinkError, and keeps no name, if another claim has one of them.
        """
        wanted = list(_socket_paths(self._port, create=True))
        for path in [path for path in self._bound if path not in wanted or not self._has(path)]:
            self._drop(path)
        for path in wanted:
            with suppress(OSError):  # The folder is full or its name too long; the others will do.
                if path not in self._bound and not self._bind(path):
                    self.release()
                    raise LinkError(
                        f"{self._port}: another `ledsink serve` has this port; waiting for it to "
                        "stop"
                    )
        if not self._bound and not self._warned and sys.platform != "win32":
            self._warned = True
            _log.warning(
                "%s: other commands cannot use this port meanwhile; for that, %s must be a folder "
                "that only this user can enter",
                self._port,
                " or ".join(map(str, _folders())),
            )

    def release(self) -> None:
        for path in list(self._bound):
            self._drop(path)

    def _bind(self, path: Path) -> bool:
        with _locked(path.parent):
            if owner := _dial(path):
                owner.close()
                return False
            path.unlink(missing_ok=True)  # A `serve` that was killed left it.
            listener = socket.create_server(str(path), family=socket.AF_UNIX)
            self._bound[path] = listener, path.stat().st_ino
        return True

    def _has(self, path: Path) -> bool:
        with suppress(OSError):
            return path.stat().st_ino == self._bound[path][1]
        return False

    def _drop(self, path: Path) -> None:
        if self._has(path):
            with suppress(OSError):
                path.unlink()
        self._bound.pop(path)[0].close()


def find_relay(port: str) -> socket.socket | None:
    """A socket that is connected to the relay of `port`, if this user has one."""
    return next(filter(None, map(_dial, _socket_paths(port, create=False))), None)


def _dial(path: Path) -> socket.socket | None:
    relay = socket.socket(socket.AF_UNIX)
    relay.settimeout(_CONNECT_S)
    try:
        relay.connect(str(path))
    except OSError:
        relay.close()
        return None
    return relay


def _socket_paths(port: str, *, create: bool) -> Iterator[Path]:
    if sys.platform == "win32":
        return
    # A digest, since the path of a socket has only about a hundred bytes.
    files = [hashlib.sha256(os.fsencode(name)).hexdigest()[:20] for name in _names(port)]
    for folder in _folders():
        with suppress(OSError):
            if create:
                folder.mkdir(mode=0o700, exist_ok=True)
            found = folder.lstat()
            if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid():
                yield from (folder / file for file in files if not found.st_mode & 0o077)


def _folders() -> list[Path]:
    # platformdirs would choose one, and warns or raises where a service has no runtime folder.
    parents = os.environ.get("XDG_RUNTIME_DIR", ""), f"/run/user/{os.getuid()}", "/tmp"
    chosen = os.environ.get("LEDSINK_RUNTIME_DIR")
    usable = [chosen] if chosen else [parent for parent in parents if parent.startswith("/")]
    real = dict.fromkeys(map(os.path.realpath, usable))
    return [Path(parent, f"ledsink-{os.getuid()}") for parent in real]


def _names(port: str) -> list[str]:
    """What all spellings of `port` have in common, or for a device, with and without its links."""
    with suppress(ValueError, LinkError):
        if port.lower().startswith("ftdi:"):
            return [pyftdi_url(port).rstrip("/").lower()]
        if "://" not in port:
            return list(dict.fromkeys([os.path.realpath(port), str(Path(port).absolute())]))
        if (url := urlsplit(port)).port:
            host = "127.0.0.1" if url.hostname == "localhost" else url.hostname
            return [f"{url.scheme}://{host}:{url.port}"]
    return [port]


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Keep two programs that start together from replacing each other's socket."""
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)
