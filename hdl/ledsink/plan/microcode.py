"""Diagnosis as lists of steps for the pins. docs/diagnosis.md gives the reasons for each.

A step holds the pins for some beats. A beat is one slow CLK period, low and then high; the other
pins move only at its start.
"""

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction

from ledsink.panel import Panel
from ledsink.plan.limits import DETECT_NS, Limits

#: From the sequencer to the pins, and from the pins back to it.
_OUTPUT_CYCLES, _INPUT_CYCLES = 2, 1
_DETECT_EDGES = 3
_LONGEST_LANE = 0xFFFF


class Job(IntEnum):
    BOOT = 0  # The one exit key with no entry: a reset may have come in either mode.
    CHECK = 1  # Measure each lane, and see that no chip is in detection mode.
    TEST = 2  # One measurement of one group of one row, or a dark one that finds the read-back.
    RECOVER = 3  # Both keys, which is legal whichever mode each chip is in, and then CHECK.


class Sdi(IntEnum):
    ZERO = 0
    ONE = 1
    PATTERN = 2  # The outputs under test.
    TELLTALE = 3  # The bit that tells an early read-back from a late one.
    MARK = 4  # A one and then zeros.


class Listen(IntEnum):
    """What is done with SDO."""

    NO = 0
    RESULTS = 1
    LENGTH = 2
    ZEROS = 4  # Anything else makes the lane suspect.
    ONES = 5
    MARK_ZERO = 6  # Anything else also spoils the results just read.
    MARK_ONE = 7


@dataclass(frozen=True)
class Step:
    beats: int
    sdi: Sdi = Sdi.ZERO
    listen: Listen = Listen.NO
    clock: bool = True
    le: bool = False
    lit: bool = False


@dataclass(frozen=True, kw_only=True)
class Script:
    #: The two phases of a beat, and the cycle of it in which SDO is taken.
    low: int
    high: int
    sample: int
    #: A chain with no part that detects has only CHECK.
    jobs: dict[Job, tuple[Step, ...]]
    #: The beat of the results in which the telltale bit comes out.
    telltale: int
    #: The light that one measurement gives.
    flash_cycles: int

    @property
    def beat(self) -> int:
        return self.low + self.high

    @property
    def step_bits(self) -> int:
        """The width of a counter that runs through the longest job, and one beyond."""
        return max(map(len, self.jobs.values())).bit_length()

    def cycles(self, job: Job) -> int:
        """How long the job keeps the pins, with the few cycles of handing over."""
        return self.beat * sum(step.beats for step in self.jobs.get(job, ())) + 4


def _slow_beat(limits: Limits, cycle_ns: Fraction) -> tuple[int, int, int]:
    """The shortest (low, high, sample) in which SDO has settled all the way back."""

    def cycles(*times: Fraction) -> int:
        return max(1, math.ceil(max(times) / cycle_ns))

    high = cycles(limits.high, limits.sdi_hold, limits.le_setup)
    low = cycles(limits.low, limits.sdi_setup, limits.le_hold)
    delay = _OUTPUT_CYCLES + _INPUT_CYCLES
    while True:
        # As late as can be, but before this beat's edge reaches the pins.
        sample = min(low + high - 1, low + delay)
        settled = sample - delay + (0 if limits.sdo_on_falling_edge else high)
        if settled >= cycles(limits.sdo_return + limits.margin) and low + high >= max(
            3, cycles(limits.period, limits.le_pulse)
        ):
            return low, high, sample
        low += 1


def make_script(panel: Panel, limits: Limits, cycle_ns: Fraction) -> Script:
    low, high, sample = _slow_beat(limits, cycle_ns)
    width = panel.layout.outputs
    # Long enough to measure a lane that has twice the chips it should, and then some.
    longest = min(2 * width + 48, _LONGEST_LANE)

    def wait(time_ns: Fraction, *, less: int = 0, lit: bool = False) -> list[Step]:
        beats = math.ceil(time_ns / ((low + high) * cycle_ns)) - less
        return [Step(beats, clock=False, lit=lit)] if beats > 0 else []

    def detect(sdi: Sdi) -> list[Step]:
        """What makes a chip in detection mode load its register from its detector."""
        return [*wait(DETECT_NS - low * cycle_ns, lit=True), Step(_DETECT_EDGES, sdi, lit=True)]

    # The display's last pulse drains from the pipeline, and then the row may change.
    begin = [Step(2, clock=False)]
    latch = [Step(1, clock=False, le=True)]

    def darken(bits: int) -> list[Step]:
        return [*begin, Step(bits), *latch, *wait(limits.blank, less=bits)]

    # SDI is low in a key and the register holds zeros, so it does not matter whether a key's
    # edges shift or its LE latches, and its OE pulse lights nothing.
    key = [Step(1), *wait(limits.oe_pulse, less=1, lit=True), Step(1, lit=True)]
    enter, leave = [*key, Step(1), Step(1, le=True), Step(1)], [*key, Step(3)]

    def modes(first: Step) -> list[Step]:
        """A chip in the wrong mode loses either the zeros or the ones, whatever it detects."""
        return [*detect(Sdi.ZERO), first, *detect(Sdi.ONE), Step(width, Sdi.ONE, Listen.ONES)]

    length = Step(longest, Sdi.ONE, Listen.LENGTH)
    jobs = {Job.CHECK: [*begin, Step(longest), length]}
    detecting = [n for n, part in enumerate(panel.parts) if part.detects]
    if detecting:
        measure = [
            Step(width, Sdi.PATTERN),
            *latch,
            # With no ones left in the register, only a detector can answer "good".
            Step(width, Sdi.TELLTALE),
            *wait(limits.wake, less=width),
            *detect(Sdi.TELLTALE),
            Step(1, Sdi.TELLTALE),
            Step(width, Sdi.MARK, Listen.RESULTS),
            Step(1, listen=Listen.MARK_ONE),
            Step(1, listen=Listen.MARK_ZERO),
            *latch,
        ]
        # A routine check keeps the pins no longer than a test does. If it fails, RECOVER measures.
        brief = min(2 * width, _LONGEST_LANE)
        still_zeros = Step(width, Sdi.ONE, Listen.ZEROS)
        jobs = {
            Job.BOOT: [*darken(longest), *leave],
            Job.CHECK: [*darken(brief), *modes(replace(length, beats=brief))],
            Job.TEST: [*darken(width), *enter, *measure, *leave, *modes(still_zeros)],
            Job.RECOVER: [*darken(longest), *enter, *leave, *modes(length)],
        }
    ahead = sum(part.outputs for part in panel.parts[: min(detecting, default=0)])
    return Script(
        low=low,
        high=high,
        sample=sample,
        jobs={job: tuple(steps) for job, steps in jobs.items()},
        telltale=width - ahead - 1,
        flash_cycles=(low + high) * sum(step.beats for step in detect(Sdi.ZERO)),
    )
