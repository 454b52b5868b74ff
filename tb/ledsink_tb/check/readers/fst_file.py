"""Reads FST with pywellen, in a process of its own: a damaged file can make it abort."""

import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ledsink.errors import InputError
from ledsink_tb.check.readers.vcd_file import VcdCapture

_DUMP = Path(__file__).with_name("fst_dump.py")


class FstCapture(VcdCapture):
    """GTKWave's compressed format. pywellen unpacks one of the file's blocks at a time."""

    @contextmanager
    def _open(self, codes: Iterable[str]) -> Iterator[IO[str]]:
        damaged = self.error(
            "is a truncated or damaged FST file; let the simulator finish, and save it again"
        )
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
