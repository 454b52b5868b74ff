"""The one place that works out how a user's text file is encoded."""

import codecs
import io
from os import PathLike
from pathlib import Path
from typing import TextIO

from ledsink.errors import InputError

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32-LE"),
    (codecs.BOM_UTF32_BE, "UTF-32-BE"),
    (codecs.BOM_UTF16_LE, "UTF-16-LE"),
    (codecs.BOM_UTF16_BE, "UTF-16-BE"),
)
_HEAD_BYTES = 4096
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_text(path: str | PathLike[str], *, max_bytes: int) -> str:
    """Read UTF-8, UTF-16, UTF-32 or cp1252 text, without its byte-order mark and with LF line ends.

    Raises InputError, naming the file, if it cannot be read, is longer than `max_bytes` or is
    not text. No more than `max_bytes` + 1 bytes are ever read.
    """
    try:
        with Path(path).open("rb") as file:
            raw = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder; name a file in it") from None
    except (OSError, ValueError) as error:  # ValueError: a NUL in the path.
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason})") from None
    if len(raw) > max_bytes:
        raise InputError(
            f"{path}: larger than the limit of {max_bytes:,} bytes; check that it is the right file"
        )
    if raw.startswith(_WORKBOOKS):
        raise InputError(
            f"{path}: this is an office document or an archive; save it as text or CSV"
        )

    encoding = _wide_encoding(raw)
    try:
        text = raw.decode(encoding) if encoding else _narrow(raw)
    except UnicodeDecodeError:
        raise InputError(f"{path}: not text, or damaged {encoding}; save it as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}: not a text file; save it as UTF-8 text")
    # Marks pile up when tools add their own, and DOS tools end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def open_text(path: Path) -> TextIO:
    """Stream a file that may be too large for `read_text`, past its byte-order mark.

    The encoding is told from the first bytes. What is not UTF-16 or UTF-32 is taken as UTF-8, with
    U+FFFD for any byte that does not fit. Raises OSError.
    """
    file = path.open("rb")
    head = file.read(_HEAD_BYTES)
    encoding = _wide_encoding(head) or "UTF-8"
    mark = "\ufeff".encode(encoding)
    file.seek(len(mark) if head.startswith(mark) else 0)
    return io.TextIOWrapper(file, encoding, errors="replace")


def _wide_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero half of each ASCII character: always the same half.
    even, odd = raw[0::2].count(0), raw[1::2].count(0)
    if max(even, odd) > max(4 * min(even, odd), len(raw) // 16):
        return "UTF-16-BE" if even > odd else "UTF-16-LE"
    return None


def _narrow(raw: bytes) -> str:
    raw = raw.removeprefix(codecs.BOM_UTF8)
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        # Five bytes have no meaning in cp1252. Another code page may use them in a comment.
        return raw.decode("cp1252", errors="replace")
