"""What a viewer would see of a schedule: its levels, its ramp, and its shadows when dimmed."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ledsink.panel import Panel
from ledsink.plan.clock_choice import DisplayTiming

#: Dimming should keep each level within this share of its due, down to this brightness.
DIMMING_ERROR, DIMMEST = 0.1, 16

Curves = Sequence[Sequence[int]]


def distinct_levels(curves: Curves) -> int:
    """How many of the 256 values give a light of their own, in the colour that has the most."""
    return max(len(set(curve)) for curve in curves)


def _planes_of(levels: NDArray[np.int64], depth: int) -> NDArray[np.int64]:
    """For each level, a 1 for each plane that it lights."""
    return levels[..., None] >> np.arange(depth) & 1


def oe_offsets_ns(panel: Panel, timing: DisplayTiming) -> set[float]:
    """What the light of each pulse may be longer by than its on-time.

    That is the difference between the parts' typical OE delays, either way round. A trim is taken
    to be the true difference, which leaves only its rounding.
    """
    if panel.display.trim_ns:
        return {timing.ns(timing.cycles.trim) - panel.display.trim_ns}
    delays = (part.oe_delays(panel.driver.vdd, maximum=False) for part in set(panel.parts))
    return {sign * (delay.slow_ns - delay.fast_ns) for delay in delays for sign in (1, -1)}


def ramp_falls(panel: Panel, curves: Curves, timing: DisplayTiming) -> list[int]:
    """The values that may give less light than the value below them, at full brightness."""
    slots = timing.schedule.slots
    depth = max(slot.plane for slot in slots) + 1
    lit = _planes_of(np.array(curves), depth)
    falls = np.zeros(255, bool)
    for offset_ns in oe_offsets_ns(panel, timing):
        plane_ns, shared_ns = np.zeros(depth), np.zeros((depth, depth))
        for before, slot in pairwise([slots[-1], *slots]):
            plane_ns[slot.plane] += timing.ns(slot.on_time) + offset_ns
            # An LED that is still on when the next pulse begins does not get that light twice.
            gap_ns = timing.ns(slot.cycles - slot.on_time)
            shared_ns[before.plane, slot.plane] += max(0, offset_ns - gap_ns)
        light_ns = lit @ plane_ns
        for light in light_ns, light_ns - ((lit @ shared_ns) * lit).sum(axis=-1):
            falls |= (np.diff(light) < -1e-6).any(axis=0)
    return [int(value) + 1 for value in np.flatnonzero(falls)]


def dimming_floor(
    curves: Curves, timing: DisplayTiming, *, shown: float = 1, extra_cycles: float = 0
) -> int:
    """The lowest brightness down to which every level is within `DIMMING_ERROR` of its due.

    It is 256 if not even full brightness is. Timed scans leave the picture the share `shown` of
    the time, and give every LED `extra_cycles` of light in each frame's time.
    """
    cycles, slots = timing.cycles, timing.schedule.slots
    depth, frames = max(slot.plane for slot in slots) + 1, 1 << cycles.dither_bits
    factors = np.arange(256, 1, -1)  # Brightness + 1.
    planes = np.array([slot.plane for slot in slots])
    # The dimmer's totals for a dither cycle, by slot and brightness.
    scaled = np.outer([slot.on_time * frames for slot in slots], factors)
    totals = scaled + 128 * (planes == 0)[:, None] >> 8
    totals[totals < cycles.min_on_time] = 0
    by_plane = (planes == np.arange(depth)[:, None]) @ totals.astype(float) / frames

    levels = np.setdiff1d(curves, [0])
    given = _planes_of(levels, depth) @ by_plane * shown + extra_cycles
    due = np.outer(levels * cycles.lsb, factors / 256)
    wrong = (np.abs(given - due) > DIMMING_ERROR * due).any(axis=0)
    return int(factors[wrong.argmax()]) if wrong.any() else 1
