"""Disposal and blending, with the values that the APNG specification gives."""

import struct
from itertools import count

import pytest

from ledsink.errors import InputError
from ledsink_host.pictures import load_frames
from support.picture_files import panel, png_data, png_of_chunks

KEEP, CLEAR, PREVIOUS = range(3)
SOURCE, OVER = range(2)
PALETTE, GREY_ALPHA = 3, 4
WHITE, GREY, HALF_WHITE, NOTHING = [255, 255], [100, 255], [255, 128], [0, 0]


def chunks(*frames, still=None):
    """Each frame is one line of pixels: its x, its pixels, its disposal and its blend."""
    result, sequence = [(b"acTL", struct.pack(">II", len(frames), 0))], count()
    if still:
        result.append((b"IDAT", png_data([b"".join(map(bytes, still))])))
    for x, pixels, disposal, blend in frames:
        control = next(sequence), len(pixels), 1, x, 0, 1, 4, disposal, blend
        result.append((b"fcTL", struct.pack(">5I2H2B", *control)))
        data = png_data([b"".join(map(bytes, pixels))])
        first = len(result) == 2
        result.append((b"IDAT", data) if first else (b"fdAT", next(sequence).to_bytes(4) + data))
    return result


@pytest.fixture
def played(saved):
    def played(chunks, color_type=GREY_ALPHA, damage=lambda raw: raw, **options):
        path = saved(damage(png_of_chunks(2, 1, 8, color_type, chunks)))
        frames = list(load_frames(path, panel(2, 1), **options))
        assert {seconds for _, seconds in frames} == {0.25}
        return [list(frame) for frame, _ in frames]

    return played


@pytest.mark.parametrize("blend", [SOURCE, OVER])
@pytest.mark.parametrize(("disposal", "left"), [(KEEP, 255), (CLEAR, 0), (PREVIOUS, 100)])
def test_disposal(played, disposal, blend, left):
    dots = [(x, [WHITE], disposal, blend) for x in (0, 1)]
    frames = played(chunks((0, [GREY] * 2, KEEP, SOURCE), *dots))
    assert frames == [[100, 100], [255, 100], [left, 255]]


@pytest.mark.parametrize(("blend", "expected"), [(SOURCE, [128, 0]), (OVER, [178, 100])])
def test_blending(played, blend, expected):
    frames = chunks((0, [GREY] * 2, KEEP, SOURCE), (0, [HALF_WHITE, NOTHING], KEEP, blend))
    assert played(frames)[1] == expected


def test_alpha_builds_up(played):
    assert played(chunks(*[(0, [HALF_WHITE] * 2, KEEP, OVER)] * 2)) == [[128] * 2, [192] * 2]


def test_before_the_first_frame_all_is_transparent(played):
    frames = (0, [WHITE], PREVIOUS, OVER), (1, [WHITE], KEEP, OVER)
    assert played(chunks(*frames, still=[GREY] * 2), background="#202020") == [[255, 32], [32, 255]]


def test_a_palettes_frame_clears_to_transparent_and_not_to_its_first_colour(played):
    palette = [(b"PLTE", bytes([255] * 3 + [100] * 3)), (b"tRNS", b"\xff\x80")]
    frames = chunks((0, [[0], [0]], CLEAR, SOURCE), (1, [[1]], KEEP, OVER))
    assert played(palette + frames, PALETTE) == [[255, 255], [0, 50]]


THREE_FRAMES = chunks(*[(0, [WHITE] * 2, KEEP, SOURCE)] * 3)


@pytest.mark.parametrize(
    ("frames", "damage", "words"),
    [
        (THREE_FRAMES, lambda raw: raw[:-20], "ends before"),
        (THREE_FRAMES, lambda raw: raw[:-20] + b"????" + raw[-16:], "checksum"),
        (THREE_FRAMES[:3] + THREE_FRAMES[5:], bytes, "missing"),
        (THREE_FRAMES[:5], bytes, "2 of its 3 frames"),
        (chunks((0, [WHITE] * 2, KEEP, SOURCE), (2, [WHITE], KEEP, SOURCE)), bytes, "outside"),
    ],
)
def test_damage_is_refused(played, frames, damage, words):
    with pytest.raises(InputError, match=f"damaged or cut short .*{words}"):
        played(frames, damage=damage)
