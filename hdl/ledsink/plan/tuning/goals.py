"""What makes one picture better than another: a list of goals, the most important first."""

from dataclasses import dataclass
from functools import cached_property

from ledsink.panel import Panel
from ledsink.plan.clock_choice import DisplayTiming
from ledsink.plan.microcode import ScanTiming
from ledsink.plan.tuning.quality import (
    DIMMEST,
    Curves,
    dimming_floor,
    dipping_brightness,
    distinct_levels,
    oe_offsets_ns,
)

#: No frame should repeat more slowly than this.
LEAST_REFRESH_HZ = 120
#: More planes than it takes to give so many distinct levels are not worth their cost.
ENOUGH_LEVELS = 245
#: Dimming shortens the pulses but not the chips' OE delays, so an LSB time is the better for being
#: up to this many times their difference.
_AMPLE_LSB = 10


@dataclass(frozen=True, eq=False)
class Candidate:
    """One choice of the three keys. `panel` has them set."""

    panel: Panel
    curves: Curves
    timing: DisplayTiming
    scans: ScanTiming | None

    @property
    def refresh_hz(self) -> float:
        return self.timing.refresh_hz

    @property
    def top_plane_hz(self) -> float:
        return self.timing.top_plane_hz

    @property
    def lit_share(self) -> float:
        return self.timing.lit_share

    @cached_property
    def levels(self) -> int:
        return distinct_levels(self.curves)

    @cached_property
    def ramp_rises(self) -> bool:
        return dipping_brightness(self.panel, self.curves, self.timing) is None

    @cached_property
    def dimming_floor(self) -> int:
        dimming = self.panel.display.dimming
        return max(DIMMEST, dimming_floor(self.curves, self.timing, self.scans) if dimming else 0)


_WORDS = {
    "refresh_hz": "a frame rate of {:,} Hz",
    "top_plane_hz": "a top plane at {:,} Hz",
    "lit_share": "a lit share of {:.0%}",
    "levels": "{} distinct levels",
    "ramp_rises": "a ramp that never falls",
    "dimming_floor": "true dimming down to brightness {}",
}


@dataclass(frozen=True)
class Goal:
    """A candidate's attribute `figure` is `bound` or more, or for the dimming floor, or less."""

    figure: str
    bound: float = True

    def met_by(self, candidate: Candidate) -> bool:
        value = getattr(candidate, self.figure)
        return bool(value <= self.bound if self.figure == "dimming_floor" else value >= self.bound)

    def __str__(self) -> str:
        return _WORDS[self.figure].format(self.bound)


# The figures rise together, so that a hard panel gives up a little of each and not all of one.
_FIRST = (
    Goal("ramp_rises"),
    *(Goal("levels", 4), Goal("levels", 16), Goal("lit_share", 0.25)),
    *(Goal("levels", 64), Goal("lit_share", 0.5)),
    *(Goal("levels", 128), Goal("top_plane_hz", 240), Goal("lit_share", 0.65)),
    *(Goal("levels", 180), Goal("top_plane_hz", 480), Goal("lit_share", 0.8)),
    *(Goal("levels", 225), Goal("dimming_floor", 128), Goal("dimming_floor", DIMMEST)),
)
_LAST_LEVELS = (Goal("dimming_floor", 64), Goal("dimming_floor", 32), Goal("levels", ENOUGH_LEVELS))
_FREE_RUNNING = (
    *(Goal("top_plane_hz", 960), *_LAST_LEVELS, Goal("top_plane_hz", 1920)),
    *(Goal("lit_share", 0.85), Goal("top_plane_hz", 3840), Goal("lit_share", 0.9)),
    Goal("refresh_hz", 200),
)
# A set refresh rate is for a camera's shutter. That has no use for a faster top plane.
_AT_A_SET_RATE = (
    *(Goal("lit_share", 0.9), *_LAST_LEVELS),
    *(Goal("lit_share", 0.95), Goal("lit_share", 0.98), Goal("lit_share", 0.99)),
    *(Goal("top_plane_hz", 960), Goal("top_plane_hz", 1920), Goal("top_plane_hz", 3840)),
)


def goals_for(panel: Panel) -> tuple[Goal, ...]:
    if panel.display.refresh_hz:
        return _FIRST + _AT_A_SET_RATE
    return Goal("refresh_hz", LEAST_REFRESH_HZ), *_FIRST, *_FREE_RUNNING


def best_first(candidates: list[Candidate]) -> list[Candidate]:
    """Sorted by the first goal on which they differ, and then by light and by cost."""

    def rank(candidate: Candidate) -> tuple[float, ...]:
        display, timing = candidate.panel.display, candidate.timing
        offset_ns = max(map(abs, oe_offsets_ns(candidate.panel, timing)))
        lsb_ns = timing.ns(timing.cycles.lsb)
        return (
            # Where no choice is fast enough, the fastest wins.
            0 if display.refresh_hz else min(candidate.refresh_hz, LEAST_REFRESH_HZ),
            *(goal.met_by(candidate) for goal in goals_for(candidate.panel)),
            display.depth,
            -candidate.dimming_floor,
            -max(round(offset_ns / lsb_ns, 2), 1 / _AMPLE_LSB) * display.dimming,
            round(
                candidate.lit_share - abs(timing.ns(timing.cycles.trim) - display.trim_ns) / lsb_ns,
                2,
            ),
            -display.spread,
            -timing.clock.hz,
        )

    return sorted(candidates, key=rank, reverse=True)
