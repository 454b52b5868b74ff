"""The docs' commands and the examples, run as a user would: from a wheel, in another folder."""

import gzip
import io
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import sysconfig
import time
import urllib.request
import venv
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from support.paths import ROOT

pytestmark = pytest.mark.slow


@pytest.fixture(scope="session")
def scripts(tmp_path_factory):
    """A venv with the wheel in it. It borrows the dependencies, but not this source tree."""
    home = tmp_path_factory.mktemp("installed") / "my venv"
    venv.create(home)
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run(
        [*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", home, ROOT], check=True
    )
    install = ["--python", home / "bin/python", "install", "--no-deps", *home.glob("*.whl")]
    subprocess.run([*pip, *install], check=True)
    (next(home.glob("lib/*/site-packages")) / "borrowed.pth").write_text(
        sysconfig.get_path("purelib")
    )
    return home / "bin"


@pytest.fixture
def start(scripts, tmp_path):
    """Starts a command in a folder that has only the examples, with no venv on the path."""
    for folder in "examples", "tb/tests/check/captures":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    tools = str(Path(sys.executable).parent)
    path = os.pathsep.join(entry for entry in os.get_exec_path() if entry != tools)
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def start(line):
        program, *arguments = shlex.split(line)
        return subprocess.Popen(
            [scripts / program, *arguments],
            cwd=tmp_path,
            env=env | {"PATH": path},
            stdout=subprocess.PIPE,
            text=True,
        )

    return start


def finish(process, status=0):
    output = process.communicate()[0]
    assert process.returncode == status, f"{process.args}\n{output}"
    return output


def blocks(page, kind):
    return re.findall(rf"^```{kind}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


def commands(page):
    return [line for block in blocks(page, "sh") for line in block.splitlines()]


def faults(file):
    return [(fault["x"], fault["y"]) for fault in json.loads(file.read_text())["faults"]]


@contextmanager
def virtual_board(start, line):
    """Gives a function that starts a command of the manual with this board's port."""
    with start(line.replace("--listen 7777", "")) as board:
        try:
            port = board.stdout.readline().strip()
            assert port.startswith("socket://127.0.0.1:")
            yield lambda command: start(command.replace("socket://127.0.0.1:7777", port))
        finally:
            board.send_signal(signal.SIGTERM)
    assert board.returncode == 0


def lit(file, width, height):
    """Which LEDs of a display.png are on."""
    with Image.open(file) as picture:
        cell = picture.width // width
        assert picture.size == (width * cell, height * cell)
        return np.asarray(picture.convert("L"))[cell // 2 :: cell, cell // 2 :: cell] > 127


def test_the_wheel_is_what_runs(start, scripts):
    where = finish(start("python -c 'import ledsink_boards; print(ledsink_boards.__file__)'"))
    assert where.startswith(str(scripts.parent))


def test_first_sign(start, tmp_path):
    (tmp_path / "sign.toml").write_text(blocks("docs/first-sign.md", "toml")[0])
    for line in commands("docs/first-sign.md"):
        finish(start(line))
    assert faults(tmp_path / "sim/faults.json") == [(3, 2)]
    assert (tmp_path / "board/top.bin").stat().st_size > 100_000
    finish(start("ledsink check sim/pins.vcd --part STP16DPS05 --chips 8"))


def test_the_virtual_board(start, tmp_path):
    virtual, show, scan = commands("docs/host.md")
    with virtual_board(start, virtual) as run:
        finish(run(show))
        finish(run(scan), status=1)
    assert faults(tmp_path / "report/faults.json") == [(3, 2)]


def test_the_page_and_all_its_files_are_in_the_wheel(start):
    virtual, _ = blocks("docs/page.md", "text")[0].splitlines()
    with start(virtual.replace("8080", "0")) as board:
        try:
            board.stdout.readline()
            url = board.stdout.readline().removeprefix("page on ").strip()
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            for file in (ROOT / "host/ledsink_host/web/static").iterdir():
                path = "" if file.name == "index.html" else f"static/{file.name}"
                with direct.open(url + path) as reply:
                    assert reply.read() == file.read_bytes()
        finally:
            board.send_signal(signal.SIGTERM)
    assert board.returncode == 0


def test_the_price_sign(start, tmp_path):
    virtual, show = commands("docs/text.md")
    with virtual_board(start, virtual) as run:
        finish(run(show))
    digits = lit(tmp_path / "virtual/display.png", 4, 8).T
    segments = ["".join(np.array(list("abcdefg."))[digit]) for digit in digits]
    assert segments == ["bc", "abdeg.", "acdfg", "abcdef"]


def drawn_by_pillow(text, font_name, size):
    packed = (ROOT / f"host/ledsink_host/text/fonts/{font_name}.bdf.gz").read_bytes()
    font = ImageFont.truetype(
        io.BytesIO(gzip.decompress(packed)), size, layout_engine=ImageFont.Layout.BASIC
    )
    image = Image.new("1", (size * len(text), size))
    ImageDraw.Draw(image).text((0, 0), text, 1, font)
    return np.asarray(image.crop(image.getbbox()))


def test_the_shop_sign_plays_with_no_host_and_remembers_a_fault(start, tmp_path):
    virtual, store, restart, log, build = commands("examples/shop/README.md")
    with virtual_board(start, virtual) as run:
        # At this speed a step is 17 columns, and the simulation gets through the text in seconds.
        assert "verified" in finish(run(store + " --speed 1000"))

    arguments = shlex.split(store)
    text = drawn_by_pillow(arguments[arguments.index("--text") + 1], "6x10", 10)
    strip = np.pad(text, ((0, 1), (32, 32)))
    expected = [strip[:, x : x + 32] for x in range(17, 32 + text.shape[1], 17)]
    with virtual_board(start, restart) as run:
        deadline = time.monotonic() + 400
        for number, frame in enumerate(expected):
            while not np.array_equal(lit(tmp_path / "shop/display.png", 32, 8), frame):
                assert time.monotonic() < deadline, f"step {number} never showed"
                time.sleep(0.05)
        assert "5,7: lane 1, chip 6, output 5" in finish(run(log))
    finish(start(build))
    report = json.loads((tmp_path / "shop/board/report.json").read_text())
    assert report["fmax_mhz"] >= report["clock_mhz"]


@pytest.mark.parametrize(
    "page", ["docs/boards.md", "docs/integration.md", "docs/waveforms.md", "examples/README.md"]
)
def test_the_commands_of_a_page(start, page):
    for line in commands(page):
        finish(start(line))
    for block in blocks(page, "console"):
        line, *shown = block.removeprefix("$ ").splitlines()
        said = start(line).communicate()[0]
        assert all(words.strip(" .…") in said for words in shown), said


@pytest.mark.parametrize(
    "example", sorted(path.parent.name for path in ROOT.glob("examples/*/picture.png"))
)
def test_an_example_simulates_and_builds(start, tmp_path, example):
    folder = f"examples/{example}"
    board, pins = "icebreaker", ""
    if (ROOT / folder / "board.toml").exists():
        board, pins = f"{folder}/board.toml", f"--pins {folder}/pins.pcf"
    files = f"{folder}/panel.toml --board {board} --image {folder}/picture.png --out out"
    assert "agree" in finish(start(f"ledsink sim {files}"))
    finish(start(f"ledsink build {files} {pins}"))
    report = json.loads((tmp_path / "out/report.json").read_text())
    assert report["fmax_mhz"] >= report["clock_mhz"]
