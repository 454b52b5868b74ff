"""Move a wide strip of LED values across the panel, from right to left."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from ledsink.errors import InputError
from ledsink.panel.layout import Layout
from ledsink_host.pictures.colors import ColorOptions, Values

#: A faster scroll moves several columns in a step.
MAX_STEPS_HZ = 60
#: The most that scrolls: columns, and LED values in all.
MAX_COLUMNS, MAX_VALUES = 60_000, 1 << 26


class NeedsScrollError(InputError):
    """The text does not fit the panel while it stands still."""


def check_length(columns: int, layout: Layout) -> None:
    """Raises InputError if this is too wide to scroll. Call it before drawing."""
    most = min(MAX_COLUMNS, MAX_VALUES * layout.width // layout.count)
    if columns > most:
        raise InputError(
            f"at the panel's height it is {columns:,} columns wide, and the limit for this panel "
            f"is {most:,}; shorten it"
        )


@dataclass(frozen=True, eq=False)
class Scroll:
    """One pass. Iterating gives its frames, each with its seconds."""

    #: As high as the panel, with the panel's channels. A step never reaches past its end.
    strip: Values
    #: The panel's.
    width: int
    #: The strip's column that is at the panel's left edge, and for how many seconds.
    steps: tuple[tuple[int, float], ...]

    @classmethod
    def across(cls, values: Values, layout: Layout, colors: ColorOptions, speed: float) -> Self:
        """`values` comes in at the right edge and leaves at the left, at `speed` columns a second.

        The last step shows only the background.
        """
        stride = math.ceil(speed / MAX_STEPS_HZ)
        offsets = range(stride, layout.width + values.shape[1] + stride, stride)
        strip = colors.background_values(
            (offsets[-1] + layout.width, layout.height), layout.channels
        )
        strip[:, layout.width : layout.width + values.shape[1]] = values
        return cls(strip, layout.width, tuple((offset, stride / speed) for offset in offsets))

    def __iter__(self) -> Iterator[tuple[bytes, float]]:
        for offset, seconds in self.steps:
            yield self.strip[:, offset : offset + self.width].tobytes(), seconds
