"""Synthesis keeps what a design holds.

Yosys 0.71 corrupts a ROM that leaves part of a block undefined. The flow does nothing about that,
because `rom` fills its blocks; this would fail if it stopped doing so.
"""

import json
import random

import pytest
from amaranth import Module, Signal

from ledsink.gateware.primitives import rom
from ledsink_boards import BOARDS
from ledsink_boards.flow.synthesis import synthesise


@pytest.mark.bitstream
@pytest.mark.parametrize("goal", ["speed", "size"])
def test_tables_that_do_not_fill_a_block_keep_every_bit(tmp_path, goal):
    m, rng, ports, ones = Module(), random.Random(4), [], 0
    for width, depth in (13, 128), (8, 301), (3, 1001):
        table = [rng.getrandbits(width) for _ in range(depth)]
        address, word, name = Signal(16), Signal(width), f"rom{width}"
        m.d.comb += word.eq(rom(m, name, table, address))
        ports += [address, word]
        ones += sum(stored.bit_count() for stored in m.submodules[name].init)
    synthesise(m, BOARDS["icestick"], tmp_path, goal=goal, ports=ports)
    cells = json.loads((tmp_path / "top.json").read_text())["modules"]["top"]["cells"].values()
    rows = [v for cell in cells for name, v in cell["parameters"].items() if name[:5] == "INIT_"]
    assert "".join(rows).count("1") == ones and "x" not in "".join(rows)
