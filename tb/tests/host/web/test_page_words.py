"""The page speaks in sentences, and its advice names its own controls."""

import io
from types import SimpleNamespace

import pytest
from PIL import Image

from ledsink_host.web.page_words import for_page, verdict
from support.benches import panel_of
from support.page import model_page, picture_file

SIZE = 16, 12
GIF = picture_file("red", "blue", size=SIZE, format="GIF", duration=20)


def dark_logo():
    """Dark blue on nothing."""
    picture = Image.new("RGBA", SIZE)
    picture.paste((0, 0, 60, 255), (4, 4, 12, 8))
    picture.save(file := io.BytesIO(), "PNG")
    return file.getvalue()


@pytest.fixture(scope="module")
def page():
    with model_page(panel_of(width=16, height=12).layout, resume_s=0) as page:
        yield page


@pytest.mark.parametrize(
    ("path", "body", "controls"),
    [
        ("picture", dark_logo(), ["Negative", "Background", "Brightest colour"]),
        ("picture?invert=true", picture_file("white", size=SIZE), ["Negative"]),
        ("picture?scroll=true", GIF, ["Scroll it"]),
        ("text", '{"text": "Sale"}', ["Always scroll"]),
        ("text", '{"text": "A", "color": "black"}', []),
        ("text", '{"text": "\\u65e5"}', []),
    ],
    ids=["dark", "negative", "animation", "small", "faint", "no glyph"],
)
def test_advice_names_the_pages_controls_and_no_flag(page, path, body, controls):
    reply = page.request("POST", path, body).json
    [words] = reply.get("warnings") or [reply["error"]]
    assert "--" not in words
    for control in controls:
        assert f"“{control}”" in words
        assert f"> {control}</label>" in page.get("/").text


@pytest.mark.parametrize("words", ["--invert.png: empty", "a; --invert.png: cut short; save it"])
def test_a_files_name_is_not_reworded(words):
    assert for_page(words) == words


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        ((1, 0, 0), "1 is faulty"),
        ((0, 2, 1), "2 are intermittent and 1 is suspect"),
        ((3, 1, 2), "3 are faulty, 1 is intermittent and 2 are suspect"),
    ],
)
def test_the_verdict_counts_each_kind(counts, words):
    lists = dict(zip(("faults", "intermittent", "suspects"), map(range, counts), strict=True))
    layout = panel_of(width=16).layout
    found = SimpleNamespace(state="faults", layout=layout, untested=range(6), **lists)
    assert verdict(found) == f"Of the 10 LEDs tested, {words}."
