"""Yosys's part of a build: from a design to a netlist of iCE40 cells."""

from pathlib import Path
from typing import Literal

from amaranth import Elaboratable, Value
from amaranth.back import rtlil

from ledsink.export.verilog import rename_elements
from ledsink_boards.board import Board
from ledsink_boards.flow import yowasp
from ledsink_boards.flow.tool_output import YosysOutput
from ledsink_boards.flow.yowasp import Progress, silent

Goal = Literal["speed", "size"]

# The eight cells of a tile share one clock enable, so an enable with few users wastes cells.
_SYNTH = "synth_ice40 -top top -device {family} -dffe_min_ce_use 4"
_SCRIPTS: dict[Goal, str] = {
    "speed": f"scratchpad -copy abc9.script.flow3 abc9.script; {_SYNTH}",
    # Logic cannot merge into a carry chain, and ABC9 always maps for delay. So this does without
    # both, and replaces synth_ice40's map_luts step.
    "size": f"{_SYNTH} -nocarry -run :map_luts; "
    f"abc -lut 4 -script size.abc; clean; opt_lut -tech ice40; {_SYNTH} -run map_cells:",
}
# No design of ours uses a read of the address being written. Amaranth cannot say so, and Yosys
# would spend some 25 cells on each RAM to make such a read give the old data. The SPI link's
# RAMs are left out: their ports have different clocks, for which Yosys allows no such mask.
_NO_READ_FIRST = (
    "setparam -set COLLISION_X_MASK 1'b1 t:$memrd_v2 "
    "top.system.link.fifo/* %d top.system.link.replies/* %d"
)
_RAM_AS_LOGIC = 'setattr -set ram_style "logic" m:*'
_MAP_FOR_AREA = "strash; dch -f; if -a -K 4 -C 32; mfs2 -a; lutpack -S 1\n"
_SIZE_ABC = "strash; dc2; resub -K 8 -N 2; dc2\n" + 8 * _MAP_FOR_AREA


def synthesise(
    design: Elaboratable,
    board: Board,
    work: Path,
    *,
    goal: Goal = "speed",
    ports: list[Value] | None = None,
    then: str = "",
    progress: Progress = silent,
) -> None:
    """Write `work`/top.json and yosys.log. The Yosys commands in `then` run before the writing."""
    progress(stage := f"step 1 of 3: synthesising for {goal}")
    # Without source locations, nothing in the result depends on where ledsink is installed.
    text = rename_elements(rtlil.convert(design, name="top", ports=ports, emit_src=False))
    (work / "top.il").write_text(text, encoding="utf-8")
    (work / "size.abc").write_text(_SIZE_ABC, encoding="utf-8")
    steps = _SCRIPTS[goal].format(family=board.device.family.name)
    if not board.device.brams:
        steps = f"{_RAM_AS_LOGIC}; {steps}"
    script = f"read_rtlil top.il; {_NO_READ_FIRST}; {steps}; {then}; write_json top.json"
    arguments = "-v", "2", "-l", "yosys.log", "-p", script  # It prints only its passes' names.
    output = YosysOutput(stage, progress)
    yowasp.run("yosys", *arguments, cwd=work, progress=progress, on_line=output)
