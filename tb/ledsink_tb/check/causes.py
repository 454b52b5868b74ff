"""The likely causes of the model's findings, where the capture points to one."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from ledsink.parts import PARTS, Part
from ledsink_tb.check.monitors.plausibility import WRONG_UNIT
from ledsink_tb.check.replay import Replay
from ledsink_tb.model import Violation

_NEWER_REVISIONS = {"STP16DP05": "STP16DP05-R7"}
_KEY_RULES = ("key-order", "key-race", "key-lit", "lone-edge")
_PWM = (
    "PWM on OE while CLK runs spells keys: a pulse that covers exactly one edge starts one. "
    "Hold OE still while shifting."
)
_ONE_EDGE = "A measurement with one OE-low edge is an exit key, so the real one is the second."
_SPI_MODE = (
    "SDI changes on the rising CLK edge, as in SPI modes 1 and 2. The chips need mode 0 or 3."
)

#: Checks the capture again as other parts, and returns the violations.
Recheck = Callable[[Sequence[Part]], list[Violation]]


def explain(findings: list[Violation], replay: Replay) -> list[Violation]:
    """The findings, each with its cause if one is known."""
    wrong_unit = any(found.rule == "time-scale" for found in findings)
    pwm = replay.handshakes.pwm or replay.latches.key_in_frame

    def cause(found: Violation) -> str | None:
        if wrong_unit and found.measured_ns is not None:
            return WRONG_UNIT
        if found.rule == "key-order" and replay.handshakes.measurement_was_key:
            return _ONE_EDGE
        if found.rule in _KEY_RULES and pwm:
            return _PWM
        if found.rule == "sdi-hold" and found.measured_ns == 0 and found.count > 1:
            return _SPI_MODE
        return None

    return [replace(found, cause=found.cause or cause(found)) for found in findings]


def blame_revision(
    violations: list[Violation], parts: Sequence[Part], replay: Replay, recheck: Recheck
) -> list[Violation]:
    """Name the newer revision beside each violation that it would not have."""
    names = sorted({part.name for part in parts} & _NEWER_REVISIONS.keys())
    timed = any(found.measured_ns is not None and not found.cause for found in violations)
    is_last = parts[-1].name in names
    if not names or not timed or (is_last and replay.sdo_edges == {"falling"}):
        return violations
    newer = [PARTS[_NEWER_REVISIONS[p.name]] if p.name in names else p for p in parts]
    remaining = {found.rule for found in recheck(newer)}
    option = " and ".join(_NEWER_REVISIONS[name] for name in names)
    cause = "The limit is that of the datasheet's first revision, and the chips may be newer. "
    if is_last and replay.sdo_edges == {"rising"}:
        cause += "SDO moves on the rising edge here, as it does on those. "
    cause += f"The capture {'keeps this rule' if remaining else 'is clean'} as {option}."
    return [
        found if found.rule in remaining else replace(found, cause=found.cause or cause)
        for found in violations
    ]
