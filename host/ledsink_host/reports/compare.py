"""What has changed between an earlier faults.json and a new scan."""

import json
from pathlib import Path

from ledsink.errors import InputError
from ledsink.faultmap import JSON_FORMAT, FaultMap
from ledsink.panel.layout import Layout, channel_name
from ledsink.textfile import read_text
from ledsink.wording import count
from ledsink_host.reports.phrases import describe_led, findings

#: Room for the largest panel with every LED listed, in UTF-16.
_MAX_BYTES = 32 << 20
_MOST_LINES = 20

#: x, y, colour
LedKey = tuple[int, int, str]


def load_bad_leds(path: Path) -> set[LedKey]:
    """The faulty, intermittent and suspect LEDs in a faults.json. Raises InputError."""
    advice = "name a faults.json that `ledsink scan` or `ledsink sim` wrote"
    text = read_text(path, max_bytes=_MAX_BYTES)
    try:
        report = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not JSON ({error}); {advice}") from None
    if not isinstance(report, dict) or not {"format", "faults"} <= report.keys():
        raise InputError(f'{path}: it has no "format" or no "faults"; {advice}')
    if report["format"] != JSON_FORMAT:
        raise InputError(
            f"{path}: its format is {report['format']!r:.20}, and this ledsink reads {JSON_FORMAT}"
        )
    leds = set()
    for key in ("faults", "intermittent", "suspects"):
        entries = report.get(key, [])
        if not isinstance(entries, list):
            raise InputError(f'{path}: "{key}" is not a list; {advice}')
        for number, entry in enumerate(entries, 1):
            match entry:
                case {"x": int(x), "y": int(y), "color": str(color)}:
                    leds.add((x, y, channel_name(color)))
                case _:
                    raise InputError(
                        f'{path}: entry {number} of "{key}" needs whole numbers for x and y, and a '
                        f"color; {advice}"
                    )
    return leds


def check_same_panel(path: Path, leds: set[LedKey], layout: Layout) -> None:
    """Raise InputError if `path` listed an LED that the panel lacks, which would seem mended."""
    for led in sorted(leds):
        try:
            layout.index(*led)
        except InputError as error:
            raise InputError(f"{path}: this report is of another panel: {error}") from None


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
