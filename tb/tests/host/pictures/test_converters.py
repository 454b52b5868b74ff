"""A video, an SVG or a HEIC is answered with the command that converts it."""

import gzip
import os
import shlex
from pathlib import Path

import pytest

from ledsink.errors import InputError
from ledsink_host.pictures import load_picture
from support.picture_files import panel

pytestmark = pytest.mark.skipif(os.name == "nt", reason="names and quoting are those of POSIX")

SVG = '<?xml version="1.0"?>\n<!-- a logo -->\n<svg xmlns="http://www.w3.org/2000/svg"/>'
FILES = {
    "mp4": ("ffmpeg", b"\0\0\0\x18ftypisom\0\0\0\0isomiso2"),
    "mov": ("ffmpeg", b"\0\0\0\x08wide\0\0\0\x08mdat"),
    "webm": ("ffmpeg", b"\x1a\x45\xdf\xa3\x9f\x42\x86\x81"),
    "avi": ("ffmpeg", b"RIFF\0\1\0\0AVI LIST"),
    "m1v": ("ffmpeg", b"\0\0\x01\xb3\x0b\0\x90\x13"),
    "ts": ("ffmpeg", (b"G" + b"\xff" * 187) * 4),
    "heic": ("heif-convert", b"\0\0\0\x18ftypheic\0\0\0\0mif1heic"),
    "heif": ("heif-convert", b"\0\0\0\x18ftypmif1\0\0\0\0mif1heic"),
    "svg": ("rsvg-convert", SVG.encode("utf-8-sig")),
    "utf-16 svg": ("rsvg-convert", SVG.encode("utf-16")),
    "svgz": ("rsvg-convert", gzip.compress(SVG.encode())),
}


@pytest.fixture
def refusal(tmp_path, monkeypatch):
    def refusal(name, raw):
        monkeypatch.chdir(tmp_path)
        Path(name).write_bytes(raw)
        with pytest.raises(InputError) as caught:
            load_picture(name, panel(16, 8))
        return str(caught.value)

    return refusal


@pytest.mark.parametrize("kind", FILES)
def test_the_content_decides_and_the_name_is_quoted(refusal, kind):
    (program, raw), name = FILES[kind], "Jo's $5 sign.png"
    command = shlex.split(refusal(name, raw).splitlines()[-1])
    assert command[0] == program
    assert command.count(name) == 1


@pytest.mark.parametrize("name", ["-a.mp4", "12:30.mp4"])
def test_a_name_is_not_taken_for_an_option_or_a_protocol(refusal, name):
    assert refusal(name, FILES["mp4"][1]).endswith(
        f"ffmpeg -i ./{name} -vf scale=16:8:force_original_aspect_ratio=decrease ./{name}.apng"
    )


@pytest.mark.parametrize(
    "raw", [b"<!DOCTYPE html><html><svg></svg>", b"\0\0\0\x10ftypM4A \0\0\0\0"]
)
def test_a_web_page_or_a_song_gets_no_command(refusal, raw):
    assert "not a picture that can be read" in refusal("logo.svg", raw)
