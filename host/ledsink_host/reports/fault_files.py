"""A fault map as files and as a table."""

import csv
import io
import json
import textwrap
from pathlib import Path

from ledsink.faultmap import FaultMap
from ledsink_host.atomic import png_bytes, replace_files
from ledsink_host.reports.fault_picture import draw_faults
from ledsink_host.reports.phrases import findings, headline, notes

_COLUMNS = ("x", "y", "color", "lane", "row", "chip", "output")
_TABLE_ROWS = 20


def write_report(fault_map: FaultMap, folder: Path) -> None:
    """Replace faults.json, faults.csv and faults.png in `folder`, which is made if need be.

    If any of them cannot be drawn or written, all three stay as they were.
    """
    replace_files(
        {
            folder / "faults.png": png_bytes(draw_faults(fault_map)),
            folder / "faults.csv": _csv(fault_map).encode(),
            folder / "faults.json": (json.dumps(fault_map.to_json(), indent=2) + "\n").encode(),
        }
    )


def summary(fault_map: FaultMap) -> str:
    """The verdict, the likely causes and a table of the first bad LEDs, with no final newline."""
    lines = [headline(fault_map)]
    lines += [textwrap.fill(note, 100, subsequent_indent="  ") for note in notes(fault_map)]
    if found := findings(fault_map):
        columns = [name for name in _COLUMNS if name != "row" or fault_map.layout.scan > 1]
        lines += ["", f"{'status':<12}" + "".join(f"{name:>7}" for name in columns)]
        for status, site in found[:_TABLE_ROWS]:
            lines.append(f"{status:<12}" + "".join(f"{getattr(site, n):>7}" for n in columns))
        if len(found) > _TABLE_ROWS:
            lines.append(f"and {len(found) - _TABLE_ROWS:,} more, which faults.csv lists")
    return "\n".join(lines)


def _csv(fault_map: FaultMap) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, ["status", *_COLUMNS, "note"])
    writer.writeheader()
    # Without these rows, the file of a broken chain could be empty, which reads as an all-clear.
    for lane in fault_map.broken_lanes:
        writer.writerow({"status": "chain-error", "lane": lane.lane, "note": lane.cause})
    stale = "from the last good scan" if fault_map.map == "last-good" else ""
    rows = [(status, site, stale) for status, site in findings(fault_map)]
    rows += [("untested", site, fault_map.untested_reason or "") for site in fault_map.untested]
    for status, site, note in rows:
        writer.writerow({"status": status, "note": note} | {n: getattr(site, n) for n in _COLUMNS})
    return text.getvalue()
