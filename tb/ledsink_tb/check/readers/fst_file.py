"""Reads FST with pywellen, in a process of its own: a damaged file can make it abort."""

import gzip
import re
import struct
import subprocess
import sys
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import IO

from ledsink.errors import InputError
from ledsink_tb.check.readers.capture import PackedSignal, Sink
from ledsink_tb.check.readers.vcd_file import VcdCapture

_DUMP = Path(__file__).with_name("fst_dump.py")
_DAMAGED = "is a truncated or damaged FST file; let the simulator finish, and save it again"
#: A block starts with its type and its length. A compressed file's wrapper then has the unpacked
#: length and a gzip stream; the header block has the first time and the last.
_WRAPPER = 0xFE
_GZIP_AT = 1 + 8 + 8
_HEADER = struct.Struct(">9xQQ")
_TIME = re.compile(r"\n#(\d+)\n")


class FstCapture(VcdCapture):
    """GTKWave's compressed format. pywellen unpacks one of the file's blocks at a time."""

    def play(self, fields: Sequence[PackedSignal], sink: Sink) -> int:
        # pywellen gives only the changes, and the capture goes on after the last of them.
        return max(super().play(fields, sink), int(self._times[1] * self._tick_ps))

    def _share(self, file: IO[str], text: str) -> float | None:
        """By the capture's time, since it is another process that reads the file."""
        if not (found := _TIME.search(text)):
            return None
        first, last = self._times
        return (int(found[1]) - first) / max(1, last - first)

    @cached_property
    def _times(self) -> tuple[int, int]:
        """The first and the last."""
        with self.path.open("rb") as file:
            header = file.read(_HEADER.size)
            if header[0] == _WRAPPER:
                file.seek(_GZIP_AT)
                try:
                    header = gzip.GzipFile(fileobj=file).read(_HEADER.size)
                except (gzip.BadGzipFile, EOFError, zlib.error):
                    raise self.error(_DAMAGED) from None
        first, last = _HEADER.unpack(header.ljust(_HEADER.size, b"\0"))
        return first, last

    @contextmanager
    def _open(self, codes: Iterable[str]) -> Iterator[IO[str]]:
        damaged = self.error(_DAMAGED)
        with subprocess.Popen(
            [sys.executable, "-P", "-X", "utf8", _DUMP, self.path, *codes],
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            encoding="utf-8",
        ) as process:
            assert process.stdout
            try:
                yield process.stdout
                if process.wait():
                    raise damaged
            except InputError:
                raise damaged from None
            finally:
                process.kill()
