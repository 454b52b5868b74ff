"""The circuit's figures and warnings. Every expected figure is from a datasheet's table."""

import pytest

from ledsink.panel import Panel
from ledsink.panel.circuit import check_circuit
from ledsink.parts import PARTS, find_part

#: Leaves 1 V on each output.
ONE_VOLT = {"current_ma": 20, "led_supply_v": 4, "led_forward_v": 3}
RGB = {"color": "rgb"}


def figures(part="STP16DPS05", *, panel=(), wiring=(), display=(), sdo=True, lit=1, **driver):
    sections = {
        "driver": {"part": part, **driver},
        "panel": {"width": 4, "height": 3, **dict(panel)},
        "wiring": dict(wiring),
        "display": dict(display),
        "diagnosis": {"sdo": sdo},
    }
    return check_circuit(Panel.from_dict(sections), lit_share=lit)


def causes(*part, **keys):
    return [warning.split("; ")[0] for warning in figures(*part, **keys).warnings]


def assert_causes(found, *expected):
    assert len(found) == len(expected), found
    assert [words for words, cause in zip(expected, found, strict=True) if words not in cause] == []


def line(leds):
    return {"width": leds, "height": 1}


def test_without_a_current_there_are_no_figures():
    found = figures()
    assert (found.rext_ohms, found.peak_current_a, found.warnings) == ({}, None, ())


@pytest.mark.parametrize(
    ("part", "current_ma", "ohms", "e96", "e24"),
    [
        ("STP16DPS05", 20, 976, 976, 1000),
        # The points that have limits: Table 7, and the STP16CPC26's Table 5.
        ("STP16DPS05", 5, 3900, 3920, 3900),
        ("STP16DPS05", 100, 190, 191, 200),
        ("STP08DP05", 5, 3900, 3920, 3900),
        ("STP08DP05", 20, 970, 976, 1000),
        ("STP08DP05", 100, 190, 191, 200),
        ("STP16CPC26", 22, 900, 909, 910),
        ("STP16CPC26", 55, 360, 357, 360),
        # Halfway in current is the harmonic mean of 3900 and 976 ohms, not their average.
        ("STP16DPS05", 12.5, 1561.3, 1580, 1600),
        ("STP16CPC26", 20, 999, 1000, 1000),
        ("STAP16DPPS05", 40, 497, 499, 510),
    ],
)
def test_rext_follows_the_datasheet(part, current_ma, ohms, e96, e24):
    found = figures(part, current_ma=current_ma)
    assert found.rext_ohms == {part: pytest.approx(ohms, abs=0.1)}
    assert (found.rext_e96_ohms, found.rext_e24_ohms) == ({part: e96}, {part: e24})


def test_each_part_of_a_mixed_lane_has_its_own_resistor():
    found = figures(["STP08DP05", "STAP16DPPS05", "STP08DP05"], current_ma=10)
    assert found.rext_ohms == {"STP08DP05": 1913, "STAP16DPPS05": 2025}


def test_the_peak_current_is_that_of_the_fullest_scan_row():
    assert figures(current_ma=20).peak_current_a == pytest.approx(0.24)
    multiplexed = figures(current_ma=20, panel={"color": "rgb", "scan": 2, "lanes": 2})
    assert multiplexed.peak_current_a == pytest.approx(0.48)


@pytest.mark.parametrize("name", PARTS)
def test_an_ordinary_circuit_gets_no_warning(name):
    assert causes(name) == []
    assert causes(name, current_ma=20, led_supply_v=4.2, led_forward_v=3, panel=line(64)) == []


@pytest.mark.parametrize("name", PARTS)
def test_every_part_has_the_tables_that_the_checks_need(name):
    part = PARTS[name]
    for table in part.rext_table, part.dropout_table, part.idd_table:
        assert len(table) >= 2 and list(table) == sorted(table)
    assert part.packages
    assert all(find_part(part.order_code(each.suffix)) is part for each in part.packages)


@pytest.mark.parametrize(
    ("part", "vdd", "sdo", "expected"),
    [
        ("STP16DPS05", 3.6, True, []),
        ("STP16DPS05", 4.5, True, ["SDO returns at 4.5 V"]),
        ("STP16DPS05", 4.5, False, []),
        ("STP16DPS05", 5, True, ["need 3.5 V", "SDO returns at 5 V"]),
        ("STP16DPS05", 5, False, ["need 3.5 V"]),
        (["STP16DPS05", "STP16CPC26"], 4.5, True, ["need 3.6 V", "SDO returns"]),
        *((name, 3.0, False, ["above the chips' highest input"]) for name in PARTS),
        ("STAP16DPPS05", 3.29, True, ["their VDD of 3.29 V"]),
    ],
)
def test_level_shifters(part, vdd, sdo, expected):
    assert_causes(causes(part, vdd=vdd, sdo=sdo), *expected)
    assert causes(part, vdd=vdd, sdo=sdo, level_shifters=True) == []


@pytest.mark.parametrize(
    ("code", "c_per_w", "idd_ma"),
    [
        ("STP08DP05B1R", 90, 4.5),
        ("STP08DP05MTR", 125, 4.5),
        ("STP08DP05TTR", 140, 4.5),
        ("STP08DP05XTTR", 37.5, 4.5),
        ("STP08DP05", 140, 4.5),
        ("STP16DP05B1R", 60, 4.5),
        ("STP16DP05MTR", 75, 4.5),
        ("STP16DP05TTR", 85, 4.5),
        ("STP16DP05XTR", 37.5, 4.5),
        ("STP16DP05PTR", 85, 4.5),  # Not in the table, so the worst.
        ("STP16DP05-R7", 85, 6),
        ("stp16dp05xttr-r7", 37.5, 6),
        ("STP16DPS05MTR", 42.7, 6),
        ("STP16DPS05TTR", 55, 6),
        ("STP16DPS05XTTR", 37.5, 6),
        ("STP16DPS05PTR", 55, 6),
        ("STP16DPS05", 55, 6),
        ("STAP16DPPS05", 37.5, 6),
        ("STP16CPC26MTR", 60, 6.76),
        ("STP16CPC26TTR", 85, 6.76),
        ("STP16CPC26XTR", 37.5, 6.76),
        ("STP16CPC26PTR", 72, 6.76),
        ("STP16CPC26", 85, 6.76),
    ],
)
def test_the_package_is_the_order_codes_or_else_the_worst(code, c_per_w, idd_ma):
    found = figures(code, **ONE_VOLT, ambient_c=40, panel=line(8))
    watts = 8 * 0.020 * 1 + 3.3 * idd_ma / 1000
    assert found.junction_c == pytest.approx(40 + watts * c_per_w, abs=0.06)


@pytest.mark.parametrize(
    ("keys", "volts"),
    [
        ({"panel": line(16)}, 16),
        ({"panel": line(40)}, 16),
        ({"panel": line(5) | {"chips": 3}}, 5),
        ({"panel": line(16), "lit": 0.25}, 4),
        # An output is busy in every row, or in those that have an LED for it.
        ({"panel": {"width": 16, "height": 8, "scan": 8}}, 16),
        ({"panel": {"width": 16, "height": 4, "scan": 2, "lanes": 2}}, 16),
        ({"panel": {"width": 4, "height": 3, "scan": 2}}, 6),
        ({"panel": line(16), "display": {"brightness": 10}}, 16),
        ({"panel": line(16), "display": {"white_balance": 0.2}}, 3.2),
        # With one plane, white is either on or off.
        ({"panel": line(16), "display": {"white_balance": 0.6, "depth": 1}}, 16),
        ({"panel": line(5) | RGB, "led_forward_v": [2, 3, 3.5]}, 5 * (2 + 1 + 0.5)),
        (
            {"panel": line(5) | {"color": "bgr"}, "led_forward_v": [2, 3, 3.5]}
            | {"display": {"white_balance": [0.2, 1, 0]}},
            5 * (0.4 + 1),
        ),
        (
            {"panel": line(16) | RGB | {"lanes": 3}, "led_forward_v": [3, 2, 3]}
            | {"wiring": {"lane_per_color": True}},
            16 * 2,
        ),
        ({"panel": line(16), "led_forward_v": 4.5}, 0),
    ],
)
def test_the_heat_is_that_of_the_busy_outputs(keys, volts):
    watts = volts * 0.020 + 3.3 * 0.006
    assert figures(**ONE_VOLT | keys).junction_c == pytest.approx(25 + watts * 55, abs=0.06)


def test_each_chip_of_a_lane_has_its_own_package():
    keys = {"current_ma": 80, "led_supply_v": 5, "led_forward_v": 3}
    lane = ["STP08DP05XTTR", "STP08DP05MTR", "STP08DP05XTTR", "STP08DP05TTR"]
    found = figures(lane, **keys, panel={"width": 25, "height": 2, "lanes": 2})
    assert found.junction_c == pytest.approx(25 + (1.28 + 3.3 * 0.0117) * 125, abs=0.06)
    (warning,) = found.warnings
    assert warning.startswith(
        "chip 1 of lane 0 (STP08DP05 in SO-16) will overheat, as will 1 other chip:"
    )


def test_the_limit_is_125_degrees():
    # (16 × 20 mA × 1 V + 3.3 V × 6 mA) × 55 °C/W is 18.7 °C.
    assert causes(**ONE_VOLT, panel=line(16), ambient_c=106) == []
    (cause,) = causes(**ONE_VOLT, panel=line(16), ambient_c=107, sdo=False)
    assert "about 126 °C" in cause and "order code" in cause and "170" not in cause


@pytest.mark.parametrize("missing", ONE_VOLT)
def test_a_missing_key_is_not_guessed(missing):
    found = figures(**{key: value for key, value in ONE_VOLT.items() if key != missing})
    assert (found.junction_c, found.warnings) == (None, ())


@pytest.mark.parametrize(
    ("part", "vdd", "current_ma", "mv"),
    [
        ("STAP16DPPS05", 3.3, 40, 724),
        ("STAP16DPPS05", 5, 40, 726),
        ("STAP16DPPS05", 3.3, 30, (346 + 724) / 2),
        ("STP08DP05", 3.3, 100, 850),
        ("STP08DP05", 5, 50, 386),
        ("STP16DP05", 3.3, 80, 692),
        ("STP16DPS05", 5, 80, 668),
        ("STP16DPS05", 3.3, 95, 692 + (692 - 406) / 2),  # Beyond the table.
        ("STP16CPC26", 3.3, 90, 820),
        ("STP16CPC26", 5, 40, 330),
        (["STP08DP05", "STAP16DPPS05"], 3.3, 20, 346),
        (["STP16DPS05", "STAP16DPPS05"], 3.3, 20, 159),  # The second has no LEDs.
        ("STP16CPC26", 3.3, None, 44),
    ],
)
def test_an_output_needs_its_dropout_voltage(part, vdd, current_ma, mv):
    keys = {"vdd": vdd, "level_shifters": True, "current_ma": current_ma, "led_forward_v": 3}
    keys |= {"lit": 0.1}
    assert causes(part, **keys, led_supply_v=3 + mv / 1000) == []
    assert_causes(causes(part, **keys, led_supply_v=2.999 + mv / 1000), f"needs {mv / 1000:g} V")


@pytest.mark.parametrize(
    ("supply_v", "forward_v", "keys", "expected"),
    [
        (4.2, 2, {}, []),
        (4.3, 2, {}, ["LEDs may read as shorted"]),
        (4.4, 2, {}, ["LEDs will read as shorted"]),
        (4.3, 2, {"part": "STAP16DPPS05"}, []),
        (4.5, 2, {"part": "STAP16DPPS05"}, ["LEDs may read as shorted"]),
        (4.3, 2, {"part": ["STP08DP05", "STAP16DPPS05"]}, ["at most 2.2 V"]),
        (5, 2, {"part": "STP16CPC26"}, []),
        (5, 2, {"part": ["STP16CPC26", "STP16DP05"]}, []),
        (5, 2, {"sdo": False}, []),
        (5, [2, 3, 3], {"panel": {"color": "bgr"}}, ["healthy red LEDs will"]),
        (
            5,
            [2, 2.7, 5],
            {"panel": RGB},
            ["blue LEDs will be dim", "red LEDs will", "green LEDs may"],
        ),
        (3, 3.1, {"sdo": False}, ["leaves nothing"]),
        (5, None, {}, ["less than 2.8 V may read as shorted"]),
        (5, None, {"sdo": False}, []),
        (3.3, None, {}, []),
        # A short leaves the whole supply on the output.
        (2.2, 1.8, {}, ["cannot see a shorted LED"]),
        (2.2, None, {}, ["cannot see a shorted LED"]),
        (2.3, 1.8, {}, ["may miss a shorted LED"]),
        (2.4, 1.8, {}, []),
        (2.4, 1.8, {"part": "STP08DP05"}, ["only from 2.5 V"]),
        (2.3, 1.8, {"part": "STAP16DPPS05"}, ["cannot see a shorted LED"]),
        (2.6, 1.8, {"part": "STAP16DPPS05"}, []),
        (2.2, 1.8, {"part": "STP16CPC26"}, []),
        (2.2, 1.8, {"sdo": False}, []),
    ],
)
def test_the_led_supply(supply_v, forward_v, keys, expected):
    assert_causes(causes(led_supply_v=supply_v, led_forward_v=forward_v, **keys), *expected)


def test_only_the_leds_of_the_chips_with_a_high_threshold_hide_their_shorts():
    lane = ["STP16DPS05", "STP16CPC26", "STAP16DPPS05"]
    assert figures(lane, led_supply_v=2.5, panel=line(37)).unseen_shorts == 5
    assert figures(lane, led_supply_v=2.2, panel=line(37)).unseen_shorts == 21


@pytest.mark.parametrize(
    ("part", "current_ma", "expected"),
    [
        ("STP16DPS05", 5, ["only from 20 mA, and may be 15 % off at 5 mA"]),
        ("STP08DP05", 19, ["only from 20 mA"]),
        ("STAP16DPPS05", 4, ["only from 5 mA"]),
        ("STAP16DPPS05", 5, []),
        ("STP16DP05", 5, []),
        ("STP16CPC26", 5, []),
        (["STP08DP05", "STAP16DPPS05"], 10, ["the STP08DP05"]),
        (["STAP16DPPS05", "STP08DP05"], 10, []),  # The second has no LEDs.
    ],
)
def test_a_current_below_the_rated_range_is_uneven(part, current_ma, expected):
    assert_causes(causes(part, current_ma=current_ma), *expected)
