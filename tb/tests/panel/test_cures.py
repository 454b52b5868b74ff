"""Follow each warning's advice from its words, as a user would, and see every warning go."""

import copy
import random
import re
import tomllib
from collections import Counter

import pytest

from ledsink.panel import Panel
from ledsink.panel.circuit import check_circuit
from ledsink.parts import PARTS, find_part

CODES = [part.order_code(end) for part in PARTS.values() for end in ("", *part.order_suffixes)]
SETTING = re.compile(r'set (\w+\.\w+ = (?:\[.*?]|"[^"]*"|[\w.]+))')
RESISTOR = re.compile(
    r"put (?:([\d.]+) Ω|a resistor that drops ([\d.]+) V) in series with each of the (.*?)LEDs"
)
COLORS = {"r": "red", "g": "green", "b": "blue", "mono": ""}
#: The warnings about the LEDs share one cure, and so do those about the logic levels.
ABOUT_LEVELS = "level shifter"
ASKS_FOR_A_KEY = "add driver.led_forward_v"


def warnings_of(sections, lit=1):
    return check_circuit(Panel.from_dict(sections), lit_share=lit).warnings


def cures_in(warning):
    return [cure.removeprefix("or ") for cure in warning.split("; ", 1)[1].split("; or ")]


def follow(sections, cure):
    edited = copy.deepcopy(sections)
    for setting in SETTING.findall(cure):
        ((section, keys),) = tomllib.loads(setting).items()
        edited.setdefault(section, {}).update(keys)
    for old, new in re.findall(r'replace "(.*?)" with "(.*?)" in driver.part', cure):
        edited["driver"]["part"] = [new if c == old else c for c in edited["driver"]["part"]]
    assert edited != sections, cure
    return edited


def with_each_supply(sections, cure):
    """The file after the cure, and again with both ends of the range of supplies that it offers."""
    edited = follow(sections, cure)
    yield edited
    for ends in re.findall(r"any from ([\d.]+) to ([\d.]+) V", cure):
        for end in ends:
            yield edited | {"driver": edited["driver"] | {"led_supply_v": float(end)}}


def check_resistors(before, after, cure):
    """Ohm's law gives the new forward voltage, and a short behind a resistor is still seen."""
    old, new = Panel.from_dict(before), Panel.from_dict(after)
    layout = new.layout
    for ohms, volts, colors in RESISTOR.findall(cure):
        drop_v = float(volts) if volts else float(ohms) * new.driver.current_ma / 1000
        for n, channel in enumerate(layout.channels):
            if COLORS[channel] not in colors:
                continue
            if "shorten" not in cure:
                assert new.forward_v[n] == pytest.approx(old.forward_v[n] + drop_v, abs=0.001)
            own = slice(n, None, len(layout.channels))
            for chip in set(layout.chip[own][layout.testable[own]]) if new.diagnosis.sdo else ():
                assert new.driver.led_supply_v - drop_v >= new.parts[chip].short_threshold_v[1]


def random_file(rng):
    color = rng.choice(["mono", "mono", "rgb", "gbr", "rb"])
    colors = 1 if color == "mono" else len(color)
    codes = rng.choices(CODES, k=rng.choice([1, 1, 2, 4]))
    parts = [find_part(code) for code in codes]
    low, high = zip(*(part.current_range_ma for part in parts), strict=True)
    string = rng.choice([1, 1, 1, 2, 3, 6])
    forward_v = [
        rng.choice([0.5, 20]) if rng.random() < 0.03 else min(20, string * rng.uniform(1.2, 3.5))
        for _ in range(colors)
    ]
    near_v = min(20, max(0.5, max(forward_v) + rng.uniform(-0.5, 3)))
    optional = {
        "vdd": rng.choice([3, 3.3, 3.3, 3.3, 4.5, 5]),
        "current_ma": rng.choice([max(low), 20, min(high), rng.randint(max(low), min(high))]),
        "led_supply_v": rng.choice([round(near_v, 2)] * 4 + [2.2, 5, 12, 20]),
        "led_forward_v": [round(volts, 2) for volts in forward_v],
        "ambient_c": rng.choice([-40, 25, 25, 25, 60, 85, 110, 125]),
    }
    scan, pixels = rng.choice([1, 1, 4]), sum(part.outputs for part in parts) // colors
    return {
        "driver": {"part": codes if len(codes) > 1 else codes[0]}
        | {key: value for key, value in optional.items() if rng.random() < 0.9},
        "panel": {
            "width": rng.choice([pixels, rng.randint(1, pixels)]),
            "height": scan,
            "scan": scan,
            "color": color,
        },
        "display": {"white_balance": [rng.choice([1, 1, 1, 0.6, 0]) for _ in range(colors)]},
        "diagnosis": {"sdo": rng.random() < 0.8},
    }


def test_any_advice_clears_its_warning_and_raises_no_other():
    rng, seen = random.Random(1), Counter()
    for _ in range(500):
        sections, lit = random_file(rng), rng.choice([1, 0.98, 0.4])
        found = warnings_of(sections, lit)
        seen["sound"] += not found
        levels = [warning for warning in found if ABOUT_LEVELS in warning]
        asking = [warning for warning in found if ASKS_FOR_A_KEY in warning]
        leds = [warning for warning in found if warning not in levels + asking]
        for group in filter(None, [levels, leds]):
            assert len({tuple(cures_in(warning)) for warning in group}) == 1, sections
            for cure in cures_in(group[0]):
                seen.update(re.findall(r"(?<=\.)\w+(?= =)|replace|shorten|Ω|resistor that", cure))
                for edited in with_each_supply(sections, cure):
                    left = warnings_of(edited, lit)
                    assert len(left) <= len(found) - len(group), (sections, cure, left)
                    if group is leds:
                        assert all(ABOUT_LEVELS in w or w in asking for w in left), (sections, cure)
                        check_resistors(sections, edited, cure)
                    else:
                        assert not any(ABOUT_LEVELS in w for w in left), (sections, cure)
        if levels and leds:  # Both at once, from the one report.
            both = follow(follow(sections, cures_in(levels[0])[-1]), cures_in(leds[0])[-1])
            assert list(warnings_of(both, lit)) == asking, sections
    every_cure = {"led_supply_v", "led_forward_v", "Ω", "resistor that", "shorten", "part"}
    every_cure |= {"replace", "current_ma", "ambient_c", "vdd", "level_shifters", "sound"}
    assert {name for name in every_cure if seen[name] < 3} == set()


def only_cures(*, color="mono", width=16, **driver):
    sections = {"driver": driver, "panel": {"width": width, "height": 1, "color": color}}
    (cures,) = {tuple(cures_in(warning)) for warning in warnings_of(sections)}
    return [follow(sections, cure)["driver"] for cure in cures], cures


def test_the_advice_for_red_leaves_green_and_blue_their_voltage():
    keys = {"current_ma": 20, "led_supply_v": 12, "led_forward_v": [6, 9.6, 9.6]}
    (lower, kept), cures = only_cures(part="STP16DPS05", **keys, color="rgb", width=5)
    # They need 0.159 V at 20 mA, and read as good up to 2.2 V.
    assert 9.6 + 0.159 < lower["led_supply_v"] < 9.6 + 2.2
    assert lower["led_forward_v"][1:] == [9.6, 9.6] and "each of the red LEDs" in cures[0]
    assert kept["led_supply_v"] == 12


def test_a_new_supply_alone_is_advised_where_it_will_do():
    keys = {"current_ma": 20, "led_supply_v": 5, "led_forward_v": [2, 3, 3.2]}
    (first, _), _ = only_cures(part="STP16DPS05", **keys, color="rgb", width=5)
    assert 3.2 + 0.159 < first.pop("led_supply_v") <= 2 + 2.2
    assert first == {"part": "STP16DPS05", "current_ma": 20, "led_forward_v": [2, 3, 3.2]}


def test_only_the_chips_that_are_too_hot_get_another_package():
    # At 100 mA an output needs 0.85 V: eight of them make 0.68 W, or 95 °C in a TSSOP16.
    keys = {"current_ma": 100, "led_supply_v": 4, "led_forward_v": 3, "ambient_c": 40}
    (cured,), _ = only_cures(part=["STP08DP05TTR", "STP08DP05MTR"], **keys, width=9)
    assert cured == {"part": ["STP08DP05XTTR", "STP08DP05MTR"], **keys}


def test_a_higher_current_comes_with_the_supply_that_it_needs():
    keys = {"current_ma": 5, "led_supply_v": 3.1, "led_forward_v": 3}
    (cured,), _ = only_cures(part="STP16DPS05", **keys)
    assert cured["current_ma"] == 20 and cured["led_supply_v"] > 3 + 0.159


def test_a_lower_vdd_is_not_offered_where_it_would_starve_the_outputs():
    # At 90 mA, the STP16CPC26 needs 0.77 V with VDD at 5 V, and 0.82 V with 3.3 V.
    keys = {"part": "STP16CPC26XTR", "vdd": 5, "current_ma": 90, "led_forward_v": 3}
    assert [cured["vdd"] for cured in only_cures(**keys, led_supply_v=3.8)[0]] == [5]
    assert [cured["vdd"] for cured in only_cures(**keys, led_supply_v=3.9)[0]] == [5, 3.3]


def test_scans_are_given_up_where_no_supply_leaves_a_margin():
    # A healthy LED must leave at most 2.2 V on the first chip, and a short 2.6 V on the second.
    driver = {"part": ["STP16DPS05", "STAP16DPPS05"], "led_supply_v": 5, "led_forward_v": 0.5}
    sections = {"driver": driver, "panel": {"width": 32, "height": 1}}
    (warning,) = warnings_of(sections)
    assert "diagnosis.sdo = false" in warning
    assert warnings_of(follow(sections, cures_in(warning)[0])) == ()
