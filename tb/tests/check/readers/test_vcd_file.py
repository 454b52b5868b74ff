"""VCD in the dialects of other tools, and FST."""

import gzip
import struct
from pathlib import Path

import pytest

from ledsink.errors import InputError

CAPTURES = Path(__file__).parents[1] / "captures"
VCD = """$timescale 1ns $end
$var wire 1 ! clk $end
$var wire 1 " le $end
$var wire 1 # oe $end
$var wire 1 $ sdi $end
$enddefinitions $end
#0
0!
0"
1#
0$
#50
1!
#100
"""
CHANGES = [(0, "0010"), (50, "1010")]
DIALECTS = {
    "pymtl": ("1!", "b0b1 !"),
    "padded": ("1!", "b0001 !"),
    "a space before the code": ("0$", "0 $"),
    "migen's header": ("$enddefinitions $end", "$dumpvars\n$end"),
    "no $enddefinitions": ("$enddefinitions $end\n", ""),
    "values straight after the header": ("$enddefinitions $end\n#0\n", ""),
    "decimal times": ("#50", "#50.0"),
    "no space before $end": ("1ns $end", "1ns$end"),
    "an open $timescale": ("1ns $end", "1ns"),
    "a spelt unit": ("1ns", "1e-9 sec"),
    "a late $date": ("#50", "$date Monday 1 June $end\n#50"),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialects(read, dialect):
    assert read(VCD.replace(*DIALECTS[dialect])) == (CHANGES, 100, 0, [])


def test_times_may_have_fractions_and_start_below_zero(read):
    text = VCD.replace("#0", "#-20").replace("#50", "#3.2")
    assert read(text).changes == [(-20, "0010"), (3.2, "1010")]


@pytest.mark.parametrize("timescale", ["", "$timescale 0ps $end", "$timescale 1 $end"])
def test_a_missing_timescale_is_asked_for(read, timescale):
    text = VCD.replace("$timescale 1ns $end", timescale)
    with pytest.raises(InputError, match=r"timescale.*--time-unit"):
        read(text)
    assert read(text, time_unit="ns") == (CHANGES, 100, 0, [])


def test_a_value_that_does_not_fit_is_damage(read):
    with pytest.raises(InputError, match="damaged after 50 ns: clk is '10'"):
        read(VCD.replace("1!", "b10 !"))


@pytest.mark.parametrize("wrapped", [False, True])
def test_an_fst_lasts_as_long_as_its_vcd(read, wrapped):
    fst = (CAPTURES / "static.fst").read_bytes()
    if wrapped:
        packed = gzip.compress(fst)
        fst = struct.pack(">BQQ", 0xFE, 16 + len(packed), len(fst)) + packed
    reading = read(fst)
    assert reading.end_ns == 11_900
    assert reading == read((CAPTURES / "static.vcd").read_bytes())
