"""show, sim and build make the same frame of a picture, and say the same about it."""

from contextlib import nullcontext
from itertools import islice
from types import SimpleNamespace

import pytest

from ledsink.errors import ToolError
from ledsink_host.commands import build, show, sim
from ledsink_tb import simulator
from support.picture_files import panel, picture
from support.virtualboard import ledsink

PANEL = '[driver]\npart = "STP16DPS05"\n[panel]\nwidth = 2\nheight = 1\n'
COMMANDS = {
    "show": "show --port none",
    "sim": "sim panel.toml --out out --image",
    "build": "build panel.toml --board icebreaker --out out --image",
}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Gives the frames that a command hands to the board, the simulator or the planner."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "panel.toml").write_text(PANEL)
    picture([[[0, 0, 0, 255], [0, 0, 0, 0]]]).save("logo.png")
    picture([[[255, 0, 0], [0, 0, 200]]]).save("colors.png")
    picture([[200, 0]]).save("film.gif", append_images=[picture([[0, 200]])])
    picture([[1, 0]]).save("night.gif", append_images=[picture([[0, 1]])])
    taken = []

    def stop_at(frames):
        taken.extend(map(list, frames))
        raise ToolError("far enough")

    board = SimpleNamespace(description=SimpleNamespace(resume_s=0), layout=panel(2, 1))
    board.link = SimpleNamespace(name="port", byte_s=0)
    monkeypatch.setattr(show.Client, "open", lambda *_, **__: nullcontext(board))
    monkeypatch.setattr(show, "play", lambda _, frames: stop_at(f for f, _ in islice(frames, 6)))
    monkeypatch.setattr(build, "plan_for_board", lambda *_, picture, **__: stop_at([picture]))
    monkeypatch.setattr(sim, "why_missing", lambda _: None)
    monkeypatch.setattr(sim, "system_verilog", lambda _: "")
    monkeypatch.setattr(simulator, "run", lambda *arguments, **_: stop_at([arguments[5]]))
    return lambda line, stdin=None: (taken, ledsink(*line.split(), status=2, stdin=stdin))


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("logo.png", [0, 0]),
        ("logo.png --invert --background 202020", [255, 32]),
        ("colors.png --mono brightest", [255, 200]),
    ],
)
def test_the_commands_behave_alike(run, command, arguments, expected):
    frames, said = run(f"{COMMANDS[command]} {arguments}")
    assert frames == [expected]
    assert ("warning: logo.png: the picture leaves the panel dark" in said) == (expected == [0, 0])


@pytest.mark.parametrize("command", COMMANDS)
def test_an_animation_plays_or_the_command_says_why_not(run, command):
    frames, said = run(f"{COMMANDS[command]} film.gif")
    plays = command == "show"
    assert frames == [[200, 0], [0, 200]][: 1 + plays]
    assert ("warning: film.gif: only the first frame" in said) != plays


def test_a_loop_warns_once(run):
    frames, said = run("show --port none night.gif --loop")
    assert (len(frames), said.count("warning")) == (6, 1)


@pytest.mark.parametrize(
    ("options", "raw", "expected"),
    [
        ("--invert", [0, 55], [255, 200]),
        ("--format rgb24 --invert", [0, 0, 0, 55, 55, 55], [255, 200]),
        ("--format rgb24 --mono brightest", [255, 0, 0, 0, 0, 200], [255, 200]),
    ],
)
def test_raw_frames(run, options, raw, expected):
    assert run(f"show - --port none {options}", bytes(raw))[0] == [expected]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("show --port none --pattern ramp --invert", "give its FILE"),
        ("show --port none - --background white", "leave out --background"),
        ("show --port none logo.png --background whit", "--background: 'whit' is not"),
        ("sim panel.toml --out out --mono brightest", "give --image"),
        ("build panel.toml --board icebreaker --out out --invert", "give --image"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(run, line, words):
    assert words in run(line)[1]
