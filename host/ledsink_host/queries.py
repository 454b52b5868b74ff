"""What a host asks of a board's registers, as exchanges that need not be waited for."""

from dataclasses import dataclass

from ledsink import registers as reg
from ledsink.description import Description
from ledsink.faultmap import FaultMap
from ledsink.panel.layout import Layout
from ledsink.registers import State
from ledsink_host.transport.requests import Exchange, read_words, write_register
from ledsink_host.transport.serial_port import LinkError

_MAP_TRIES = 8


@dataclass(frozen=True, kw_only=True)
class BoardStatus:
    """The board's small registers; `ledsink.registers` says what each means and where it wraps."""

    state: State
    scanning: bool
    has_map: bool
    showing: bool
    #: The map has changed since `Client.fault_map` last read it.
    map_changed: bool
    brightness: int
    scans: int
    dropped_frames: int
    recoveries: int
    link_errors: int
    lane_errors: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class MapWords:
    """The registers that hold one whole fault map."""

    status: int
    scans: int
    map_words: list[int]
    lane_status: list[int]
    lane_length: list[int]

    def interpret(self, description: Description) -> FaultMap:
        """For a large panel, this takes as long as many frames."""
        return FaultMap.from_registers(description.layout, sdo=description.sdo, **vars(self))


def status(layout: Layout) -> Exchange[BoardStatus]:
    words, lane_errors = yield from read_words(
        (0, reg.LINK_ERRORS.address + 1), (reg.LANE_ERRORS.address, layout.lanes)
    )
    flags = reg.STATUS.unpack(words[reg.STATUS.address])
    return BoardStatus(
        state=State(flags["state"]),
        scanning=bool(flags["scanning"]),
        has_map=bool(flags["has_map"]),
        showing=bool(flags["showing"]),
        map_changed=bool(reg.EVENTS.unpack(words[reg.EVENTS.address])["map_changed"]),
        brightness=words[reg.BRIGHTNESS.address],
        scans=words[reg.SCANS.address],
        dropped_frames=words[reg.DROPPED.address],
        recoveries=words[reg.RECOVERIES.address],
        link_errors=words[reg.LINK_ERRORS.address],
        lane_errors=tuple(lane_errors),
    )


def start_scan() -> Exchange[None]:
    yield from write_register(reg.HOLD.address, 0)  # Another program may have left it set.
    yield from write_register(reg.CONTROL.address, reg.CONTROL.pack(scan=1))


def map_words(layout: Layout) -> Exchange[MapWords | None]:
    """One try at reading the fault map. None if it changed meanwhile."""
    verdict = reg.STATUS.field("state").mask | reg.STATUS.field("has_map").mask
    changed = reg.EVENTS.pack(map_changed=1)
    # HOLD would do, but a host that is killed would leave it set and stop the timed scans.
    yield from write_register(reg.EVENTS.address, changed)
    [before], lane_status, lane_length = yield from read_words(
        (reg.STATUS.address, 1),
        (reg.LANE_STATUS.address, layout.lanes),
        (reg.LANE_LENGTH.address, layout.lanes),
    )
    count = reg.map_words(layout.count) * reg.STATUS.unpack(before)["has_map"]
    [entries] = yield from read_words((reg.FAULT_MAP.address, count))
    [after] = yield from read_words((0, reg.SCANS.address + 1))
    # A reset raises no event, but it shows in STATUS.
    if after[reg.EVENTS.address] & changed or (after[reg.STATUS.address] ^ before) & verdict:
        return None
    return MapWords(
        status=before,
        scans=after[reg.SCANS.address],
        map_words=entries,
        lane_status=lane_status,
        lane_length=lane_length,
    )


def whole_map(layout: Layout, port: str) -> Exchange[MapWords]:
    """The fault map, read again if it changes meanwhile. Raises LinkError if it always does."""
    for _ in range(_MAP_TRIES):
        if words := (yield from map_words(layout)):
            return words
    raise LinkError(
        f"{port}: the fault map changes faster than it can be read; look for a loose cable in the "
        "chain, or lengthen the time between scans"
    )
