"""A GIF's frames are composed on a transparent canvas, whatever its palette and background."""

import struct

import pytest

from ledsink.errors import InputError
from ledsink_host.pictures import load_frames
from support.picture_files import panel

LETTERS = {b"\xff\0\0": "R", b"\0\xff\0": "G", b"\0\0\xff": "B", b"\xff\xff\xff": "W"}
KEEP, CLEAR, RESTORE = 1, 2, 3


def gif(*frames):
    """4×1, on white. A frame is its x, its letters and its disposal; a dot is transparent."""
    data = b"GIF89a" + struct.pack("<HHBBB", 4, 1, 0x81, 3, 0) + b"".join(LETTERS)
    for x, letters, disposal in frames:
        # A clear code before each pixel keeps the codes at three bits.
        codes = [code for letter in letters for code in (4, "RGB.".index(letter))] + [5]
        packed = sum(code << 3 * n for n, code in enumerate(codes)).to_bytes(4, "little")
        data += b"!\xf9\4" + struct.pack("<BHBx", disposal << 2 | ("." in letters), 5, 3)
        data += b"," + struct.pack("<4HB", x, 0, len(letters), 1, 0) + b"\2\4" + packed + b"\0"
    return data + b";"


def played(tmp_path, data):
    (tmp_path / "a.gif").write_bytes(data)
    return " ".join(
        "".join(LETTERS.get(frame[n : n + 3], ".") for n in range(0, 12, 3))
        for frame, _ in load_frames(tmp_path / "a.gif", panel(4, 1, "rgb"))
    )


@pytest.mark.parametrize(
    ("frames", "shown"),
    [
        ([(1, "G", KEEP)], ".G.."),
        ([(0, "GGGG", CLEAR), (1, "B.", CLEAR), (2, "B.", CLEAR)], "GGGG .B.. ..B."),
        ([(0, "G", CLEAR), (1, "G", CLEAR), (2, "G", CLEAR)], "G... .G.. ..G."),
        ([(0, "G...", KEEP), (1, "B", CLEAR), (2, "B", KEEP)], "G... GB.. G.B."),
        ([(0, "GGGG", RESTORE), (1, "B", KEEP)], "GGGG .B.."),
        ([(0, "GGGG", KEEP), (0, "B.R", RESTORE), (3, "RB", KEEP)], "GGGG BGRG GGGR"),
    ],
)
def test_disposal(tmp_path, frames, shown):
    assert played(tmp_path, gif(*frames)) == shown


def test_the_trailer_may_be_missing_but_no_pixel(tmp_path):
    data = gif((0, "GGGG", KEEP), (0, "BBBB", KEEP))
    assert played(tmp_path, data[:-1]) == "GGGG BBBB"
    with pytest.raises(InputError, match="cut short"):
        played(tmp_path, data[:-4])
