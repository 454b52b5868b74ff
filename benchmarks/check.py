"""Time and memory of `ledsink check` on long captures of a running display, and on long chains."""

import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from ledsink.parts import MAX_CHIPS, find_part
from ledsink_tb.check import check_capture

PART = find_part("STP16DPS05")
CHIPS = 8
PINS = ("clk", "le", "oe_n", "sdi", "sdo")
DRIVERS = ("plain", "PWM on OE", "LE held high")


def _instants(edges: int, chips: int, driver: str) -> Iterator[tuple[int, tuple[int, ...]]]:
    """Random planes, each shifted while the last is lit. An edge is a whole CLK pulse."""
    noise = random.Random(0)
    width = PART.outputs * chips
    register = deque([0] * width, maxlen=width)
    now_ns, sdo, le = 0, 0, int(driver == "LE held high")
    for edge in range(1, edges + 1):
        sdi = noise.getrandbits(1)
        oe_n = edge >> 2 & 1 if driver == "PWM on OE" else 0
        yield now_ns, (0, le, oe_n, sdi, sdo)
        yield now_ns + 40, (1, le, oe_n, sdi, sdo)
        register.append(sdi)
        now_ns, sdo = now_ns + 80, register[0]
        if edge % width == 0 and not le:
            yield now_ns, (0, 1, 1, sdi, sdo)
            yield now_ns + 40, (0, 0, 1, sdi, sdo)
            now_ns += 2000


def _write(folder: Path, edges: int, chips: int = CHIPS, driver: str = "plain") -> list[Path]:
    vcd, csv, fst = (folder / f"pins.{suffix}" for suffix in ("vcd", "csv", "fst"))
    with vcd.open("w") as dump, csv.open("w") as table:
        dump.write("$timescale 1 ns $end\n")
        dump.writelines(f"$var wire 1 {code} {pin} $end\n" for code, pin in enumerate(PINS))
        dump.write("$enddefinitions $end\n")
        table.write(f"Time [s],{','.join(PINS)}\n")
        last: tuple[int, ...] = (-1,) * len(PINS)
        for time_ns, levels in _instants(edges, chips, driver):
            changes = (f"{new}{code}\n" for code, new in enumerate(levels) if new != last[code])
            dump.write(f"#{time_ns}\n{''.join(changes)}")
            table.write(f"{time_ns / 1e9:.9f},{','.join(map(str, levels))}\n")
            last = levels
    if not shutil.which("vcd2fst"):
        return [vcd, csv]
    subprocess.run(["vcd2fst", vcd, fst], check=True, capture_output=True)
    return [vcd, csv, fst]


def _check(path: Path) -> tuple[float, float]:
    """Seconds from start to exit, and the peak resident megabytes of the largest process."""
    options = ["--part", PART.name, "--chips", str(CHIPS), "--json"]
    start = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-m", "ledsink_host", "check", path, *options], stdout=subprocess.PIPE
    ) as process:
        assert process.stdout
        assert json.load(process.stdout)["violations"] == []
        usage = os.wait4(process.pid, 0)[2]
    per_megabyte = 1e6 if sys.platform == "darwin" else 1e3
    return time.perf_counter() - start, usage.ru_maxrss / per_megabyte


def _edge_us(chips: int, driver: str) -> float:
    """The CPU time of one more edge: the difference between a long capture and a short one."""
    lengths, seconds = (70_000, 270_000), []
    for edges in lengths:
        with tempfile.TemporaryDirectory() as folder:
            path = _write(Path(folder), edges, chips, driver)[0]
            start = time.process_time()
            check_capture(path, [PART] * chips, count_light=False)
            seconds.append(time.process_time() - start)
    return 1e6 * (seconds[1] - seconds[0]) / (lengths[1] - lengths[0])


def chain_lengths() -> None:
    lengths = (CHIPS, 256, MAX_CHIPS)
    print("| driver |", *(f"us an edge, {chips:,} chips |" for chips in lengths))
    print("|---" * (len(lengths) + 1) + "|")
    for driver in DRIVERS:
        print(f"| {driver} |", *(f"{_edge_us(chips, driver):.1f} |" for chips in lengths))


def capture_lengths() -> None:
    print("| format | rising CLK edges | file, MB | time, s | peak memory, MB |")
    print("|---|---|---|---|---|")
    for edges in (100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as folder:
            for path in _write(Path(folder), edges):
                seconds, megabytes = _check(path)
                print(
                    f"| {path.suffix[1:].upper()} | {edges:,} | {path.stat().st_size / 1e6:.1f} "
                    f"| {seconds:.1f} | {megabytes:.0f} |"
                )


if __name__ == "__main__":
    capture_lengths()
    print()
    chain_lengths()
