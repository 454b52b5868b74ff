"""What the cocotb tests share: panels in one line, both simulators, and the spec's arithmetic."""

import os
import random
from dataclasses import replace

import numpy as np

from ledsink.panel import Panel
from ledsink.plan import make_plan
from ledsink_boards import find_board
from ledsink_tb import simulator
from ledsink_tb.benches.fault_setup import wanted_levels
from ledsink_tb.benches.harness import core_verilog, system_verilog
from ledsink_tb.compilers import why_missing

#: For a test that one simulator is enough for. Icarus starts sooner and sees X, so it gets the
#: short runs; Verilator is ten times as fast, and gets the long ones.
ANY = os.environ.get("LEDSINK_SIM") or ("verilator" if why_missing("icarus") else "icarus")
LONG = "verilator"

_SECTIONS = {
    key: name
    for name, section in Panel.model_fields.items()
    for key in getattr(section.annotation, "model_fields", ())
}


def panel_of(part="STP16DP05-R7", width=16, height=1, **keys):
    """A panel from its keys, each of which is put in its own section."""
    sections = {}
    for key, value in (keys | {"part": part, "width": width, "height": height}).items():
        sections.setdefault(_SECTIONS[key], {})[key] = value
    return Panel.from_dict(sections)


def plan_of(*args, target=None, picture=None, **keys):
    target = target or find_board("icebreaker").target
    return make_plan(panel_of(*args, **keys), target, picture=picture)


_texts = {}


def _run(make_verilog, coroutine, plan, args, sim):
    key = make_verilog, plan.panel.model_dump_json(), repr(replace(plan, panel=None))
    if key not in _texts:
        _texts[key] = make_verilog(plan)
    return simulator.run(sim, [_texts[key]], coroutine, plan, *args)


def on_core(coroutine, plan, *args, sim=ANY):
    return _run(core_verilog, coroutine, plan, args, sim)


def on_board(coroutine, plan, *args, sim=ANY):
    return _run(system_verilog, coroutine, plan, args, sim)


def random_picture(plan, seed=0):
    return random.Random(seed).randbytes(plan.panel.layout.count)


async def assert_shows(bench, picture, *, ignoring=()):
    """The next frame gives each LED exactly the light that `picture` asks for."""
    wanted = wanted_levels(bench.plan.panel, picture) * bench.plan.cycles.lsb * bench.cycle_ps
    wrong = set(np.flatnonzero(await bench.light() != wanted).tolist()) - set(ignoring)
    assert not wrong, f"LEDs {sorted(wrong)} have the wrong light"
