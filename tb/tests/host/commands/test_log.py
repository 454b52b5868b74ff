"""`ledsink log` on the virtual board."""

import json

import pytest
from click.testing import CliRunner

from ledsink_host.cli import main
from support.virtualboard import PANEL, ledsink, running

pytestmark = pytest.mark.verilator


def log(board, *options):
    result = CliRunner().invoke(main, ["log", "--port", board.stdout.readline().strip(), *options])
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.mark.slow
def test_a_fault_and_its_repair_outlive_the_board(tmp_path):
    panel = tmp_path / "panel.toml"
    panel.write_text(PANEL + "[flash]\nlog = true\n")
    command = "virtual", panel, "--flash", tmp_path / "flash.bin"
    with running(*command, "--fault", "open@3,1,g") as board:
        report = json.loads(log(board, "--json"))
    [[fault]] = [entry["faults"] for entry in report["entries"]]
    assert (report["format"], fault["x"], fault["y"], fault["color"]) == (1, 3, 1, "g")
    with running(*command) as board:
        text = log(board)
    assert [line.split(":")[0].split() for line in text.splitlines()[:4]] == [
        ["boot", "1,", "0"],
        ["failed", "3,1,g"],
        ["boot", "2,", "0"],
        ["mended", "3,1,g"],
    ]


def test_a_bitstream_with_no_log_says_how_to_get_one(good_board):
    assert "log = true" in ledsink("log", "--port", good_board.port, status=2)
