"""Speed, light and size of the display, and how much a scan disturbs it.

Times are simulated time at the pins, with margin_ns = 0 and the model watching every rule.
"""

import os
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise, product

import numpy as np

from ledsink import registers
from ledsink.gateware.display.display_engine import DisplayEngine
from ledsink.parts import PARTS
from ledsink_boards import find_board
from ledsink_boards.flow.placement import measure
from ledsink_tb.benches.core_bench import CoreBench
from ledsink_tb.chain import now_ps
from support.benches import on_core, plan_of, random_picture

PERIODS_NS = {
    "STP08DP05": (40, 40),
    "STP16DP05": (65, 55),
    "STP16DP05-R7": (48, 35),
    "STP16DPS05": (48, 35),
    "STAP16DPPS05": (48, 33.4),
    "STP16CPC26": (40, 40),
}
HUB75 = {"part": "STP16CPC26", "width": 64, "height": 64, "color": "rgb", "lanes": 6, "scan": 32}
HUB75 |= {"lane_per_color": True, "lsb_ns": 320, "blank_ns": 100, "margin_ns": 0}
LAMP = {"part": "STP16DPS05", "width": 16, "height": 8, "color": "rgb", "lanes": 3}
LAMP |= {"depth": 12, "lsb_ns": 100, "spread": 8, "margin_ns": 0}


async def watch_pins(dut, plan):
    """The frame time, shortest pulse, CLK period, lit share and the top plane's longest gap."""
    bench, layout, pulses, edges = CoreBench(dut, plan), plan.panel.layout, [], []
    # LED 0 has the bottom plane alone, which comes once a frame.
    await bench.reset()
    await bench.show(b"\1" + random_picture(plan)[1:])
    await bench.frames(0.5)
    bench.chain.on_pulse = lambda *pulse: pulses.append(pulse)
    for _ in range(layout.outputs):
        await dut.chain_clk.rising_edge
        edges.append(now_ps())
    await bench.frames(2.1)
    assert not bench.broken_rules, bench.broken_rules[0]

    began, ended, *_ = (start for start, _, row, latches in pulses if row == 0 and latches[0] & 1)
    widths = [end - start for start, end, *_ in pulses if began <= start < ended]
    longest = [p for p in pulses if p[2] == 0 and p[1] - p[0] == max(widths)]
    return {
        "frame": (ended - began) / 1000,
        "pulse": min(widths) / 1000,
        "clk": min(np.diff(edges)) / 1000,
        "lit": sum(widths) / (ended - began),
        "gap": max(b[0] - a[0] for a, b in pairwise(longest)) / 1000,
    }


def measured(keys):
    plan = plan_of(sdo=False, **keys)
    found = on_core(watch_pins, plan, sim="verilator")
    return found | {"error": abs(plan.refresh_hz * found["frame"] / 1e9 - 1)}


def share_of_limit(keys, found):
    part, period = PARTS[keys["part"]], PERIODS_NS[keys["part"]][keys["vdd"] == 5]
    shift = (keys["width"] - 1) * period + max(period, part.le_setup_ns + part.le_pulse_ns)
    dark = part.le_pulse_ns + 2000 * part.sleeps
    darks = [max(dark, 500) if keys["scan"] > 1 else dark] + [dark] * 7
    limit = sum(max(shift, 2**k * found["pulse"] + darks[k]) for k in range(8))
    return keys["scan"] * limit / found["frame"]


def speed(pool):
    shapes = list(product((1, 16), (1, 8)))
    cases = [
        {"part": name, "vdd": vdd, "width": chips * part.outputs, "height": rows, "scan": rows}
        for (name, part), vdd, (chips, rows) in product(PARTS.items(), (3.3, 5), shapes)
    ]
    results = list(pool.map(measured, [case | {"margin_ns": 0} for case in cases]))
    print("| part | VDD | 1 chip, static | 1 chip, 1:8 | 16 chips, static | 16 chips, 1:8 |")
    print("|---|---|---|---|---|---|")
    shares = [f"{share_of_limit(*pair):.1%}" for pair in zip(cases, results, strict=True)]
    for n in range(0, len(cases), len(shapes)):
        print(f"| {cases[n]['part']} | {cases[n]['vdd']} | {' | '.join(shares[n : n + 4])} |")
    hub75, lamp = pool.map(measured, [HUB75, LAMP])
    error = max(found["error"] for found in [*results, hub75, lamp])
    print(f"\nThe planner's refresh is within {error:.4%} of the measured one.")
    print(
        f"64×64 RGB: {hub75['frame'] / hub75['clk']:,.0f} CLK periods a frame, "
        f"{1e9 / hub75['frame']:.1f} Hz, shortest pulse {hub75['pulse'] / hub75['clk']:g} periods"
    )
    print(f"16×8 RGB: top plane at {1e9 / lamp['gap']:,.0f} Hz, lit {lamp['lit']:.1%} of the time")


async def watch_scan(dut, plan):
    """In µs: the most light that a dark LED gets, the longest blank, and the frame."""
    bench, starts = CoreBench(dut, plan), []
    await bench.reset()
    await bench.write(registers.IRQ_ENABLE, registers.EVENTS.pack(scan_done=1))
    await bench.show(b"\xff" + bytes(plan.panel.layout.count - 1))
    await dut.irq.rising_edge
    await bench.write(registers.EVENTS, 0xFF)
    await bench.frames(2)
    bench.chain.take_light(now_ps())
    bench.chain.on_pulse = lambda start, _, row, latches: latches[0] == 1 and starts.append(start)
    await dut.irq.rising_edge
    light = np.array(bench.chain.take_light(now_ps())).ravel()[1:].max()
    await bench.frames(2)
    assert not bench.broken_rules, bench.broken_rules[0]
    frames = np.diff(starts[:: plan.panel.display.depth])
    return light / 1e6, (frames.max() - frames.min()) / 1e6, frames.min() / 1e6


def disturbed(keys):
    plan = plan_of(**keys)
    return on_core(watch_scan, plan, sim="verilator")


def unseen(pool):
    cases = {
        "16×8, static, STP16DPS05": {"part": "STP16DPS05", "height": 8, "interval_s": 0.002},
        "32×8, 1:8, STP08DP05": {"part": "STP08DP05", "width": 32, "height": 8, "scan": 8}
        | {"interval_s": 0.008},
    }
    print("\n| panel | light for a dark LED | longest blank | frame |\n|---|---|---|---|")
    for name, times in zip(cases, pool.map(disturbed, cases.values()), strict=True):
        print(f"| {name} | " + " | ".join(f"{us:.1f} µs" for us in times) + " |")


def size():
    plan = plan_of(**HUB75)
    core, board = DisplayEngine(plan, vendor_cells=True), find_board("icebreaker")
    reports = measure(core, board, clock_hz=plan.clock.hz, seeds=(1, 2, 3))
    speeds = ", ".join(f"{report.fmax_mhz:.1f}" for report in reports)
    print(f"\nDisplay core alone: {reports[0].logic_cells} cells, {speeds} MHz on three seeds, "
          f"planned {plan.clock.hz / 1e6:g} MHz")  # fmt: skip


def planner():
    costs = []
    for height in 6, 6, 60:  # The first run pays for imports.
        tracemalloc.start()
        began = time.process_time()
        plan_of(width=128, height=height, color="rgb", lanes=6, scan=height // 2)
        costs.append((time.process_time() - began, tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    ratios = np.divide(costs[2], costs[1])
    print(f"Planner, 2,304 → 23,040 LEDs: {ratios[0]:.1f} × the time, {ratios[1]:.1f} × the memory")


def main():
    with ProcessPoolExecutor(min(8, os.cpu_count())) as pool:
        speed(pool)
        unseen(pool)
    size()
    planner()


if __name__ == "__main__":
    main()
