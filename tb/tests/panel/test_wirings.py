"""The built-in wirings. Every expected position was worked out from the rules, not computed."""

import random
import tracemalloc

import pytest

from ledsink.errors import InputError
from ledsink.panel import Panel
from ledsink.panel.sections import Geometry, Wiring

TILES = {"tile_width": 2, "tile_height": 2}


def lay_out(width, height, part="STP16DPS05", **keys):
    panel = {key: keys.pop(key) for key in Geometry.model_fields if key in keys}
    panel |= {"width": width, "height": height}
    return Panel.from_dict({"driver": {"part": part}, "panel": panel, "wiring": keys}).layout


def numbers(text):
    return [int(word) for word in text.replace("|", " ").split()]


@pytest.mark.parametrize(
    ("width", "height", "keys", "positions"),
    [
        (3, 2, {}, "0 1 2 | 3 4 5"),
        (2, 1, {"color": "gbr"}, "2 0 1  5 3 4"),
        (2, 1, {"color": "br"}, "1 0  3 2"),
        (3, 3, {"serpentine": True}, "0 1 2 | 5 4 3 | 6 7 8"),
        (2, 2, {"serpentine": True, "color": "rg"}, "0 1  2 3 | 6 7  4 5"),
        (2, 4, {"serpentine": True, "scan": 2}, "0 1 | 0 1 | 3 2 | 3 2"),
        (3, 2, {"column_first": True}, "0 2 4 | 1 3 5"),
        (3, 2, {"mirror_x": True}, "2 1 0 | 5 4 3"),
        (3, 2, {"mirror_y": True}, "3 4 5 | 0 1 2"),
        (3, 2, {"rotate": 90}, "4 2 0 | 5 3 1"),
        (3, 2, {"rotate": 180}, "5 4 3 | 2 1 0"),
        (3, 2, {"rotate": 270}, "1 3 5 | 0 2 4"),
        (3, 2, {"rotate": 90, "mirror_x": True}, "0 2 4 | 1 3 5"),
        (3, 2, {"rotate": 90, "serpentine": True}, "4 3 0 | 5 2 1"),
        (2, 1, {"rotate": 180, "color": "rgb"}, "3 4 5  0 1 2"),
        (
            5, 2, {"reverse_outputs": True, "part": ["STP08DP05", "STP16DP05"]},
            "7 6 5 4 3 | 2 1 0 23 22",
        ),
        (4, 4, TILES, "0 1 4 5 | 2 3 6 7 | 8 9 12 13 | 10 11 14 15"),
        (4, 4, TILES | {"tile_serpentine": True}, "0 1 4 5 | 2 3 6 7 | 12 13 8 9 | 14 15 10 11"),
        (4, 4, TILES | {"tile_upside_down": True}, "0 1 4 5 | 2 3 6 7 | 11 10 15 14 | 9 8 13 12"),
        (4, 4, TILES | {"tile_column_first": True}, "0 1 8 9 | 2 3 10 11 | 4 5 12 13 | 6 7 14 15"),
        (
            4, 4,
            TILES | {"tile_column_first": True, "tile_serpentine": True, "tile_upside_down": True},
            "0 1 15 14 | 2 3 13 12 | 4 5 11 10 | 6 7 9 8",
        ),
        (4, 2, {"tile_width": 2, "serpentine": True}, "0 1 4 5 | 3 2 7 6"),
        (4, 2, {"tile_width": 2, "column_first": True, "tile_outputs": 8}, "0 2 8 10 | 1 3 9 11"),
        (2, 4, {"tile_width": 2, "rotate": 90}, "2 0 | 3 1 | 6 4 | 7 5"),
    ],
)  # fmt: skip
def test_positions_in_one_lane(width, height, keys, positions):
    assert lay_out(width, height, **keys).position.tolist() == numbers(positions)


@pytest.mark.parametrize(
    ("width", "height", "keys", "lanes", "rows", "positions"),
    [
        # Row 0 has six LEDs, so the run is three, and the shorter row 1 stays in lane 0.
        (3, 3, {"lanes": 2, "scan": 2}, "0 0 0 0 0 0 1 1 1", "0 0 0 1 1 1 0 0 0", "0 1 2 " * 3),
        (5, 1, {"lanes": 2}, "0 0 0 1 1", "0 " * 5, "0 1 2 0 1"),
        # A run may end inside a pixel.
        (2, 1, {"lanes": 3, "color": "grb"}, "0 0 1 2 1 2", "0 " * 6, "1 0 0 0 1 1"),
        (
            2, 1, {"lanes": 3, "color": "gbr", "lane_per_color": True},
            "2 0 1 2 0 1", "0 " * 6, "0 0 0 1 1 1",
        ),
        (3, 2, {"scan": 2, "column_first": True}, "0 " * 6, "0 1 0 0 1 0", "0 0 2 1 1 3"),
        (4, 2, TILES | {"lanes": 2}, "0 0 0 0 1 1 1 1", "0 " * 8, "0 1 2 3 0 1 2 3"),
        (4, 2, TILES | {"lanes": 2, "tile_chains": 2}, "0 0 1 1 " * 2, "0 " * 8, "0 1 0 1 2 3 2 3"),
    ],
)  # fmt: skip
def test_lanes_and_scan_rows(width, height, keys, lanes, rows, positions):
    layout = lay_out(width, height, **keys)
    assert layout.lane.tolist() == numbers(lanes)
    assert layout.row.tolist() == numbers(rows)
    assert layout.position.tolist() == numbers(positions)


def test_hub75_modules_in_a_u_and_on_two_cables():
    hub75 = {"color": "rgb", "scan": 16, "lane_per_color": True, "tile_width": 64}

    def place(layout, *led):
        index = layout.index(*led)
        return layout.lane[index], layout.row[index], layout.position[index]

    u = lay_out(
        128, 64, **hub75, tile_height=32, lanes=6, tile_serpentine=True, tile_upside_down=True
    )
    assert len(u.parts) == 16
    assert place(u, 0, 0, "r") == (0, 0, 0)
    assert place(u, 70, 17, "g") == (4, 1, 70)
    assert place(u, 127, 63, "b") == (2, 0, 128)
    assert place(u, 0, 32, "r") == (3, 15, 255)
    two = lay_out(128, 64, **hub75, tile_height=32, lanes=12, tile_chains=2)
    assert place(two, 70, 49, "b") == (11, 1, 70)


def test_chips_default_to_as_few_as_needed():
    assert [len(lay_out(width, 1).parts) for width in (1, 16, 17)] == [1, 1, 2]
    assert lay_out(17, 1, part="STP08DP05").outputs == 24
    assert lay_out(17, 1, chips=5).outputs == 80
    assert lay_out(1, 1, part=["STP08DP05", "STP16CPC26"]).outputs == 24


def test_the_largest_panel_fits():
    layout = lay_out(32_768, 2, lanes=2)
    last = layout.led(65_535)
    assert (layout.outputs, last.lane, last.chip, last.output) == (32_768, 1, 2047, 15)


def test_a_huge_panel_is_refused_before_anything_is_allocated():
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="limit is 65,536"):
            lay_out(32_768, 32_768, color="rgb")
        assert tracemalloc.get_traced_memory()[1] < 100_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("width", "height", "keys", "words"),
    [
        (257, 256, {"lanes": 4}, "65,792 LEDs"),
        (10_923, 3, {}, "need 32,769 outputs, and the limit is 32,768"),
        (1, 1, {"chips": 2049}, "chips makes a lane of 32,784 outputs"),
        (1, 1, {"part": ["STP16DP05"] * 2049}, "part makes a lane of 32,784 outputs"),
        (33, 1, {"chips": 2}, "chips gives a lane 32 outputs, but it needs 33; use 3"),
        (17, 1, {"part": ["STP16DP05"]}, "part gives a lane 16 outputs, but it needs 17"),
        (1, 1, {"part": ["STP16DP05"], "chips": 2}, "chips is 2, but .* lists 1"),
        (4, 3, {"scan": 4}, "multiplexed row would be empty; use 3"),
        (4, 4, TILES | {"scan": 4}, "a tile has only 2 lines"),
        (5, 1, {"lanes": 4}, "lane would be empty; use 3"),
        (4, 1, {"lanes": 4, "color": "rgb", "lane_per_color": True}, "multiple of 3"),
        (4, 4, TILES | {"lanes": 3, "tile_chains": 2}, "multiple of 2"),
        (4, 4, TILES | {"lanes": 3, "tile_chains": 3}, "4 tiles fill only 2"),
        (4, 4, TILES | {"tile_outputs": 3}, "use 4 or more"),
        (6, 4, {"tile_width": 3, "rotate": 90}, "width before it is turned by 90 is 4"),
        (4, 4, {"tile_serpentine": True}, "tile_serpentine needs tiles"),
        (4, 4, {"serpentine": True, "table": "a.csv"}, "serpentine cannot go with table"),
    ],
)
def test_an_impossible_wiring_is_refused(width, height, keys, words):
    with pytest.raises(InputError, match=words):
        lay_out(width, height, **keys)


def test_any_mix_of_keys_fills_every_output_of_a_full_panel_once():
    rng = random.Random(1)
    switches = [key for key, field in Wiring.model_fields.items() if field.annotation is bool]
    for _ in range(100):
        keys = {key: rng.random() < 0.5 for key in switches}
        keys |= {"rotate": rng.choice([0, 90, 180, 270]), "scan": rng.choice([1, 2])}
        keys |= {"tile_width": 8, "tile_height": 4, "tile_chains": rng.choice([1, 2])}
        layout = lay_out(16, 24, color="brg", lanes=6, **keys)
        assert layout.outputs * 6 * layout.scan == layout.count
        assert len(set(zip(layout.lane, layout.row, layout.position, strict=True))) == layout.count
