"""What the cocotb tests share: panels in one line, both simulators, and the spec's arithmetic."""

import os
import random

import numpy as np

from ledsink.panel import Panel
from ledsink.plan import make_plan
from ledsink_boards import find_board
from ledsink_tb import simulator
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


def panel_of(part="STP16DP05-R7", width=16, height=1, *, format=1, **keys):
    """A panel from its keys, each of which is put in its own section."""
    sections = {"format": format}
    for key, value in (keys | {"part": part, "width": width, "height": height}).items():
        sections.setdefault(_SECTIONS[key], {})[key] = value
    return Panel.from_dict(sections)


def plan_of(*args, target=None, picture=None, **keys):
    target = target or find_board("icebreaker").target
    return make_plan(panel_of(*args, **keys), target, picture=picture)


def on_core(coroutine, plan, *args, sim=ANY):
    return simulator.run(sim, [core_verilog(plan)], coroutine, plan, *args)


def on_board(coroutine, plan, *args, sim=ANY):
    return simulator.run(sim, [system_verilog(plan)], coroutine, plan, *args)


def random_picture(plan, seed=0):
    return random.Random(seed).randbytes(plan.panel.layout.count)


async def assert_shows(bench, picture, *, ignoring=(), brightness=255, offset_ns=0):
    """The next frame, or dither cycle, gives each LED the light that `picture` asks for.

    The chips may lengthen or shorten each pulse by `offset_ns`.
    """
    least, most = bench.expected.bounds_ps(picture, brightness)
    frames, display = bench.expected.frames(brightness), bench.plan.panel.display
    slack = offset_ns * 1000 * frames * display.depth * display.spread * (most > 0)
    least, most, light = least - slack, most + slack, await bench.light(frames)
    wrong = set(np.flatnonzero((light < least) | (light > most)).tolist()) - set(ignoring)
    assert not wrong, f"LEDs {sorted(wrong)} have the wrong light"
