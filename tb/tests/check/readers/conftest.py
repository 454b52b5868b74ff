"""Reading a capture without judging it."""

from typing import NamedTuple

import pytest

from ledsink_tb.check.readers.capture import ReadOptions
from ledsink_tb.check.readers.formats import open_capture
from ledsink_tb.check.signal_map import find_pins


class Reading(NamedTuple):
    #: (ns, levels), where the levels are CLK, LE, OE and then SDI from lane 0, such as "0010".
    changes: list[tuple[float, str]]
    end_ns: float
    sample_ns: float
    notes: list[str]


@pytest.fixture
def read(tmp_path):
    def read(content, mapping="", **options):
        path = tmp_path / "capture"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        capture = open_capture(path, ReadOptions(**options))
        named = dict(item.split("=") for item in mapping.split(",") if item)
        pins = find_pins(capture.signals, named)
        changes = []

        def keep(time_ps, levels):
            bits = (
                "x" if levels >> pins.bits + bit & 1 else str(levels >> bit & 1)
                for bit in range(pins.bits)
            )
            changes.append((time_ps / 1000, "".join(bits)))

        end_ps = pins.play(capture, keep)
        return Reading(changes, end_ps / 1000, capture.sample_ps / 1000, capture.notes)

    return read
