"""The gamma table: from an input value to a number of LSB times per frame."""

from ledsink.panel import Panel

#: From this many planes up, a value above 0 never rounds to dark.
_KEEP_SHADOWS_FROM = 8


def gamma_curve(*, depth: int, gamma: float, gain: float) -> tuple[int, ...]:
    """The level of each of the 256 values, for a colour whose white balance is `gain`."""

    def level(value: int) -> int:
        least = 1 if value and gain and depth >= _KEEP_SHADOWS_FROM else 0
        return max(least, round((value / 255) ** gamma * gain * (2**depth - 1)))

    return tuple(level(value) for value in range(256))


def gamma_curves(panel: Panel) -> tuple[tuple[int, ...], ...]:
    """256 levels for each colour, or for all colours at once where they have the same gain."""
    depth, gamma = panel.display.depth, panel.display.gamma
    gains = panel.gains if len(set(panel.gains)) > 1 else panel.gains[:1]
    return tuple(gamma_curve(depth=depth, gamma=gamma, gain=gain) for gain in gains)
