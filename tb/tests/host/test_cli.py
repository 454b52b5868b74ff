"""Never a traceback, whatever the computer lacks; and a failed write leaves the old files whole."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from ledsink_host.cli import main
from ledsink_host.commands import plan
from support.benches import ANY

resource = pytest.importorskip("resource")
PANEL = (
    '[driver]\npart = "STP08DP05"\ncurrent_ma = 20\n[panel]\nwidth = 8\nheight = 1\n'
    "[display]\ndepth = 2\nlsb_ns = 400\nspread = 1\n"
)


def ledsink(folder, *arguments, stdout=subprocess.PIPE, file_bytes=None, **env):
    (folder / "panel.toml").write_text(PANEL)

    def limit():
        if file_bytes:
            resource.setrlimit(resource.RLIMIT_FSIZE, (file_bytes, file_bytes))

    unset = ("LEDSINK_TRACEBACK", "PYTHONUNBUFFERED")
    done = subprocess.run(
        [sys.executable, "-B", "-m", "ledsink_host", *arguments],
        cwd=folder,
        env={name: value for name, value in os.environ.items() if name not in unset} | env,
        stdout=stdout,
        stderr=subprocess.PIPE,
        preexec_fn=limit,
    )
    assert b"Traceback" not in done.stderr and b"Exception" not in done.stderr, done.stderr
    return done


@pytest.mark.parametrize(
    ("encoding", "micro"), [("cp1252", "µs"), ("koi8-r", "us"), ("ascii", "us")]
)
def test_a_console_without_some_characters_gets_them_spelt_out(tmp_path, encoding, micro):
    done = ledsink(tmp_path, "plan", "panel.toml", PYTHONIOENCODING=encoding)
    said = done.stdout.decode(encoding)
    assert done.returncode == 0 and " ohm for 20 mA" in said and f" {micro} to shift" in said


def test_a_file_name_that_the_console_cannot_print(tmp_path):
    done = ledsink(tmp_path, "plan", "看板.toml", PYTHONIOENCODING="cp437")
    assert done.returncode == 2 and rb"\u770b\u677f.toml: no such file" in done.stderr


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("arguments", [["plan", "panel.toml"], ["--version"]])
def test_standard_output_on_a_full_disk(tmp_path, arguments):
    with Path("/dev/full").open("wb") as full:
        done = ledsink(tmp_path, *arguments, stdout=full)
    assert done.returncode == 2 and b"the disk is full" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "file_bytes"),
    [(["verilog", "--clock-mhz", "20"], 20_000), (["sim", "--sim", ANY], 20_000)],
    ids=["verilog", "sim"],
)
def test_outputs_that_cannot_be_written_leave_the_old_ones_whole(tmp_path, arguments, file_bytes):
    command = [*arguments, "panel.toml", "--out", "out"]
    assert ledsink(tmp_path, *command).returncode == 0
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    done = ledsink(tmp_path, *command, file_bytes=file_bytes)
    assert done.returncode == 2, done.stderr
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


def test_a_wrong_option_leaves_the_old_bitstream_in_place(tmp_path):
    (tmp_path / "top.bin").write_text("old")
    done = ledsink(tmp_path, "build", "panel.toml", "--board", "icestick", "--out", ".", "--invert")
    assert (done.returncode, (tmp_path / "top.bin").read_text()) == (2, "old")


@pytest.mark.parametrize(
    ("error", "said"),
    [
        (MemoryError(), "out of memory"),
        (ImportError("failed to map segment from shared object"), "free some memory"),
        (KeyError("x"), "internal error (KeyError: 'x')"),
    ],
)
def test_any_other_failure_is_a_message(monkeypatch, error, said):
    def fail(path):
        raise error

    monkeypatch.delenv("LEDSINK_TRACEBACK")
    monkeypatch.setattr(plan, "load_panel", fail)
    result = CliRunner().invoke(main, ["plan", "panel.toml"], catch_exceptions=False)
    assert result.exit_code == 2 and said in result.stderr
