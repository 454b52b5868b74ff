"""A plan's warnings: what is legal but probably not wanted, each with its cause and its cure."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import TYPE_CHECKING

from ledsink.parts import MEASURED_WAKE_NS
from ledsink.plan.clock_choice import DisplayTiming
from ledsink.plan.cycles import MOST_DITHER_BITS
from ledsink.plan.schedule import DITHER_FROM_HZ, make_schedule
from ledsink.plan.tuning.quality import (
    DIMMEST,
    DIMMING_ERROR,
    dimming_floor,
    oe_offsets_ns,
    ramp_falls,
)

if TYPE_CHECKING:
    from ledsink.plan.plan import Plan

_FLICKER_BELOW_HZ = 100
_DIM_BELOW = 0.25
_UNSEEN_NS = 5000
_FALLS_NAMED = 3


def display_warnings(plan: "Plan") -> Iterator[str]:
    display, cycles = plan.panel.display, plan.cycles
    if plan.top_plane_hz < _FLICKER_BELOW_HZ:
        cure = "raise display.spread or panel.lanes, or reduce display.depth or display.lsb_ns"
        if display.refresh_hz:
            cure = "raise display.refresh_hz, which sets that rate, or display.spread"
        yield f"{plan.refresh_hz:.1f} Hz will flicker: {cure}"
    if display.refresh_hz and plan.schedule.frame_cycles > plan.clock.hz / display.refresh_hz + 1:
        yield (
            f"display.refresh_hz = {display.refresh_hz:g} is out of reach, so the panel refreshes "
            f"at {plan.refresh_hz:,.1f} Hz: reduce timing.margin_ns or display.depth"
        )
    if plan.lit_share < _DIM_BELOW:
        padded = ", since display.refresh_hz only adds dark time" * bool(display.refresh_hz)
        cure = f"raise display.lsb_ns{padded}"
        yield f"the LEDs are lit only {plan.lit_share:.1%} of the time: {cure}"
    if falls := ramp_falls(plan.panel, plan.curves, plan):
        yield _falling_ramp(plan, falls)
    # Format 1's short pulses seldom dim well, which matters only to a file that dims.
    dimmest = DIMMEST if plan.panel.format > 1 else 255
    if display.dimming and plan.dimming_floor > min(dimmest, display.brightness or 255):
        yield dimming_advice(plan)
    if display.trim_ns and not cycles.trim:
        yield f"display.trim_ns has no effect: it is under half of a {plan.ns(1):.1f} ns cycle"
    if display.lsb_ns and plan.ns(cycles.lsb - 1) >= display.lsb_ns:
        yield (
            f"display.lsb_ns is raised to {plan.ns(cycles.lsb):.0f}, so that the pulse is "
            "still legal after display.trim_ns"
        )
    if plan.limits.wake and plan.panel.timing.wake_ns < MEASURED_WAKE_NS:
        yield (
            f"timing.wake_ns is below the {MEASURED_WAKE_NS} ns that ST measured: "
            "light will be lost"
        )


def diagnosis_warnings(plan: "Plan") -> Iterator[str]:
    if plan.microcode is None:
        return
    if plan.panel.diagnosis.watch and not plan.description.watch:
        yield "SDO comes back too late for the loopback checker: raise timing.margin_ns"
    if plan.scan_remap and (flash_ns := plan.ns(plan.microcode.flash_cycles)) > _UNSEEN_NS:
        slow_outputs = plan.panel.timing.detect_ns > _UNSEEN_NS / 2
        keys = "timing.detect_ns" if slow_outputs else "timing.margin_ns or timing.return_ns"
        yield (
            f"a fault scan lights each LED for {flash_ns / 1000:.1f} µs, which may show in the "
            f"dark: reduce {keys}"
        )


def _falling_ramp(plan: "Plan", falls: list[int]) -> str:
    display = plan.panel.display

    def rises_with(lsb: int) -> bool:
        cycles = replace(plan.cycles, lsb=lsb)
        rows = plan.schedule.rows
        schedule = make_schedule(cycles, depth=display.depth, rows=rows, spread=display.spread)
        timing = DisplayTiming(clock=plan.clock, cycles=cycles, schedule=schedule)
        return not ramp_falls(plan.panel, plan.curves, timing)

    # One cycle more than is enough leaves room for the planner to choose another clock.
    longer = (math.ceil(plan.cycles.lsb * 1.1**step) for step in count(1))
    lsb = next(filter(rises_with, longer)) + 1
    where = ", ".join(f"{value - 1}→{value}" for value in falls[:_FALLS_NAMED])
    more = f" and {len(falls) - _FALLS_NAMED} more" * (len(falls) > _FALLS_NAMED)
    offset_ns = max(map(abs, oe_offsets_ns(plan.panel, plan)))
    cure = f"raise display.lsb_ns to {10 * math.ceil(plan.ns(lsb) / 10)}"
    if display.trim_ns:
        cause = f"display.trim_ns is rounded by {offset_ns:.0f} ns"
    else:
        cause = f"light may outlast OE by the chips' typical {offset_ns:g} ns"
        cure += ", or set display.trim_ns by eye with `ledsink show --pattern trim`"
    return f"a ramp may dip at the pixel values {where}{more}, since {cause}: {cure}"


def dimming_advice(plan: "Plan") -> str:
    """From which brightness the darkest levels are wrong, and which key is the cause."""
    display, cycles, floor = plan.panel.display, plan.cycles, plan.dimming_floor
    rows = plan.schedule.rows
    if floor > dimming_floor(plan.curves, plan):
        cause = "timed scans add light and take time: raise diagnosis.interval_s"
    elif plan.refresh_hz < 2 * DITHER_FROM_HZ and display.refresh_hz:
        cause = "the frames are too slow to dither: raise display.refresh_hz or display.lsb_ns"
    elif plan.lit_share < 0.5 or cycles.dither_bits == MOST_DITHER_BITS:
        cause = "their pulses are too short: raise display.lsb_ns"
    elif rows > 1:
        cause = (
            f"with panel.scan = {rows}, {display.depth} planes leave them too little time: "
            "reduce display.depth"
        )
    else:
        cause = f"{display.depth} planes leave them too little time: reduce display.depth"
    return (
        f"from brightness {floor - 1} down, the darkest levels can be more than "
        f"{DIMMING_ERROR:.0%} off; {cause}"
    )
