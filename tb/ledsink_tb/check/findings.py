"""The checker's own rules: those about a capture as a whole, which the model cannot judge."""

from ledsink_tb.model import RULES, Rule, Violation

CAPTURE_RULES: dict[str, Rule] = {
    "detect-edges": Rule("violation", "A measurement has fewer than three OE-low edges"),
    "detect-dark": Rule("warning", "A measurement has no output on"),
    "detect-exit": Rule("warning", "The capture ends in detection mode"),
    "all-faulty": Rule("warning", "Every LED of a measurement reads as faulty"),
    "latch-length": Rule("warning", "A latch follows more or fewer bits than the chain has"),
    "sdo-data": Rule("warning", "SDO does not return what was shifted in"),
    "sdo-length": Rule("warning", "SDO shows a chain of another length"),
    "no-clock": Rule("warning", "CLK never rises"),
    "no-latch": Rule("warning", "LE never rises, although many frames are shifted in"),
    "time-scale": Rule("warning", "The capture's times cannot be real"),
    "threshold": Rule("warning", "A pin in volts moves, but is read as one level"),
    "undefined-data": Rule("warning", "SDI is X or Z where data is shifted in"),
    "undefined-level": Rule("warning", "An input pin that had a level becomes X or Z"),
}
ALL_RULES = RULES | CAPTURE_RULES


def finding(
    rule: str, time_ps: int, detail: str = "", *, cause: str | None = None, count: int = 1
) -> Violation:
    """A breach of one of `CAPTURE_RULES`, worded as the model words its own."""
    message = CAPTURE_RULES[rule].meaning + (f": {detail}" if detail else "")
    return Violation(rule, time_ps, None, None, message, count, cause)
