"""Reading captures as tools and people save them.

The files of REAL hold one waveform: an STP08DP05 with OUT0 and OUT5 open is scanned, and then lit
for 125 ns. sigrok-cli 0.7.2 wrote it at 24 MHz, and GTKWave's vcd2fst with exact times.
"""

import random
import re
import tracemalloc
from pathlib import Path

import pytest

from ledsink.errors import InputError
from ledsink.parts import PARTS
from ledsink_tb.check import check_capture
from ledsink_tb.model import Led
from support.waves import DPS05, Wave

CAPTURES = Path(__file__).parents[1] / "captures"
REAL = ["gtkwave.fst", "sigrok-changes.csv", "sigrok-samples.csv", "sigrok.vcd"]
DP08 = PARTS["STP08DP05"]


def make_wave():
    wave = Wave([DP08])
    for position in (0, 5):
        wave.chain.set_led(0, position, Led.OPEN)
    wave.scan()
    return wave.load(0x0F).pulse(125).after(300, sdi=1)


WAVE = make_wave()
VCD, CSV = WAVE.vcd(), WAVE.csv()


@pytest.fixture
def check(tmp_path):
    def check(content, **options):
        path = tmp_path / "capture"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return check_capture(path, [DP08], **options)

    return check


def assert_is_the_wave(report):
    (violation,) = report.violations
    assert (violation.rule, violation.needed_ns) == ("oe-width", 200)
    assert violation.measured_ns == pytest.approx(125, abs=0.1)
    assert [scan.faults for scan in report.scans] == [[(0, 0, 0), (0, 0, 5)]]
    assert report.edges == 61
    assert not report.warnings


def rescale(timescale, ticks_per_ps):
    text = VCD.replace("1 ps", timescale)
    return re.sub(r"(?m)^#(\d+)", lambda time: f"#{round(int(time[1]) * ticks_per_ps)}", text)


@pytest.mark.parametrize("name", REAL)
def test_real_tools_output(name):
    report = check_capture(CAPTURES / name, [DP08])
    assert_is_the_wave(report)
    # At most one sample late, and one more where sigrok counts from 1.
    assert 0 <= report.violations[0].time_ps - 29_425_000 < 2 * 41_667


@pytest.mark.parametrize("text", [VCD, CSV], ids=["vcd", "csv"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(check, text, encoding, newline):
    assert_is_the_wave(check(text.replace("\n", newline).encode(encoding)))


FORMS = {
    "femtoseconds": rescale("\n10fs\n", 100),
    "nanoseconds": rescale("1ns", 0.001),
    "one line": VCD.replace("\n", " "),
    "x and z first": VCD.replace("#0\n", '#0\n$dumpvars x! z" X# bx $ Z% $end\n#1\n'),
    "comments": VCD.replace("#200000\n", "$comment #5 1! $end\n#200000\n"),
    "other signals": VCD.replace(
        "$upscope", "$var real 64 r v $end $var wire 8 b n [7:0] $end $upscope"
    ).replace("#200000\n", "#200000\nr1.5 r\nb1x b\n"),
    "semicolons": CSV.replace(",", ";").replace(".", ","),
    "tabs": CSV.replace(",", "\t"),
    "spaces": CSV.replace(",", ", ").replace("Time [s]", "Time[s]"),
    "quotes": re.sub(r"[^,\n]+", r'"\g<0>"', CSV),
    "title and blanks": "My capture,,,\n\n" + CSV.replace("\n", "\n,,,,,\n\n", 9),
    "before the trigger": WAVE.csv(time=lambda ps: f"{ps / 1e12 - 1e-5:.9e}"),
    "microseconds": WAVE.csv("time (µs),sck,lat,/OE,mosi,miso", lambda ps: str(ps / 1e6)),
    "time_ns": WAVE.csv("time_ns,Clk,Le,OE_n,Sdi,Sdo", lambda ps: str(ps / 1e3)),
    "a column of notes": CSV.replace("\n", ",some note\n"),
    "a row of units": CSV.replace("SDO\n", "SDO\ns,-,-,-,-,-\n"),
    "sigrok with tabs": (CAPTURES / "sigrok-changes.csv").read_text().replace(",", "\t"),
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms(check, form):
    assert_is_the_wave(check(FORMS[form]))


def test_vcd_and_csv_give_one_report(check):
    options = {"mapping": {"sdo": ""}}
    as_vcd = check(VCD, **options).as_json()
    as_csv = check(CSV, **options).as_json()
    assert {**as_csv, "pins": None} == {**as_vcd, "pins": None}


def test_rows_without_times_take_the_given_rate(check):
    rows = (CAPTURES / "sigrok-samples.csv").read_text().split("logic\n")[1]
    mapping = {"clk": "1", "le": "2", "oe": "3", "sdi": "4", "sdo": "5"}
    assert_is_the_wave(check(rows, mapping=mapping, sample_rate_hz=24e6))
    with pytest.raises(InputError, match="--sample-rate"):
        check(rows, mapping=mapping)


FST = (CAPTURES / "gtkwave.fst").read_bytes()
BAD = {
    "empty": ("", "is empty"),
    "picture": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a VCD, FST or CSV"),
    "session": (b"PK\x03\x04rest", "export it as VCD or CSV"),
    "prose": ("Dear reader,\nthis is a letter.\n", "no rows of 0 and 1"),
    "half a header": (VCD[:100], "truncated"),
    "only a header": (VCD[: VCD.index("#0")], "nothing to check"),
    "half a time": (VCD + "#29", "truncated after 29725 ns"),
    "half a change": (VCD + "1", "truncated"),
    "damaged": (VCD.replace("#200000", "#2ooooo"), "damaged after 100 ns"),
    "undeclared": (VCD.replace("1!", "1?", 1), "declared"),
    "no timescale": (VCD[VCD.index("$scope") :], r"no \$timescale"),
    "half a row": (CSV[:-5], "too few columns; the file may be truncated"),
    "no unit": (CSV.replace("Time [s]", "Time"), "give --time-unit"),
    "unsorted": (CSV + CSV.splitlines()[1], "backwards"),
    "whole numbers": (WAVE.csv("time_s,clk,le,oe,sdi,sdo", str), "under a day"),
    "whole seconds": (WAVE.csv("time,clk,le,oe,sdi,sdo", lambda ps: str(ps // 1000)), "no unit"),
    "half an fst": (FST[:500], "truncated or damaged FST"),
}


@pytest.mark.parametrize("case", BAD)
def test_bad_files_are_explained(check, case):
    content, message = BAD[case]
    with pytest.raises(InputError, match=message):
        check(content)


@pytest.mark.parametrize(
    ("content", "rounds"), [(VCD.encode(), 150), (CSV.encode(), 150), (FST, 8)], ids=range(3)
)
def test_damage_gives_a_report_or_a_message(check, content, rounds):
    noise, refused = random.Random(0), 0
    for _ in range(rounds):
        damaged = bytearray(content)
        for _ in range(2):
            damaged[noise.randrange(len(content))] = noise.choice(b'\x00\xff\n "#$,;-01bex')
        try:
            check(bytes(damaged))
        except InputError:
            refused += 1
    assert refused > rounds / 4


@pytest.mark.parametrize("form", ["vcd", "csv"])
def test_memory_does_not_grow_with_the_file(tmp_path, form):
    def peak(planes):
        wave, noise = Wave(), random.Random(0)
        for _ in range(planes):
            wave.load(noise.getrandbits(16)).pulse(50)
        (path := tmp_path / "capture").write_text(getattr(wave, form)())
        tracemalloc.start()
        try:
            assert check_capture(path, [DPS05]).violations[0].count == planes
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # The interpreter may happen to grow a table of its own in one run, but not in two.
    assert peak(200) * 1.1 > min(peak(500), peak(500))
