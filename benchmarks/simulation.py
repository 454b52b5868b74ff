"""The speed of `ledsink sim` and of the virtual board, beside those of an earlier release.

Both are run through their command lines, and each once beforehand, so that nothing is compiled.
The release still converts its design to Verilog on every run, so `sim` is also timed without that.
Each version makes its own plan: the 64×64 panel has a clock of 28.125 MHz in the release and of
18.75 MHz now, so these are gains in time, and the gain in cycles a second is smaller.
"""

import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ledsink_host.client import Client

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "c22bb95"
FOLDERS = ("hdl", "tb", "boards", "host")
DRIVER = '[driver]\npart = "STP16DPS05"\n[panel]\n'
LARGE = 'width = 64\nheight = 64\ncolor = "rgb"\nlanes = 6\nscan = 32'
#: Each sign's keys and its number of LEDs.
SIGNS = {
    "16×8 mono": ("width = 16\nheight = 8", 128),
    "16×8 RGB": ('width = 16\nheight = 8\ncolor = "rgb"', 384),
}
SIM_RUNS = 5
#: Frames are sent for about this long.
STREAM_S = 5


@dataclass(frozen=True)
class Version:
    source: Path
    work: Path

    def start(self, *arguments: object) -> subprocess.Popen[bytes]:
        path = os.pathsep.join(str(self.source / folder) for folder in FOLDERS)
        env = os.environ | {"PYTHONPATH": path, "LEDSINK_CACHE": str(self.work / "cache")}
        # As after an installation, Python's own compiling is done once.
        env |= {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(self.work / "bytecode")}
        command = [sys.executable, "-m", "ledsink_host", *map(str, arguments)]
        pipe = subprocess.PIPE
        return subprocess.Popen(
            command, cwd=self.work, env=env, stdin=pipe, stdout=pipe, stderr=pipe
        )

    def seconds(self, *arguments: object, stdin: bytes = b"") -> float:
        began = time.perf_counter()
        with self.start(*arguments) as process:
            said = process.communicate(stdin)
        assert not process.returncode, said
        return time.perf_counter() - began

    def panel(self, keys: str) -> Path:
        (path := self.work / "panel.toml").write_text(DRIVER + keys)
        return path

    @contextmanager
    def virtual(self, keys: str, *options: str) -> Iterator[str]:
        with self.start("virtual", self.panel(keys), *options) as process:
            try:
                port = process.stdout.readline().decode().strip()
                assert port, process.stderr.read()
                yield port
            finally:
                process.terminate()
                said = process.communicate()
        assert not process.returncode, said


def checkout(folder: Path) -> Path:
    """The release's source, from this repository's history."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        sys.exit(f"{RELEASE} is not in this clone's history: {archive.stderr.decode().strip()}")
    folder.mkdir()
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    return folder


def sim_seconds(version: Version) -> tuple[float, float]:
    """The whole command, and the part from its first simulated stage on."""
    began = time.perf_counter()
    with version.start("sim", version.panel(LARGE), "--out", "sim") as process:
        said = [(time.perf_counter(), line) for line in process.stderr]
    ended = time.perf_counter()
    assert not process.returncode, said
    return ended - began, ended - next(at for at, line in said if b"sending the picture" in line)


def sim_times(*versions: Version) -> Iterator[dict[str, float]]:
    """The versions take turns, so that a machine whose speed drifts favours neither."""
    _, *rounds = ([sim_seconds(version) for version in versions] for _ in range(1 + SIM_RUNS))
    for runs in zip(*rounds, strict=True):
        whole, simulating = map(statistics.median, zip(*runs, strict=True))
        yield {
            "`sim`, 64×64 RGB, the whole command, s": whole,
            "`sim`, 64×64 RGB, from sending the picture on, s": simulating,
        }


def frames(count: int, leds: int) -> list[bytes]:
    noise = random.Random(count)
    return [noise.randbytes(leds) for _ in range(count)]


def client_fps(port: str, leds: int, count: int, *, wait: bool) -> float:
    with Client.open(port) as client:
        *first, last = frames(count, leds)
        began = time.perf_counter()
        for frame in first:
            client.show(frame, wait=wait)
        client.show(last, wait=True)
        return count / (time.perf_counter() - began)


def board_rates(version: Version, sign: str) -> dict[str, float]:
    keys, leds = SIGNS[sign]
    found = {}
    with version.virtual(keys) as port:
        count = max(8, round(STREAM_S * client_fps(port, leds, 5, wait=False)))
        for wait in False, True:
            found[f"{sign}, `wait={wait}`, frames/s"] = client_fps(port, leds, count, wait=wait)
        # The command's start is left out, by the time that it takes for one frame.
        show = partial(version.seconds, "show", "-", "--port", port)
        *_, one, all_of_them = (show(stdin=b"".join(frames(n, leds))) for n in (1, 1, 1 + count))
        found[f"{sign}, `show -`, frames/s"] = count / (all_of_them - one)
        with Client.open(port) as client:
            began = time.perf_counter()
            client.scan()
            found[f"{sign}, a scan, s"] = time.perf_counter() - began
    with version.virtual(keys, "--out", "light") as port:
        found[f"{sign}, with `--out`, frames/s"] = client_fps(port, leds, count, wait=False)
    return found


def print_rows(before: dict[str, float], after: dict[str, float]) -> None:
    for what, now in after.items():
        gain = now / before[what] if what.endswith("/s") else before[what] / now
        print(f"| {what} | {before[what]:.3g} | {now:.3g} | {gain:.1f} |", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory(prefix="ledsink-") as name:
        folder = Path(name)
        old = Version(checkout(folder / "release"), folder / "old")
        new = Version(ROOT, folder / "new")
        old.work.mkdir()
        new.work.mkdir()
        print(f"| | {RELEASE} | now | times as fast |\n|---|---|---|---|")
        print_rows(*sim_times(old, new))
        for sign in SIGNS:
            print_rows(board_rates(old, sign), board_rates(new, sign))


if __name__ == "__main__":
    main()
