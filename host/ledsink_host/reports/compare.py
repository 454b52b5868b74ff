"""What has changed between an earlier faults.json and a new scan."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ledsink.errors import InputError
from ledsink.faultmap import JSON_FORMAT, FaultMap, wiring_fingerprint
from ledsink.panel.layout import Layout, channel_name
from ledsink.textfile import read_text
from ledsink.wording import COLOR_NAMES, count
from ledsink_host.reports.phrases import describe_led, findings

#: Room for the largest panel with every LED listed, in UTF-16.
_MAX_BYTES = 32 << 20
_MOST_LINES = 20
_BAD_LISTS = ("faults", "intermittent", "suspects")
_COLORS = (*COLOR_NAMES, "mono")

#: x, y, colour
LedKey = tuple[int, int, str]


@dataclass(frozen=True, kw_only=True)
class EarlierReport:
    """What a faults.json says of its panel. What the file leaves out is empty or None here."""

    path: Path
    #: The width and the height, by name.
    size: dict[str, int]
    colors: tuple[str, ...] | None
    fingerprint: str | None
    #: Each entry of each list, with its lane, chip and output by name.
    entries: list[tuple[LedKey, dict[str, int]]]
    #: No LED was tested, so the entries are the whole panel.
    lists_every_led: bool
    #: The faulty, intermittent and suspect LEDs.
    bad: set[LedKey]


class _ReportError(Exception):
    """Valid JSON that is no report."""


def load_report(path: Path) -> EarlierReport:
    """Read a faults.json. Raises InputError."""
    advice = "name a faults.json that `ledsink scan` or `ledsink sim` wrote"
    text = read_text(path, max_bytes=_MAX_BYTES)
    try:
        return _parse(path, json.loads(text, object_pairs_hook=_members))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not JSON ({error}); {advice}") from None
    except _ReportError as error:
        raise InputError(f"{path}: {error}; {advice}") from None


def _members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A JSON object. A repeated or respelt key must not hide a list or a check."""
    members = {}
    for spelling, value in pairs:
        if (key := spelling.strip().lower()) in members:
            raise _ReportError(f"the key {key!r:.40} comes twice")
        members[key] = value
    return members


def _parse(path: Path, report: Any) -> EarlierReport:
    if not isinstance(report, dict) or not {"format", "faults"} <= report.keys():
        raise _ReportError('it has no "format" or no "faults"')
    if (version := _whole(report["format"], '"format"')) != JSON_FORMAT:
        raise InputError(
            f"{path}: its format is {version!r:.20}, and this ledsink reads {JSON_FORMAT}"
        )
    lists = {key: list(_entries(report, key)) for key in (*_BAD_LISTS, "untested")}
    colors = fingerprint = None
    if "colors" in report:
        colors = tuple(_color(color, 'one of "colors"') for color in _list(report, "colors"))
    if "wiring" in report:
        fingerprint = str(report["wiring"]).strip().lower()
        if not re.fullmatch("[0-9a-f]{16}", fingerprint):
            raise _ReportError(f'"wiring" is {_quote(report["wiring"])}, not 16 hex digits')
    return EarlierReport(
        path=path,
        size={key: _whole(report[key], f'"{key}"') for key in ("width", "height") if key in report},
        colors=colors,
        fingerprint=fingerprint,
        entries=[entry for entries in lists.values() for entry in entries],
        lists_every_led=report.get("map") == "none" and bool(lists["untested"]),
        bad={led for key in _BAD_LISTS for led, _ in lists[key]},
    )


def _entries(report: dict[str, Any], key: str) -> Iterator[tuple[LedKey, dict[str, int]]]:
    for number, entry in enumerate(_list(report, key), 1):
        where = f'entry {number} of "{key}"'
        if not isinstance(entry, dict) or not {"x", "y", "color"} <= entry.keys():
            raise _ReportError(f"{where} needs an x, a y and a color")
        numbers = {
            name: _whole(entry[name], f"the {name} of {where}")
            for name in ("x", "y", "lane", "chip", "output")
            if name in entry
        }
        color = _color(entry["color"], f"the color of {where}")
        yield (numbers.pop("x"), numbers.pop("y"), color), numbers


def _list(report: dict[str, Any], key: str) -> list[Any]:
    if not isinstance(items := report.get(key, []), list):
        raise _ReportError(f'"{key}" is not a list')
    return items


def _whole(value: Any, what: str) -> int:
    # Python takes true for an int, and some tools write 3 as 3.0.
    if type(value) is int or (type(value) is float and value.is_integer()):
        return int(value)
    raise _ReportError(f"{what} is {_quote(value)}, not a whole number")


def _color(value: Any, what: str) -> str:
    if isinstance(value, str) and (name := channel_name(value)) in _COLORS:
        return name
    raise _ReportError(f"{what} is {_quote(value)}, not one of {', '.join(_COLORS)}")


def _quote(value: Any) -> str:
    return f"{json.dumps(value):.40}"


def check_same_panel(report: EarlierReport, layout: Layout) -> None:
    """Raise InputError, naming what differs, if the report is of another size or wiring."""
    if difference := _other_shape(report, layout) or _other_wiring(report, layout):
        raise InputError(
            f"{report.path}: this report is of another panel: {difference}. Name a report of "
            "this panel, or leave out --compare"
        )


def _other_shape(report: EarlierReport, layout: Layout) -> str:
    found = [
        f"its {name} is {theirs}, and the board's is {getattr(layout, name)}"
        for name, theirs in report.size.items()
        if theirs != getattr(layout, name)
    ]
    ours, colors = set(layout.channels), {color for (_, _, color), _ in report.entries}
    colors.update(report.colors or ())
    complete = report.colors is not None or (report.lists_every_led and layout.present.all())
    if colors - ours or (complete and colors != ours):
        named = ", ".join(sorted(colors, key=_COLORS.index)) or "none"
        found.append(
            f"its colours {'are' if complete else 'include'} {named}, and the board's are "
            + ", ".join(layout.channels)
        )
    return "; ".join(found)


def _other_wiring(report: EarlierReport, layout: Layout) -> str:
    moved: dict[int, str] = {}
    unlisted = layout.present.copy()
    for led, wired in report.entries:
        try:
            index = layout.index(*led)
        except InputError as error:
            return str(error)
        unlisted[index] = False
        site = layout.led(index)
        if any(getattr(site, name) != number for name, number in wired.items()):
            moved[index] = ", ".join(f"{name} {number}" for name, number in wired.items())
    if moved:
        index, theirs = min(moved.items())
        return (
            f"its wiring differs at {count(len(moved), 'listed LED')}; the board has "
            f"{describe_led(layout.led(index))}, where the report has {theirs}"
        )
    if report.lists_every_led and unlisted.any():
        site = layout.led(int(unlisted.argmax()))
        return f"its wiring has a gap where the board has {describe_led(site)}"
    if report.fingerprint not in (None, ours := wiring_fingerprint(layout)):
        return (
            f"its wiring has the fingerprint {report.fingerprint}, and the board's has {ours}, so "
            "some LED was added, removed or moved to another lane, row, chip or output"
        )
    return ""


def changes(before: set[LedKey], fault_map: FaultMap) -> str:
    """A count of what is new and what was mended, and the first of each.

    An LED counts as mended only if it has just been tested.
    """
    if fault_map.map != "current":
        return "No LED was tested, so nothing can be called new or mended."
    now = {(site.x, site.y, site.color) for _, site in findings(fault_map)}
    untested = {(site.x, site.y, site.color) for site in fault_map.untested}
    groups = {"new": now - before, "mended": before - now - untested, "untested": before & untested}
    totals = f"{len(groups['new']):,} new, {len(groups['mended']):,} mended"
    lines = [f"Since the earlier report: {totals}, {len(now & before):,} still bad."]
    for name, leds in groups.items():
        indices = sorted(fault_map.layout.index(*led) for led in leds)
        lines += [
            f"{name:<10}{describe_led(fault_map.layout.led(n))}" for n in indices[:_MOST_LINES]
        ]
        if len(leds) > _MOST_LINES:
            lines.append(f"{name:<10}{count(len(leds) - _MOST_LINES, 'more LED')}")
    return "\n".join(lines)
