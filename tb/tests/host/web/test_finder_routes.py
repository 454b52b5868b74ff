"""The finder's routes, in front of a model board whose frames a simulated user looks at."""

import base64
import contextlib
from collections import Counter

import numpy as np
import pytest

from ledsink import registers as reg
from ledsink.panelfile import load_panel
from ledsink_host.flash.show_store import store_show
from ledsink_host.web.sign import VirtualSign
from ledsink_tb.model import Led
from support.page import model_page
from support.paths import ROOT
from support.virtualboard import wait_until
from support.wiring_user import User, layout_of, panel_file, pasted, shuffled, wires

GUESS = panel_file(4, 2, color="rg")
TRUE = panel_file(4, 2, color="gr", wiring={"serpentine": True, "mirror_y": True})


class Search:
    def __init__(self, page, true=None, saved=""):
        self.page, self.user = page, User(layout_of(GUESS), true or layout_of(TRUE))
        self.view = page.request("POST", "finder/start", saved).json

    def post(self, action, **fields):
        reply = self.page.post(f"finder/{action}", {"turn": self.view["turn"], **fields})
        self.view = reply.json if reply.status == 200 else self.view
        return reply

    def answer(self):
        question, lit = self.view["question"], self.user.sees(self.page.board.frame)
        if question["kind"] == "comparison":
            picture = np.frombuffer(base64.b64decode(question["picture"]), np.uint8)
            return self.post("yes" if lit == set(np.flatnonzero(picture)) else "no")
        [led] = lit
        return self.post("light", x=led // 2 % 4, y=led // 8, color="rg"[led % 2])

    def finish(self):
        while self.view["question"]["kind"] != "finding":
            assert self.answer().status == 200
        return self.view["question"]


@pytest.fixture
def page():
    with model_page(layout_of(GUESS)) as served:
        yield served


def test_a_search_ends_with_the_lines_and_a_dark_panel(page):
    assert page.get("finder").json["turn"] is None and page.board.frame is None
    assert wires(pasted(GUESS, Search(page).finish()["lines"])) == wires(layout_of(TRUE))
    assert page.board.frame == bytes(16)


def test_a_table_outlasts_the_server(page, tmp_path):
    true = shuffled(GUESS, tmp_path, 1)
    search = Search(page, true)
    search.post("by-table")
    for _ in range(9):
        search.answer()
    so_far = page.get("finder/table").json
    assert so_far["text"].count("not tried yet") == 7 and so_far["name"] == "wiring-so-far.csv"
    with model_page(layout_of(GUESS)) as later:
        refused = later.request("POST", "finder/start", "nonsense")
        assert refused.status == 400 and "not for this bitstream" in refused.json["error"]
        search = Search(later, true, search.view["saved"])
        assert search.view["answered"] == 9
        lines, table = search.finish()["lines"], later.get("finder/table").json
    assert f'table = "{table["name"]}"' in lines
    assert wires(pasted(GUESS, lines, table["text"], tmp_path)) == wires(true)


class LaggingSign(VirtualSign):
    """Its light follows a frame only at the third look. LED 0 is stuck on."""

    def __init__(self, name, worker):
        guess, true = layout_of(GUESS), layout_of(TRUE)
        stuck = {0: Led.GND}
        super().__init__(name, worker, layout=guess, real=true, broken=stuck, on_led=None)
        self.eyes, self.looks, self.lit = User(guess, true), Counter(), set()

    def picture(self):
        frame = self.worker.last_frame
        self.looks[frame] += 1
        if frame and self.looks[frame] >= 3:
            self.lit = self.eyes.sees(frame)
        return bytes(255 * (led in self.lit | {0}) for led in range(16))


def test_a_virtual_board_shows_the_light_before_its_question_is_asked():
    with model_page(layout_of(GUESS), make_sign=LaggingSign) as page:
        search, sign = Search(page), page.signs[0]
        while search.view["question"]["kind"] != "finding":
            assert sign.lit - {0} == search.user.sees(page.board.frame) - {0}
            assert sign.looks[page.board.frame] < 10
            search.answer()


def test_a_doubled_or_impossible_answer_is_not_counted(page):
    assert page.post("finder/dark", {"turn": ""}).status == 409
    search = Search(page)
    turn = search.view["turn"]
    assert search.post("dark").status == 200
    assert search.post("dark", turn=turn).status == 409
    assert search.post("yes").status == 400
    assert search.post("light", x=4, y=0, color="r").status == 400
    assert search.post("light", x=0, y=0, color="b").status == 400
    assert page.get("finder").json["answered"] == 1


def test_a_light_that_was_replaced_is_sent_again_and_no_answer_counts_until_then(page):
    search, frame = Search(page), page.board.frame
    with page.worker.open_client() as other:
        other.show(bytes(16))
        assert "showing something else" in search.post("dark").json["error"]
        assert page.board.frame == frame
        other.show(bytes(16))
    assert "DDP sender" in page.post("finder/keep-lit").json["warnings"][0]
    assert page.board.frame == frame
    assert search.answer().json["answered"] == 1


def test_a_show_that_is_stored_meanwhile_counts_as_replacing_the_light():
    with model_page(layout_of(GUESS), resume_s=0) as page:
        search, frame = Search(page), page.board.frame
        with page.worker.open_client() as other:
            store_show(other, b"LSNKSHOW" + bytes(99))
        page.board.frame = None
        assert "showing something else" in search.post("dark").json["error"]
        assert page.board.frame == frame
        assert search.answer().json["answered"] == 1


@pytest.mark.parametrize("action", ["blank", "finder/pause"])
def test_any_browser_can_pause_the_search_for_all(page, action):
    search, frame = Search(page), page.board.frame
    assert not page.get("finder").json["paused"]
    page.post(action)
    view = page.post("finder/keep-lit").json
    assert (view["paused"], view["warnings"], page.board.frame) == (True, [], bytes(16))
    search = Search(page)
    assert (search.view["paused"], page.board.frame) == (False, frame)


@pytest.mark.parametrize("action", ["dark", "undo", "restart"])
def test_a_tab_that_has_not_heard_of_the_pause_does_not_take_the_panel_back(page, action):
    search = Search(page)
    search.answer()
    page.post("blank")
    assert "paused" in search.post(action).json["error"]
    assert (page.get("finder").json["answered"], page.board.frame) == (1, bytes(16))


def test_the_light_of_a_question_is_not_stored(page):
    Search(page)
    assert "the search for a wiring" in page.post("store").json["error"]
    assert page.board.changes == 0


def test_a_removal_that_brings_back_a_baked_picture_counts_as_replacing_the_light():
    with model_page(layout_of(GUESS), has_picture=True, resume_s=0) as page:
        search, frame = Search(page), page.board.frame
        assert page.post("remove").status == 200
        page.board.frame = None
        assert "showing something else" in search.post("dark").json["error"]
        assert page.board.frame == frame


def test_nothing_is_taken_for_dark_at_brightness_0(page):
    search = Search(page)
    with page.worker.open_client() as other:
        other.set_brightness(0)
    wait_until(lambda: page.get("finder").json["warnings"])
    assert "brightness is 0" in search.post("dark").json["error"]


def test_a_lane_of_another_length_is_pointed_out(page):
    Search(page)
    page.board.words |= {reg.LANE_STATUS.address: 1, reg.LANE_LENGTH.address: 48}
    page.board.words |= {reg.STATUS.address: reg.State.CHAIN_ERROR, reg.EVENTS.address: 3}
    wait_until(lambda: page.get("finder").json["warnings"])
    assert "48 bits in lane 0, and the panel file gives it 16" in page.get("finder").text


def test_a_stored_show_is_kept_off_the_panel():
    with model_page(layout_of(GUESS), flash_show=True, resume_s=0.2) as page:
        Search(page)
        wait_until(lambda: len(page.board.frames) > 2)
        assert len(set(page.board.frames)) == 1
        page.post("finder/pause")
        assert page.board.frame == bytes(16)


def test_each_bitstream_keeps_its_own_search(page):
    @contextlib.contextmanager
    def loaded(description):
        before, page.worker.description = page.worker.description, description
        yield
        page.worker.description = before

    search = Search(page)
    search.answer()
    with model_page(layout_of(TRUE)) as other, loaded(other.worker.description):
        view = page.get("finder").json
        assert (view["turn"], view["other_bitstream"]) == (None, True)
        assert search.post("dark").status == 409
    assert page.get("finder").json["answered"] == 1


def test_a_sign_of_digits_is_refused():
    with model_page(load_panel(ROOT / "examples/price/panel.toml").layout) as page:
        assert "made of digits" in page.post("finder/start").json["error"]
