"""Someone with a panel of unknown wiring, who answers the finder from what really lights."""

import random
import tomllib
from collections import Counter

import numpy as np

from ledsink.description import Description
from ledsink.errors import InputError
from ledsink.panel import Panel
from ledsink_host.finder.interview import Where
from ledsink_host.finder.panel_lines import Finding
from ledsink_host.finder.probes import DARK

FLAGS = "mirror_x", "mirror_y", "column_first", "serpentine", "lane_per_color", "reverse_outputs"
TILE_FLAGS = "tile_column_first", "tile_serpentine", "tile_upside_down"


def panel_file(width, height, *, part="STP16DPS05", wiring=None, **panel):
    """The sections of a panel file."""
    panel = {"width": width, "height": height, **panel}
    return {"driver": {"part": part}, "panel": panel, "wiring": wiring or {}}


def layout_of(sections, folder=""):
    return Panel.from_dict(sections, folder=folder).layout


def described(layout, **facts):
    usual = {"board": "model", "baud": 3_000_000, "depth": 8, "refresh_hz": 100, "dimming": True}
    usual |= {"sdo": True, "watch": False, "confirm": 1, "interval_s": 0, "scan_s": 0.01}
    return Description(layout=layout, gap_bytes=0, **usual | facts)


def wires(layout):
    """Lane, row and position of each LED index."""
    return np.transpose([layout.lane, layout.row, layout.position]).tolist()


def pasted(sections, lines, table="", folder=""):
    """The layout of a panel file once the finder's lines have replaced its own."""
    new = tomllib.loads(lines)
    if table:
        (folder / new["wiring"]["table"]).write_text(table, encoding="utf-8")
    changed = {"panel": sections["panel"] | new["panel"], "wiring": new["wiring"]}
    return layout_of(sections | changed, folder)


def random_wiring(guess, rng):
    """A panel file with the size, lanes, scan and chips of `guess`, and any built-in wiring."""
    layout = layout_of(guess)
    while True:
        wiring = {flag: rng.random() < 0.5 for flag in FLAGS}
        wiring["rotate"] = rng.choice([0, 90, 180, 270])
        if rng.random() < 0.6:
            sides = (layout.width, layout.height)[:: -1 if wiring["rotate"] % 180 else 1]
            for key, side in zip(("tile_width", "tile_height"), sides, strict=True):
                wiring[key] = rng.choice([n for n in range(1, side + 1) if side % n == 0])
            wiring |= {flag: rng.random() < 0.5 for flag in TILE_FLAGS}
            wiring["tile_chains"] = rng.choice([1, rng.randint(1, layout.lanes)])
            if rng.random() < 0.3:
                wiring["tile_outputs"] = rng.randint(1, layout.outputs)
        color = "".join(rng.sample(layout.channels, len(layout.channels)))
        panel = guess["panel"] | {"color": color, "chips": len(layout.parts)}
        try:
            layout_of(true := guess | {"panel": panel, "wiring": wiring})
        except InputError:
            continue
        return true


def tabled(guess, folder, leds):
    """The layout in which LED `leds[n]` is where `guess` has LED n; None is no LED."""
    layout = layout_of(guess)
    lines = ["lane,row,chip,output,x,y,color"]
    for index, led in enumerate(leds):
        if led is not None:
            wire, place = layout.led(index), layout.led(led)
            cells = wire.lane, wire.row, wire.chip, wire.output, place.x, place.y, place.color
            lines.append(",".join(map(str, cells)))
    (folder / "true.csv").write_text("\n".join(lines), encoding="utf-8")
    return layout_of(guess | {"wiring": {"table": "true.csv"}}, folder)


def shuffled(guess, folder, seed):
    count = layout_of(guess).count
    return tabled(guess, folder, random.Random(seed).sample(range(count), count))


def zigzag(guess, folder):
    """Each lane lights two lines at once: 4 pixels of the first, 8 of the second, 4 of the first.

    `guess` has one colour in each lane, and no other key. No built-in wiring is like this.
    """
    layout = layout_of(guess)
    colors, blocks = len(layout.channels), layout.width // 8
    leds = np.arange(layout.count).reshape(-1, 2, layout.scan, blocks, 8, colors)
    first, second = leds[:, 0], leds[:, 1]
    leds = np.concatenate([first[..., :4, :], second, first[..., 4:, :]], axis=-2)
    leds = leds.reshape(-1, layout.scan, 2, layout.width * colors).transpose(0, 2, 1, 3)
    return tabled(guess, folder, leds.ravel().tolist())


class User:
    """`slips` maps the number of a click, from 0, to a function that spoils it."""

    def __init__(self, guess, true, *, dead=(), slips=None):
        self._true, self.dead, self._slips = true, set(dead), slips or {}
        led_on = {tuple(wire): led for led, wire in enumerate(wires(true)) if wire[0] >= 0}
        self._led = np.array([led_on.get(tuple(wire), DARK) for wire in wires(guess)])
        #: The questions so far, by purpose, and the clicks that Enter could not stand for.
        self.asked, self.clicks, self.notices = Counter(), 0, []

    def sees(self, frame):
        return set(self._led[np.frombuffer(frame, np.uint8) > 0].tolist()) - self.dead - {DARK}

    def answer(self, interview):
        question, lit = interview.question, self.sees(interview.frame())
        if isinstance(question, Where):
            assert len(lit) <= 1
            slip = self._slips.get(self.asked["where"], lambda led: led)
            led = slip(lit.pop() if lit else DARK)
            self.asked["where"] += 1
            self.clicks += led != question.guess
            interview.saw(led)
        else:
            self.asked[question.purpose] += 1
            expected = set(question.expected.tolist())
            if question.purpose == "dead":
                interview.confirm(self._true.present[question.expected].all())
            elif question.purpose == "run":
                interview.confirm(lit == expected)
            else:
                interview.confirm(lit == expected - self.dead)
        self.notices += [interview.notice] * bool(interview.notice)

    def finish(self, interview, most=5000):
        while not isinstance(interview.question, Finding):
            assert self.asked.total() < most, self.asked
            self.answer(interview)
        return interview.question
