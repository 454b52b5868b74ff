"""The ROMs survive Yosys's own iCE40 script, which is what users of the core will run."""

import json

import pytest
from amaranth.back import rtlil

from ledsink.gateware.system import System
from ledsink_boards.flow import yowasp
from support.benches import plan_of


@pytest.mark.bitstream
def test_no_bit_of_a_rom_is_left_undefined(tmp_path):
    keys = {
        "color": "rgb",
        "lanes": 3,
        "scan": 5,
        "white_balance": [1, 0.5, 0.2],
        "serpentine": True,
    }
    plan = plan_of("STP16DPS05", 37, 10, depth=10, spread=16, picture=bytes(range(222)) * 5, **keys)
    (tmp_path / "top.il").write_text(rtlil.convert(System(plan, vendor_cells=True)))
    script = (
        "read_rtlil top.il; synth_ice40 -top top -run :map_ffram; opt_clean; json -o top.json top"
    )
    yowasp.run("yosys", "-q", "-p", script, cwd=tmp_path)
    cells = json.loads((tmp_path / "top.json").read_text())["modules"]["top"]["cells"].values()
    blocks = [cell for cell in cells if cell["type"].startswith("SB_RAM40_4K")]
    assert len(blocks) <= plan.memory.brams
    contents = [
        "".join(bits for name, bits in cell["parameters"].items() if name.startswith("INIT_"))
        for cell in blocks
    ]
    roms = [bits for bits in contents if "1" in bits]
    assert len(roms) >= 8 and not any("x" in bits for bits in roms)
