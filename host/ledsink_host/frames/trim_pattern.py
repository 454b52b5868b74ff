"""Four bands of light by which a person can set `trim_ns`.

Each OE pulse gives light for its width plus an error: the chips' offset plus `trim_ns`. A level
therefore gives `level * LSB time + pulses * error`. The bands rise in even steps of level, but the
middle step is a carry, such as from 7 (three pulses) to 8 (one). It gains fewer pulses than the
steps beside it, so a positive error makes it smaller than they are, and a negative one larger.
"""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
from numpy.typing import NDArray

from ledsink.description import Description
from ledsink.errors import InputError
from ledsink.plan.gamma import gamma_curve
from ledsink.wording import COLOR_NAMES, count

_BANDS = 4
#: The eye cannot judge a step up from dark, and two planes have only three other levels.
_LEAST_PLANES = 3
#: An error of one LSB time must move the middle step by this share of itself, and by this share of
#: the bands' light. With less, any `trim_ns` would look right.
_LEAST_OF_STEP, _LEAST_OF_LIGHT = 0.25, 0.02
#: Where gamma leaves no equal steps, the outer two may differ from the middle one by this share.
_MOST_SKEW = 0.125
#: Dimming may falsify the result by this many cycles; `trim_ns` itself is rounded by up to a half.
_MOST_BIAS_CYCLES = 0.25
#: Roughly, how much the eye makes of each colour.
_LUMA = {"mono": 1.0, "r": 0.3, "g": 0.6, "b": 0.1}
_FULL = 255
_OTHER_BUILD = (
    "build with depth = 8, gamma = 2.2, spread = 1 and no white_balance under [display], find "
    "trim_ns there, and keep it when you change them back"
)


@dataclass(frozen=True)
class _Staircase:
    levels: tuple[int, ...]
    #: The middle step gains at least this many pulses fewer than each of the others.
    lost_pulses: int

    @property
    def of_step(self) -> float:
        return self.lost_pulses / (self.levels[2] - self.levels[1])

    @property
    def clarity(self) -> float:
        """A higher carry loses more pulses, but among more light. 6, 7, 8, 9 is the best trade."""
        return self.of_step * self.lost_pulses / self.levels[2]


class TrimPattern:
    """The clearest bands that a board can show. Raises InputError if it can show none."""

    def __init__(self, board: Description) -> None:
        self._board = board
        self._pulses = board.pulses or (1,) * board.depth
        layout = board.layout
        if board.depth < _LEAST_PLANES:
            raise InputError(
                f"the trim pattern needs {_LEAST_PLANES} bit planes or more, and this board has "
                f"{board.depth}; {_OTHER_BUILD}"
            )
        shape = (layout.height, layout.width, len(layout.channels))
        present = layout.present.reshape(shape)
        leds = present.sum(axis=(0, 1))
        if leds.max() < _BANDS:
            raise InputError(
                f"the trim pattern needs {_BANDS} LEDs of one colour, and this panel has "
                f"{leds.max()}; find trim_ns on a larger panel with the same chips and supply"
            )
        curves = [
            gamma_curve(depth=board.depth, gamma=board.gamma, gain=gain)
            for gain in board.white_balance or (1.0,) * len(layout.channels)
        ]
        choices = [
            (stairs.clarity * _LUMA[layout.channels[channel]], channel, stairs)
            for channel in np.flatnonzero(leds >= _BANDS).tolist()
            for stairs in _staircases(curves[channel], self._pulses)
        ]
        if not choices:
            raise InputError(
                f"with {count(board.depth, 'plane')} and a gamma of {board.gamma:g}, this board "
                f"has no levels at which the eye could judge trim_ns; {_OTHER_BUILD}"
            )
        _, lead, self._stairs = max(choices, key=lambda choice: choice[0])

        # Another colour joins in only if it can show the very same levels in the same places.
        bands, self._direction = _place_bands(present[..., lead])
        frame = np.zeros(shape, np.uint8)
        self._colors = []
        for channel, curve in enumerate(curves):
            if set(self._stairs.levels) <= set(curve) and present[bands >= 0, channel].all():
                self._colors.append(layout.channels[channel])
                for band, level in enumerate(self._stairs.levels):
                    frame[bands == band, channel] = curve.index(level)
        self.frame = frame.tobytes()

    def is_true_at(self, brightness: int) -> bool:
        """Whether the right `trim_ns` still gives even steps at this brightness.

        Dimming may round a pulse down to whole cycles, and gives one that is too short only in
        some frames. Either can bend the steps just as a wrong `trim_ns` does.
        """
        if brightness == _FULL:
            return True
        if not brightness or not self._board.lsb_range:
            return False
        lsb, least = self._board.lsb_range
        levels, share = self._stairs.levels, (brightness + 1) / 256
        lost_cycles = []
        for plane, pulses in enumerate(self._pulses):
            width = (lsb << plane) / pulses * share
            if width < least and any(level >> plane & 1 for level in levels):
                return False
            lost_cycles.append(pulses * (width % 1))
        low, middle, high = _steps(levels, lost_cycles)
        bias = max(abs(low - middle), abs(high - middle)) / self._stairs.lost_pulses
        return bias <= _MOST_BIAS_CYCLES

    def instructions(self, brightness: int) -> str:
        """What to look for, and what to do about it, on a board that has this brightness."""
        board = self._board
        *lower, top = self._stairs.levels
        colors = ""
        if len(self._colors) < len(board.layout.channels):
            colors = " in " + " and ".join(COLOR_NAMES[color] for color in self._colors)
        paragraphs = [
            f"The panel shows four dim bands{colors}, {self._direction}, at levels "
            f"{', '.join(map(str, lower))} and {top}. In a dark room, compare the middle step, "
            "from band 2 to band 3, with the steps on either side of it.",
            "Change trim_ns under [display] by about 20, build and load the bitstream, and look "
            "again. It is rounded to whole clock cycles, so keep the value that comes closest.",
            self._brightness_advice(brightness),
        ]
        if self._stairs.of_step < 1:
            paragraphs.append(
                f"This board shows the effect only faintly. To see more, {_OTHER_BUILD}."
            )
        told = (board.white_balance, board.pulses, board.lsb_range)
        if board.gamma == Description.gamma and not any(told):
            paragraphs.append(
                "A bitstream from ledsink 0.1.0 is taken to have gamma 2.2, no white balance, no "
                "spread and a short LSB time. If yours is that old and differs, rebuild it."
            )
        lines = ([textwrap.fill(line, 80) for line in text.split("\n")] for text in paragraphs)
        first, *rest = filter(None, map("\n".join, lines))
        table = (
            "  the middle step is smaller, or band 3 is darker than band 2:  lower trim_ns\n"
            "  the middle step is larger:                                    raise trim_ns\n"
            "  the steps are even:                                           trim_ns is right"
        )
        return "\n\n".join([first, table, *rest])

    def _brightness_advice(self, brightness: int) -> str:
        if not self._board.dimming:
            return "A long LSB time hides the effect, so set lsb_ns to 200 while you find trim_ns."
        best = next(filter(self.is_true_at, range(_FULL + 1)))
        if not self.is_true_at(brightness):
            why = "dimming may bend the steps too" if brightness else "the panel is dark"
            return f"Do not judge at brightness {brightness}: {why}.\nUse --brightness {best}."
        if best < brightness:
            return f"Use --brightness {best} to shorten the pulses, which magnifies the effect."
        return ""


def _total(level: int, per_plane: Sequence[float]) -> float:
    return sum(amount for plane, amount in enumerate(per_plane) if level >> plane & 1)


def _steps(levels: Sequence[int], per_plane: Sequence[float]) -> list[float]:
    return [
        _total(upper, per_plane) - _total(lower, per_plane) for lower, upper in pairwise(levels)
    ]


def _staircases(curve: Sequence[int], pulses: Sequence[int]) -> Iterator[_Staircase]:
    """Each visible staircase of the curve's levels whose middle step is the mean of the others."""
    given = {level: int(_total(level, pulses)) for level in sorted(set(curve) - {0})}
    for second, third in combinations(given, 2):
        step, gained = third - second, given[third] - given[second]
        least = max(step * _LEAST_OF_STEP, third * _LEAST_OF_LIGHT)
        if given[second] - gained < least:  # Too few, even if the first band had no pulse.
            continue
        for skew in range(int(step * _MOST_SKEW) + 1):
            first, last = second - step + skew, third + step + skew
            if first in given and last in given:
                lost = min(given[second] - given[first], given[last] - given[third]) - gained
                if lost >= least:
                    yield _Staircase((first, second, third, last), lost)


def _place_bands(present: NDArray[np.bool_]) -> tuple[NDArray[np.int64], str]:
    """The band of each pixel, which is -1 where there is no LED, and the bands' order in words."""
    y, x = np.nonzero(present)
    columns, lines = len(set(x)), len(set(y))
    if max(columns, lines) < _BANDS:
        backwards = np.unique(y, return_inverse=True)[1] % 2
        along = y * present.shape[1] + np.where(backwards, present.shape[1] - 1 - x, x)
        direction = "rightwards along the top line and back along the next"
    elif columns >= lines:
        along, direction = x, "from left to right"
    else:
        along, direction = y, "from top to bottom"
    places, rank = np.unique(along, return_inverse=True)
    bands = np.full(present.shape, -1, np.int64)
    bands[y, x] = rank * _BANDS // len(places)
    return bands, direction
