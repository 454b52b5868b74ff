"""`ledsink virtual` as a process."""

import json
import os
import signal
import socket
import subprocess

import pytest
from PIL import Image

from support.virtualboard import ledsink, running, wait_until

pytestmark = pytest.mark.verilator


def group_has_ended(leader):
    table = subprocess.check_output(["ps", "-A", "-o", "pgid=", "-o", "stat="], text=True)
    rows = map(str.split, table.splitlines())
    return not any(int(group) == leader and not state.startswith("Z") for group, state in rows)


def test_a_broken_chain_still_shows_and_its_light_is_saved(small_panel_file, tmp_path):
    options = ["--break", "sdo-high", "--fault", "open@0,1,g", "--out", tmp_path]
    with running("virtual", small_panel_file, *options) as board:
        port = board.stdout.readline().strip()
        assert "stuck high" in ledsink("scan", "--port", port, "--out", tmp_path, status=1)
        assert json.loads((tmp_path / "faults.json").read_text())["state"] == "chain-error"
        ledsink("show", "--pattern", "bars", "--port", port)
        os.killpg(board.pid, signal.SIGINT)  # As a terminal does.
        assert board.wait(60) == 0
        assert group_has_ended(board.pid)
    with Image.open(tmp_path / "display.png") as image:
        cell = image.width // 4
        line = [image.getpixel((x * cell + cell // 2, cell + cell // 2)) for x in range(4)]
    assert line == [(255, 0, 255), (0, 255, 255), (255, 0, 255), (0, 0, 255)]


def test_killing_it_leaves_no_simulator(small_panel_file):
    with running("virtual", small_panel_file) as board:
        assert board.stdout.readline().startswith("socket://127.0.0.1:")
        board.kill()
    wait_until(lambda: group_has_ended(board.pid))


def test_a_port_in_use_is_refused_before_the_build(small_panel_file):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        said = ledsink("virtual", small_panel_file, "--listen", taken.getsockname()[1], status=2)
    assert "choose another port" in said
