"""From a plan to top.bin and report.json."""

import json
import shutil
import tempfile
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from ledsink.errors import InputError, ToolError
from ledsink.plan import Plan
from ledsink_boards.board import Board
from ledsink_boards.flash_pins import flash_ports
from ledsink_boards.flow import yowasp
from ledsink_boards.flow.placement import BuildReport, CrowdedError, place
from ledsink_boards.flow.synthesis import Goal, synthesise
from ledsink_boards.flow.yowasp import Progress, silent
from ledsink_boards.pinout import Pinout, chain_signals, load_pins
from ledsink_boards.top import Top

#: Tried in this order until one has `WANTED_SPARE`, so the same inputs give the same bitstream.
SEEDS = range(1, 9)
#: nextpnr's Fmax leaves out the clock's jitter, so a build looks for this much more than it needs.
WANTED_SPARE = 0.05
# Seeds move Fmax by a tenth or so. Further off than this, more of them only waste time.
_HOPELESS = 0.8
_RESULTS = ("top.bin", "report.json")
_PLACEMENT = ("top.asc", "nextpnr.log")
#: The command that ends every bitstream, and the byte of padding after it.
_WAKE_UP = bytes.fromhex("010600")
#: nextpnr lists the nets after all the configuration bits.
_NET_NAME = b"\n.sym "
_LOGS = ("yosys.log", "nextpnr.log")


def pinout_for(plan: Plan, board: Board, path: Path | None = None) -> Pinout:
    """The pins that `plan` needs, from `path` or the board's own file. Raises InputError."""
    panel = plan.panel
    signals = chain_signals(
        lanes=panel.layout.lanes, row_pins=plan.row_pins, sdo=panel.diagnosis.sdo, oe=panel.pins.oe
    )
    wired = board.using_flash() if plan.uses_flash else board
    pinout = load_pins(wired, signals, path, link=plan.target.link)
    flash_ports(plan, replace(board, spi=pinout.spi))
    return pinout


def set_aside(out: Path) -> None:
    """Add .old to the names of an earlier build's results, so that none is taken for new."""
    for name in _RESULTS:
        if (out / name).is_file():
            (out / name).replace(out / f"{name}.old")


def build(
    plan: Plan,
    board: Board,
    out: Path,
    *,
    pinout: Pinout | None = None,
    progress: Progress = silent,
) -> BuildReport:
    """Write report.json and the tools' logs to `out`, and top.bin if the report meets timing.

    An earlier build's results are set aside first, and deleted once there is a new top.bin.
    Raises InputError if the design does not fit, and ToolError if a tool is missing or fails.
    """
    set_aside(out)
    yowasp.require()
    pinout = pinout or pinout_for(plan, board)
    out.mkdir(parents=True, exist_ok=True)
    for name in _LOGS:
        (out / name).unlink(missing_ok=True)
    # Inside `out`, so that the finished files move into place in one step.
    with tempfile.TemporaryDirectory(prefix=".build-", dir=out) as folder:
        work = Path(folder)
        try:
            report = _implement(plan, board, pinout, work, progress)
        finally:
            for name in _LOGS:
                if (work / name).exists():
                    (work / name).replace(out / name)
        facts = {key: value for key, value in asdict(report).items() if value is not None}
        text = json.dumps(facts, indent=2) + "\n"
        (work / "report.json").write_text(text, encoding="utf-8")
        if report.meets_timing:
            progress("step 3 of 3: packing the bitstream")
            _pack(work)
            for name in _RESULTS:
                (work / name).replace(out / name)
                (out / f"{name}.old").unlink(missing_ok=True)
        else:
            (work / "report.json").replace(out / "report.json")
    return report


def _pack(work: Path) -> None:
    """Neither nextpnr nor icepack notices when its output cannot be written."""
    if _NET_NAME not in (work / "top.asc").read_bytes():
        raise ToolError("nextpnr wrote only part of its result; check that the disk is not full")
    yowasp.run("icepack", "top.asc", "top.bin", cwd=work)
    if not (work / "top.bin").read_bytes().endswith(_WAKE_UP):
        raise ToolError("icepack wrote only part of the bitstream; check that the disk is not full")


def _implement(
    plan: Plan, board: Board, pinout: Pinout, work: Path, progress: Progress
) -> BuildReport:
    """Synthesise for speed where that fits, and otherwise for size."""

    def attempt(goal: Goal) -> BuildReport:
        top = Top(plan, board, pinout)
        synthesise(top, board, work, goal=goal, ports=[], progress=progress)
        return _close_timing(board, work, plan.clock.hz, top.pins, progress)

    if not (board.device.tight and plan.target.linked):
        with suppress(InputError):
            return attempt("speed")
    return attempt("size")


def _merit(report: BuildReport) -> tuple[bool, bool, float]:
    return report.meets_timing, report.meets_timing and not report.has_slow_pins, report.fmax_mhz


def _close_timing(
    board: Board, work: Path, clock_hz: float, pins: dict[str, str], progress: Progress
) -> BuildReport:
    """The first placement with speed to spare, or else the best; with its own files."""
    best: BuildReport | None = None
    for seed in SEEDS:
        try:
            report = place(board, work, clock_hz=clock_hz, seed=seed, pins=pins, progress=progress)
        except CrowdedError:
            if best is None and seed == SEEDS[-1]:
                raise
            continue
        if best is None or _merit(report) > _merit(best):
            best = report
            for name in _PLACEMENT:
                shutil.copyfile(work / name, work / f"best-{name}")
        good = best.meets_timing and not best.has_slow_pins and best.spare >= WANTED_SPARE
        if good or best.fmax_mhz < _HOPELESS * best.clock_mhz:
            break
    assert best is not None
    for name in _PLACEMENT:
        (work / f"best-{name}").replace(work / name)
    return best
