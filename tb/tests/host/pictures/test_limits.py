"""Very large photographs."""

import re
import struct
import subprocess
import sys
from io import BytesIO

import pytest
from PIL import Image

from ledsink.errors import InputError
from ledsink_host.pictures import load_picture
from support.picture_files import panel

PROGRAM = """
import sys
from ledsink.panel import Panel
from ledsink_host.pictures import load_picture
panel = Panel.from_dict({"driver": {"part": "STP16DPS05"}, "panel": {"width": 4, "height": 3}})
print(list(load_picture(sys.argv[1], panel.layout)), open("/proc/self/status").read())
"""


def grey_jpeg(width, height):
    """With optimised tables, each block of mid-grey is two zero bits, and 16×16 pixels have six."""
    small = BytesIO()
    Image.new("RGB", (16, 16), (128,) * 3).save(small, "JPEG", optimize=True)
    header = small.getvalue()[:-4].replace(b"\0\x10\0\x10", struct.pack(">HH", height, width))
    return header + bytes(width * height // 256 * 12 // 8) + b"\xff\xd9"


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def test_200_megapixels_open_in_bounded_memory(saved):
    path = saved(grey_jpeg(16_320, 12_240), "a.jpg")
    said = subprocess.check_output([sys.executable, "-c", PROGRAM, path], text=True)
    assert said.startswith(str([128] * 12))
    assert int(re.search(r"VmHWM:\s*(\d+) kB", said)[1]) < 200_000  # Whole, it takes 800 MB.


def test_more_is_refused_from_the_header_alone(saved):
    with pytest.raises(InputError, match="limit of 256,000,000 pixels"):
        load_picture(saved(grey_jpeg(16_016, 16_000)[:1000], "a.jpg"), panel(4, 3))
