"""Speed and size of the display, and how much a scan disturbs it.

Times are simulated time at the pins, with margin_ns = 0 and the model watching every rule.
"""

import os
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np

from ledsink import registers
from ledsink.gateware.display.display_engine import DisplayEngine
from ledsink.parts import PARTS
from ledsink_boards import find_board
from ledsink_boards.flow.placement import measure
from ledsink_tb.benches.core_bench import CoreBench
from ledsink_tb.chain import now_ps
from support.benches import ANY, LONG, on_core, plan_of, random_picture

#: The yardstick is written out from the datasheets, apart from the planner and its table of parts:
#: the CLK period and the turn-off wait, each at 3.3 V and 5 V; edge→LE, LE pulse, wake, OE pulse.
FIGURES_NS = {
    "STP08DP05": ((40, 40), (54, 30), 15, 20, 0, 200),
    "STP16DP05": ((65, 55), (105, 70), 15, 20, 0, 200),
    "STP16DP05-R7": ((48, 35), (77, 41), 10, 6, 0, 100),
    "STP16DPS05": ((48, 35), (77, 41), 10, 6, 2000, 100),
    "STAP16DPPS05": ((48, 33.4), (120, 65), 8, 20, 2000, 100),
    "STP16CPC26": ((40, 40), (200, 200), 5, 20, 0, 150),
}
#: Chips, rows and planes.
SHAPES = ((1, 1, 8), (4, 8, 8), (16, 1, 8), (64, 1, 8), (16, 1, 12))
HUB75 = {"part": "STP16CPC26", "width": 64, "height": 64, "color": "rgb", "lanes": 6, "scan": 32}
HUB75 |= {"lane_per_color": True, "lsb_ns": 320, "blank_ns": 100, "margin_ns": 0}


async def watch_pins(dut, plan):
    """In ns: the frame time, the shortest pulse and the CLK period."""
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
    return {
        "frame": (ended - began) / 1000,
        "pulse": min(widths) / 1000,
        "clk": min(np.diff(edges)) / 1000,
    }


def measured(keys):
    plan = plan_of(sdo=False, **keys)
    # Icarus needs no compiler, which makes it the quicker one for short frames.
    sim = ANY if plan.schedule.frame_cycles < 4000 else LONG
    found = on_core(watch_pins, plan, sim=sim)
    return found | {"error": abs(plan.refresh_hz * found["frame"] / 1e9 - 1)}


def share_of_limit(keys, found):
    periods, turn_offs, to_le, le_pulse, wake, lsb = FIGURES_NS[keys["part"]]
    period, turn_off = periods[keys["vdd"] == 5], turn_offs[keys["vdd"] == 5]
    shift = (keys["width"] - 1) * period + max(period, to_le + le_pulse)
    darks = [le_pulse + wake] * keys["depth"]
    if keys["scan"] > 1:
        darks[0] = max(darks[0], turn_off + 500)
    limit = sum(max(shift, 2**k * lsb + dark) for k, dark in enumerate(darks))
    return keys["scan"] * limit / found["frame"]


def speed(pool):
    cases = [
        {"part": name, "vdd": vdd, "width": chips * part.outputs}
        | {"height": rows, "scan": rows, "depth": depth, "margin_ns": 0}
        for (name, part), vdd, (chips, rows, depth) in product(PARTS.items(), (3.3, 5), SHAPES)
    ]
    results = list(pool.map(measured, cases))
    titles = (f"{chips} chips, 1:{rows}, {depth} planes" for chips, rows, depth in SHAPES)
    print(f"| part | VDD | {' | '.join(titles)} |\n{'|---' * (2 + len(SHAPES))}|")
    shares = [f"{share_of_limit(*pair):.1%}" for pair in zip(cases, results, strict=True)]
    for n in range(0, len(cases), len(SHAPES)):
        row = " | ".join(shares[n : n + len(SHAPES)])
        print(f"| {cases[n]['part']} | {cases[n]['vdd']} | {row} |")
    hub75 = measured(HUB75)
    error = max(found["error"] for found in [*results, hub75])
    print(f"\nThe planner's refresh is within {error:.4%} of the measured one.")
    print(
        f"64×64 RGB: {hub75['frame'] / hub75['clk']:,.0f} CLK periods a frame, "
        f"{1e9 / hub75['frame']:.1f} Hz, shortest pulse {hub75['pulse'] / hub75['clk']:g} periods"
    )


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
