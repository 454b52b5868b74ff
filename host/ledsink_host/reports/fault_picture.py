"""faults.png: the panel with its bad and untested LEDs marked by shape, so colour is not needed."""

import textwrap
from collections import defaultdict
from dataclasses import dataclass
from functools import cache

from PIL import Image, ImageDraw, ImageFont

from ledsink.faultmap import FaultMap
from ledsink.panel.layout import Layout
from ledsink_host.reports.phrases import describe_led, findings, headline, notes

_INK, _GREY, _RULE, _PAPER = "#111111", "#555555", "#dddddd", "#ffffff"
_LEGEND = ("faulty", "intermittent", "suspect", "untested", "good")
_MARGIN_PX, _LINE_PX, _TEXT_PX = 24, 22, 15
_AXIS_PX = (44, 26)
_MIN_WIDTH_PX = 860
_LIST_COLUMN_PX = 400
#: Past these, tags would bury the map and the list would dwarf it. The axes and the CSV remain.
_MOST_TAGS, _MOST_LIST_LINES = 40, 12
#: A strip longer than this is folded.
_FOLD = 50

Pixel = tuple[int, int]
Box = tuple[int, int, int, int]


@dataclass(frozen=True)
class _Grid:
    """Where each pixel of the panel goes: in one block, or in several if it is a long strip."""

    layout: Layout
    columns: int
    rows: int
    cell: int

    @classmethod
    def of(cls, layout: Layout) -> "_Grid":
        def fold(length: int, across: int) -> int:
            if length <= 2 * _FOLD or length <= 8 * across:
                return length
            return _FOLD * max(1, round((length * (across + 2)) ** 0.5 / _FOLD))

        columns, rows = (
            fold(layout.width, layout.height),
            fold(layout.height, layout.width),
        )
        return cls(layout, columns, rows, min(max(800 // max(columns, rows), 20), 48))

    def corner(self, x: int, y: int) -> Pixel:
        left = y // self.rows * (self.columns * self.cell + _AXIS_PX[0] + 16)
        top = x // self.columns * (self.rows * self.cell + _AXIS_PX[1] + 16)
        return (
            _AXIS_PX[0] + left + x % self.columns * self.cell,
            _AXIS_PX[1] + top + y % self.rows * self.cell,
        )

    @property
    def size(self) -> Pixel:
        right = self.corner(self.columns - 1, self.layout.height - 1)[0]
        bottom = self.corner(self.layout.width - 1, self.rows - 1)[1]
        return right + self.cell + 16, bottom + self.cell + 1


def draw_faults(fault_map: FaultMap) -> Image.Image:
    """The verdict, a legend, the map with its axes, and a list of the first bad LEDs."""
    panel = _draw_panel(fault_map)
    width = max(panel.width + 2 * _MARGIN_PX, _MIN_WIDTH_PX)
    remarks = [line for note in notes(fault_map) for line in textwrap.wrap(note, 105)]
    if findings(fault_map) and len(fault_map.layout.channels) > 1:
        remarks.append("Letters name a pixel's bad colours; a cross means all of them.")
    per_line = (width - 2 * _MARGIN_PX) // _LIST_COLUMN_PX
    listed = _list(fault_map, per_line * _MOST_LIST_LINES)
    list_lines = -(-len(listed) // per_line)

    legend_top = _MARGIN_PX + 40 + len(remarks) * _LINE_PX + 8
    panel_top = legend_top + 40
    list_top = panel_top + panel.height + 16
    image = Image.new("RGB", (width, list_top + list_lines * _LINE_PX + _MARGIN_PX), _PAPER)
    draw = ImageDraw.Draw(image)
    draw.text((_MARGIN_PX, _MARGIN_PX), headline(fault_map), _INK, _font(22))
    for n, line in enumerate(remarks):
        draw.text((_MARGIN_PX, _MARGIN_PX + 40 + n * _LINE_PX), line, _INK, _font(_TEXT_PX))
    left = _MARGIN_PX
    for status in _LEGEND:
        name = "good at last scan" if status == "good" and fault_map.map == "last-good" else status
        image.paste(_mark(status, "", 24), (left, legend_top))
        draw.text((left + 32, legend_top + 12), name, _INK, _font(_TEXT_PX), anchor="lm")
        left += 60 + round(_font(_TEXT_PX).getlength(name))
    image.paste(panel, (_MARGIN_PX, panel_top))
    for n, line in enumerate(listed):
        column, row = divmod(n, list_lines)
        corner = (_MARGIN_PX + column * _LIST_COLUMN_PX, list_top + row * _LINE_PX)
        draw.text(corner, line, _INK, _font(_TEXT_PX))
    return image


def _list(fault_map: FaultMap, room: int) -> list[str]:
    found = findings(fault_map)
    lines = [f"{status} {describe_led(site)}" for status, site in found[:room]]
    if len(found) > room:
        lines[-1] = f"and {len(found) - room + 1:,} more, which faults.csv lists"
    return lines


def _draw_panel(fault_map: FaultMap) -> Image.Image:
    layout = fault_map.layout
    grid = _Grid.of(layout)
    width, height = grid.size
    image = Image.new("RGB", (max(width, 160), height + 24), _PAPER)  # With room for tags.
    draw = ImageDraw.Draw(image)

    worst: dict[Pixel, str] = {}
    colors: dict[Pixel, str] = defaultdict(str)
    for status, site in findings(fault_map):
        worst.setdefault((site.x, site.y), status)
        colors[site.x, site.y] += site.color[0].upper()
    untested = {(site.x, site.y) for site in fault_map.untested}
    leds = layout.present.reshape(layout.height, layout.width, -1).sum(axis=2).tolist()

    step = 1 if grid.cell >= 32 else 5
    for y in range(layout.height):
        for x in range(layout.width):
            left, top = grid.corner(x, y)
            status = worst.get((x, y)) or ("untested" if (x, y) in untested else "good")
            letters = colors.get((x, y), "")
            letters = letters if len(letters) < len(layout.channels) else ""
            image.paste(_mark(status if leds[y][x] else "none", letters, grid.cell), (left, top))
            if y % grid.rows == 0 and x % step == 0:
                draw.text((left + grid.cell // 2, top - 5), str(x), _GREY, _font(13), anchor="ms")
            if x % grid.columns == 0 and y % step == 0:
                draw.text((left - 6, top + grid.cell // 2), str(y), _GREY, _font(13), anchor="rm")
    if len(worst) <= _MOST_TAGS:
        _tag(image, grid, list(worst))
    return image


def _tag(image: Image.Image, grid: _Grid, pixels: list[Pixel]) -> None:
    """Write its coordinates beside each mark, where that hides no other mark or tag."""
    draw, cell = ImageDraw.Draw(image), grid.cell
    corners = [grid.corner(*pixel) for pixel in pixels]
    taken: list[Box] = [(left, top, left + cell, top + cell) for left, top in corners]
    for x in range(0, grid.layout.width, grid.columns):  # The numbers of each block's x axis.
        top = grid.corner(x, 0)[1]
        taken.append((0, top - 18, image.width, top))
    for (x, y), (left, top) in zip(pixels, corners, strict=True):
        text = f"{x},{y}"
        w, h = round(_font(13).getlength(text)) + 8, 18
        middle, centre = top + (cell - h) // 2, left + (cell - w) // 2
        places = (left + cell, middle), (left - w, middle), (centre, top + cell), (centre, top - h)
        for a, b in places:
            inside = _AXIS_PX[0] <= a <= image.width - w and b <= image.height - h
            if inside and not any(
                a < t[2] and t[0] < a + w and b < t[3] and t[1] < b + h for t in taken
            ):
                taken.append((a, b, a + w, b + h))
                draw.rectangle((a, b, a + w - 1, b + h - 1), _PAPER, _INK)
                draw.text((a + w / 2, b + h / 2), text, _INK, _font(13), anchor="mm")
                break


@cache
def _mark(status: str, letters: str, cell: int) -> Image.Image:
    """One cell of the map. It is drawn large and reduced, which smooths its edges."""
    scale = 4
    size = cell * scale
    image = Image.new("RGB", (size, size), _PAPER)
    draw = ImageDraw.Draw(image)

    def at(*shares: float) -> list[float]:
        return [share * size for share in shares]

    if status != "none":
        draw.rectangle((0, 0, size - 1, size - 1), outline=_RULE, width=scale // 2)
    if status == "good":
        draw.ellipse(at(0.38, 0.38, 0.62, 0.62), "#a9b8ae")
    elif status == "untested":
        for shift in (-2 / 3, -1 / 3, 0, 1 / 3, 2 / 3):
            draw.line(at(shift, 1, shift + 1, 0), "#888888", scale)
    elif status == "faulty":
        draw.rectangle(at(0.04, 0.04, 0.96, 0.96), "#9c0010")
    elif status == "intermittent":
        draw.polygon(at(0.5, 0, 1, 0.5, 0.5, 1, 0, 0.5), "#ffc83c", _INK, scale)
    elif status == "suspect":
        draw.ellipse(at(0.04, 0.04, 0.96, 0.96), _PAPER, "#00508c", 2 * scale)

    ink = _PAPER if status == "faulty" else _INK
    if letters:
        font = _font(round(size * (0.62 if len(letters) == 1 else 0.5)))
        draw.text((size / 2, size / 2), letters, ink, font, anchor="mm", stroke_width=1)
    elif status in ("faulty", "intermittent", "suspect"):
        for a, b in ((0.34, 0.66), (0.66, 0.34)):
            draw.line(at(0.34, a, 0.66, b), ink, size // 11)
    return image.reduce(scale)


@cache
def _font(size_px: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(size_px)
