"""Synthesis keeps what a design holds."""

import json
import random

import pytest
from amaranth import Module
from amaranth.lib import memory

from ledsink_boards import BOARDS
from ledsink_boards.flow.synthesis import synthesise


@pytest.mark.bitstream
@pytest.mark.parametrize("goal", ["speed", "size"])
def test_roms_that_do_not_fill_their_block_keep_every_bit(tmp_path, goal):
    m, rng, ports, ones = Module(), random.Random(4), [], 0
    for width, depth in (13, 128), (8, 301), (3, 1001):
        table = [rng.getrandbits(width) for _ in range(depth)]
        rom = memory.Memory(shape=width, depth=depth, init=table, attrs={"ram_style": "block"})
        m.submodules += rom
        port = rom.read_port()
        ports += [port.addr, port.data]
        ones += sum(word.bit_count() for word in table)
    synthesise(m, BOARDS["icestick"], tmp_path, goal=goal, ports=ports)
    cells = json.loads((tmp_path / "top.json").read_text())["modules"]["top"]["cells"].values()
    rows = [v for cell in cells for name, v in cell["parameters"].items() if name[:5] == "INIT_"]
    assert "".join(rows).count("1") == ones
