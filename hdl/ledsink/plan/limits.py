"""What a lane of chips demands of its pins, in nanoseconds, whatever the clock."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from ledsink.panel import Panel
from ledsink.parts import Part

#: From the fall of OE until the detector is valid. ST asks for 1 µs, and TI for 2 µs in the
#: TLC5926, which has the same keys.
DETECT_NS = Fraction(2000)


def exact(value: float) -> Fraction:
    """The decimal number as it was written, so that no float error can round against a minimum."""
    return Fraction(str(value))


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Minimums. `period` and `low` include the panel's margin."""

    period: Fraction
    high: Fraction
    low: Fraction
    sdi_setup: Fraction
    sdi_hold: Fraction
    le_setup: Fraction
    le_pulse: Fraction
    le_hold: Fraction
    oe_pulse: Fraction
    wake: Fraction
    blank: Fraction
    margin: Fraction
    #: From the CLK edge that moves the last chip's SDO until the FPGA can sample it.
    sdo_return: Fraction
    sdo_on_falling_edge: bool


def _worst(values: Iterable[float]) -> Fraction:
    return exact(max(values, default=0))


def chain_limits(panel: Panel) -> Limits:
    """The worst figure of every part in the lane, and of every pair of neighbours."""
    parts, vdd, timing = set(panel.parts), panel.driver.vdd, panel.timing
    # A lone chip is clocked as if it had a twin, since its SDO is read back.
    pairs = set(pairwise(panel.parts)) or {(panel.parts[0], panel.parts[0])}

    def handover(sender: Part, receiver: Part) -> float:
        return sender.sdo_delay_ns(vdd) + receiver.sdi_setup_ns

    margin = exact(timing.margin_ns)
    pulse = _worst(part.clk_pulse_ns for part in parts)
    after_fall = _worst(handover(*pair) for pair in pairs if pair[0].sdo_on_falling_edge)
    fastest = Fraction(math.ceil(10_000 / min(part.max_clock_mhz for part in parts)), 10)
    period = max(fastest, 2 * pulse, pulse + after_fall, _worst(handover(*pair) for pair in pairs))
    last = panel.parts[-1]
    return Limits(
        period=period + margin,
        high=pulse,
        low=max(pulse, after_fall + margin) if after_fall else pulse,
        sdi_setup=_worst(part.sdi_setup_ns for part in parts),
        sdi_hold=_worst(part.sdi_hold_ns for part in parts),
        le_setup=_worst(part.le_setup_ns for part in parts),
        le_pulse=_worst(part.le_pulse_ns for part in parts),
        le_hold=_worst(part.le_hold_ns for part in parts),
        oe_pulse=_worst(part.oe_pulse_ns for part in parts),
        wake=exact(timing.wake_ns if any(part.sleeps for part in parts) else 0),
        blank=exact(timing.blank_ns if panel.panel.scan > 1 else 0),
        margin=margin,
        sdo_return=exact(last.sdo_delay_ns(vdd)) + exact(timing.return_ns),
        sdo_on_falling_edge=last.sdo_on_falling_edge,
    )


def shortest_frame_ns(panel: Panel, limits: Limits, lsb_ns: Fraction) -> Fraction:
    """The least time that one pass per plane can take, latching in the dark."""
    shift = (panel.layout.outputs - 1) * limits.period + max(
        limits.period, limits.le_setup + limits.le_pulse
    )
    dark = limits.le_pulse + limits.wake
    row = sum(
        max(shift, lsb_ns * 2**plane + (dark if plane else max(dark, limits.blank)))
        for plane in range(panel.display.depth)
    )
    return panel.panel.scan * Fraction(row)
