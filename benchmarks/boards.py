"""Cells, RAM and Fmax of the whole design on each board, from `ledsink build`'s own flow."""

import tempfile
from pathlib import Path

from ledsink.errors import InputError
from ledsink.panel import Panel
from ledsink_boards import BOARDS, flow
from ledsink_host.commands._shared.planning import plan_for_board

_RGB = {"color": "rgb", "lanes": 6, "scan": 32}
_SIGN = {"width": 16, "height": 8}
_WIRINGS: tuple[tuple[str, dict[str, object], dict[str, object]], ...] = (
    ("", {}, {}),
    (", row codes and `row_off`", {"row_codes": [8, 9, 10, 11, 4, 5, 6, 7], "row_off": 12}, {}),
    (
        ", rows in the chain",
        {"row_select": "chain"},
        {"driver": {"part": ["74HC595", "STP16DPS05"]}},
    ),
    (", OE tied low", {}, {"pins": {"oe": False}}),
)
#: (name, [panel], format, other sections, boards). The part is the STP16DPS05, with diagnosis.
CASES = (
    ("16×8 mono, format 1", _SIGN, 1, {}, ("icebreaker", "icestick")),
    ("16×8 mono, format 2", _SIGN, 2, {}, tuple(BOARDS)),
    ("16×8 mono, format 2, no link", _SIGN, 2, {"link": {"kind": "none"}}, ("icestick",)),
    ("16×8 mono, format 1, SPI", _SIGN, 1, {"link": {"kind": "spi"}}, ("icebreaker", "icestick")),
    *(
        (f"16×8 mono, 1:8, format 1{name}", _SIGN | {"scan": 8} | rows, 1, more, ("icebreaker",))
        for name, rows, more in _WIRINGS
    ),
    (
        "32×16 RGB, 1:8, format 2",
        {"width": 32, "height": 16, **_RGB, "scan": 8},
        2,
        {},
        ("icebreaker", "ice40_hx8k_b_evn", "tinyfpga_bx"),
    ),
    *(
        (
            f"128×64 RGB, 1:32, 10 planes{name}",
            {"width": 128, "height": 64, **_RGB},
            1,
            {"display": {"depth": 10}, "link": link},
            ("icebreaker",),
        )
        for name, link in (("", {}), (", 6 Mbaud", {"baud": 6_000_000}), (", SPI", {"kind": "spi"}))
    ),
    (
        "128×64 RGB, 1:32, 10 planes, SPI, show and log",
        {"width": 128, "height": 64, **_RGB},
        1,
        {"display": {"depth": 10}, "link": {"kind": "spi"}, "flash": {"show": True, "log": True}},
        ("icebreaker",),
    ),
)


def _figures(panel: Panel, board_name: str) -> list[str]:
    board = BOARDS[board_name]
    try:
        with tempfile.TemporaryDirectory() as out:
            report = flow.build(plan_for_board(panel, board), board, Path(out))
    except InputError as error:
        return [f"does not fit: {error}", "", "", "", ""]
    return [
        f"{report.logic_cells:,}",
        f"{report.brams} of {board.device.brams}",
        f"{report.sprams} of {board.device.family.sprams}",
        f"{report.clock_mhz:g}",
        f"{report.fmax_mhz:.1f}"
        + (f" (SCK: {report.spi.fmax_mhz:.1f})" if report.spi else "")
        + ("" if report.meets_timing else " (missed)"),
    ]


def main() -> None:
    print("| panel | board | logic cells | block RAMs | SPRAMs | clock, MHz | Fmax, MHz |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for name, geometry, version, sections, boards in CASES:
        panel = Panel.from_dict(
            {
                "format": version,
                "driver": {"part": "STP16DPS05"},
                "panel": geometry,
                **sections,
            }
        )
        for board in boards:
            print(f"| {name} | {board} | {' | '.join(_figures(panel, board))} |", flush=True)


if __name__ == "__main__":
    main()
