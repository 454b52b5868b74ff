"""What `check` says of its progress through a capture, in every format."""

import struct
import zipfile
from itertools import pairwise
from pathlib import Path

import pytest
from click.testing import CliRunner

from ledsink.parts import find_part
from ledsink_host import progress
from ledsink_host.cli import main
from ledsink_tb.check import check_capture
from ledsink_tb.check.readers import vcd_file
from support.waves import Wave

PART = find_part("STP16DPS05")
PINS = "clk", "le", "oe_n", "sdi"
#: Enough for many of each reader's chunks.
EDGES, SAMPLES = 20_000, 1 << 20


def vcd(path):
    header = "".join(f"$var wire 1 {code} {pin} $end\n" for code, pin in enumerate(PINS))
    changes = "".join(f"#{10**7 + 100 * n}\n{n % 2}0\n" for n in range(1, EDGES))
    start = f"#{10**7}\n00\n01\n12\n03\n"
    path.write_text(f"$timescale 1 ns $end\n{header}$enddefinitions $end\n{start}{changes}")


def csv(path, low="0", high="1"):
    rows = (f"{100 * n:08},{(low, high)[n % 2]},{low},{high},{low}\n" for n in range(EDGES))
    path.write_text(f"Time [ns],{','.join(PINS)}\n{''.join(rows)}")


def csv_in_volts(path):
    csv(path, "0.1", "3.2")


def sigrok(path, clk="probe1"):
    device = f"samplerate=10 MHz\nunitsize=1\n{clk}=clk\nprobe2=le\nprobe3=oe_n\nprobe4=sdi\n"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("version", "2")
        archive.writestr("metadata", f"[device 1]\n{device}")
        for n in 0, 1:
            archive.writestr(f"logic-1-{n + 1}", bytes([4 + n]) * (SAMPLES // 2))
            archive.writestr(f"analog-1-9-{n + 1}", struct.pack("<f", 3.3 * n) * (SAMPLES // 2))


def sigrok_in_volts(path):
    sigrok(path, "analog9")


def progress_of(path, parts):
    told = []
    check_capture(path, parts, on_progress=lambda *news: told.append(news))
    return told


@pytest.mark.parametrize("write", [vcd, csv, csv_in_volts, sigrok, sigrok_in_volts])
def test_the_share_rises_steadily_through_the_file(write, tmp_path):
    write(path := tmp_path / "capture")
    shares = [share for _, share in progress_of(path, [PART])]
    assert all(0 <= after - before < 0.1 for before, after in pairwise([0, *shares, 1]))
    assert shares[-1] < 1


def test_an_fst_is_followed_by_its_time(monkeypatch):
    monkeypatch.setattr(vcd_file, "_CHUNK", 64)
    path = Path(__file__).parent / "captures" / "gtkwave.fst"
    shares = [share for _, share in progress_of(path, [find_part("STP08DP05")])]
    assert shares == sorted(shares) and shares[0] < 0.1 and 0.9 < shares[-1] < 1


def test_a_further_pass_is_named_and_counted(tmp_path):
    wave = Wave([PART])
    for word in 0x1234, 0xBEEF, 0x0F0F, 0x8421, 0x7777, 0xACE1:
        wave.load(word)
    (path := tmp_path / "pins.vcd").write_text(wave.vcd())
    (first, _), *_, (last, share) = progress_of(path, [PART] * 2)
    assert (first, last) == ("checking the capture", "checking it as the chain that SDO shows")
    assert 0.5 <= share < 1


def test_only_a_long_check_shows_progress_and_only_on_stderr(tmp_path, monkeypatch):
    csv(path := tmp_path / "pins.csv")
    arguments = ["check", path, "--part", PART.name, "--chips", 1, "--json", "--diagram"]
    results = []
    for delay_s in 1e9, 0:
        monkeypatch.setattr(progress, "DELAY_S", delay_s)
        results.append(CliRunner().invoke(main, list(map(str, [*arguments, tmp_path / "a.png"]))))
    short, long = results
    assert (short.stderr, short.stdout, short.exit_code) == ("", long.stdout, long.exit_code)
    assert "checking the capture" in long.stderr and "the diagram's subject" in long.stderr
