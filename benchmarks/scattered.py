"""Cells, RAM and Fmax of signs whose LEDs are at random places, on an iCEBreaker with diagnosis."""

import json
import random
import tempfile
from pathlib import Path

from ledsink.panel import Panel
from ledsink_boards import BOARDS, flow
from ledsink_host.commands._shared.planning import plan_for_board

#: (pixels, side of the box, color, format)
CASES = (
    (500, 100, "mono", 1),
    (500, 100, "mono", 2),
    (500, 100, "rgb", 2),
    (2500, 50, "mono", 1),
    (2500, 50, "mono", 2),
    (2500, 50, "rgb", 2),
)


def _panel(folder: Path, pixels: int, side: int, color: str, version: int) -> Panel:
    entries = [*range(pixels)] + [-1] * (side * side - pixels)
    random.Random(0).shuffle(entries)
    (folder / "ledmap.json").write_text(json.dumps({"map": entries}))
    sections = {
        "format": version,
        "driver": {"part": "STP16DPS05"},
        "panel": {"width": side, "height": side, "color": color},
        "wiring": {"table": "ledmap.json"},
    }
    return Panel.from_dict(sections, folder=folder)


def main() -> None:
    board = BOARDS["icebreaker"]
    print("| sign | format | depth | logic cells | block RAMs | clock, MHz | Fmax, MHz |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for pixels, side, color, version in CASES:
        with tempfile.TemporaryDirectory() as out:
            plan = plan_for_board(_panel(Path(out), pixels, side, color, version), board)
            report = flow.build(plan, board, Path(out))
        print(
            f"| {pixels:,} {color.replace('rgb', 'RGB')} pixels on {side}×{side} "
            f"| {version} | {plan.panel.display.depth} | {report.logic_cells:,} | {report.brams} "
            f"| {report.clock_mhz:g} "
            f"| {report.fmax_mhz:.1f}{'' if report.meets_timing else ' (missed)'} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
