"""Turns an oscilloscope's volts into logic levels."""

import math
from collections.abc import Sequence

from ledsink_tb.check.readers.capture import Capture

#: Hysteresis, as a share of the way from the threshold to the signal's nearer extreme.
_HYSTERESIS = 0.2
#: Twice the highest supply of any of these chips. Beyond it, the numbers are not volts on a pin.
_MOST_V = 11


def switching_levels(
    capture: Capture, ranges_v: Sequence[tuple[str, float, float]], *, clk: str
) -> list[tuple[float, float]]:
    """For each signal, the volts below which it becomes low, and above which it becomes high.

    `ranges_v` has the name, lowest and highest value of each. The two levels lie evenly about the
    threshold, so noise on a slow edge makes no pulses, and a pulse keeps its width. Raises
    InputError if the threshold does not suit the signals, as when the one called `clk` never
    crosses it.
    """
    given_v = capture.options.threshold_v
    threshold_v = capture.options.vdd / 2 if given_v is None else given_v
    if not math.isfinite(threshold_v):
        raise capture.error(f"{threshold_v} V cannot be the threshold; give --threshold in volts")
    levels = []
    for name, low_v, high_v in ranges_v:
        span = f"{name} is between {low_v:.4g} and {high_v:.4g}"
        if given_v is None and max(high_v, -low_v) > _MOST_V:
            raise capture.error(
                f"{span}, which cannot be volts on a pin; "
                "give --threshold, halfway between its low and its high"
            )
        room_v = min(threshold_v - low_v, high_v - threshold_v)
        band_v = _HYSTERESIS * max(room_v, 0)
        levels.append((threshold_v - band_v, threshold_v + band_v))
        missed = f"{span} V, and never crosses the threshold of {threshold_v:g} V"
        cure = "the probe's attenuation, or give --threshold"
        if room_v <= 0 and name == clk:
            raise capture.error(f"{missed}; check that it is CLK, and {cure}")
        # Noise on a low level lies about 0 V, and a signal through a 10× probe above it.
        attenuated = 0.15 * threshold_v < high_v < threshold_v and abs(low_v) < high_v / 3
        if room_v <= 0 and (attenuated or high_v - low_v > 0.75 * threshold_v):
            capture.below_threshold.append(missed)
    return levels
