"""The trim pattern, judged by the manual's arithmetic of levels and pulses, and at the pins."""

import re
from dataclasses import replace

import numpy as np
import pytest

from ledsink import registers
from ledsink.description import Description
from ledsink.errors import InputError
from ledsink.target import Target
from ledsink_host.frames.trim_pattern import TrimPattern
from ledsink_tb.benches.core_bench import CoreBench
from ledsink_tb.benches.fault_setup import FaultSetup, build_chain
from release.recording import recorded_board, recorded_description
from support.benches import on_core, panel_of, plan_of
from support.faultmaps import make_layout
from support.virtualboard import ledsink

CYCLE_NS = 20


def plan_for(width=4, **keys):
    return plan_of(width=width, target=Target.fixed(1e9 / CYCLE_NS), **keys)


def board_with(layout, **fields):
    old = Description.decode(recorded_description())
    return replace(old, layout=layout, **{"depth": 8} | fields)


def levels(values, depth=8, gamma=2.2, gain=1):
    exact = [round((value / 255) ** gamma * gain * (2**depth - 1)) for value in values]
    return [max(n, int(value > 0 and depth >= 8)) for n, value in zip(exact, values, strict=True)]


def excess(light):
    """By how much the middle step exceeds the mean of the others."""
    low, middle, high = np.diff(light)
    return middle - (low + high) / 2


def light_ns(plan, frame, error_ns, brightness=255):
    display = plan.panel.display
    widths = [(s.plane, s.on_time * (brightness + 1) // 256) for s in plan.schedule.slots]
    return [
        sum(cycles * CYCLE_NS + error_ns for plane, cycles in widths if level >> plane & 1)
        for level in levels(frame, display.depth, display.gamma)
    ]


@pytest.mark.parametrize("offset_ns", [-75, -20, 20, 75])
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"depth": 3},
        {"gamma": 0.5},
        {"depth": 16},
        {"depth": 10, "lsb_ns": 2000, "spread": 32},
        {"depth": 12, "lsb_ns": 1980, "spread": 32},
        {"depth": 12, "lsb_ns": 200, "spread": 32, "width": 256, "part": "STP16DPS05"},
    ],
    ids=str,
)
def test_the_advice_cancels_the_offset(keys, offset_ns):
    plan = plan_for(**keys)
    pattern = TrimPattern(Description.decode(plan.description.encode()))
    frame, said = pattern.frame[:: len(pattern.frame) // 4], pattern.instructions(255)
    advised = re.search(r"--brightness\s+(\d+)", said)
    brightness = int(advised[1]) if advised else 255
    assert excess(light_ns(plan, frame, 0)) == 0
    assert plan.cycles.lsb * (brightness + 1) / 256 * CYCLE_NS <= 200
    looks = "larger" if excess(light_ns(plan, frame, offset_ns, brightness)) > 0 else "smaller"
    move = re.search(rf"middle step is {looks}.*(lower|raise) trim_ns", said)[1]
    assert move == ("lower" if offset_ns > 0 else "raise")


def test_a_brightness_that_bends_the_steps_is_not_to_be_judged():
    plan = plan_for(lsb_ns=2020)
    pattern = TrimPattern(plan.description)
    bent = 0
    for brightness in range(256):
        # 6, 7, 8, 9: an error of a quarter of a cycle in each pulse moves the step by three.
        is_bent = abs(excess(light_ns(plan, pattern.frame, 0, brightness))) > 3 * CYCLE_NS / 4
        too_short = 2020 * (brightness + 1) / 256 < 100
        assert ("Do not judge" in pattern.instructions(brightness)) == (is_bent or too_short)
        bent += is_bent and not too_short
    assert bent
    assert "Use --brightness 255" in TrimPattern(board_with(make_layout())).instructions(63)


@pytest.mark.parametrize(
    ("size", "gaps", "expected", "words"),
    [
        ((8, 2), [], "66778899 66778899", "left to right"),
        ((1, 4), [], "6 7 8 9", "top to bottom"),
        ((2, 2), [], "67 98", "back along"),
        ((6, 1), [0, 1], "006789", "left to right"),
    ],
)
def test_where_the_bands_lie(size, gaps, expected, words):
    pattern = TrimPattern(board_with(make_layout(*size, gaps=gaps)))
    assert "".join(map(str, levels(pattern.frame))) == expected.replace(" ", "")
    assert words in " ".join(pattern.instructions(255).split())


def test_each_colour_hits_the_levels_or_stays_dark():
    gains = (0.9, 0.6, 0.01)
    pattern = TrimPattern(plan_for(color="gbr", gamma=1.8, white_balance=list(gains)).description)
    shown = [levels(pattern.frame[n::3], 8, 1.8, gain) for n, gain in enumerate(gains)]
    assert shown == [[6, 7, 8, 9], [6, 7, 8, 9], [0, 0, 0, 0]]
    assert "in red and green" in pattern.instructions(255)


@pytest.mark.parametrize("depth", range(3, 17))
def test_every_depth_gives_even_steps_or_a_refusal(depth):
    for gamma in 0.1, 1, 2.2, 10:
        try:
            pattern = TrimPattern(board_with(make_layout(4, 1), depth=depth, gamma=gamma))
        except InputError as error:
            assert gamma < 2.2 and "depth = 8" in str(error)
        else:
            shown = levels(pattern.frame, depth, gamma)
            assert shown[0] > 0 and min(np.diff(shown)) > 0 and excess(shown) == 0
            assert excess([level.bit_count() for level in shown]) < 0


@pytest.mark.parametrize("size", [(1, 1), (3, 1)])
def test_too_few_leds(size):
    layout = panel_of(width=size[0], height=size[1], color="rgb").layout
    with pytest.raises(InputError, match=f"4 LEDs of one colour, and this panel has {size[0]}"):
        TrimPattern(board_with(layout))


def test_too_few_planes_leave_the_board_as_it_was():
    with recorded_board() as (board, port):
        said = ledsink("show", "--pattern", "trim", "--brightness", 9, "--port", port, status=2)
    assert "3 bit planes or more, and this board has 2" in said
    assert not board.deeds


async def light_with_a_lag(dut, plan, lag_ns, frame, brightness):
    setup = FaultSetup()
    setup = replace(setup, unknowns=replace(setup.unknowns, turn_on_lag_ns=lag_ns))
    bench = CoreBench(dut, plan, chain=build_chain(plan.panel, setup))
    await bench.reset()
    await bench.write(registers.BRIGHTNESS, brightness)
    await bench.show(frame)
    await bench.settle()
    return await bench.light() / 1000


@pytest.mark.parametrize(("trim_ns", "excess_ns"), [(0, 120), (40, 0), (80, -120)])
def test_at_the_pins_of_chips_that_light_40_ns_late(trim_ns, excess_ns):
    plan = plan_for(depth=4, lsb_ns=400, trim_ns=trim_ns, sdo=False)
    pattern = TrimPattern(plan.description)
    brightness = int(re.search(r"--brightness (\d+)", pattern.instructions(255))[1])
    light = on_core(light_with_a_lag, plan, 40, pattern.frame, brightness)
    assert excess(light) == pytest.approx(excess_ns)


@pytest.mark.verilator
def test_the_command(good_board):
    said = ledsink("show", "--pattern", "trim", "--brightness", 255, "--port", good_board.port)
    assert "levels 6, 7, 8 and 9" in " ".join(said.split()) and "Use --brightness" in said
    good_board.shows(bytes(level for level in (6, 7, 8, 9) for _ in "rgb") * 2)
