"""A panel that no built-in wiring fits ends with a table, whatever happens on the way."""

import base64
import re
from dataclasses import replace

import pytest

from ledsink.errors import InputError
from ledsink.panelfile import load_panel
from ledsink_host.finder.interview import Interview, Where
from ledsink_host.finder.panel_lines import Finding
from ledsink_host.finder.probes import DARK, UNASKED
from support.paths import ROOT
from support.wiring_user import (
    User,
    described,
    layout_of,
    panel_file,
    pasted,
    shuffled,
    tabled,
    wires,
    zigzag,
)

LAMP = panel_file(4, 4)
OUTDOOR = panel_file(32, 8, color="rg", lanes=4, scan=2, wiring={"lane_per_color": True})


def begin(guess, true, **habits):
    return User(layout_of(guess), true, **habits), Interview(described(layout_of(guess)))


@pytest.fixture
def find(tmp_path):
    """Searches, and asserts that the table loads to the true wiring."""

    def search(guess, true, **habits):
        user, interview = begin(guess, true, **habits)
        found = user.finish(interview)
        assert found.table
        assert wires(pasted(guess, found.lines, found.table, tmp_path)) == wires(true)
        return user, found

    return search


@pytest.mark.parametrize(
    "guess",
    [
        LAMP,
        panel_file(4, 2, color="gbr", lanes=2, scan=2, wiring={"rotate": 90}),
        panel_file(4, 3, part=["74HC595", "STP08DP05", "74HC595", "STP08DP05"]),
    ],
)
def test_a_shuffled_panel_costs_about_a_click_for_each_led(guess, find, tmp_path):
    user, _ = find(guess, shuffled(guess, tmp_path, 1))
    assert user.asked["where"] <= layout_of(guess).count + 4


def test_a_pattern_is_confirmed_in_runs(find, tmp_path):
    user, _ = find(OUTDOOR, zigzag(OUTDOOR, tmp_path))
    assert user.clicks < 30 and user.asked.total() < 170  # Of 512 LEDs.


@pytest.mark.slow
def test_dead_leds_in_a_pattern_get_their_outputs(find, tmp_path):
    _, found = find(OUTDOOR, zigzag(OUTDOOR, tmp_path), dead=[0, 301])
    assert "2 LEDs (0,0 red; 22,4 green) did not light" in found.notes[0]


def test_one_dead_led_gets_the_one_dark_output(find, tmp_path):
    find(LAMP, shuffled(LAMP, tmp_path, 2), dead=[5])


def test_a_dead_led_is_kept_and_a_gap_is_left_out_of_one_table(tmp_path):
    guess = panel_file(8, 4)
    true = tabled(guess, tmp_path, [None if led in (5, 20) else led for led in range(32)])
    user, interview = begin(guess, true, dead=[11])
    with pytest.raises(InputError, match="no answer to this question"):
        interview.only_some()
    interview.skip_to_table()
    while interview.question.purpose != "dead":
        user.answer(interview)
    assert sorted(interview.question.expected) == [5, 11, 20]
    interview.only_some()
    found = user.finish(interview)
    assert user.asked["dead"] == 3
    assert wires(pasted(guess, found.lines, found.table, tmp_path)) == wires(true)


@pytest.mark.parametrize("click", [0, 3, 9])
def test_a_wrong_click_is_pointed_out_and_mended(click, find, tmp_path):
    user, _ = find(LAMP, shuffled(LAMP, tmp_path, 3), slips={click: lambda led: led ^ 1})
    assert any("Two outputs cannot light one LED" in notice for notice in user.notices)


def test_a_wrong_click_on_a_gap_shows_in_the_test_pictures(find, tmp_path):
    true = tabled(LAMP, tmp_path, [7, 2, 9, 0, 14, 4, 11, 1, 8, 13, 3, 6, 12, 5, 10, None])
    user, found = find(LAMP, true, slips={10: lambda _: 15})
    assert any("checked run by run" in notice for notice in user.notices)
    assert "1 LED (3,3) never lit" in found.notes[0]


def test_two_swapped_leds_in_a_built_in_wiring_are_found_by_testing_every_led(tmp_path):
    guess, leds = panel_file(16, 16), list(range(256))
    leds[100], leds[108] = 108, 100
    user, interview = begin(guess, true := tabled(guess, tmp_path, leds))
    while isinstance(interview.question, Where):
        user.answer(interview)
    assert interview.can_test_every_led
    interview.test_every_led()
    assert not interview.can_test_every_led
    found = user.finish(interview)
    assert wires(pasted(guess, found.lines, found.table, tmp_path)) == wires(true)
    assert user.clicks < 15 and user.asked.total() < 120


def test_a_lane_that_is_not_there_is_named(find, tmp_path):
    guess = panel_file(4, 4, lanes=2, chips=1)
    _, found = find(guess, tabled(guess, tmp_path, [5, 0, 9, 14, 2, 7, 12, 3] + [None] * 8))
    notes = " ".join(found.notes)
    assert "8 LEDs (1,0; 0,1; 2,1; 0,2; 2,2; …) never lit" in notes
    assert "Nothing lit on lane 1." in notes and "16 outputs could not be lit" in notes


def on_outputs(guess, folder, outputs):
    """The layout of a mono panel in one lane that has pixel n on `outputs[n]`."""
    width = guess["panel"]["width"]
    lines = [f"{at // 16},{at % 16},{n % width},{n // width}" for n, at in enumerate(outputs)]
    (folder / "true.csv").write_text("\n".join(["chip,output,x,y", *lines]))
    return layout_of(guess | {"wiring": {"table": "true.csv"}}, folder)


@pytest.mark.parametrize(
    ("width", "height", "chips", "more_chips", "outputs"),
    [
        (8, 7, 4, 0, [56 - n // 8 * 8 + n % 8 for n in range(56)]),
        (5, 7, 3, 1, range(13, 48)),
        (12, 10, 8, 1, [127 if n == 64 else n for n in range(120)]),
    ],
)
def test_the_advice_on_spare_outputs_leads_to_the_true_wiring(
    width, height, chips, more_chips, outputs, tmp_path
):
    guess = panel_file(width, height, chips=chips)
    user, interview = begin(guess, true := on_outputs(guess, tmp_path, outputs))
    interview.skip_to_table()
    advice = " ".join(user.finish(interview).notes)
    assert "Skip to a table" in advice
    raised = int(re.search(r"height = (\d+)", advice)[1])

    taller = panel_file(width, raised, chips=chips + more_chips)
    user, interview = begin(taller, on_outputs(taller, tmp_path, outputs))
    interview.skip_to_table()
    found = user.finish(interview)
    table = re.sub(rf"(?m)^0,0,{chips},.*", "", found.table)
    assert wires(pasted(guess, found.lines, table, tmp_path)) == wires(true)


def test_a_last_chip_that_stays_dark_keeps_its_lines_in_the_table(tmp_path):
    guess = panel_file(6, 3)
    true = shuffled(guess, tmp_path, 7)
    user, interview = begin(guess, true, dead=(true.position >= 16).nonzero()[0].tolist())
    interview.skip_to_table()
    found = user.finish(interview)
    assert found.table.splitlines()[17:] == [f"0,0,1,{n},,,,no light" for n in (0, 1)]
    assert "chips" not in found.lines


@pytest.mark.parametrize("width", [7, 8])
def test_a_dark_led_of_a_built_in_wiring_may_be_on_a_spare_output_if_there_is_one(width):
    guess = panel_file(width, 8)
    user, interview = begin(guess, layout_of(guess))
    interview.saw(DARK)
    found = user.finish(interview)
    assert not found.table and "gave no light" in found.notes[0]
    assert ("8 outputs could not be lit" in found.notes[-1]) == (width == 7)


def test_a_test_picture_leaves_out_the_leds_that_are_known_not_to_light(tmp_path):
    user, interview = begin(LAMP, shuffled(LAMP, tmp_path, 2), dead=[5])
    while not isinstance(asked := interview.question, Finding):
        if not isinstance(asked, Where) and asked.purpose == "table":
            assert set(asked.expected.tolist()) == user.sees(interview.frame())
        user.answer(interview)
    assert user.asked["table"] > 1
    assert "1 LED (1,1) did not light. The table has it as dead" in asked.notes[0]


def test_a_panel_that_stays_dark_gives_advice_and_no_lines():
    user, interview = begin(LAMP, layout_of(LAMP), dead=range(16))
    assert not user.finish(interview).lines
    assert "Nothing has lit so far" in user.notices[0]


def test_undo_takes_back_answers_and_a_restart(tmp_path):
    user, interview = begin(LAMP, shuffled(LAMP, tmp_path, 4))
    states = []
    for step in [user.answer] * 9 + [Interview.restart]:
        states.append((interview.frame(), interview.seen.tolist()))
        step(interview)
    assert (interview.seen == UNASKED).all()
    for state in reversed(states):
        interview.undo()
        assert (interview.frame(), interview.seen.tolist()) == state
    assert not interview.can_undo


def test_a_partial_table_loads_and_a_saved_search_goes_on(tmp_path):
    true = shuffled(LAMP, tmp_path, 5)
    user, interview = begin(LAMP, true)
    interview.skip_to_table()
    for _ in range(10):
        user.answer(interview)
    lines = '[panel]\n[wiring]\ntable = "part.csv"'
    partial = pasted(LAMP, lines, interview.table(), tmp_path)
    assert partial.position.tolist() == [n if n < 10 else -1 for n in true.position]

    saved = interview.save()
    user, interview = begin(LAMP, true)
    unchecked = base64.b64encode(base64.b64decode(saved)[:-4]).decode()
    assert not any(map(interview.restore, ["", "é", saved[:-12], "AAAA", unchecked]))
    assert not Interview(described(layout_of(panel_file(8, 2)))).restore(saved)
    assert interview.restore(saved)
    found = user.finish(interview)
    assert user.asked["where"] == 6
    assert wires(pasted(LAMP, found.lines, found.table, tmp_path)) == wires(true)


def test_a_saved_search_stays_with_the_table():
    user, interview = begin(LAMP, true := layout_of(LAMP))
    assert not interview.save()
    interview.skip_to_table()
    user.answer(interview)
    user, later = begin(LAMP, true)
    assert later.restore(interview.save())
    assert user.finish(later).table


def test_answers_that_are_being_checked_again_are_saved(tmp_path):
    user, interview = begin(LAMP, true := shuffled(LAMP, tmp_path, 6))
    while isinstance(interview.question, Where) or interview.question.purpose != "table":
        user.answer(interview)
    interview.confirm(False)
    user, later = begin(LAMP, true)
    assert later.restore(interview.save())
    found = user.finish(later)
    assert user.clicks == 0
    assert wires(pasted(LAMP, found.lines, found.table, tmp_path)) == wires(true)


def test_an_answer_to_another_question_changes_nothing():
    interview = Interview(described(layout_of(LAMP)))
    for wrong in lambda: interview.confirm(True), lambda: interview.saw(16):
        with pytest.raises(InputError, match="no answer to this question"):
            wrong()
    assert isinstance(interview.question, Where) and not interview.can_undo
    interview.saw(DARK)
    assert interview.can_undo


def test_digits_and_a_colour_that_cannot_light_are_refused():
    with pytest.raises(InputError, match="made of digits"):
        Interview(described(load_panel(ROOT / "examples/price/panel.toml").layout))
    coarse = described(layout_of(OUTDOOR), depth=1, white_balance=(1.0, 0.4))
    with pytest.raises(InputError, match="white_balance"):
        Interview(coarse)
    assert Interview(replace(coarse, depth=4)).frame().count(255) == 1


def test_saying_no_to_the_right_wiring_still_ends_with_it(tmp_path):
    guess = panel_file(16, 8)
    user, interview = begin(guess, true := layout_of(panel_file(16, 8, wiring={"rotate": 90})))
    while isinstance(interview.question, Where):
        user.answer(interview)
    interview.confirm(False)
    found = user.finish(interview)
    assert wires(pasted(guess, found.lines, found.table, tmp_path)) == wires(true)
    assert user.clicks < 15 and user.asked.total() < 60
