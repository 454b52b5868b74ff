"""A panel with a built-in wiring is found in a few clicks, and its lines load to that wiring."""

import random
import tomllib

import pytest

from ledsink_host.finder.interview import Comparison, Interview
from ledsink_host.finder.probes import DARK
from support.wiring_user import User, described, layout_of, panel_file, pasted, random_wiring, wires

CHAIN = ["STP16DPS05", "74HC595", "STP08DP05", "STP16DPS05"]
GUESSES = {
    "mono": panel_file(8, 6),
    "rgb": panel_file(6, 4, color="grb", lanes=3, wiring={"rotate": 180}),
    "multiplexed": panel_file(8, 8, color="rg", lanes=4, scan=2),
    "rows in the chain": panel_file(10, 8, part=CHAIN, scan=2, row_select="chain"),
    "spare outputs": panel_file(5, 6, chips=3),
}
TILES = {"tile_width": 4, "tile_height": 4, "tile_serpentine": True, "tile_upside_down": True}


def search(guess, true, **habits):
    user = User(layout_of(guess), layout_of(true), **habits)
    return user, user.finish(Interview(described(layout_of(guess))))


def assert_found(guess, true, found):
    assert not found.table
    assert wires(pasted(guess, found.lines)) == wires(layout_of(true)), true


def find_random_wirings(guess, count):
    rng, leds = random.Random(1), layout_of(guess).count
    for _ in range(count):
        true = random_wiring(guess, rng)
        user, found = search(guess, true)
        assert_found(guess, true, found)
        assert user.asked["where"] <= 12
        dead, slips = rng.sample(range(leds), 2), {rng.randrange(4): lambda led: (led + 1) % leds}
        user, found = search(guess, true, dead=dead, slips=slips)
        assert_found(guess, true, found)
        assert user.asked["where"] <= 20


@pytest.mark.parametrize("name", GUESSES)
def test_random_wirings_are_found_even_with_dead_leds_and_a_wrong_click(name):
    find_random_wirings(GUESSES[name], 2)


@pytest.mark.slow
@pytest.mark.parametrize("name", GUESSES)
def test_many_random_wirings_are_found(name):
    find_random_wirings(GUESSES[name], 15)


@pytest.mark.slow
def test_two_chains_of_hub75_modules_are_found():
    guess = panel_file(64, 32, color="rgb", lanes=12, scan=8)
    wiring = {"lane_per_color": True, "mirror_x": True, "tile_chains": 2}
    wiring |= {"tile_width": 32, "tile_height": 16}
    true = panel_file(64, 32, color="rbg", lanes=12, scan=8, wiring=wiring)
    user, found = search(guess, true)
    assert_found(guess, true, found)
    assert user.asked["where"] <= 8


@pytest.mark.parametrize(
    "wiring, shortest",
    [
        ({"mirror_x": True, "mirror_y": True}, {"rotate": 180}),
        ({"rotate": 90, "mirror_x": True}, {"column_first": True}),
        ({"tile_width": 4, "tile_height": 8}, {"tile_width": 4}),
        ({"tile_height": 1, "tile_upside_down": True}, {"serpentine": True}),
    ],
)
def test_the_spelling_with_the_fewest_keys_is_offered(wiring, shortest):
    _, found = search(panel_file(8, 8), panel_file(8, 8, wiring=wiring))
    assert tomllib.loads(found.lines) == {"panel": {"color": "mono"}, "wiring": shortest}
    assert not found.unchanged


def test_a_panel_file_that_is_right_is_said_to_be():
    guess = panel_file(8, 8, wiring=TILES)
    _, found = search(guess, guess)
    assert found.unchanged and not found.notes


@pytest.mark.parametrize("outputs", [16, 13])
def test_spare_outputs_between_tiles_are_found_and_leds_out_of_reach_are_named(outputs):
    guess = panel_file(6, 6, chips=4)
    true = panel_file(6, 6, wiring={"tile_width": 3, "tile_height": 3, "tile_outputs": outputs})
    _, found = search(guess, true)
    assert_found(guess, true, found)
    unreached = (layout_of(true).position >= 36).sum()
    assert f"{unreached} LEDs (" in found.notes[-1] and "could not be lit" in found.notes[-1]


def test_the_lines_keep_a_lane_as_long_as_it_was():
    guess = panel_file(4, 4, wiring={"tile_width": 2, "tile_outputs": 32})
    _, found = search(guess, panel_file(4, 4, wiring={"serpentine": True}))
    assert len(pasted(guess, found.lines).parts) == 3
    assert "take up 1 chip of" in found.notes[0]


def test_a_dead_chip_and_an_overlooked_light_do_not_rule_the_wiring_out():
    guess, true = panel_file(8, 8), panel_file(8, 8, wiring=TILES)
    dead = (layout_of(true).chip == 0).nonzero()[0].tolist()
    _, found = search(guess, true, dead=dead, slips={1: lambda _: DARK})
    assert_found(guess, true, found)


def test_an_led_that_gave_no_light_is_named_with_the_wiring():
    guess = panel_file(8, 8)
    first = Interview(described(layout_of(guess))).frame().index(255)
    _, found = search(guess, guess, dead=[first])
    assert found.notes[0].startswith(f"1 LED ({first % 8},{first // 8}) gave no light")


def test_a_wrong_click_is_asked_again_before_anything_is_offered():
    guess, true = panel_file(8, 8), panel_file(8, 8, wiring=TILES)
    user = User(layout_of(guess), layout_of(true), slips={0: lambda led: led ^ 9})
    interview = Interview(described(layout_of(guess)))
    first, frames = interview.frame(), []
    while not isinstance(interview.question, Comparison):
        frames.append(interview.frame())
        user.answer(interview)
    assert frames.count(first) == 2
    assert_found(guess, true, user.finish(interview))
    assert user.asked["wiring"] == 2  # Both test pictures, of one wiring.


@pytest.mark.parametrize("size", [(1, 1), (2, 1), (2, 2), (1, 5)])
@pytest.mark.parametrize("color", ["mono", "bgr"])
def test_tiny_panels_are_found(size, color):
    guess = panel_file(*size, color=color.replace("bgr", "rgb"))
    true = panel_file(*size, color=color, wiring={"rotate": 180})
    assert_found(guess, true, search(guess, true)[1])
