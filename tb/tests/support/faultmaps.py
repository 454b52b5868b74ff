"""Layouts, and fault maps made of register words that are spelled out from the register table."""

import numpy as np

from ledsink.faultmap import FaultMap
from ledsink.panel.layout import Layout
from ledsink.parts import PARTS

UNTESTED, OK, FAULTS, CHAIN_ERROR, UNCONFIRMED = range(5)
SUSPECT, FAULTY, INTERMITTENT = 1, 2, 3
HAS_MAP = 0x10
BROKEN, SILENT = 1, 2


def make_layout(width=16, height=8, *, rgb=False, lanes=1, scan=1, parts=None, gaps=()):
    """The default wiring, with no LED at the indices in `gaps`."""
    per_line = width * (3 if rgb else 1)
    y, column = np.divmod(np.arange(per_line * height), per_line)
    per_lane = -(-per_line * height // scan // lanes)
    lane, position = np.divmod(y // scan * per_line + column, per_lane)
    row = y % scan
    for array in (lane, row, position):
        array[list(gaps)] = -1
    return Layout(
        width=width,
        height=height,
        channels=("r", "g", "b") if rgb else ("mono",),
        lanes=lanes,
        scan=scan,
        parts=[PARTS[name] for name in parts or ["STP16DPS05"] * -(-per_lane // 16)],
        lane=lane,
        row=row,
        position=position,
    )


def make_map(layout, entries=(), *, state=None, has_map=True, lanes=(), sdo=True):
    """`entries` maps LED indices to their two bits, and `lanes` lanes to (status, length)."""
    entries, lanes = dict(entries), dict(lanes)
    words = [0] * -(-layout.count // 8)
    for index, entry in entries.items():
        words[index // 8] |= entry << 2 * (index % 8)
    if state is None:
        state = CHAIN_ERROR if lanes else FAULTS if entries else OK
    checks = [lanes.get(lane, (0, layout.outputs)) for lane in range(layout.lanes)]
    return FaultMap.from_registers(
        layout,
        status=state | HAS_MAP * has_map,
        scans=2,
        map_words=words,
        lane_status=[status for status, _ in checks],
        lane_length=[length for _, length in checks],
        sdo=sdo,
    )
