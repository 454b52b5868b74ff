"""Resistor values: R-EXT for a current, and the values that can be bought."""

import math
from bisect import bisect_right

import numpy as np

from ledsink.parts import Part

#: IEC 60063, over one decade. E96 follows its formula; E24 does not.
E96 = tuple(round(100 * 10 ** (step / 96)) for step in range(96))
E24 = (
    *(100, 110, 120, 130, 150, 160, 180, 200, 220, 240, 270, 300),
    *(330, 360, 390, 430, 470, 510, 560, 620, 680, 750, 820, 910),
)


def rext_ohms(part: Part, current_ma: float) -> float:
    """The resistor that sets this current."""
    # The current is a multiple of the one through R-EXT, so it is 1/R that runs straight.
    currents, ohms = np.array(part.rext_table, dtype=float).T
    return round(1 / float(np.interp(current_ma, currents, 1 / ohms)), 1)


def nearest_value(ohms: float, series: tuple[int, ...]) -> float:
    """The value of the series that is nearest in the current that it sets."""
    return min(_neighbours(ohms, series), key=lambda value: abs(1 / value - 1 / ohms))


def value_below(ohms: float, series: tuple[int, ...]) -> float:
    """The largest value of the series that is not above `ohms`."""
    return _neighbours(ohms, series)[0]


def _neighbours(ohms: float, series: tuple[int, ...]) -> list[float]:
    """The values of the series on either side of `ohms`. The first may equal it."""
    decade = 10.0 ** (math.floor(math.log10(ohms)) - 2)
    above = bisect_right(series, round(ohms / decade, 6))
    return [round(value * decade, 6) for value in (*series, 1000)[above - 1 : above + 1]]
