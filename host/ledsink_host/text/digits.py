"""Set text on a sign of 7- or 16-segment digits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ledsink.errors import InputError
from ledsink.panel.layout import Layout
from ledsink.panel.segments import ONLY_SIXTEEN
from ledsink.wording import count
from ledsink_host.frames.scroll import NeedsScrollError, check_length
from ledsink_host.text.characters import named, simplified
from ledsink_host.text.font import Mask
from ledsink_host.text.shapes import SEVEN_SHAPES, SIXTEEN_SHAPES

#: The segments that can show each mark, of which the first that the digit has is lit.
_MARKS = {".": ("dp",), ",": ("dp",), ":": ("colon", "dp")}


@dataclass
class _Cell:
    """What one digit shows: a character, and perhaps a mark after it."""

    char: str
    mark: str = ""


class _DigitLine:
    """One line of digits. `present` is by segment and digit."""

    def __init__(self, names: list[str], present: Mask, label: str) -> None:
        self._names, self._present, self._label = np.array(names), present, label
        self._kind = 16 if ONLY_SIXTEEN & set(names) else 7
        self._shapes = SIXTEEN_SHAPES if self._kind == 16 else SEVEN_SHAPES

    def still(self, text: str, align: str | None) -> Mask:
        cells = self._cells(text)
        # A line may be shorter than the sign's longest.
        start, last = np.flatnonzero(self._present.any(axis=0))[[0, -1]].tolist()
        digits = last + 1 - start
        free = digits - len(cells)
        if free < 0:
            raise NeedsScrollError(
                f"{text[:40]!r} needs {len(cells):,} digits, and the sign has {digits}"
                f"{self._label}; add --scroll, or shorten it"
            )
        first = start + {"left": 0, "center": free // 2}.get(align or "", free)
        mask = np.zeros_like(self._present)
        for x, cell in enumerate(cells, first):
            mask[:, x] = self._light(cell, self._present[:, x], f"digit {x}{self._label}")
        return mask

    def strip(self, text: str) -> Mask:
        cells, anywhere = self._cells(text), np.logical_or.reduce(self._present, axis=1)
        mask = np.zeros((len(anywhere), len(cells)), bool)
        for x, cell in enumerate(cells):
            mask[:, x] = self._light(cell, anywhere, f"the sign{self._label}")
        return mask

    def _cells(self, text: str) -> list[_Cell]:
        text = simplified(text, self._shapes.__contains__)
        if unknown := [char for char in text if char not in self._shapes and char not in _MARKS]:
            raise InputError(
                f"a {self._kind}-segment digit cannot show {named(unknown)}; change the text"
            )
        cells: list[_Cell] = []
        for char in text:
            if char not in _MARKS:
                cells.append(_Cell(char))
            elif cells and not cells[-1].mark:
                cells[-1].mark = char
            else:
                cells.append(_Cell(" ", char))
        return cells

    def _light(self, cell: _Cell, present: Mask, where: str) -> Mask:
        has, lit = set(self._names[present]), set(self._shapes[cell.char])
        if cell.char == "1" and "j" not in has:  # A half digit has no room for the serif.
            lit -= {"j"}
        if lacking := lit - has:
            raise InputError(
                f"{where} cannot show {named(cell.char)}, as it has no segment "
                f"{', '.join(sorted(lacking))}; change the text, or move it with spaces"
            )
        if cell.mark:
            choices = _MARKS[cell.mark]
            if not has.intersection(choices):
                raise InputError(
                    f"{where} cannot show {named(cell.mark)}, as it has no "
                    f"{' or '.join(choices)}; change the text, or move it with spaces"
                )
            lit.add(next(name for name in choices if name in has))
        return np.isin(self._names, list(lit))


class DigitSetter:
    """Has the methods of a `Typesetter`. Each line of the text goes to a line of digits."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._lines, y = layout, [], 0
        present = np.logical_or.reduce(layout.present.reshape(layout.height, layout.width, -1), 2)
        for number, segments in enumerate(layout.segments):
            names, label = segments.split(), f" in line {number}" * (len(layout.segments) > 1)
            self._lines.append(_DigitLine(names, present[y : y + len(names)], label))
            y += len(names)

    def still(self, lines: list[str], align: str | None) -> Mask:
        return np.vstack([line.still(text, align) for line, text in self._paired(lines)])

    def strip(self, lines: list[str]) -> Mask:
        if len(self._lines) == 1:
            lines = ["  ".join(lines)]
        masks = [line.strip(text) for line, text in self._paired(lines)]
        width = max(mask.shape[1] for mask in masks)
        check_length(width, self._layout)
        return np.vstack([np.pad(mask, ((0, 0), (0, width - mask.shape[1]))) for mask in masks])

    def _paired(self, texts: Sequence[str]) -> list[tuple[_DigitLine, str]]:
        spare = len(self._lines) - len(texts)
        if spare < 0:
            raise InputError(
                f"the text has {len(texts)} lines, and the sign has "
                f"{count(len(self._lines), 'line')} of digits; use fewer"
            )
        return list(zip(self._lines, [*texts, *[""] * spare], strict=True))
