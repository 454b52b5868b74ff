"""Time and memory of `ledsink check` on long captures of a running display."""

import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

CHIPS = 8
PINS = ("clk", "le", "oe_n", "sdi", "sdo")


def _instants(edges: int) -> Iterator[tuple[int, tuple[int, ...]]]:
    """Random planes, each shifted while the last is lit. An edge is a whole CLK pulse."""
    noise = random.Random(0)
    now_ns, sdo = 0, 0
    for edge in range(1, edges + 1):
        sdi = noise.getrandbits(1)
        yield now_ns, (0, 0, 0, sdi, sdo)
        yield now_ns + 40, (1, 0, 0, sdi, sdo)
        now_ns, sdo = now_ns + 80, noise.getrandbits(1)
        if edge % (16 * CHIPS) == 0:
            yield now_ns, (0, 1, 1, sdi, sdo)
            yield now_ns + 40, (0, 0, 1, sdi, sdo)
            now_ns += 2000


def _write(folder: Path, edges: int) -> list[Path]:
    vcd, csv, fst = (folder / f"pins.{suffix}" for suffix in ("vcd", "csv", "fst"))
    with vcd.open("w") as dump, csv.open("w") as table:
        dump.write("$timescale 1 ns $end\n")
        dump.writelines(f"$var wire 1 {code} {pin} $end\n" for code, pin in enumerate(PINS))
        dump.write("$enddefinitions $end\n")
        table.write(f"Time [s],{','.join(PINS)}\n")
        last: tuple[int, ...] = (-1,) * len(PINS)
        for time_ns, levels in _instants(edges):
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
    options = ["--part", "STP16DPS05", "--chips", str(CHIPS), "--json"]
    start = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-m", "ledsink_host", "check", path, *options], stdout=subprocess.PIPE
    ) as process:
        assert process.stdout
        assert json.load(process.stdout)["violations"] == []
        usage = os.wait4(process.pid, 0)[2]
    per_megabyte = 1e6 if sys.platform == "darwin" else 1e3
    return time.perf_counter() - start, usage.ru_maxrss / per_megabyte


def main() -> None:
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
    main()
