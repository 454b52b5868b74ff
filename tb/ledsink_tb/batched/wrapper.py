"""The top level that `main_program.cpp` expects, around a harness."""

import re
from importlib.resources import files

from ledsink_tb.compilers import MainProgram

_TOP = re.compile(r"^module top\(.*?^endmodule", re.MULTILINE | re.DOTALL)
_PORT = re.compile(r"^  (input|output) (?:\[(\d+):0\] )?(\w+);$", re.MULTILINE)
#: The main program has these of both links, whether the design does or not.
_LINK_PORTS = {"rx": "input", "sck": "input", "mosi": "input", "tx": "output", "miso": "output"}
_MOST_PINS = 63

# Verilator evaluates all logic that depends on an input each time that any input may have changed.
# Every register depends on the reset, so the design gets it from a register that follows it.
# That is in a module of its own, since cocotb may write to anything in the top one.
_TEMPLATE = """\
module top({ports}, input attention, output [63:0] tapped_pins, input [63:0] tapped_sdo);
  assign tapped_pins = chain_pins;
  hidden hidden({names}, tapped_sdo);
endmodule

module hidden({ports}, input [63:0] tapped_sdo);
  reg reset = 0;
  always @(posedge rst or negedge rst) reset <= rst;
  harness harness({connections});
endmodule
"""


def board_sources(simulator: str, harness: str) -> list[str]:
    """What `simulator` runs most quickly for the Verilog text `harness`.

    Icarus, and a chain with too many pins for one word of the log, go edge by edge.
    """
    if simulator != "verilator" or not (top := _TOP.search(harness)):
        return [harness]
    found = {name: (flow, int(msb or 0)) for flow, msb, name in _PORT.findall(top[0])}
    if found["chain_pins"][1] >= _MOST_PINS:
        return [harness]
    wires = {name: name for name in found} | {"rst": "reset", "chain_sdo": "tapped_sdo"}
    ports = {name: (flow, 0) for name, flow in _LINK_PORTS.items()} | found
    del ports["chain_sdo"]
    wrapper = _TEMPLATE.format(
        ports=", ".join(
            f"{flow} {f'[{msb}:0] ' * bool(msb)}{name}" for name, (flow, msb) in ports.items()
        ),
        names=", ".join(ports),
        connections=", ".join(f".{name}({wire})" for name, wire in wires.items()),
    )
    inner = harness[: top.start()] + harness[top.start() :].replace("top", "harness", 1)
    main = files(__package__).joinpath("main_program.cpp").read_text(encoding="utf-8")
    return [inner, wrapper, MainProgram(main)]
