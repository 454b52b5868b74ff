"""The outputs follow OE late. The figures are the datasheets', written out again."""

import pytest

from ledsink.parts import PARTS
from ledsink_tb.model import Unknowns
from support.waves import CPC26, DPS05, Wave

#: tPLH3 and tPHL3, each typical and maximum, at 3.3 V and then at 5 V.
DELAYS = {
    "STP08DP05": ((42, 54, 6, 7.8), (23, 30, 3, 3.9)),
    "STP16DP05": ((69, 105, 23, 35), (50, 70, 20, 30)),
    "STP16DP05-R7": ((49, 77, 11.5, 18), (27, 41, 8.5, 12)),
    "STP16DPS05": ((49, 77, 11.5, 18), (27, 41, 8.5, 12)),
    "STAP16DPPS05": ((70, 120, 24, 35), (45, 65, 21, 30)),
    "STP16CPC26": ((100, 200, 25, 50), (100, 200, 25, 50)),  # Twice the typical figures.
}


def loaded(parts, *, vdd=3.3, **readings):
    """Two rows, with every output latched on and awake."""
    wave = Wave(parts, rows=2, vdd=vdd, unknowns=Unknowns(**readings))
    return wave.load(wave.ones)


def light_ns(wave, position=0):
    wave.after(1000, sdi=1)
    return [row[0][position] / 1000 for row in wave.chain.take_light(wave.time_ps)]


@pytest.mark.parametrize("name", DELAYS)
@pytest.mark.parametrize("vdd", [3.3, 5])
@pytest.mark.parametrize("corner", ["typical", "maximum"])
def test_light_outlasts_oe_or_falls_short_by_the_difference(name, vdd, corner):
    slow, fast = DELAYS[name][vdd == 5][corner == "maximum" :: 2]
    for edge, extra in ("neither", 0), ("both", 0), ("off", slow - fast), ("on", fast - slow):
        wave = loaded([PARTS[name]], vdd=vdd, slow_edge=edge, oe_corner=corner).pulse(300)
        assert light_ns(wave) == [pytest.approx(300 + extra), 0]


@pytest.mark.parametrize("name", DELAYS)
@pytest.mark.parametrize("vdd", [3.3, 5])
def test_late_light_falls_on_the_row_that_is_then_selected(name, vdd):
    slow = DELAYS[name][vdd == 5][1]
    for early_ns in 10, 0:
        wave = loaded([PARTS[name]], vdd=vdd, slow_edge="both", oe_corner="maximum").pulse(300)
        wave.after(slow - early_ns, row=1)
        assert light_ns(wave) == [300 - early_ns, early_ns]
        assert [warning.rule for warning in wave.chain.warnings] == ["row-ghost"] * bool(early_ns)


def test_each_chip_of_a_mixed_chain_has_its_own_delays():
    waves = [loaded([DPS05, CPC26], slow_edge="off").pulse(300).after(60, row=1) for _ in range(2)]
    assert light_ns(waves[0], position=0) == [337.5, 0]
    assert light_ns(waves[1], position=16) == [335, 40]
    assert waves[0].chain.warnings[0].needed_ns == 200


def test_pulses_that_run_together_are_not_counted_twice():
    wave = loaded([CPC26], slow_edge="off").pulse(300).after(20, oe_n=0).after(300, oe_n=1)
    assert light_ns(wave) == [620 + 75, 0]


def test_late_light_keeps_the_data_of_its_pulse():
    wave = loaded([CPC26], slow_edge="off").shift(0).pulse(300).after(1, le=1).after(20, le=0)
    assert light_ns(wave) == [375, 0]
