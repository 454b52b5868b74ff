"""What a search ends with: the panel file's lines, a wiring table, and what was left dark."""

import csv
import io
import itertools
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ledsink.panel.arrangement import ceil_div
from ledsink.panel.layout import Indices, Layout, chip_at, driver_positions
from ledsink.panel.sections import Wiring
from ledsink.panel.values import spelled
from ledsink.wording import COLOR_NAMES, count
from ledsink_host.finder.probes import DARK, UNASKED, Probes

TABLE_FILE = "wiring.csv"
#: Under the same name it would make a browser rename the finished table, and be used in its place.
UNFINISHED_FILE = "wiring-so-far.csv"
_LISTED = 5


@dataclass(frozen=True, kw_only=True)
class Finding:
    #: For the panel file; empty if no LED was found.
    lines: str
    #: The text of `TABLE_FILE`, if the lines name it.
    table: str = ""
    #: The board's bitstream has this wiring already.
    unchanged: bool = False
    notes: tuple[str, ...] = ()


def built_in_finding(
    probes: Probes, color: str, wiring: Wiring, slots: Indices, seen: Indices
) -> Finding:
    """`slots` has the `Probes.slot` of each LED index, and `seen` the user's answers."""
    layout, lights = probes.layout, probes.lights(slots)
    lines, notes = _lines(layout, color, wiring, int((slots % layout.outputs).max()))
    if len(unlit := np.setdiff1d(np.arange(layout.count), lights)):
        notes.append(
            f"{_some_leds(probes, unlit)} could not be lit, because the present panel file has no "
            "LED on those outputs. Their wiring is a guess, so search again with the new bitstream."
        )
    if len(dark := np.sort(lights[(seen == DARK) & (lights >= 0)])):
        notes.append(
            f"{_some_leds(probes, dark)} gave no light, and may be dead. If the panel has gaps "
            "there instead, a scan will report them as faults. To avoid that, press Start again "
            "and then Skip to a table."
        )
        if probes.out_of_reach and not len(unlit):
            notes.append(_spare_outputs(probes))
    unchanged = np.array_equal(lights, probes.index) and not len(unlit)
    return Finding(lines=lines, unchanged=unchanged, notes=tuple(notes))


def table_finding(probes: Probes, lights: Indices, dead: Collection[int]) -> Finding:
    """`dead` are the probes whose LEDs were placed without being seen."""
    layout = probes.layout
    notes: list[str] = []
    lines = table = ""
    if (lights >= 0).any():
        color = "".join(layout.channels)
        last = int(probes.position.max())
        lines, notes = _lines(layout, color, Wiring(table=TABLE_FILE), last)
        table = table_text(probes, lights, dead)
    if dead:
        notes.append(
            f"{_some_leds(probes, lights[sorted(dead)])} did not light. The table has "
            f"{'it' if len(dead) == 1 else 'each'} as dead, on the output that fits the pattern."
        )
    if len(unlit := np.setdiff1d(np.arange(layout.count), lights)):
        notes += _never_lit(probes, lights, unlit)
    if probes.out_of_reach and (dead or len(unlit)):
        notes.append(_spare_outputs(probes))
    unchanged = np.array_equal(lights, probes.index)
    return Finding(lines=lines, table=table, unchanged=unchanged, notes=tuple(notes))


def table_text(probes: Probes, lights: Indices, dead: Collection[int] = ()) -> str:
    """A wiring table with a line for every probe, so that the rest can be filled in by hand."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["lane", "row", "chip", "output", "x", "y", "color", "note"])
    places = np.transpose(probes.place(lights)).tolist()
    for probe, (led, (x, y, channel)) in enumerate(zip(lights.tolist(), places, strict=True)):
        site = probes.site(probe)
        place = [x, y, probes.layout.channels[channel]] if led >= 0 else ["", "", ""]
        note = {DARK: "no light", UNASKED: "not tried yet"}.get(led, "dead" * (probe in dead))
        writer.writerow([site.lane, site.row, site.chip, site.output, *place, note])
    return text.getvalue()


def led_name(probes: Probes, led: int) -> str:
    x, y, channel = probes.place(np.array(led))
    color = COLOR_NAMES.get(probes.layout.channels[channel])
    return f"{x},{y}" + (f" {color}" if len(probes.layout.channels) > 1 else "")


def _lines(layout: Layout, color: str, wiring: Wiring, last: int) -> tuple[str, list[str]]:
    """The lines for a wiring whose highest position is `last`, and any note on them."""
    lines, notes = ["[panel]", f"color = {spelled(color)}"], []
    used, chips = int(chip_at(layout.parts, np.array(last))) + 1, len(layout.parts)
    # Different parts are listed one by one in [driver], which fixes their number.
    if used < chips and len(set(layout.parts)) == 1:
        lines.append(f"chips = {chips}")
        notes.append(
            f"The LEDs take up {count(used, 'chip')} of each lane, and the present panel file has "
            f"{chips}. If the panel has no spare chips, leave the line with chips out."
        )
    keys = wiring.model_dump(exclude_defaults=True)
    lines += ["", "[wiring]", *(f"{key} = {spelled(value)}" for key, value in keys.items())]
    if not keys:
        lines.append("# The default wiring needs no keys.")
    return "\n".join(lines) + "\n", notes


def _some_leds(probes: Probes, leds: Indices) -> str:
    names = [led_name(probes, led) for led in leds[:_LISTED]] + ["…"] * (len(leds) > _LISTED)
    return f"{count(len(leds), 'LED')} ({'; '.join(names)})"


def _never_lit(probes: Probes, lights: Indices, unlit: Indices) -> list[str]:
    notes = [
        f"{_some_leds(probes, unlit)} never lit, and the table has gaps there. That is right if "
        "the panel has no LEDs in those places."
    ]
    if dark := int((lights == DARK).sum()):
        notes.append(
            f"{count(dark, 'output')} gave no light. If a dead LED is on one, fill in its line of "
            "the table."
        )
    if silent := np.setdiff1d(probes.lane, probes.lane[lights >= 0]).tolist():
        notes.append(
            f"Nothing lit on lane {', '.join(map(str, silent))}. Check the cable. If the panel has "
            "fewer data inputs, lower [panel] lanes, build again and search again."
        )
    notes.append(
        "If the panel has more data inputs, multiplexed rows or chips than the panel file says, "
        "the missing LEDs may be on those. Correct [panel] lanes, scan or chips, build again and "
        "search again."
    )
    return notes


def _spare_outputs(probes: Probes) -> str:
    return (
        f"{count(probes.out_of_reach, 'output')} could not be lit, because the present panel file "
        "has no LED there, so an LED that did not light may be a good one on such an output. To "
        "find out, unless you have raised the height already, remove [wiring] and set height = "
        f"{_filling_height(probes.layout)} for now, with more chips if the build asks for them. "
        "Search again with that bitstream, and press Skip to a table at once. Then set the height "
        "back, and take any added chips out of the panel file and the table."
    )


def _filling_height(layout: Layout) -> int:
    """At which the default wiring has an LED on every output of every lane and row."""
    outputs = len(driver_positions(layout.parts))

    def fills(lines: int) -> bool:
        leds = lines * layout.width * len(layout.channels)
        return leds - (layout.lanes - 1) * ceil_div(leds, layout.lanes) >= outputs

    return layout.scan * next(filter(fills, itertools.count(ceil_div(layout.height, layout.scan))))
