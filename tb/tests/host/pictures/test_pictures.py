"""Formats, modes, depths and orientations, and files that cannot be read."""

import os
import random

import numpy as np
import pytest
from PIL import Image

from ledsink.errors import InputError
from ledsink_host.pictures import fit, from_rgb, load_frames, load_picture
from support.picture_files import panel, picture, png

pytestmark = pytest.mark.filterwarnings("ignore:.*(leaves the panel|only the first frame)")


@pytest.mark.parametrize("suffix", ["png", "bmp", "tiff", "ppm", "tga", "webp", "gif"])
def test_a_picture_of_the_panels_size_passes_unchanged(saved, suffix):
    raw = random.Random(1).randbytes(5 * 3 * 3)
    path = saved(Image.frombytes("RGB", (5, 3), raw), f"a.{suffix}", lossless=True)
    assert load_picture(path, panel(5, 3, "bgr")) == raw


@pytest.mark.parametrize("mode", ["L", "LA", "P", "PA", "RGB", "RGBA", "RGBX", "CMYK", "I", "F"])
def test_every_grey_stays_exact(mode):
    ramp = Image.frombytes("L", (16, 16), bytes(range(256))).convert(mode)
    assert fit(ramp, panel(16, 16)) == bytes(range(256))


@pytest.mark.parametrize("mode", Image.MODES)
def test_every_mode_can_be_scaled(mode):
    black = {"CMYK": (0, 0, 0, 255), "YCbCr": (0, 128, 128), "LAB": (0, 128, 128)}.get(mode, 0)
    assert max(fit(Image.new(mode, (7, 5), black), panel(3, 2, "rgb"))) <= 1


@pytest.mark.parametrize(
    ("color", "expected"),
    [("rgb", [255, 0, 0, 1, 2, 3]), ("br", [255, 0, 1, 3]), ("g", [0, 2]), ("mono", [76, 2])],
)
def test_a_panel_gets_the_colours_that_it_has(color, expected):
    assert list(from_rgb(bytes([255, 0, 0, 1, 2, 3]), panel(2, 1, color))) == expected


def test_raw_rgb_of_another_size_is_refused():
    with pytest.raises(InputError, match="is 6 bytes, not 7"):
        from_rgb(bytes(7), panel(2, 1))


def test_alpha_is_laid_over_black():
    image = picture([[[200, 100, 50, 255], [200, 100, 50, 128], [200, 100, 50, 0]]])
    for mode in "RGBA", "RGBa":
        frame = fit(image.convert(mode), panel(3, 1, "rgb"))
        assert list(frame) == [200, 100, 50, 100, 50, 25, 0, 0, 0]
    assert list(fit(picture([[[200, 128]]]), panel(1, 1))) == [100]


@pytest.mark.parametrize(
    ("mode", "name", "clear"),
    [("P", "a.png", 200), ("P", "a.gif", 200), ("L", "a.png", 200), ("RGB", "a.png", (200,) * 3)],
)
def test_a_transparent_colour_is_black(saved, mode, name, clear):
    path = saved(picture([[200, 90]]).convert(mode), name, transparency=clear)
    assert list(load_picture(path, panel(2, 1))) == [0, 90]


@pytest.mark.parametrize(
    ("bits", "color_type", "row", "clear", "expected"),
    [
        (1, 0, b"\x80", b"\0\x01", [0, 0]),
        (4, 0, b"\xf5", b"\0\x0f", [0, 85]),
        (2, 0, b"\xd0", b"\0\x03", [0, 85]),
        (16, 0, b"\xc8\x00\xc8\xc8", b"\xc8\x00", [0, 200]),
        (16, 2, b"\xc8\x01" * 3 + b"\x01\x01" * 3, b"\xc8\x01" * 3, [0, 1]),
    ],
)
def test_transparency_at_other_depths(saved, bits, color_type, row, clear, expected):
    path = saved(png(2, 1, bits, color_type, [row], clear))
    assert list(load_picture(path, panel(2, 1))) == expected


@pytest.mark.parametrize("name", ["a.png", "a.tiff", "a.pgm"])
def test_sixteen_bits_are_scaled_not_clipped(saved, name):
    path = saved(picture([[0, 257, 128 * 257, 65535]], np.uint16), name)
    assert list(load_picture(path, panel(4, 1))) == [0, 1, 128, 255]
    dark = saved(picture([[0, 255]], np.uint16), name)
    assert list(load_picture(dark, panel(2, 1))) == [0, 1]


@pytest.mark.parametrize(
    ("values", "dtype", "expected"),
    [
        ([0, 25700, 65535], ">u2", [0, 100, 255]),
        ([-5, 25700, 65535], np.int32, [0, 100, 255]),
        ([0, 200_000, 1_000_000], np.int32, [0, 51, 255]),
        ([-0.1, 0.2, 1.02], np.float32, [0, 51, 255]),
        ([np.nan, 0.2, np.inf], np.float32, [0, 51, 255]),
    ],
)
def test_other_deep_greys(values, dtype, expected):
    assert list(fit(picture([values], dtype), panel(3, 1))) == expected


@pytest.mark.parametrize("name", ["a.png", "a.tiff", "a.webp"])
@pytest.mark.parametrize(
    ("orientation", "stored"),
    [
        (1, [[1, 2, 3], [4, 5, 6]]),
        (2, [[3, 2, 1], [6, 5, 4]]),
        (3, [[6, 5, 4], [3, 2, 1]]),
        (4, [[4, 5, 6], [1, 2, 3]]),
        (5, [[1, 4], [2, 5], [3, 6]]),
        (6, [[3, 6], [2, 5], [1, 4]]),
        (7, [[6, 3], [5, 2], [4, 1]]),
        (8, [[4, 1], [5, 2], [6, 3]]),
    ],
)
def test_exif_orientation(saved, name, orientation, stored):
    exif = Image.Exif()
    exif[0x0112] = orientation
    path = saved(picture(stored), name, exif=exif, lossless=True)
    assert list(load_picture(path, panel(3, 2))) == [1, 2, 3, 4, 5, 6]


def test_broken_exif_is_ignored(saved):
    path = saved(picture([[9]]), exif=b"Exif\0\0nonsense")
    assert load_picture(path, panel(1, 1)) == b"\x09"


def test_a_large_cmyk_photograph_on_its_side(saved):
    exif = Image.Exif()
    exif[0x0112] = 6
    path = saved(Image.new("CMYK", (800, 400), (0, 255, 255, 0)), "a.jpg", exif=exif)
    expected = [0, 0, 0, 255, 0, 0, 0, 0, 0] * 2
    assert list(load_picture(path, panel(3, 2, "rgb"))) == pytest.approx(expected, abs=2)


@pytest.mark.parametrize(
    ("image", "expected"),
    [
        (Image.new("L", (70, 70), 9), [0, 9, 9, 0] * 2),
        (Image.new("L", (5000, 1), 9), [9] * 4 + [0] * 4),
        (picture([[10, 200]]), [10, 10, 200, 200] * 2),
    ],
)
def test_other_sizes_are_fitted_and_centred(image, expected):
    assert list(fit(image, panel(4, 2))) == expected


@pytest.mark.parametrize("name", ["a.gif", "a.png", "a.webp"])
def test_an_animation_keeps_its_pace(saved, name):
    first, *rest = (picture([[10, level]]).convert("RGB") for level in (20, 30, 40))
    path = saved(first, name, append_images=rest, duration=[50, 0, 250], lossless=True)
    expected = [(bytes([10, 20]), 0.05), (bytes([10, 30]), 0.1), (bytes([10, 40]), 0.25)]
    assert list(load_frames(path, panel(2, 1))) == expected
    assert load_picture(path, panel(2, 1)) == expected[0][0]


def test_an_apngs_stand_in_is_not_a_frame(saved):
    path = saved(picture([[1]]), append_images=[picture([[2]]), picture([[3]])], default_image=True)
    assert [frame for frame, _ in load_frames(path, panel(1, 1))] == [b"\2", b"\3"]


def test_further_pages_are_not_an_animation(saved):
    path = saved(picture([[1]]), "a.tiff", append_images=[picture([[2]])])
    assert list(load_frames(path, panel(1, 1))) == [(b"\1", 0)]


def test_frames_are_decoded_only_as_they_are_needed(saved):
    rng = random.Random(2)
    first, *rest = (Image.frombytes("L", (32, 32), rng.randbytes(1024)) for _ in range(3))
    whole = saved(first, "a.gif", append_images=rest).read_bytes()
    frames = load_frames(saved(whole[:-300], "a.gif"), panel(32, 32))
    assert next(frames)[0] == first.tobytes()
    with pytest.raises(InputError, match="cut short"):
        list(frames)


@pytest.mark.parametrize(
    ("raw", "words"),
    [
        (b"", "the file is empty"),
        (b"Some words", "not a picture"),
        (b"%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 1 1\n%%EndComments\n", "PostScript"),
        (png(64, 64, 8, 0, [random.Random(3).randbytes(64)] * 64)[:80], "cut short"),
        *((png(n, n, 8, 0, []), "limit of 64,000,000 pixels") for n in (8001, 10_000, 60_000)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.filterwarnings("error")
def test_a_bad_file_is_refused(saved, raw, words):
    with pytest.raises(InputError, match=rf"picture\.png: .*{words}"):
        load_picture(saved(raw), panel(2, 2))


@pytest.mark.parametrize(("name", "words"), [("absent.png", "no such file"), ("", "folder")])
def test_a_bad_path_is_refused(tmp_path, name, words):
    with pytest.raises(InputError, match=words):
        load_picture(tmp_path / name, panel(2, 2))


def test_avif_is_read(saved):
    path = saved(Image.new("RGB", (4, 4), (200, 100, 50)), "a.avif")
    assert list(load_picture(path, panel(1, 1, "rgb"))) == pytest.approx([200, 100, 50], abs=3)


@pytest.mark.skipif(os.name == "nt", reason="needs /dev/fd")
def test_a_picture_may_come_through_a_pipe():
    reader, writer = os.pipe()
    os.write(writer, png(1, 1, 8, 0, [b"\x90"]))
    os.close(writer)
    assert load_picture(f"/dev/fd/{reader}", panel(1, 1)) == b"\x90"
    os.close(reader)
