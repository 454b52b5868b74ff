"""nextpnr's part of a build, and the size and speed of any design."""

import json
import re
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from amaranth import Elaboratable, Value

from ledsink.errors import InputError, ToolError
from ledsink.spi import MAX_SCK_HZ
from ledsink_boards.board import Board
from ledsink_boards.clocking import UNDIVIDED
from ledsink_boards.flow import yowasp
from ledsink_boards.flow.spi_timing import SCK_NET, SpiTiming, is_sck, spi_timing
from ledsink_boards.flow.synthesis import Goal, synthesise
from ledsink_boards.flow.tool_output import NextpnrOutput
from ledsink_boards.flow.yowasp import Progress, silent

_RESOURCES = {"LC": "logic cells", "RAM": "block RAMs", "SPRAM": "SPRAMs"}
_USAGE = re.compile(r"ICESTORM_(LC|RAM|SPRAM): +(\d+)/ *(\d+)")
# The annealer's first step takes well under a second, or with an unlucky seed never ends.
_SCATTERING = "initial placement placed"
_CROWDED = re.compile(
    rf"legal placement|Unable to place|[Ff]ailed to (place|route|expand)|{_SCATTERING}.*\s*\Z"
)
_REDUCE = (
    "reduce depth, lanes or the panel's size; switch features off with display.dimming = false, "
    'diagnosis.watch = false, diagnosis.sdo = false or link.kind = "none"; or use a larger board'
)


class CrowdedError(InputError):
    """There are cells enough, but the placer found no legal way to use them."""


@dataclass(frozen=True, kw_only=True)
class BuildReport:
    """What a placed design takes, and how fast nextpnr says that it can run: report.json."""

    logic_cells: int
    brams: int
    sprams: int
    clock_mhz: float
    fmax_mhz: float
    spi: SpiTiming | None = None

    @property
    def meets_timing(self) -> bool:
        return self.fmax_mhz >= self.clock_mhz and not self.misses_sck

    @property
    def misses_sck(self) -> bool:
        return self.spi is not None and self.spi.fmax_mhz < self.spi.sck_mhz

    @property
    def has_slow_pins(self) -> bool:
        """The SPI link works, but perhaps only with a slower SCK."""
        return self.spi is not None and self.spi.pins_mhz < self.spi.sck_mhz

    @property
    def spare(self) -> float:
        """By how much Fmax exceeds the clock, as a share of the clock."""
        return self.fmax_mhz / self.clock_mhz - 1


def place(
    board: Board,
    work: Path,
    *,
    clock_hz: float,
    seed: int,
    pins: dict[str, str] | None = None,
    progress: Progress = silent,
) -> BuildReport:
    """Turn `work`/top.json into top.asc and nextpnr.log, whether or not that meets timing.

    `pins` gives each port its pin. Raises InputError if the design does not fit the device.
    """
    device, log = board.device, work / "nextpnr.log"
    arguments = [f"--{device.name}", "--package", device.package, "--log", log.name]
    arguments += ["--json", "top.json", "--asc", "top.asc", "--report", "placed.json"]
    arguments += ["--freq", str(clock_hz / 1e6), "--timing-allow-fail", "--seed", str(seed)]
    has_spi = "spi_sck" in (pins or ())
    if pins is not None:
        lines = [f"set_io {port} {pin}\n" for port, pin in pins.items()]
        if has_spi:
            lines.append(f"set_frequency {SCK_NET} {MAX_SCK_HZ / 1e6:g}\n")
            arguments += ["--sdf", "top.sdf"]
        (work / "top.pcf").write_text("".join(lines), encoding="utf-8")
        arguments += ["--pcf", "top.pcf"]

    def run(*placer: str) -> None:
        try:
            yowasp.run(
                "nextpnr-ice40",
                *arguments,
                *placer,
                cwd=work,
                progress=progress,
                on_line=NextpnrOutput(progress, seed=seed, annealing="sa" in placer),
                hangs_after=_SCATTERING,
            )
        except ToolError:
            if log.exists():
                _explain_misfit(board, log.read_text(encoding="utf-8", errors="replace"))
            raise

    try:
        # On a device that is nine tenths full, the usual placer would try for minutes, in vain.
        run("--placer-heap-cell-placement-timeout", "1000")
    except CrowdedError:
        run("--placer", "sa")
    try:
        placed = json.loads((work / "placed.json").read_text(encoding="utf-8"))
    except ValueError:
        raise ToolError("nextpnr's report is cut short; check that the disk is not full") from None
    used = {name: entry["used"] for name, entry in placed["utilization"].items()}
    own = [clock for net, clock in placed["fmax"].items() if not (has_spi and is_sck(net))]
    fmax_mhz = min((clock["achieved"] for clock in own), default=None)
    if fmax_mhz is None:
        raise ToolError("nextpnr found no path from one register to another, so there is no Fmax")
    for net, clock in placed["fmax"].items():
        if UNDIVIDED in net and clock["achieved"] * 1e6 < board.oscillator.hz:
            raise InputError(
                f"the {board.device.name.upper()} can divide a clock of {clock['achieved']:.0f} "
                f"MHz at most, and {board.name}'s is {board.oscillator.hz / 1e6:g} MHz"
            )
    return BuildReport(
        logic_cells=used["ICESTORM_LC"],
        brams=used.get("ICESTORM_RAM", 0),
        sprams=used.get("ICESTORM_SPRAM", 0),
        clock_mhz=clock_hz / 1e6,
        fmax_mhz=int(fmax_mhz * 1000) / 1000,
        spi=spi_timing(placed, (work / "top.sdf").read_text(encoding="utf-8")) if has_spi else None,
    )


def _explain_misfit(board: Board, log: str) -> None:
    usage = {kind: (int(used), int(there)) for kind, used, there in _USAGE.findall(log)}
    for kind, (used, there) in usage.items():
        if used > there:
            raise InputError(
                f"the design needs {used:,} {_RESOURCES[kind]} and the {board.name} has "
                f"{there:,}; {_REDUCE}"
            )
    if "LC" in usage and _CROWDED.search(log):
        used, there = usage["LC"]
        raise CrowdedError(
            f"the design needs {used:,} of the {board.name}'s {there:,} logic cells, which is too "
            f"tight to place; {_REDUCE}"
        )


def measure(
    design: Elaboratable,
    board: Board,
    *,
    clock_hz: float,
    seeds: Iterable[int] = (1,),
    goal: Goal = "speed",
    ports: list[Value] | None = None,
    work: Path | None = None,
) -> list[BuildReport]:
    """Place a part of a design by itself, once for each seed, to learn its size and speed.

    `ports` defaults to the members of a component's signature. They are cut off after synthesis,
    so there may be more of them than pins, and paths through them are not timed. The tools' logs,
    with the critical path, are kept if `work` names a folder.
    """
    with tempfile.TemporaryDirectory(prefix="ledsink-") as scratch:
        folder = work or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        cut_off = "delete -port top/x:* top/w:clk top/w:rst %u %d"
        synthesise(design, board, folder, goal=goal, ports=ports, then=cut_off)
        return [place(board, folder, clock_hz=clock_hz, seed=seed) for seed in seeds]
