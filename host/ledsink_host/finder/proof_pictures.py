"""Test pictures, which look right only through the right wiring.

Each LED is fully on or off, so they work at any depth and gamma.
"""

import numpy as np
from numpy.typing import NDArray

from ledsink.panel.layout import Layout

Mask = NDArray[np.bool_]

#: A smaller panel has no room for a picture that has no symmetry at all.
_LEAST_SIDE = 8


def proof_pictures(layout: Layout, *, every_led: bool = False) -> list[Mask]:
    """Pictures over the LED index that, together, tell any two built-in wirings apart.

    With `every_led` there are more, and they tell any two wirings apart.
    """
    y, x, channel = np.indices((layout.height, layout.width, len(layout.channels)))
    if min(layout.width, layout.height) >= _LEAST_SIDE and not every_led:
        # Thin diagonals break up where neighbours within one of the letter's strokes change places.
        return [_letter(x, y, channel).ravel(), np.isin((x - y) % 7, (0, 2)).ravel()]
    # Stripes, in which no two LEDs go on and off alike.
    colors = [channel == n for n in range(len(layout.channels) - 1)]
    stripes = halves(x, layout.width) + halves(y, layout.height)
    return [picture.ravel() for picture in colors + stripes or [x == 0]]


def halves(numbers: NDArray[np.int64], count: int) -> list[Mask]:
    """For each bit of the numbers below `count`, from the highest, those that have it clear."""
    return [numbers >> bit & 1 == 0 for bit in reversed(range((count - 1).bit_length()))]


def _letter(x: NDArray[np.int64], y: NDArray[np.int64], channel: NDArray[np.int64]) -> Mask:
    """An F with a stroke in each colour, and a white wedge in the bottom right corner.

    The wedge's slope breaks up if lines or tiles are out of order or run the wrong way.
    """
    height, width, colors = x.shape
    thick = min(width, height) // _LEAST_SIDE
    bar = (x >= thick) & (x < width // 2) & (y >= height * 3 // 8) & (y < height * 3 // 8 + thick)
    strokes = x < thick, (y < thick) & (x >= thick) & (x < width * 3 // 4), bar
    picture = (x + 0.5) / width / 0.75 + (y + 0.5) / height > 1 / 0.75
    for number, stroke in enumerate(strokes):
        picture = np.where(stroke, channel == number % colors, picture)
    return picture
