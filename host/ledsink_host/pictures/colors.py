"""From a picture's colours to the values of a panel's LEDs."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageChops, ImageColor

from ledsink.errors import InputError

#: Indexed by y, x and the panel's channel.
Values = NDArray[np.uint8]
MONO_CHOICES = ("luma", "brightest")


def parse_color(text: str) -> tuple[int, ...]:
    """The red, green and blue of an opaque CSS colour. The #, a comment in a shell, is optional."""
    try:
        rgba = ImageColor.getrgb(re.sub(r"^(?=(?:[0-9a-fA-F]{3}){1,2}$)", "#", text.strip()))
    except (AttributeError, ValueError):  # The first, for what is not text.
        rgba = None
    if rgba is None or max(rgba) > 255 or rgba[3:] not in ((), (255,)):
        raise InputError(
            f"{text!r} is not an opaque colour; give a name such as white, or six hex digits "
            "such as ff8000"
        )
    return rgba[:3]


@dataclass(frozen=True)
class ColorOptions:
    """The user's choices, as the package describes them. Raises InputError for a bad one."""

    background: str = "black"
    invert: bool = False
    mono: str = "luma"

    def __post_init__(self) -> None:
        parse_color(self.background)
        if self.mono not in MONO_CHOICES:
            raise InputError(f"mono is {self.mono!r}; choose {' or '.join(MONO_CHOICES)}")

    def led_values(
        self, rgb: Image.Image, channels: tuple[str, ...], alpha: Image.Image | None = None
    ) -> Values:
        """The values for an sRGB image. Alpha mixes values and not light, as in a browser."""
        if self.invert:
            rgb = ImageChops.invert(rgb)
        if alpha is not None:
            rgb = Image.composite(rgb, self._backdrop(rgb.size), alpha)
        return self._select(rgb, channels)

    def background_values(self, size: tuple[int, int], channels: tuple[str, ...]) -> Values:
        return self._select(self._backdrop(size), channels).copy()

    def _backdrop(self, size: tuple[int, int]) -> Image.Image:
        return Image.new("RGB", size, parse_color(self.background))

    def _select(self, rgb: Image.Image, channels: tuple[str, ...]) -> Values:
        if channels == ("r", "g", "b"):
            return np.asarray(rgb)
        if channels != ("mono",):
            return np.asarray(rgb)[..., ["rgb".index(channel) for channel in channels]]
        if self.mono == "luma":
            return np.asarray(rgb.convert("L"))[..., None]
        red, green, blue = rgb.split()
        return np.asarray(ImageChops.lighter(red, ImageChops.lighter(green, blue)))[..., None]
