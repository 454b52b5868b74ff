"""Fetches the fault log from a running board."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ledsink.errors import InputError
from ledsink.faultmap import wiring_fingerprint
from ledsink.flash.log_registers import LOG_BOOT, LOG_SECONDS, LOG_STATUS
from ledsink_host.client import Client
from ledsink_host.flash.flash_access import read_flash
from ledsink_host.flash.log_reader import StoredLog, read_log
from ledsink_host.transport.connection import Connection

#: The longest that the logger is waited for, by the board's clock. An entry and a boot may each
#: need an erase.
_PATIENCE_S = 3
_POLL_PAUSE_S = 0.02


@dataclass(frozen=True, kw_only=True)
class LoggerState:
    """The logger's registers."""

    #: None until this boot has been counted.
    boot: int | None
    seconds: int
    busy: bool
    waiting: bool


def fetch_log(
    client: Client, on_progress: Callable[[str, float | None], object] = lambda *_: None
) -> tuple[StoredLog, LoggerState]:
    """The log, once any entry that is on its way has been written.

    `on_progress` is told each stage's name and the share of it that is done, if that is known.
    """
    link = client.link
    if not client.description.flash_log:
        raise InputError(
            f"{link.name}: this bitstream keeps no fault log; set log = true under [flash] in the "
            "panel file and build it again"
        )
    on_progress(stage := "waiting for the logger", None)
    state = first = _state(link)
    while state.busy and first.seconds <= state.seconds < first.seconds + _PATIENCE_S:
        time.sleep(_POLL_PAUSE_S)
        state = _state(link)

    def on_stage(name: str) -> None:
        nonlocal stage
        stage = name

    def read(spans: list[tuple[int, int]]) -> list[bytes]:
        return read_flash(link, spans, partial(on_progress, stage)) if spans else []

    fingerprint = bytes.fromhex(wiring_fingerprint(client.layout))
    return read_log(read, fingerprint, on_stage), _state(link)


def _state(link: Connection) -> LoggerState:
    first, count = LOG_STATUS.address, LOG_SECONDS.address + LOG_SECONDS.span - LOG_STATUS.address
    words = link.read(first, count)
    if words[LOG_SECONDS.address - first] == 0xFFFF:  # It may have carried between its two words.
        again = link.read(first, count)
        words = words if again[LOG_SECONDS.address - first] == 0xFFFF else again
    boot, seconds = (
        words[each.address - first] | words[each.address - first + 1] << 16
        for each in (LOG_BOOT, LOG_SECONDS)
    )
    flags = LOG_STATUS.unpack(words[0])
    return LoggerState(
        boot=boot or None, seconds=seconds, busy=bool(flags["busy"]), waiting=bool(flags["waiting"])
    )
