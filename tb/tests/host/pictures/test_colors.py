"""The background, inversion, colours on a mono panel, and the warnings."""

from dataclasses import replace

import pytest
from PIL import Image

from ledsink.errors import InputError
from ledsink_host.pictures import fit, load_frames, load_picture
from support.picture_files import panel, picture, png_data, png_of_chunks

BLACK_LOGO = picture([[[0, 0, 0, 255], [0, 0, 0, 0]]])


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"background": "white"}, [255, 0, 255, 255]),
        ({"background": "505050"}, [80, 0, 80, 80]),
        ({"invert": True}, [0, 255, 0, 0]),
        ({"invert": True, "background": "#222"}, [34, 255, 34, 34]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_ways_to_show_a_black_logo(saved, options, expected):
    assert list(load_picture(saved(BLACK_LOGO), panel(4, 1), **options)) == expected


def test_the_background_has_a_colour():
    assert list(fit(BLACK_LOGO, panel(2, 1, "rgb"), background="orange")) == [0, 0, 0, 255, 165, 0]


@pytest.mark.parametrize(("mono", "expected"), [("luma", [76, 18]), ("brightest", [255, 30])])
def test_colours_on_a_mono_panel(mono, expected):
    assert list(fit(picture([[[255, 0, 0], [10, 20, 30]]]), panel(2, 1), mono=mono)) == expected


def test_the_brightest_channel_is_taken_before_scaling():
    assert fit(picture([[[255, 0, 0], [0, 0, 255]]]), panel(1, 1), mono="brightest") == b"\xff"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"background": "whit"}, "not an opaque colour"),
        ({"background": "#ffffff80"}, "not an opaque colour"),
        ({"background": "rgb(300, 0, 0)"}, "not an opaque colour"),
        ({"mono": "max"}, "luma or brightest"),
    ],
)
def test_a_bad_option_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        fit(BLACK_LOGO, panel(2, 1), **options)


@pytest.mark.parametrize(
    ("color", "options", "words"),
    [
        ((0, 0, 0, 0), {}, "dark; try --invert or --background white"),
        ("#333333", {}, "nearly dark (no LED is above 51 of 255); try --invert"),
        ("blue", {}, "nearly dark (no LED is above 29 of 255); try --invert or --mono brightest"),
        ("white", {"invert": True}, "dark; try leaving out --invert"),
    ],
)
def test_a_dark_panel_is_warned_of_with_the_cures(saved, color, options, words):
    path, said = saved(Image.new("RGBA", (2, 1), color)), []
    load_picture(path, panel(2, 1), on_warning=said.append, **options)
    list(load_frames(path, panel(2, 1), on_warning=said.append, **options))
    assert said == [f"{path}: the picture leaves the panel {words}"] * 2


@pytest.mark.filterwarnings("error")
def test_one_lit_led_or_one_lit_frame_is_enough(saved):
    dark, lit = picture([[0, 0]]), picture([[0, 66]])
    load_picture(saved(lit), panel(2, 1))
    assert len(list(load_frames(saved(dark, append_images=[lit, dark]), panel(2, 1)))) == 3


@pytest.mark.parametrize("name", ["a.gif", "a.png", "a.webp"])
def test_taking_only_the_first_frame_is_warned_of(saved, name):
    path = saved(picture([[200]]), name, append_images=[picture([[100]])], lossless=True)
    with pytest.warns(UserWarning, match="only the first frame"):
        assert list(load_picture(path, panel(1, 1))) == [200]


def test_a_pixel_without_an_led_gives_no_light(saved):
    layout = replace(panel(2, 1), lane=[0, -1], row=[0, -1], position=[0, -1])
    with pytest.warns(UserWarning, match="leaves the panel dark"):
        load_picture(saved(picture([[0, 255]])), layout)


@pytest.mark.parametrize(("box", "warned"), [((0, 2, 16, 6), True), ((0, 0, 16, 7), False)])
def test_black_lettering_with_one_bright_mark_draws_a_warning_but_a_tile_does_not(
    saved, box, warned
):
    logo, said = Image.new("RGBA", (16, 8)), []
    logo.paste("black", box)
    logo.putpixel((3, 3), (255, 128, 0, 255))
    load_picture(saved(logo), panel(16, 8, "rgb"), on_warning=said.append)
    assert ["mostly dark" in text and "--background" in text for text in said] == [True] * warned
    load_picture(saved(logo), panel(16, 8, "rgb"), background="fff", on_warning=pytest.fail)


def test_what_fails_only_as_it_is_drawn_is_bad_input_too(tmp_path):
    chunks = [(b"PLTE", b"\xff" * 6), (b"tRNS", bytes(300)), (b"IDAT", png_data([[0, 1]]))]
    (tmp_path / "a.png").write_bytes(png_of_chunks(2, 1, 8, 3, chunks))
    with pytest.raises(InputError, match=r"a\.png: the picture is damaged"):
        load_picture(tmp_path / "a.png", panel(2, 1))
