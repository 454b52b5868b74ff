"""Sample rates: reading them, inferring them, and what they leave undecided."""

import math
import re
from collections.abc import Collection
from dataclasses import replace

from ledsink_tb.check.readers.time_units import duration_ps
from ledsink_tb.model import RULES, Violation

_HERTZ = r"(?:hz|hertz|sps|(?:samples?|sa?)(?: ?/ ?| per )s(?:ec(?:ond)?)?|sa)"
_RATE = (
    r"(?:(?P<grouped>\d{1,3}(?P<mark>[,_' .\xa0])\d{3}(?:(?P=mark)\d{3}){1,3}(?!\d)"
    r"|\d{1,3}[_' \xa0]\d{3}(?!\d)|\d{1,3},\d{3}(?= ?hz))"
    # A comma is a decimal one only before a prefix, and where it cannot be marking thousands.
    r"|(?P<plain>\d{1,12},(?:\d\d?|\d{4,9})(?= ?[kmg])|\+?\d{1,12}(?:\.\d*)?(?:e[-+]?\d\d?)?))"
    r"(?![\d.]|,\d+ ?[kmg])(?:(?:[,;] ?(?=[kmg]hz)|[^\S\n]*)"
    rf"(?P<prefix>kilo|mega|giga|[kmg]|) ?{_HERTZ}?(?![a-z]))?"
)
_BETWEEN = r"[ \t\"':=,;|]*"
_STATED_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|channels at|acquired at)"
    rf"(?: ?[(\[_](?P<heading>[kmg]?){_HERTZ}[)\]]?)?{_BETWEEN}{_RATE}",
    re.IGNORECASE,
)
_STATED_PERIOD = re.compile(
    rf"sampl(?:e|ing)[ _]?(?:period|interval){_BETWEEN}(\d[-+\d.e]* ?[^\W\d]+)", re.IGNORECASE
)
_RIGOL_PERIOD = re.compile(r"\btInc ?= ?(\d[-+\d.eE]*)")
_PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
#: Common rates whose periods are rounded when times are written in whole nanoseconds.
_ODD_RATES_MHZ = (3, 6, 12, 16, 24, 32, 48)
_ROUNDING_PS = 700


def parse_rate(text: str) -> float:
    """Hertz, from such as "24M", "24 MSa/s" or "2.4e7". Raises ValueError for anything else."""
    match = re.fullmatch(_RATE, text.strip(), re.IGNORECASE)
    if not match or not (rate_hz := _hertz(match)):
        raise ValueError(f"{text!r} is not a sample rate; write it like 24MHz")
    return rate_hz


def stated_rate(header: str) -> float | None:
    """The sample rate in Hz that an analyser or an oscilloscope wrote into a file's header."""
    if match := _STATED_RATE.search(header):
        rate_hz = _hertz(match, match["heading"] or "")
        has_unit = match["heading"] is not None or match[0].rstrip()[-1].isalpha()
        # A small number with no unit that we know is not in hertz.
        return rate_hz if has_unit or (rate_hz or 0) >= 1e4 else None
    if match := _RIGOL_PERIOD.search(header):
        period_ps = duration_ps(f"{match[1]}s")
    else:
        period_ps = duration_ps(match[1]) if (match := _STATED_PERIOD.search(header)) else None
    return float(10**12 / period_ps) if period_ps else None


def _hertz(match: re.Match[str], prefix: str = "") -> float | None:
    number = re.sub(r"\D", "", match["grouped"] or "") or match["plain"].replace(",", ".")
    rate_hz = float(number) * _PREFIXES[(match["prefix"] or prefix)[:1].lower()]
    return rate_hz if 1e-3 <= rate_hz <= 1e15 else None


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
            apart = f"{sample_ps / 1000:.4g} ns apart (see --sample-rate)"
            message = f"Samples {apart} are too coarse to judge: {what}"
            warnings.append(replace(case, message=message, count=case.count or 1))
        elif case.count:
            violations.append(case)
    return violations, warnings
