import codecs

import pytest

from ledsink.errors import InputError
from ledsink.textfile import read_text

TEXT = "# Café, 2 µs – €\nwidth = 4\n"


@pytest.fixture
def read(tmp_path):
    def read(raw, max_bytes=1000):
        (tmp_path / "file.txt").write_bytes(raw)
        return read_text(tmp_path / "file.txt", max_bytes=max_bytes)

    return read


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        *(("", name) for name in ("utf-8", "cp1252", "utf-16-le", "utf-16-be")),
        *(("\ufeff", f"utf-{name}") for name in ("8", "16-le", "16-be", "32-le", "32-be")),
        ("\ufeff\ufeff", "utf-8"),
    ],
)
def test_every_encoding_and_line_end_gives_the_same_text(read, mark, encoding, end):
    assert read((mark + TEXT.replace("\n", end)).encode(encoding)) == TEXT


def test_odd_but_readable_files(read):
    assert read(b"") == ""
    assert read(b"a\r\n\x1a") == "a\n"
    assert read(codecs.BOM_UTF8 + b"\xb5s") == "µs"
    assert read(b"# \x81\na") == "# \ufffd\na"
    assert read("# 一号看板\na = 1".encode("utf-16-le")) == "# 一号看板\na = 1"


@pytest.mark.parametrize(
    ("raw", "words"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (b"PK\x03\x04rest", "save it as text or CSV"),
        ("text".encode("utf-16")[:-1], "damaged UTF-16"),
        (bytes(64), "not a text file"),
    ],
)
def test_what_is_not_text_is_refused(read, raw, words):
    with pytest.raises(InputError, match=rf"file\.txt: .*{words}"):
        read(raw)


def test_the_size_limit_is_exact(read):
    assert read(b"abcd", max_bytes=4) == "abcd"
    with pytest.raises(InputError, match="limit of 4 bytes"):
        read(b"abcde", max_bytes=4)


@pytest.mark.parametrize(
    ("name", "words"), [("absent", "no such file"), ("", "folder"), ("a\0b", "cannot be read")]
)
def test_a_bad_path_is_named(tmp_path, name, words):
    with pytest.raises(InputError, match=words):
        read_text(tmp_path / name, max_bytes=10)
