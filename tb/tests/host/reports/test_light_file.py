import shutil

import numpy as np
import pytest
from PIL import Image

from ledsink.errors import LedsinkError
from ledsink_host.reports.light_file import LightFile
from support.benches import panel_of
from support.virtualboard import wait_until

LAYOUT = panel_of(width=2).layout


def centres(path):
    with Image.open(path) as image:
        return [image.getpixel((image.width * n // 4, image.height // 2))[0] for n in (1, 3)]


def test_it_starts_dark_follows_the_light_and_ends_with_the_last_picture(tmp_path):
    path = tmp_path / "display.png"
    with LightFile(path, LAYOUT) as file:
        assert centres(path) == [0, 0]
        file.note(np.array([1.0, 0.0]))
        wait_until(lambda: centres(path) == [255, 0])
        for level in np.linspace(0, 1, 200):
            file.note(np.array([0.0, level]))
    assert centres(path) == [0, 255]


def test_a_picture_that_cannot_be_written_is_an_error(tmp_path):
    folder = tmp_path / "out"
    with pytest.raises((LedsinkError, OSError)), LightFile(folder / "display.png", LAYOUT) as file:
        shutil.rmtree(folder)
        folder.touch()
        file.note(np.ones(2))
