"""ICC profiles, written here as ICC.1 lays them out."""

import struct

import numpy as np
import pytest
from PIL import Image, ImageCms

from ledsink_host.pictures import load_frames, load_picture
from support.picture_files import panel, picture, png_data, png_of_chunks

pytestmark = pytest.mark.filterwarnings("error")


def fixed(*numbers):
    return b"".join(struct.pack(">i", round(number * 65536)) for number in numbers)


def profile(kind, **tags):
    """`kind` is the device class, the colour space and the connection space."""
    table, data = struct.pack(">I", len(tags)), b""
    start = 132 + 12 * len(tags)
    for name, body in tags.items():
        table += name.encode() + struct.pack(">II", start + len(data), len(body))
        data += body
    header = struct.pack(">I4xI12s12x4s28x", start + len(data), 0x0210_0000, kind, b"acsp")
    return (header + fixed(0.9642, 1, 0.8249)).ljust(128, b"\0") + table + data


def xyz(*numbers):
    return b"XYZ \0\0\0\0" + fixed(*numbers)


SRGB_CURVE = b"para\0\0\0\0\0\3\0\0" + fixed(2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045)
DISPLAY_P3 = profile(
    b"mntrRGB XYZ ",
    rXYZ=xyz(0.51512, 0.24120, -0.00105),
    gXYZ=xyz(0.29198, 0.69225, 0.04189),
    bXYZ=xyz(0.15710, 0.06657, 0.78407),
    **dict.fromkeys(["rTRC", "gTRC", "bTRC"], SRGB_CURVE),
)
LINEAR_GREY = profile(b"mntrGRAYXYZ ", kTRC=b"curv" + bytes(8))
#: A press whose cyan ink is a grey of L* 50.2, and whose other inks are black.
GREY_PRESS = profile(
    b"prtrCMYKLab ",
    A2B0=b"mft1\0\0\0\0\4\3\2\0"
    + fixed(*np.eye(3).ravel())
    + bytes(range(256)) * 4
    + b"".join(bytes([{0: 255, 8: 128}.get(inks, 0), 128, 128]) for inks in range(16))
    + bytes(range(256)) * 3,
)
#: sRGB's red, green and blue.
PRIMARIES_IN_P3 = picture([[[234, 51, 35], [117, 251, 76], [0, 0, 245]]])


@pytest.mark.parametrize(
    ("mode", "name"), [("RGB", "a.png"), ("RGBA", "a.webp"), ("P", "a.png"), ("RGB", "a.tiff")]
)
def test_display_p3(saved, mode, name):
    image = PRIMARIES_IN_P3.convert(mode, palette=Image.Palette.ADAPTIVE)
    path = saved(image, name, icc_profile=DISPLAY_P3, lossless=True)
    frame = load_picture(path, panel(3, 1, "rgb"))
    assert list(frame) == pytest.approx([255, 0, 0, 0, 255, 0, 0, 0, 255], abs=4)


@pytest.mark.parametrize("name", ["a.png", "a.webp"])
def test_the_profile_holds_for_every_frame(saved, name):
    red, green = (PRIMARIES_IN_P3.crop((x, 0, x + 1, 1)) for x in (0, 1))
    path = saved(red, name, append_images=[green], icc_profile=DISPLAY_P3, lossless=True)
    assert [frame for frame, _ in load_frames(path, panel(1, 1, "g"))] == [b"\0", b"\xff"]


@pytest.mark.parametrize("mode", ["L", "LA"])
def test_grey(saved, mode):
    path = saved(picture([[0, 1, 55, 128, 255]]).convert(mode), icc_profile=LINEAR_GREY)
    assert list(load_picture(path, panel(5, 1))) == [0, 13, 128, 188, 255]


def test_cmyk(saved):
    inks = Image.frombytes("CMYK", (3, 1), bytes([0, 0, 0, 0, 255, 0, 0, 0, 0, 0, 0, 255]))
    frame = load_picture(saved(inks, "a.tiff", icc_profile=GREY_PRESS), panel(3, 1, "rgb"))
    assert list(frame) == pytest.approx([255] * 3 + [119] * 3 + [0] * 3, abs=1)


def test_an_srgb_profile_changes_no_value(saved):
    image = picture(np.random.default_rng(0).integers(0, 256, (64, 64, 3)))
    # As compact sRGB profiles are, with a short table in place of the exact curve.
    x = np.linspace(0, 1, 32)
    light = np.where(x < 0.04045, x / 12.92, ((x + 0.055) / 1.055) ** 2.4)
    curve = b"curv" + struct.pack(">4xI32H", 32, *(light * 65535).round().astype(int))
    rounded = profile(
        b"mntrRGB XYZ ",
        rXYZ=xyz(0.43607, 0.22249, 0.01392),
        gXYZ=xyz(0.38515, 0.71687, 0.09708),
        bXYZ=xyz(0.14307, 0.06061, 0.71410),
        **dict.fromkeys(["rTRC", "gTRC", "bTRC"], curve),
    )
    for srgb in rounded, ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes():
        assert load_picture(saved(image, icc_profile=srgb), panel(64, 64, "rgb")) == image.tobytes()


@pytest.mark.parametrize(
    "bad",
    [b"nonsense", DISPLAY_P3[:200], LINEAR_GREY, GREY_PRESS],
    ids=["nonsense", "cut short", "for grey", "for CMYK"],
)
def test_a_profile_that_cannot_be_used_is_ignored_with_a_warning(saved, bad):
    with pytest.warns(UserWarning, match=r"picture\.png: the ICC profile is damaged"):
        frame = load_picture(saved(PRIMARIES_IN_P3, icc_profile=bad), panel(3, 1, "rgb"))
    assert frame == PRIMARIES_IN_P3.tobytes()


def test_so_is_one_that_cannot_be_unpacked(saved):
    chunks = [(b"iCCP", b"name\0\0not zlib"), (b"IDAT", png_data([[200]]))]
    with pytest.warns(UserWarning, match="ICC profile is damaged"):
        assert list(load_picture(saved(png_of_chunks(1, 1, 8, 0, chunks)), panel(1, 1))) == [200]
