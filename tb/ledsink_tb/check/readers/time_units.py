"""Units of time, as tools and people spell them."""

import re
from fractions import Fraction

from ledsink.errors import InputError

#: Picoseconds in each unit of time.
UNITS_PS = {"s": 10**12, "ms": 10**9, "us": 10**6, "ns": 10**3, "ps": 1}

_PREFIXES_PS: dict[str, Fraction] = {
    prefix: Fraction(10) ** power
    for power, prefixes in {
        12: ("",),
        9: ("m", "milli"),
        # The micro sign, the Greek letter, and what a legacy code page leaves of either.
        6: ("u", "micro", "µ", "μ", "\ufffd", "\ufffd\ufffd", "âµ"),
        3: ("n", "nano"),
        0: ("p", "pico"),
        -3: ("f", "femto"),
    }.items()
    for prefix in prefixes
}
_UNIT = re.compile(rf"({'|'.join(_PREFIXES_PS)})-?(?:s|secs?|seconds?)\.?")
_DURATION = re.compile(r"([-+]?(?:\d{1,18}\.?\d{0,18}|\.\d{1,18})(?:e[-+]?\d{1,2})?)?(\D.*)")


def unit_ps(word: str) -> Fraction | None:
    """Picoseconds in such as "us", "µs", "usec" or "Microseconds", or None for any other word."""
    match = _UNIT.fullmatch(word.strip().lower())
    return _PREFIXES_PS[match[1]] if match else None


def duration_ps(text: str) -> Fraction | None:
    """Picoseconds in such as "10 ns", "-4.860 530 ms" or "us", or None if there is no unit."""
    match = _DURATION.fullmatch("".join(text.lower().replace(",", ".").split()))
    unit = unit_ps(match[2]) if match else None
    return Fraction(match[1] or 1) * unit if match and unit else None


def given_unit_ps(time_unit: str, rate_hz: float | None) -> Fraction:
    """What --time-unit stands for. Raises InputError if it is no unit."""
    if time_unit.strip().lower() in ("sample", "samples"):
        if not rate_hz:
            raise InputError("--time-unit samples needs --sample-rate too, such as 24MHz")
        return 10**12 / Fraction(rate_hz)
    unit = duration_ps(time_unit)
    if unit is None or unit <= 0:
        raise InputError(
            f"--time-unit {time_unit!r} is not a unit of time; "
            "give s, ms, us, ns, ps, a step such as 10ns, or samples"
        )
    return unit
