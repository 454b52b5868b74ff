"""Pixel art stays sharp, and everything else keeps its light."""

import numpy as np
import pytest

from ledsink_host.pictures import fit, load_picture
from support.picture_files import panel, picture

HALF_LIGHT = 186  # 255 × 0.5^(1/2.2)


def noise(*shape):
    return np.random.default_rng(0).integers(0, 256, shape)


def enlarged(values, times):
    return values.repeat(times, axis=0).repeat(times, axis=1)


@pytest.mark.parametrize(("saved_at", "shown_at"), [(1, 3), (10, 1), (3, 2), (2, 3), (70, 1)])
def test_pixel_art_at_whole_multiples_is_exact(saved_at, shown_at):
    art = noise(10, 12, 3)
    frame = fit(picture(enlarged(art, saved_at)), panel(12 * shown_at, 10 * shown_at, "rgb"))
    assert list(frame) == enlarged(art, shown_at).ravel().tolist()


@pytest.mark.parametrize("saved_at", [1, 10, 200])
def test_pixel_art_stays_sharp_at_any_enlargement(saved_at):
    checks = enlarged(np.indices((3, 3)).sum(axis=0) % 2 * 255, saved_at)
    assert list(fit(picture(checks), panel(7, 7))[:7]) == [0, 0, 255, 255, 255, 0, 0]


def test_squares_are_pixel_art_however_many_colours_they_have():
    art = noise(12, 12)
    assert set(fit(picture(enlarged(art, 5)), panel(17, 17))) == set(art.ravel())


def test_an_edge_between_two_tiles_is_seen():
    values = np.zeros((600, 600))
    values[:, 512:] = 255  # 88 of the last LED's 300 columns
    assert list(fit(picture(values), panel(2, 2))) == [0, 146] * 2


def test_a_small_photograph_is_enlarged_smoothly():
    photograph = noise(12, 12)
    photograph[0, :2] = 0, 255
    assert list(fit(picture(photograph), panel(18, 18))[:3]) == [0, HALF_LIGHT, 255]


@pytest.mark.parametrize("mode", ["1", "L", "P", "RGB", "CMYK", "F"])
@pytest.mark.parametrize("stripe", [1, 20])
def test_fine_stripes_keep_their_brightness(mode, stripe):
    stripes = picture(enlarged(np.array([[0, 255] * 4] * 8), stripe)).convert(mode)
    assert set(fit(stripes, panel(4, 4, "rgb"))) == {HALF_LIGHT}


def test_so_do_stripes_in_a_jpeg(saved):
    path = saved(picture([[0, 255] * 320] * 640), "a.jpg", quality=100)
    assert list(load_picture(path, panel(4, 4))) == pytest.approx([HALF_LIGHT] * 16, abs=1)


def test_a_hidden_colour_does_not_bleed():
    stripes = picture([[[255, 0, 0, 255], [0, 255, 0, 0]]] * 2)
    assert list(fit(stripes, panel(1, 1, "rgb"))) == [HALF_LIGHT, 0, 0]


def test_each_led_has_the_mean_light_of_its_area():
    values = noise(601, 601) * np.linspace(0, 1, 601) // 1
    light = enlarged((values / 255) ** 2.2, 3).reshape(3, 601, 3, 601).mean(axis=(1, 3))
    expected = 255 * light.ravel() ** (1 / 2.2)
    assert list(fit(picture(values), panel(3, 3))) == pytest.approx(expected, abs=0.501)


def test_every_flat_grey_survives_averaging():
    bands = np.arange(256).repeat(2)[None]
    assert fit(picture(bands), panel(256, 1)) == bytes(range(256))
