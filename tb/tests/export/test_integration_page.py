"""docs/integration.md stays in step with the registers, the ports and its example."""

import re
import subprocess
import sys

from ledsink.export import to_verilog
from ledsink.export.register_table import register_table
from ledsink.panelfile import load_panel
from ledsink.plan import make_plan
from ledsink.target import Target
from support.paths import ROOT

EXAMPLE = ROOT / "examples" / "soc"
PAGE = (ROOT / "docs" / "integration.md").read_text(encoding="utf-8")


def test_the_register_table_is_current():
    assert f"\n\n{register_table()}\n" in PAGE, "paste in `python -m ledsink.export.register_table`"


def test_the_port_table_is_the_verilogs():
    text = to_verilog(make_plan(load_panel(EXAMPLE / "panel.toml"), Target.fixed(50e6)))
    top = re.search(r"^module ledsink\(.*?^endmodule", text, re.M | re.S)[0]
    ports = {
        name: (direction, int(high or 0) + 1)
        for direction, high, name in re.findall(
            r"^  (in|out)put (?:\[(\d+):0\] )?(\w+);", top, re.M
        )
    }
    widths = {"8 per colour": 8, "lanes": 1, "row pins": 1}
    assert ports == {
        name: (direction, int(widths.get(bits, bits)))
        for name, direction, bits in re.findall(r"^\| `(\w+)` \| (in|out) \| (.*?) \|", PAGE, re.M)
    }


def test_the_example_is_quoted_exactly_and_prints_what_the_page_says(tmp_path):
    script = EXAMPLE / "soc.py"
    assert re.search(r"```python\n(.*?)```", PAGE, re.S)[1] in script.read_text(encoding="utf-8")
    result = subprocess.run(
        [sys.executable, script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert f"$ python examples/soc/soc.py\n{result.stdout}```" in PAGE
