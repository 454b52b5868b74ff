"""The picture that format 2 gives from three keys, measured from the OE pulses of a ramp."""

import os
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise

import numpy as np

from ledsink import registers
from ledsink_tb.benches.core_bench import CoreBench
from support.benches import LONG, on_core, plan_of

#: The difference between each part's typical OE delays at 3.3 V, from the datasheets.
OFFSETS_NS = {
    "STP08DP05": 36,
    "STP16DP05": 46,
    "STP16DP05-R7": 37.5,
    "STP16DPS05": 37.5,
    "STAP16DPPS05": 46,
    "STP16CPC26": 75,
}
HUB75 = {"width": 64, "height": 64, "color": "rgb", "lanes": 6, "scan": 32}
BRIGHTNESSES = (254, 100, 17, 16)
CASES = [
    *(("32×8", {"part": part, "width": 32, "height": 8}, BRIGHTNESSES) for part in OFFSETS_NS),
    *(("96×16", {"part": part, "width": 96, "height": 16}, (16,)) for part in OFFSETS_NS),
    ("64×64 RGB, 1:32", {"part": "STP16DP05-R7", **HUB75}, ()),
]


async def watch_a_ramp(dut, plan, brightnesses):
    """The pulses of a frame and a half, and the worst error of any level when dimmed."""
    bench, pulses = CoreBench(dut, plan), []
    await bench.reset()
    await bench.show(bytes(n % 256 for n in range(plan.panel.layout.count)))
    await bench.frames(0.1)
    bench.chain.on_pulse = lambda *pulse: pulses.append(pulse)
    full = (await bench.light())[1:256]
    while sum(row == 0 and latches[0] >> 1 & 1 for *_, row, latches in pulses) < 2:
        await bench.frames(0.1)
    bench.chain.on_pulse = None
    frames, errors = 1 << int(plan.refresh_hz / 50).bit_length() - 1, []
    for brightness in brightnesses:
        await bench.write(registers.BRIGHTNESS, brightness)
        await bench.frames(1.1)
        light = (await bench.light(frames))[1:256] / frames
        errors.append(abs(light / (full * (brightness + 1) / 256) - 1).max())
    assert not bench.broken_rules, bench.broken_rules[0]
    return pulses, max(errors, default=None)


def measured(case):
    name, keys, brightnesses = case
    plan = plan_of(format=2, sdo=False, **keys)
    pulses, error = on_core(watch_a_ramp, plan, brightnesses, sim=LONG)
    layout, display = plan.panel.layout, plan.panel.display

    def lighting(value, among):
        row, lane, position = (int(a[value]) for a in (layout.row, layout.lane, layout.position))
        return [
            (a, b) for a, b, at, latches in among if at == row and latches[lane] >> position & 1
        ]

    # Value 1 is plane 0 alone, which comes once a frame.
    (began, _), (ended, _), *_ = lighting(1, pulses)
    frame = [pulse for pulse in pulses if began <= pulse[0] < ended]
    widths = [[(b - a) / 1000 for a, b in lighting(value, frame)] for value in range(256)]
    longest = max(widths[255])
    top = [a for a, b in lighting(255, frame) if (b - a) / 1000 == longest]
    gap_ps = max(b - a for a, b in pairwise([*top, top[0] + ended - began]))
    offset = OFFSETS_NS[keys["part"]]
    ramps = ([sum(each) + sign * offset * len(each) for each in widths] for sign in (1, -1))
    cells = [
        name,
        keys["part"],
        f"{display.depth}, {display.lsb_ns:.0f}, {display.spread}",
        f"{sum(widths[255]) * 1000 * layout.scan / (ended - began):.1%}",
        len({round(sum(each)) for each in widths}),
        f"{1e12 / (ended - began):,.1f}",
        f"{1e12 / gap_ps:,.0f}",
        sum((np.diff(ramp) < -0.01).sum() for ramp in ramps),
        "" if error is None else f"{error:.1%}",
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def main():
    print(
        "| panel | part | depth, lsb_ns, spread | lit | levels | frame, Hz | top plane, Hz "
        "| dips | worst dimming error |\n" + "|---" * 9 + "|"
    )
    with ProcessPoolExecutor(min(8, os.cpu_count())) as pool:
        for line in pool.map(measured, CASES):
            print(line, flush=True)


if __name__ == "__main__":
    main()
