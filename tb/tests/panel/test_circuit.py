import pytest

from ledsink.panel import Panel
from ledsink.panel.circuit import check_circuit


def figures(part="STP16DPS05", *, panel=(), sdo=True, **driver):
    sections = {
        "driver": {"part": part, **driver},
        "panel": {"width": 4, "height": 3, **dict(panel)},
        "diagnosis": {"sdo": sdo},
    }
    return check_circuit(Panel.from_dict(sections))


def test_without_a_current_there_are_no_figures():
    found = figures()
    assert (found.rext_ohms, found.peak_current_a, found.warnings) == ({}, None, ())


@pytest.mark.parametrize(
    ("part", "current_ma", "ohms", "e96", "e24"),
    [
        ("STP16DPS05", 20, 976, 976, 1000),
        ("STP16DPS05", 5, 4270, 4320, 4300),
        # Halfway in current is the harmonic mean of 2056 and 976 ohms, not their average.
        ("STP16DPS05", 15, 1323.65, 1330, 1300),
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


@pytest.mark.parametrize(
    ("part", "vdd", "sdo", "pins"),
    [
        ("STP16DPS05", 3.6, True, []),
        ("STP16DPS05", 4.5, True, ["SDO"]),
        ("STP16DPS05", 4.5, False, []),
        ("STP16DPS05", 5, True, ["SDI", "SDO"]),
        ("STP16DPS05", 5, False, ["SDI"]),
        (["STP16DPS05", "STP16CPC26"], 4.5, True, ["SDI", "SDO"]),
    ],
)
def test_level_shifters(part, vdd, sdo, pins):
    warnings = figures(part, vdd=vdd, sdo=sdo).warnings
    assert [warning[-3:] for warning in warnings] == pins
    assert all("level shifter" in warning for warning in warnings)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"led_supply_v": 4.2, "led_forward_v": 2}, None),
        ({"led_supply_v": 4.3, "led_forward_v": 2}, "LEDs may read as shorted"),
        ({"led_supply_v": 4.4, "led_forward_v": 2}, "LEDs will read as shorted"),
        ({"led_supply_v": 5, "led_forward_v": 2}, "lower it to 4.2 V"),
        ({"led_supply_v": 5, "led_forward_v": 2, "part": "STAP16DPPS05"}, "lower it to 4.3 V"),
        ({"led_supply_v": 5, "led_forward_v": 2, "part": "STP16CPC26"}, None),
        ({"led_supply_v": 5, "led_forward_v": 2, "part": ["STP16CPC26", "STP16DP05"]}, None),
        ({"led_supply_v": 5, "led_forward_v": 2, "sdo": False}, None),
        ({"led_supply_v": 5, "led_forward_v": [2, 3, 3], "panel": {"color": "bgr"}}, "red LEDs"),
        ({"led_supply_v": 3, "led_forward_v": 3.1}, "raise led_supply_v"),
        ({"led_supply_v": 5}, "less than 2.8 V may read as shorted"),
        ({"led_supply_v": 3.3}, None),
    ],
)
def test_the_led_supply(keys, words):
    assert [words in warning for warning in figures(**keys).warnings] == ([True] if words else [])
