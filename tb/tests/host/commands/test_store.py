"""`ledsink store`, and what `status` and `plan` say of a stored show."""

import json
from importlib.resources import files

import pytest
from PIL import Image

from ledsink_host.client import Client, LinkError
from ledsink_host.progress import ProgressBar
from support.benches import panel_of
from support.flash_board import SHOW, FlashBoard, play, reader_of
from support.show_bench import pictures, show_by_the_manual
from support.virtualboard import PANEL, ledsink

LAYOUT = panel_of(width=4, height=2, color="rgb").layout
SHAPE = {"lines": 2, "line_bytes": 12}
A, B = pictures(2)
OLD = show_by_the_manual([(B, 7)])
STORE = "store", "--port", "model"


@pytest.fixture
def plug_in(monkeypatch):
    def plug_in(layout=LAYOUT, show=OLD, **described):
        board = FlashBoard(layout, **described)
        board.array.program(SHOW, show)
        monkeypatch.setattr(Client, "open", lambda *_, **__: board.connect())
        return board

    return plug_in


def animation(path, duration=(40, 250), **options):
    first, second = (Image.frombytes("RGB", (4, 2), frame) for frame in (A, B))
    first.save(path, save_all=True, append_images=[second], duration=list(duration), **options)
    return path


@pytest.mark.parametrize(
    ("name", "saved", "options", "plays"),
    [
        ("a.gif", {}, [], 0),
        ("a.gif", {"loop": 0}, ["--once"], 1),
        ("a.gif", {"loop": 2}, [], 3),
        ("a.png", {"loop": 2}, [], 2),
        ("a.png", {"loop": 1}, ["--loop"], 0),
    ],
)
def test_an_animation_keeps_its_frames_and_times(plug_in, tmp_path, name, saved, options, plays):
    board = plug_in()
    output = ledsink(*STORE, animation(tmp_path / name, **saved), *options)
    assert play(board.read, **SHAPE) == ([(A, 400), (B, 2500)] * (plays or 1), not plays)
    assert "100%" in output and "stored and verified: 2 frames in 0.29 s" in output
    assert "warning" not in output and "\r" not in output


def test_writing_and_verifying_share_one_bar(plug_in, tmp_path, monkeypatch):
    told = []
    monkeypatch.setattr(ProgressBar, "update", lambda _, *news: told.append(news))
    plug_in()
    ledsink(*STORE, animation(tmp_path / "a.gif"))
    assert list(dict.fromkeys(told)) == [
        *[("connecting",), ("erasing", 0), ("erasing", 1)],
        *[("writing", 0), ("writing", 0.5), ("verifying", 0.5), ("verifying", 1)],
    ]


def test_text_scrolls_from_one_strip(plug_in):
    board = plug_in(panel_of(width=16, height=8).layout)
    output = ledsink(*STORE, "--text", "Open", "--scroll", "--speed", "10")
    assert "replaces a foreign show, which is for another panel (4x2 rgb)" in output
    frames, loops = play(board.read, lines=8, line_bytes=16)
    assert loops and {ticks for _, ticks in frames} == {1000} and any(frames[15][0])
    assert frames[15][0][1:16] == frames[16][0][:15]


def test_a_show_that_is_too_fast_draws_a_warning(plug_in, tmp_path):
    plug_in(playback_fps=20)
    assert "up to 25 frames a second" in ledsink(*STORE, animation(tmp_path / "a.png"))


def test_a_refusal_changes_nothing(plug_in, tmp_path):
    board, file = plug_in(flash_bytes=SHOW + 99), animation(tmp_path / "a.gif")
    (cut := tmp_path / "cut.gif").write_bytes(file.read_bytes()[:-30])
    assert "room for 99 bytes" in ledsink(*STORE, file, status=2)
    assert "cut.gif" in ledsink(*STORE, cut, status=2)
    assert "cannot be stored" in ledsink(*STORE, "--clock", status=2)
    removals = [file, "--remove"], ["--remove", "--invert"]
    for arguments in [], *removals, [file, "--out", tmp_path / "x"]:
        assert "Usage" in ledsink(*STORE, *arguments, status=2)
    assert board.changes == 0
    plug_in(flash_show=False)
    assert "[flash] show = true" in ledsink(*STORE, file, status=2)


def test_a_worn_flash_is_left_with_no_show(plug_in, tmp_path):
    board = plug_in()
    board.after_change = lambda: board.array.program(SHOW + 60, b"\0")
    assert "byte 60 " in ledsink(*STORE, animation(tmp_path / "a.gif"), status=1)
    assert play(board.read, **SHAPE) is None


@pytest.mark.parametrize(("cut", "status"), [(KeyboardInterrupt(), 130), (LinkError("gone"), 2)])
def test_a_store_that_is_cut_short_says_what_is_left(plug_in, tmp_path, cut, status):
    def after_change():
        raise cut

    plug_in().after_change = after_change
    assert "may have no show" in ledsink(*STORE, animation(tmp_path / "a.gif"), status=status)


def test_status_and_removal(plug_in):
    board = plug_in()
    assert "1 frame stored, in 66 bytes; playing" in ledsink("status", "--port", "model")
    board.player = 3
    assert "plays again 10 s after" in ledsink("status", "--port", "model")
    assert "removed" in ledsink(*STORE, "--remove")
    assert board.frame == bytes(24)
    assert "none is stored" in ledsink("status", "--port", "model")
    plug_in(show=show_by_the_manual([(A, 1)], version=2))
    assert "foreign: it is in format 2" in ledsink("status", "--port", "model")


def test_a_board_with_no_link_gets_a_file(tmp_path):
    (panel := tmp_path / "panel.toml").write_text(PANEL)
    arguments = "store", animation(tmp_path / "a.gif"), "--panel", panel, "--out"
    out = tmp_path / "show.bin"
    assert "show = true" in ledsink(*arguments, out, status=2)
    panel.write_text(PANEL + '[link]\nkind = "none"\n[flash]\nshow = true\n')
    assert "one of the inputs" in ledsink(*arguments, panel, status=2)
    address = int(ledsink(*arguments, out).split()[-1], 0)
    assert play(reader_of(out.read_bytes()), **SHAPE) == ([(A, 400), (B, 2500)], True)
    # The show's part runs to the end of the iCEBreaker's 16 MiB.
    assert json.loads(ledsink("plan", panel, "--json"))["show_bytes"] == (16 << 20) - address


def test_the_file_never_replaces_a_wiring_table_or_a_board_file(tmp_path):
    (table := tmp_path / "digits.csv").write_text("chip,output,digit,segment\n0,0,0,b\n0,1,0,c\n")
    (panel := tmp_path / "panel.toml").write_text(
        '[driver]\npart = "STP16DPS05"\n[panel]\nwidth = 1\nheight = 1\n'
        '[wiring]\ntable = "digits.csv"\n[flash]\nshow = true\n'
    )
    builtin = files("ledsink_boards") / "builtin/icebreaker.toml"
    (board := tmp_path / "mine.toml").write_bytes(builtin.read_bytes())
    for out in table, board:
        arguments = "--text", "1", "--panel", panel, "--board", board, "--out", out
        assert "one of the inputs" in ledsink("store", *arguments, status=2)
