"""Reads FST with pywellen, in a process of its own: a damaged file can make it abort."""

import gzip
import subprocess
import sys
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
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
_END_TIME_AT = _GZIP_AT = 1 + 8 + 8


class FstCapture(VcdCapture):
    """GTKWave's compressed format. pywellen unpacks one of the file's blocks at a time."""

    def play(self, fields: Sequence[PackedSignal], sink: Sink) -> int:
        # pywellen gives only the changes, and the capture goes on after the last of them.
        return max(super().play(fields, sink), int(self._end_time() * self._tick_ps))

    def _end_time(self) -> int:
        with self.path.open("rb") as file:
            header = file.read(_END_TIME_AT + 8)
            if header[0] == _WRAPPER:
                file.seek(_GZIP_AT)
                try:
                    header = gzip.GzipFile(fileobj=file).read(_END_TIME_AT + 8)
                except (gzip.BadGzipFile, EOFError, zlib.error):
                    raise self.error(_DAMAGED) from None
        return int.from_bytes(header[_END_TIME_AT:], "big")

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
