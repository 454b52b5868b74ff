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


@pytest.mark.slow
def test_the_flash_outlives_a_kill_and_plays_with_no_host(small_panel_file, tmp_path):
    panel, flash, gif = tmp_path / "panel.toml", tmp_path / "flash", tmp_path / "show.gif"
    panel.write_text(f"{small_panel_file.read_text()}[flash]\nshow = true\n")
    red, blue = (Image.new("RGB", (4, 2), color) for color in ("red", "blue"))
    red.save(gif, save_all=True, append_images=[blue], duration=200)
    with running("virtual", panel, "--flash", flash) as board:
        # display.png may skip a frame that is shown only once.
        ledsink("store", gif, "--loop", "--port", board.stdout.readline().strip())
        assert "another virtual board" in ledsink("virtual", panel, "--flash", flash, status=2)
        board.kill()

    def shows(color):
        with Image.open(tmp_path / "display.png") as image:
            return image.getpixel((image.width // 8,) * 2) == color

    with running("virtual", panel, "--flash", flash, "--out", tmp_path) as board:
        assert board.stdout.readline().startswith("socket://")
        wait_until(lambda: shows((255, 0, 0)))
        wait_until(lambda: shows((0, 0, 255)))
        board.terminate()
        assert board.wait(60) == 0


def test_leds_hang_where_the_other_file_puts_them(small_panel_file, tmp_path):
    other, dot = tmp_path / "other.toml", tmp_path / "dot.png"
    text = small_panel_file.read_text().replace('"rgb"', '"bgr"')
    other.write_text(f"{text}[wiring]\nmirror_x = true\n")
    picture = Image.new("RGB", (4, 2))
    picture.putpixel((0, 0), (255, 0, 0))
    picture.save(dot)
    options = ["--wired-as", other, "--fault", "open@1,1,r", "--out", tmp_path]
    with running("virtual", small_panel_file, *options) as board:
        port = board.stdout.readline().strip()
        ledsink("scan", "--port", port, "--out", tmp_path, status=1)
        ledsink("show", dot, "--port", port)
        board.terminate()
        assert board.wait(60) == 0
    [fault] = json.loads((tmp_path / "faults.json").read_text())["faults"]
    assert (fault["x"], fault["y"], fault["color"]) == (2, 1, "b")
    with Image.open(tmp_path / "display.png") as image:
        cell = image.width // 4
        line = [image.getpixel((x * cell + cell // 2, cell // 2)) for x in range(4)]
    assert line == [(0, 0, 0)] * 3 + [(0, 0, 255)]


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("width = 4", "width = 5", "width"),
        ('"rgb"', '"rg"', "color"),
        ("height = 2", "height = 2\nscan = 2", "scan"),
        ("height = 2", "height = 2\nchips = 3", "chips"),
    ],
)
def test_the_other_file_may_differ_only_in_its_wiring(small_panel_file, tmp_path, old, new, named):
    other = tmp_path / "other.toml"
    other.write_text(small_panel_file.read_text().replace(old, new))
    said = ledsink("virtual", small_panel_file, "--wired-as", other, status=2)
    assert "only the wiring may differ" in said
    assert named in said
