#!/usr/bin/env python3
"""Make .venv with the pinned tools, and run nox sessions in it: `python3 bootstrap.py demo`."""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def call(*command: object, advice: str) -> None:
    if subprocess.call([str(word) for word in command], cwd=ROOT):
        sys.exit(f"bootstrap: {advice}")


def install() -> None:
    """Does nothing if .venv was made in this place, from these files."""
    recipe = [(ROOT / name).read_bytes() for name in ("requirements.lock", "pyproject.toml")]
    wanted = hashlib.sha256(repr((recipe, str(ROOT))).encode()).hexdigest()
    stamp = VENV / "made-from"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print("bootstrap: installing the tools in .venv, which takes about a minute", flush=True)
    no_venv = "Python could not make a venv; on Debian and Ubuntu, `apt install python3-venv`"
    call(sys.executable, "-m", "venv", "--clear", VENV, advice=no_venv)
    pip = (PYTHON, "-m", "pip", "install", "--quiet", "--no-deps", "--no-compile")
    failed = "pip failed, for the reason above; run this again when that is mended"
    call(*pip, "-r", "requirements.lock", advice=failed)
    call(*pip, "--no-build-isolation", "-e", ".", advice=failed)
    stamp.write_text(wanted)


def main() -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("bootstrap: ledsink needs Python 3.11 or later")
    install()
    arguments = sys.argv[1:] or ["--list"]
    sessions = [] if arguments[0].startswith("-") else ["-s"]
    command = [str(PYTHON), "-m", "nox", *sessions, *arguments]
    os.chdir(ROOT)
    if os.name == "posix":  # So that Ctrl-C and other signals are the session's to handle.
        os.execv(PYTHON, command)
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main())
