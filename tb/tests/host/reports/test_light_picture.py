import random

import pytest

from ledsink_host.reports.light_picture import draw_light
from support.faultmaps import make_layout


@pytest.mark.parametrize("rgb", [False, True])
@pytest.mark.parametrize(("width", "height"), [(1, 1), (16, 8), (128, 4), (300, 1)])
def test_each_centre_has_its_leds_colour(width, height, rgb):
    layout = make_layout(width, height, rgb=rgb)
    values = random.Random(width).choices([0, 1, 40, 128, 255], k=layout.count)
    image = draw_light(layout, [(value / 255) ** 2.2 for value in values])
    cell = image.width // width
    assert image.size == (width * cell, height * cell)
    for pixel in range(width * height):
        y, x = divmod(pixel, width)
        expected = values[3 * pixel : 3 * pixel + 3] if rgb else [values[pixel]] * 3
        assert list(image.getpixel((x * cell + cell // 2, y * cell + cell // 2))) == expected
