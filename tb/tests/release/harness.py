"""Runs the `ledsink` command of today or of the release, and looks at what it wrote."""

import contextlib
import json
import os
import pkgutil
import signal
import subprocess
import sys
import time
import tomllib
from pathlib import Path

from click.testing import CliRunner
from PIL import Image

RELEASE = "c22bb952db6b0a5e29cde97db1d3c1554c25c801"
ROOT = Path(__file__).resolve().parents[3]
FROZEN = Path(__file__).with_name("frozen")
BOARD = FROZEN / "board.toml"
#: JSON has one kind of number, so a float may be written as a whole number.
NUMBER = (int, float)
NULL = type(None)

_LAUNCH = """
import importlib.util, pathlib, pkgutil, sys
entry, home = sys.argv.pop(1), sys.argv.pop(1)
if home:
    for name in "ledsink", "ledsink_tb", "ledsink_boards", "ledsink_host":
        origin = importlib.util.find_spec(name).origin
        if not pathlib.Path(origin).is_relative_to(home):
            print(f"{origin} is not the released code", file=sys.stderr)
            sys.exit(99)
sys.argv[0] = "ledsink"
sys.exit(pkgutil.resolve_name(entry)())
"""


def _entry_point(root):
    project = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return project["scripts"]["ledsink"]


def main_command():
    return pkgutil.resolve_name(_entry_point(ROOT))


def ledsink(*arguments, status=0):
    """The standard output of today's command, run in this process."""
    result = CliRunner().invoke(main_command(), [*map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.stdout


class Tree:
    """A checkout whose command runs in a process of its own.

    With `path`, each process first makes sure that it imports the packages from `root`.
    """

    def __init__(self, root, path=()):
        home = str(root) if path else ""
        self._command = [sys.executable, "-P", "-c", _LAUNCH, _entry_point(root), home]
        self._env = dict(os.environ)
        if path:
            self._env["PYTHONPATH"] = os.pathsep.join(str(root / folder) for folder in path)

    def run(self, *arguments, status=0, stdin=b""):
        command = [*self._command, *map(str, arguments)]
        done = subprocess.run(command, env=self._env, input=stdin, capture_output=True)
        assert done.returncode == status, (done.stdout + done.stderr).decode(errors="replace")
        return done.stdout.decode()

    @contextlib.contextmanager
    def running(self, *arguments):
        """Gives the standard output of a command that must end with status 0 at SIGTERM."""
        command = [*self._command, *map(str, arguments)]
        with subprocess.Popen(command, env=self._env, stdout=subprocess.PIPE, text=True) as process:
            try:
                yield process.stdout
                process.send_signal(signal.SIGTERM)
                assert process.wait(60) == 0
            finally:
                process.kill()

    @contextlib.contextmanager
    def virtual(self, *options):
        """Gives the port of a virtual board with frozen/board.toml."""
        with self.running("virtual", BOARD, *options) as output:
            port = output.readline().strip()
            assert port.startswith("socket://127.0.0.1:")
            yield port


def eventually(look, expected):
    deadline = time.monotonic() + 60
    while (seen := look()) != expected:
        assert time.monotonic() < deadline, f"{seen} is not {expected}"
        time.sleep(0.05)


def assert_shape(value, shape, where="$"):
    """A dict is the keys that must be there, a list holds its items' shape, and else a type."""
    if isinstance(shape, dict):
        assert isinstance(value, dict), where
        for key, inner in shape.items():
            assert key in value, f"{where}.{key} is gone"
            assert_shape(value[key], inner, f"{where}.{key}")
    elif isinstance(shape, list):
        assert isinstance(value, list), where
        for item in value:
            assert_shape(item, shape[0], f"{where}[]")
    else:
        assert type(value) in (shape if isinstance(shape, tuple) else (shape,)), (where, value)


def assert_holds(mapping, expected):
    assert {key: mapping[key] for key in expected if key in mapping} == expected, mapping


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def sites(entries):
    return sorted(
        tuple(entry[key] for key in ("x", "y", "color", "lane", "chip", "output"))
        for entry in entries
    )


def lit(path):
    """Which LEDs of frozen/board.toml are bright in a display.png, as a frame of 0 and 255."""
    with Image.open(path) as image:
        rgb = image.convert("RGB")
    centres = [(rgb.width * x // 4, rgb.height * y // 4) for y in (1, 3) for x in (1, 3)]
    return bytes(255 * (level > 127) for centre in centres for level in rgb.getpixel(centre))
