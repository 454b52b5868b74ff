"""The C example on a PicoRV32, in a design that has two different panels and one C file."""

from pathlib import Path

import cocotb
import numpy as np
import pytest
import pythondata_cpu_picorv32
from click.testing import CliRunner
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge, Timer, with_timeout

from ledsink.panelfile import load_panel
from ledsink.plan import make_plan
from ledsink.target import Target
from ledsink_host.cli import main
from ledsink_tb.benches.expected_light import wanted_levels
from ledsink_tb.benches.fault_setup import FaultSetup, build_chain, set_led
from ledsink_tb.benches.row_decoder import row_decoder
from ledsink_tb.chain import ChainMonitor, now_ps
from ledsink_tb.model import Led
from ledsink_tb.simulator import run
from support.benches import LONG
from support.paths import ROOT
from support.programs import quietly, system_program

HERE, EXAMPLE = Path(__file__).parent, ROOT / "examples" / "soc"
CLOCK_MHZ, CYCLE_PS = 10, 100_000
RIGHT = """
[driver]
part = "STP16DPS05"
[panel]
width = 5
height = 4
color = "grb"
lanes = 2
scan = 2
[display]
depth = 8
[diagnosis]
confirm = 1
"""
#: The LED that is open: at 5,2 on the left, and the green of 3,1 on the right.
OPEN = {"left": 2 * 8 + 5, "right": (1 * 5 + 3) * 3 + 1}
ACCEPTED, FAULTY, STATE_FAULTS = 1, 2, 2


async def run_firmware(dut, plans, words):
    """What the CPU reports, and then each panel's light in one frame, in LSB times."""
    reports, broken_rules, chains, light = [], [], {}, {}
    for address, word in enumerate(words):
        dut.ram[address].value = word
    for side, plan in plans.items():
        chain = chains[side] = build_chain(plan.panel, FaultSetup())
        set_led(chain, plan.panel.layout, OPEN[side], Led.OPEN)
        decode_row = row_decoder(plan.panel.panel)
        ChainMonitor(dut, side, chain, decode_row=decode_row, callback=broken_rules.append)

    async def listen():
        while True:
            await RisingEdge(dut.reported)
            await FallingEdge(dut.clk)
            reports.append(int(dut.report.value))

    cocotb.start_soon(listen())
    dut.rst.value = 1
    Clock(dut.clk, CYCLE_PS, "ps", impl="gpi").start(start_high=False)
    await ClockCycles(dut.clk, 4, FallingEdge)
    dut.rst.value = 0
    await with_timeout(RisingEdge(dut.trap), 50, "ms")
    for side, plan in plans.items():
        layout, frame_ps = plan.panel.layout, plan.schedule.frame_cycles * CYCLE_PS
        await Timer(2 * frame_ps, "ps")
        chains[side].take_light(now_ps())
        await Timer(frame_ps, "ps")
        lit_ps = np.array(chains[side].take_light(now_ps()))
        light[side] = lit_ps[layout.row, layout.lane, layout.position] / plan.cycles.lsb / CYCLE_PS
    assert not broken_rules, broken_rules
    return reports, light


def compile_firmware(folder):
    """The program as words from address 0, where `_start` is."""
    gcc = system_program("riscv64-unknown-elf-gcc", "gcc-riscv64-unknown-elf")
    (folder / "ram.ld").write_text(
        "PHDRS { code PT_LOAD; data PT_LOAD; }\n"
        "SECTIONS { .text 0 : { *(.text.startup) *(.text*) } :code\n"
        ".data : { *(.*data* .*bss*) } :data }"
    )
    flags = ["-march=rv32im", "-mabi=ilp32", "-ffreestanding", "-nostdlib", "-Tram.ld", "-O2"]
    flags += ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-I.", f"-I{EXAMPLE}"]
    quietly(gcc, *flags, HERE / "two_panels.c", "-o", "elf", cwd=folder)
    quietly(gcc.removesuffix("gcc") + "objcopy", "-Obinary", "elf", "image", cwd=folder)
    image = (folder / "image").read_bytes()
    return [int.from_bytes(image[n : n + 4], "little") for n in range(0, len(image), 4)]


@pytest.mark.slow
def test_the_firmware_draws_on_two_panels_and_finds_their_faults(tmp_path):
    files = {"left": EXAMPLE / "panel.toml", "right": tmp_path / "right.toml"}
    files["right"].write_text(RIGHT)
    for file, options in zip(files.values(), ([], ["--name", "right"]), strict=True):
        arguments = ["verilog", file, "--clock-mhz", CLOCK_MHZ, "--out", tmp_path, *options]
        assert CliRunner().invoke(main, list(map(str, arguments))).exit_code == 0
    words = compile_firmware(tmp_path)
    panels = {side: load_panel(file) for side, file in files.items()}
    plans = {side: make_plan(panels[side], Target.fixed(CLOCK_MHZ * 1e6)) for side in panels}
    cpu = Path(pythondata_cpu_picorv32.data_location) / "picorv32.v"
    sources = [tmp_path / "ledsink.v", cpu, tmp_path / "right.v", HERE / "two_panels.v"]

    texts = [source.read_text() for source in sources]
    reports, light = run(LONG, texts, run_firmware, plans, words, top="two_panels")

    assert reports == [
        *(ACCEPTED, OPEN["left"], FAULTY, STATE_FAULTS),
        *(ACCEPTED, ACCEPTED, ACCEPTED, OPEN["right"], FAULTY),
    ]
    pictures = {
        "left": bytearray(255 * (x + y + 1) // 11 for y in range(4) for x in range(8)),
        "right": bytearray((37 * index + 100) % 256 for index in range(60)),
    }
    for side, picture in pictures.items():
        picture[OPEN[side]] = 0
        assert light[side].tolist() == wanted_levels(panels[side], bytes(picture)).tolist()
