"""The UART's bit clock."""

from dataclasses import dataclass
from itertools import count

#: A bit is sampled within a cycle of its middle, which needs this many cycles to be safe.
LEAST_CYCLES_PER_BIT = 5
_TOLERANCE = 0.004


@dataclass(frozen=True, kw_only=True)
class Divider:
    """An accumulator `bits` wide that adds `step` each cycle overflows once a bit."""

    bits: int
    step: int


def uart_divider(clock_hz: float, baud: int) -> Divider:
    """The narrowest divider that is within 0.4 % of `baud`."""
    ideals = ((bits, baud / clock_hz * 2**bits) for bits in count(3))
    bits, ideal = next((b, i) for b, i in ideals if abs(round(i) / i - 1) <= _TOLERANCE)
    return Divider(bits=bits, step=round(ideal))
