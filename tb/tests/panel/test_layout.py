import pickle

import pytest

from ledsink.errors import InputError
from ledsink.panel.layout import Layout, Site
from ledsink.parts import PARTS


def make(**changes):
    """2 × 2 red and blue, with no blue at 1,0, on chips of 8, 16 and 16 outputs."""
    fields = {
        "width": 2,
        "height": 2,
        "channels": ("r", "b"),
        "lanes": 2,
        "scan": 2,
        "parts": tuple(PARTS[name] for name in ("STP08DP05", "STP16CPC26", "STP16DPS05")),
        "lane": [0, 0, 0, -1, 1, 1, 0, 1],
        "row": [0, 0, 0, -1, 0, 1, 1, 1],
        "position": [0, 7, 8, -1, 23, 24, 0, 39],
    }
    return Layout(**fields | changes)


def test_sites_follow_the_chips_of_a_mixed_lane():
    layout = make()
    assert (layout.count, layout.outputs) == (8, 40)
    assert [layout.led(index) for index in (1, 2, 4, 5, 7)] == [
        Site(x=0, y=0, color="b", lane=0, row=0, chip=0, output=7),
        Site(x=1, y=0, color="r", lane=0, row=0, chip=1, output=0),
        Site(x=0, y=1, color="r", lane=1, row=0, chip=1, output=15),
        Site(x=0, y=1, color="b", lane=1, row=1, chip=2, output=0),
        Site(x=1, y=1, color="b", lane=1, row=1, chip=2, output=15),
    ]
    assert layout.present.tolist() == [1, 1, 1, 0, 1, 1, 1, 1]
    assert layout.testable.tolist() == [1, 1, 0, 0, 0, 1, 1, 1]


def test_index_takes_a_colour_by_letter_or_name():
    assert [make().index(0, 1, color) for color in ("r", "B", " Blue")] == [4, 5, 5]
    mono = make(width=4, channels=("mono",))
    assert mono.index(1, 1) == mono.index(1, 1, "mono") == 5


@pytest.mark.parametrize(
    ("place", "words"),
    [
        ((2, 0, "r"), "outside"),
        ((0, -1, "r"), "outside"),
        ((0, 0), "add a colour: r, b"),
        ((0, 0, "g"), "no colour 'g'"),
        ((1, 0, "b"), "no LED of colour b at 1,0"),
    ],
)
def test_index_refuses_a_place_without_an_led(place, words):
    with pytest.raises(InputError, match=words):
        make().index(*place)


@pytest.mark.parametrize("index", [-1, 3, 8])
def test_led_refuses_an_index_without_an_led(index):
    with pytest.raises(InputError, match="no LED"):
        make().led(index)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"width": 3}, "8 lanes for 12 LEDs"),
        ({"scan": 1}, "row outside"),
        ({"position": [0, 7, 8, -1, 23, 24, 0, 40]}, "position outside"),
        ({"position": [0, 7, 8, 9, 23, 24, 0, 39]}, "only some"),
        ({"position": [0, 7, 7, -1, 23, 24, 0, 39]}, "two LEDs on one output"),
    ],
)
def test_an_impossible_description_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        make(**changes)


def test_a_layout_stays_read_only_through_pickling():
    layout = pickle.loads(pickle.dumps(make()))
    assert layout == make() != make(lanes=3)
    for values in layout.lane, layout.row, layout.position, layout.present, layout.testable:
        with pytest.raises(ValueError, match="read-only"):
            values[0] = 0
