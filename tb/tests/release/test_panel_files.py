"""What the released panel files and wiring tables mean. Only ever added to."""

import json

import pytest

from ledsink.export import to_verilog
from ledsink.panelfile import load_panel
from ledsink.plan import make_plan
from ledsink.target import Target
from release.harness import BOARD, FROZEN, NUMBER, assert_holds, assert_shape, ledsink

#: Every released default that has a value, except that of return_ns.
DEFAULTS = """
[driver]
part = "STP16DPS05"
vdd = 3.3
[panel]
width = 4
height = 2
color = "mono"
lanes = 1
scan = 2
row_select = "binary"
row_active = "high"
[wiring]
rotate = 0
mirror_x = false
mirror_y = false
column_first = false
serpentine = false
lane_per_color = false
reverse_outputs = false
tile_column_first = false
tile_serpentine = false
tile_upside_down = false
tile_chains = 1
[display]
depth = 8
gamma = 2.2
lsb_ns = 100
spread = 1
brightness = 255
dimming = true
white_balance = 1
trim_ns = 0
[timing]
margin_ns = 5
wake_ns = 2000
blank_ns = 500
[diagnosis]
sdo = true
readback = "auto"
confirm = 2
groups = 1
interval_s = 0
watch = true
"""
#: The keys of [panel] and [wiring], and then each LED's position, or lane/row/position.
LAYOUTS = [
    ("width=3 height=2", "", "0 1 2  3 4 5"),
    ("width=1 height=4 lanes=2 scan=2", "", "0 0/1/0 1/0/0 1/1/0"),
    ("width=4 height=3", "column_first=true serpentine=true", "0 5 6 11  1 4 7 10  2 3 8 9"),
    ("width=3 height=3", "reverse_outputs=true", "7 6 5  4 3 2  1 0 15"),
    ("width=2 height=3", "rotate=90", "3 0  4 1  5 2"),
    ("width=2 height=2", "mirror_y=true", "2 3  0 1"),
    ("width=1 height=1 lanes=3 color='grb'", "lane_per_color=true", "1/0/0 0 2/0/0"),
    (
        "width=4 height=4",
        "tile_width=2 tile_height=2 tile_serpentine=true tile_upside_down=true",
        "0 1 4 5  2 3 6 7  15 14 11 10  13 12 9 8",
    ),
    (
        "width=4 height=2 lanes=2",
        "tile_width=2 tile_height=1 tile_chains=2 tile_outputs=16",
        "0 1 16 17  1/0/0 1/0/1 1/0/16 1/0/17",
    ),
]


def plan_of(path):
    return json.loads(ledsink("plan", path, "--json"))


def places(layout, indices):
    return [(led.lane, led.row, led.chip, led.output) for led in map(layout.led, indices)]


@pytest.mark.parametrize("first_line", ["", "format = 1\n"])
def test_a_bare_file_has_8_planes_in_one_pass_at_the_shortest_pulse(tmp_path, first_line):
    (tmp_path / "panel.toml").write_text(first_line + (FROZEN / "minimal.toml").read_text())
    plan = plan_of(tmp_path / "panel.toml")
    assert_holds(plan, {"depth": 8, "spread": 1, "trim_ns": 0, "lanes": 1, "scan": 1, "leds": 8})
    assert 200 - 1e-6 <= plan["lsb_ns"] < 200 + 1000 / plan["clock_mhz"]


def test_a_key_that_is_left_out_has_its_released_default(tmp_path):
    bare = '[driver]\npart = "STP16DPS05"\n[panel]\nwidth = 4\nheight = 2\nscan = 2\n'
    designs = set()
    for text in bare, DEFAULTS:
        (tmp_path / "panel.toml").write_text(text)
        # A fast clock, so that a few nanoseconds make a cycle.
        verilog = to_verilog(make_plan(load_panel(tmp_path / "panel.toml"), Target.fixed(400e6)))
        designs.add(tuple(line for line in verilog.splitlines() if not line.startswith("//")))
    assert len(designs) == 1


@pytest.mark.parametrize(("panel", "wiring", "expected"), LAYOUTS)
def test_a_layout(tmp_path, panel, wiring, expected):
    lines = ["[driver]", "part='STP08DP05'", "[panel]", *panel.split(), "[wiring]", *wiring.split()]
    (tmp_path / "panel.toml").write_text("\n".join(lines))
    layout = load_panel(tmp_path / "panel.toml").layout
    now = [
        f"{lane}/{row}/{8 * chip + output}".removeprefix("0/0/")
        for lane, row, chip, output in places(layout, range(layout.count))
    ]
    assert now == expected.split()


def test_a_file_of_format_2_keeps_its_keys_and_has_the_others_chosen():
    plan = plan_of(FROZEN / "format-2.toml")
    assert_holds(plan, {"parts": {"STP16DPS05": 2}, "leds": 32, "depth": 10})
    assert set(plan["chosen"]) == {"lsb_ns", "spread"}
    assert plan["lit_share"] > 0.85
    assert plan["scan_light_ns"] > 3000
    assert 40 < plan["junction_c"] < 125
    assert_shape(plan, {"levels": int, "top_plane_hz": NUMBER, "dimming_floor": int})


def test_a_file_with_many_keys():
    plan = plan_of(FROZEN / "many-keys.toml")
    assert_holds(plan, {"parts": {"STP16DPS05": 3}, "chips_per_lane": 3, "lanes": 2, "scan": 2})
    assert_holds(plan, {"leds": 48, "testable_leds": 48, "depth": 6, "spread": 2})
    cycle_ns = 1000 / plan["clock_mhz"]
    assert 400 - 1e-6 <= plan["lsb_ns"] < 400 + cycle_ns
    assert plan["trim_ns"] == pytest.approx(20, abs=cycle_ns)
    assert plan["refresh_hz"] == pytest.approx(500, abs=1)  # The file asks for it.
    assert plan["rext_ohms"] == {"STP16DPS05": pytest.approx(976)}
    assert plan["peak_current_a"] == pytest.approx(0.48)

    reds = [
        *[(0, 0, 0, 14), (0, 0, 0, 11), (0, 0, 1, 14), (0, 0, 1, 11)],
        *[(0, 1, 0, 14), (0, 1, 0, 11), (0, 1, 1, 14), (0, 1, 1, 11)],
        *[(1, 1, 1, 11), (1, 1, 1, 14), (1, 1, 0, 11), (1, 1, 0, 14)],
        *[(1, 0, 1, 11), (1, 0, 1, 14), (1, 0, 0, 11), (1, 0, 0, 14)],
    ]
    rgb = [(*chip, output + step) for *chip, output in reds for step in (0, 1, -1)]
    assert places(load_panel(FROZEN / "many-keys.toml").layout, range(48)) == rgb


@pytest.mark.parametrize(("separator", "encoding"), [(",", "utf-8"), (";", "utf-16")])
def test_a_wiring_table(tmp_path, separator, encoding):
    table = (FROZEN / "board.csv").read_text().replace(",", separator)
    (tmp_path / "board.csv").write_text(table, encoding, newline="\r\n")
    (tmp_path / "board.toml").write_text(BOARD.read_text(), encoding)
    layout = load_panel(tmp_path / "board.toml").layout
    assert places(layout, range(11)) == [
        *[(0, 0, 0, 2), (0, 0, 0, 1), (0, 0, 0, 0), (1, 0, 0, 5), (1, 0, 0, 6), (1, 0, 0, 7)],
        *[(0, 1, 0, 2), (0, 1, 0, 1), (0, 1, 0, 0), (1, 1, 0, 4), (1, 1, 1, 15)],
    ]
    assert layout.position[11] == -1
