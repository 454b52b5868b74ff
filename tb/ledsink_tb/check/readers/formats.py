"""Tells the capture formats apart by their contents."""

import re
from pathlib import Path

from ledsink.errors import InputError
from ledsink.textfile import open_text
from ledsink_tb.check.readers.capture import Capture, ReadOptions
from ledsink_tb.check.readers.csv_file import CsvCapture
from ledsink_tb.check.readers.fst_file import FstCapture
from ledsink_tb.check.readers.sigrok_file import SigrokCapture
from ledsink_tb.check.readers.vcd_file import VcdCapture

#: An FST header block and its fixed length, or the wrapper of a compressed file.
_FST_STARTS = (bytes(7) + b"\x01\x49", b"\xfe\x00\x00\x00")
_OTHER_STARTS = {
    b"<SALEAE>": "a Saleae binary export; export it as CSV",
    b"GHDLwave": "a GHW file; run GHDL with --vcd or --fst",
    b"\x1f\x8b": "compressed; unpack it with gunzip",
}
_VCD_START = re.compile(r"^\s*\$(date|version|timescale|comment|scope|var)\b", re.MULTILINE)


def open_capture(path: Path, options: ReadOptions) -> Capture:
    """Read a capture's header. What `options` gives overrides what the file says."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not an ordinary file; name a saved VCD, FST or CSV capture")
    with path.open("rb") as file:
        head = file.read(16)
    if not head:
        raise InputError(f"{path} is empty; save the capture again")
    if head.startswith(_FST_STARTS):
        return FstCapture(path, options)
    if head.startswith(b"PK\x03\x04"):
        return SigrokCapture(path, options)
    for start, what in _OTHER_STARTS.items():
        if head.startswith(start):
            raise InputError(f"{path} is {what}")
    with open_text(path) as text:
        opening = text.read(4096)
    if "\0" in opening:
        raise InputError(f"{path} is not a VCD, FST or CSV capture; export it as one of those")
    return (VcdCapture if _VCD_START.search(opening) else CsvCapture)(path, options)
