"""sigrok's sessions, laid out as its srzip output writes them."""

import io
import random
import struct
import tracemalloc
import zipfile

import pytest

from ledsink.errors import InputError

PROBES = "probe1=SDI\nprobe3=OE\nprobe9=CLK\nprobe16=LE\n"
DEVICE = f"capturefile=logic-1\ntotal probes=16\nsamplerate=12.5 MHz\n{PROBES}unitsize=2\n"
IDLE, CLK, LE_AND_SDI = b"\x04\x00", b"\x04\x01", b"\x05\x80"


def session(members, device=DEVICE):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("version", "2")
        archive.writestr("metadata", f"[global]\nsigrok version=0.5.2\n\n[device 1]\n{device}")
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()


def test_members_are_read_in_the_order_of_their_numbers(read):
    samples = [IDLE] * 8 + [CLK, b"\x06\x01", LE_AND_SDI]  # The unnamed channel 2 moves too.
    members = dict(sorted((f"logic-1-{n + 1}", data) for n, data in enumerate(samples)))
    assert read(session(members)) == ([(0, "0010"), (640, "1010"), (800, "0111")], 880, 80, [])


def test_the_first_version_with_a_given_rate(read):
    old = session({"logic-1": IDLE + CLK}, DEVICE.replace("samplerate", "x").replace("=", " = "))
    assert read(old, sample_rate_hz=24e6).changes == [(0, "0010"), (41.667, "1010")]
    with pytest.raises(InputError, match="give --sample-rate"):
        read(old)


def test_analog_channels_have_hysteresis_across_blocks(read):
    volts = [0, 1.8, 1.5, 3.3] + [1.5] * 70_000 + [0]
    members = {
        "logic-1-1": IDLE * len(volts),
        "analog-1-17-1": struct.pack(f"<{len(volts)}f", *volts),
    }
    reading = read(session(members, DEVICE.replace("probe9", "analog17")))
    assert reading.changes == [(0, "0010"), (240, "1010"), (80 * 70_004, "0010")]


def test_a_large_member_is_streamed(read):
    read(session({"logic-1-1": IDLE}))  # The imports are not counted.
    large = session({"logic-1-1": IDLE * 2**23 + CLK})
    tracemalloc.start()
    try:
        assert read(large).changes == [(0, "0010"), (80 * 2**23, "1010")]
        assert tracemalloc.get_traced_memory()[1] < 3e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (session({"logic-1-1": IDLE, "logic-1-3": CLK}), "damaged"),
        (session({"logic-1-1": IDLE})[:-30], "truncated"),
        (session({"logic-1-1": b""}), "no samples"),
        (session({"logic-1-1": IDLE}).replace(b"metadata", b"meta.bin"), "Saleae or DSView"),
    ],
    ids=["a member missing", "cut short", "empty", "another tool's"],
)
def test_bad_sessions_are_explained(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_damage_never_changes_the_waveform(read):
    content, noise = session({"logic-1-1": IDLE + CLK + IDLE}), random.Random(0)
    right = read(content)
    for _ in range(200):
        damaged = bytearray(content)
        damaged[noise.randrange(len(content))] = noise.randrange(256)
        try:
            assert read(bytes(damaged)) == right
        except InputError:
            continue
