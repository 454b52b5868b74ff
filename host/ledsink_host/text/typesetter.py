"""Set text on a matrix, as large as it fits."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from ledsink.errors import InputError
from ledsink.panel.layout import Layout
from ledsink.wording import count
from ledsink_host.frames.scroll import NeedsScrollError, check_length
from ledsink_host.text.characters import named, needs_shaping
from ledsink_host.text.font import Font, Mask
from ledsink_host.text.font_file import FontFile, built_in_fonts

#: No letter can be read in fewer rows.
MIN_ROWS = 5
#: A font that is enlarged less is taken if its capitals are at least this share of the tallest.
_NEARLY = 0.85
#: A built-in font with lower capitals is too coarse to enlarge.
_WORTH_ENLARGING = 7
_MAX_EM = 2048
#: What parts the lines of a text that scrolls.
_LINE_BREAK = "   "


@dataclass(frozen=True)
class _Size:
    font: Font
    #: The font's rows that a line takes, above the baseline and below it.
    above: int
    below: int
    #: LEDs along each side of a pixel of the font.
    scale: int = 1

    @property
    def rows(self) -> int:
        return (self.above + self.below) * self.scale

    @property
    def capitals(self) -> int:
        """Their height, or the line's in a font that has none, such as one of digits or icons."""
        return self.font.reach("")[0] * self.scale if self.font.has("H") else self.rows

    def width(self, line: str) -> int:
        return self.font.width(line) * self.scale

    def draw(self, line: str) -> Mask:
        mask = self.font.draw(line, self.above, self.below)
        return mask.repeat(self.scale, axis=0).repeat(self.scale, axis=1)


class Typesetter:
    """Draws in the one size that suits all of `texts`, each of which is a list of lines.

    Raises InputError if a character is not in the font, or if no size fits.
    """

    def __init__(
        self,
        layout: Layout,
        texts: Sequence[list[str]],
        *,
        font: Path | None,
        scroll: bool,
        warn: Callable[[str], None],
    ) -> None:
        self._layout, self._scroll = layout, scroll
        self._file = FontFile(font) if font else None
        self._lines = list(dict.fromkeys(line for text in texts for line in text))
        self._characters = "".join(dict.fromkeys("".join(self._lines)))
        self._line_count = 1 if scroll else max(map(len, texts))
        # A row is left dark between two lines.
        self._room = (layout.height + 1) // self._line_count - 1
        self._size = self._choose(warn)
        if needs_shaping(self._characters):
            warn("the letters are drawn one by one from left to right, whatever their script")

    def still(self, lines: list[str], align: str | None) -> Mask:
        """A mask of the panel's size."""
        height, width, rows = self._layout.height, self._layout.width, self._size.rows
        spare = height - rows * len(lines)
        gap = max(1, spare // len(lines))
        top = (spare - gap * (len(lines) - 1)) // 2
        mask = np.zeros((height, width), bool)
        for number, line in enumerate(lines):
            ink = self._size.draw(line)[:, :width]
            free = width - ink.shape[1]
            x = {"left": 0, "right": free}.get(align or "", free // 2)
            y = top + number * (rows + gap)
            mask[y : y + rows, x : x + ink.shape[1]] = ink
        return mask

    def strip(self, lines: list[str]) -> Mask:
        """One line at the panel's height, as wide as it comes."""
        line = _LINE_BREAK.join(lines)
        check_length(self._size.width(line), self._layout)
        spare = self._layout.height - self._size.rows
        return np.pad(self._size.draw(line), ((spare // 2, spare - spare // 2), (0, 0)))

    def _choose(self, warn: Callable[[str], None]) -> _Size:
        file = self._file
        fonts = [file.font(MIN_ROWS if file.scalable else None)] if file else built_in_fonts()
        usable = [font for font in fonts if not font.missing(self._characters)]
        if not usable:
            missing = named(fonts[-1].missing(self._characters))
            who = f"{file.name} has" if file else "the built-in fonts have"
            raise InputError(
                f"{who} no glyph for {missing}; change the text, or give a --font that has it"
            )
        if file and file.scalable:
            sizes = self._outline_sizes(file)
        else:
            sizes = [size for font in usable for size in self._enlargements(font)]
        if not sizes:
            raise self._too_low(fonts[0])
        if self._scroll:
            return _best(sizes)

        width = self._layout.width
        narrow = [size for size in sizes if self._widest(size) <= width]
        if not narrow:
            raise NeedsScrollError(
                f"the text is {min(map(self._widest, sizes)):,} columns wide at its smallest, "
                f"and the panel has {width}; add --scroll, or shorten it"
            )
        size = _best(narrow)
        if size.capitals < _NEARLY * _best(sizes).capitals:
            warn(
                f"to fit the panel's width, the text is only {size.rows} rows high; "
                "--scroll shows it at full height"
            )
        return size

    def _widest(self, size: _Size) -> int:
        return max(map(size.width, self._lines))

    def _enlargements(self, font: Font) -> list[_Size]:
        """Each whole multiple of a bitmap font that fits the height."""
        above, below = font.reach(self._characters)
        if self._file:
            # The user's font keeps its own baseline, if there is room for that.
            ascent, descent = max(above, font.cell[0]), max(below, font.cell[1])
            if ascent + descent <= self._room:
                above, below = ascent, descent
        scales = range(1, self._room // (above + below) + 1)
        if not self._file and font.reach("")[0] < _WORTH_ENLARGING:
            scales = scales[:1]
        return [_Size(font, above, below, scale) for scale in scales]

    def _outline_sizes(self, file: FontFile) -> list[_Size]:
        """The largest size that fits the height, after the largest that also fits the width."""

        @cache
        def at(em: int) -> _Size:
            font = file.font(em)
            return _Size(font, *font.reach(self._characters))

        def largest(ems: range, fits: Callable[[_Size], bool]) -> int:
            # Hinting makes a size now and then smaller than the one before, so look at the result.
            end = bisect_left(ems, True, key=lambda em: not fits(at(em)))
            return next((em for em in ems[:end][::-1] if fits(at(em))), 0)

        def is_low(size: _Size) -> bool:
            return size.rows <= self._room

        tallest = largest(range(1, min(4 * self._room, _MAX_EM)), is_low)
        if not tallest or self._room < MIN_ROWS:
            return []
        if self._scroll:
            return [at(tallest)]
        smallest = next((em for em in range(1, tallest) if at(em).capitals >= MIN_ROWS), tallest)
        widest = largest(
            range(smallest, tallest + 1),
            lambda size: is_low(size) and self._widest(size) <= self._layout.width,
        )
        return [at(widest or smallest), at(tallest)]

    def _too_low(self, smallest: Font) -> InputError:
        height, lines = self._layout.height, self._line_count
        if lines > 1:
            return NeedsScrollError(
                f"{lines} lines of this text do not fit in the panel's {count(height, 'row')}; "
                "use fewer lines, or add --scroll"
            )
        if self._file:
            return InputError(
                f"{self._file.name}: in this font the text is too tall for the panel's "
                f"{count(height, 'row')}; use a smaller font, or leave out --font"
            )
        if height < MIN_ROWS:
            return InputError(
                f"text needs {MIN_ROWS} rows, and the panel has {height}; if it is made of "
                "digits, give it a wiring table with digit and segment columns"
            )
        lacking = named(smallest.missing(self._characters))
        return InputError(
            f"the built-in font for {height} rows has no glyph for {lacking}; change the text, or "
            "give a --font that has it"
        )


def _best(sizes: list[_Size]) -> _Size:
    """The finest of those that are nearly the tallest."""
    tallest = max(size.capitals for size in sizes)
    near = [size for size in sizes if size.capitals >= _NEARLY * tallest]
    return max(near[::-1], key=lambda size: (-size.scale, size.capitals))
