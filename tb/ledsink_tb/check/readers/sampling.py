"""Sample rates: reading them, inferring them, and what they leave undecided."""

import math
import re
from collections.abc import Collection
from dataclasses import replace

from ledsink_tb.model import RULES, Violation

_RATE = r"(\d{1,12}(?:\.\d+)?(?:e\d)?)\s*([kmg]?)"
_STATED_RATE = re.compile(rf"(?:sample ?rate:|channels at)\s*{_RATE}", re.IGNORECASE)
_PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
#: Common rates whose periods are rounded when times are written in whole nanoseconds.
_ODD_RATES_MHZ = (3, 6, 12, 16, 24, 32, 48)
_ROUNDING_PS = 700


def parse_rate(text: str) -> float:
    """Hertz, from such as "24M" or "24 MHz". Raises ValueError for anything else."""
    match = re.fullmatch(rf"{_RATE}(?:hz|sa?/s)?", text.strip(), re.IGNORECASE)
    if not match or not float(match[1]):
        raise ValueError(f"{text!r} is not a sample rate; write it like 24MHz")
    return float(match[1]) * _PREFIXES[match[2].lower()]


def stated_rate(header: str) -> float | None:
    """The sample rate in Hz that sigrok or another analyser wrote into a file's header."""
    match = _STATED_RATE.search(header)
    return float(match[1]) * _PREFIXES[match[2].lower()] or None if match else None


def sample_period_ps(rate_hz: float | None, tick_ps: float) -> float:
    """The time between samples: from the rate, or else the tick if that is over 1 ns, or 0."""
    if rate_hz:
        return 1e12 / rate_hz
    return tick_ps if tick_ps > 1000 else 0


def common_tick_ps(gaps_ps: Collection[int]) -> float:
    """The longest step of which all these gaps between changes are multiples."""
    periods = (1e6 / rate_mhz for rate_mhz in _ODD_RATES_MHZ)
    exact = math.gcd(*gaps_ps)
    if not 0 < exact <= 1000:
        return exact
    fitting = (p for p in periods if all(abs(math.remainder(g, p)) < _ROUNDING_PS for g in gaps_ps))
    return next(fitting, exact)


def grade(cases: list[Violation], sample_ps: float) -> tuple[list[Violation], list[Violation]]:
    """Sort each rule's tightest case into violations and warnings, or drop it if it was kept.

    A sampled interval may truly be up to one sample longer or shorter. If that could change the
    verdict on a datasheet's rule, the case is a warning.
    """
    violations, warnings = [], []
    raced = any(case.rule == "key-race" for case in cases)
    for case in cases:
        if RULES[case.rule].severity == "warning":
            if case.count:
                warnings.append(case)
            continue
        if case.measured_ns is not None and case.needed_ns is not None:
            undecided = round(abs(case.measured_ns - case.needed_ns) * 1000) < sample_ps
            what = f"{case.measured_ns:g} ns, needs {case.needed_ns:g} ns"
        else:
            undecided = raced and sample_ps > 0  # Which keys were sent is then in doubt.
            what = case.message
        if undecided:
            message = f"Samples {sample_ps / 1000:.4g} ns apart are too coarse to judge: {what}"
            warnings.append(replace(case, message=message, count=case.count or 1))
        elif case.count:
            violations.append(case)
    return violations, warnings
