"""Finding the pins by name."""

import pytest

from ledsink.errors import InputError
from ledsink_tb.check.readers.capture import Signal
from ledsink_tb.check.signal_map import find_pins


def found(names, **mapping):
    """Names are `scope.name[:width][=key]`."""
    signals = []
    for text in names.split():
        text, _, key = text.partition("=")
        text, _, width = text.partition(":")
        scope, _, name = text.rpartition(".")
        signals.append(Signal(scope, name, int(width or 1), key or text))
    return " ".join(find_pins(signals, mapping).names.values())


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("MISO MOSI nOE LAT SCK", "SCK LAT nOE MOSI MISO"),
        ("CLK LE/DM1 OE/DM2 SDI", "CLK LE/DM1 OE/DM2 SDI"),
        ("clk sck le oe sdi", "sck le oe sdi"),
        ("t.clk t.u.clk t.u.le t.u.oe_n t.u.sdi", "t.u.clk t.u.le t.u.oe_n t.u.sdi"),
        ("clk led_clk led_le led_oe_n led_sdi", "led_clk led_le led_oe_n led_sdi"),
        ("clk le oe sdi u.clk u.le u.oe u.sdi u.row:9", "clk le oe sdi"),
        ("spi.sck spi.mosi io.lat io.oe", "spi.sck io.lat io.oe spi.mosi"),
        ("a.clk=1 b.clk=1 le oe sdi", "a.clk le oe sdi"),
        ("clk le oe sdi[1] sdi[0] row1 row0", "clk le oe sdi[0]+sdi[1] row0+row1"),
        ("clk SER OE RCLK SRCLK", "SRCLK RCLK OE SER"),
        ("DIN STB OE CLK", "CLK STB OE DIN"),
        ("clk le oe sdi din stb", "clk le oe sdi"),
        ("r_clk r_le r_oe r_sdi", "r_clk r_le r_oe r_sdi"),
        ("clk stb din spi.sck spi.mosi io.lat io.oe", "spi.sck io.lat io.oe spi.mosi"),
        ("f.sck f.mosi u.clk u.stb u.oe u.din", "u.clk u.stb u.oe u.din"),
    ],
)
def test_usual_names(names, expected):
    assert found(names) == expected


def test_map_overrides_joins_and_drops():
    names = "t.clk t.D0 t.le t.oe t.D1 t.D2 t.sdo"
    assert found(names, CLK="d0", mosi="t.D2+D1", sdo="") == "t.D0 t.le t.oe t.D2+t.D1"


@pytest.mark.parametrize(
    ("names", "mapping", "expected"),
    [
        ("clk sdi", {"le": "1", "oe": "0"}, "clk tied high tied low sdi"),
        ("clk le oe sdi row", {"oe": "0"}, "clk le tied low sdi row"),
        ("0 1 2 3", {"clk": "0", "le": "1", "oe": "2", "sdi": "3"}, "0 1 2 3"),
        ("0 1 2 3", {"clk": "3", "le": "1", "oe": "0", "sdi": "2"}, "3 1 0 2"),
        ("0 1 2 3", {"clk": "3", "le": "1", "oe": "low", "sdi": "2"}, "3 1 tied low 2"),
        ("0 1 2", {"clk": "0", "le": "1", "oe": "0", "sdi": "2"}, "0 1 tied low 2"),
    ],
)
def test_a_level_ties_a_pin_unless_a_channel_has_that_name(names, mapping, expected):
    assert found(names, **mapping) == expected


@pytest.mark.parametrize(
    ("names", "mapping", "message"),
    [
        ("D0 D1", {}, "--map clk=NAME. The capture has D0, D1"),
        ("a.clk b.clk le oe sdi", {}, "any of a.clk, b.clk"),
        ("a.x b.x le oe sdi", {"clk": "x"}, "any of a.x, b.x"),
        ("clk le oe sdi", {"clk": "D9"}, "no signal is called 'D9'"),
        ("clk le oe sdi", {"vdd": "clk"}, "not a pin"),
        ("clk:2 le oe sdi", {}, "clk has 2 bits"),
        ("clk le oe sdi:3 sdo", {}, "3 lanes"),
        ("clk le sdi", {}, "--map oe=0 if it is tied low"),
        ("clk oe sdi", {}, "--map le=1 if it is tied high"),
        ("clk le sdi 0", {}, "--map oe=low if it is tied low"),
        ("le oe sdi", {"clk": "0"}, "CLK cannot be tied"),
    ],
)
def test_doubt_is_an_error(names, mapping, message):
    with pytest.raises(InputError, match=message):
        found(names, **mapping)
