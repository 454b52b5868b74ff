"""The answers of a search as a short text, which a browser keeps and may send back."""

import base64
import hashlib
import zlib
from typing import NamedTuple, Self

import numpy as np

from ledsink.panel.layout import Indices
from ledsink_host.finder.probes import UNASKED, Probes


class SavedAnswers(NamedTuple):
    seen: Indices
    #: The lights of a wiring or a table that was rejected, which are being checked again.
    hints: Indices | None
    table_only: bool

    def encode(self, probes: Probes) -> str:
        lights = [self.seen] if self.hints is None else [self.seen, self.hints]
        steps = np.diff(lights, prepend=0).astype("<i4").tobytes()
        data = _fingerprint(probes) + bytes([self.table_only]) + steps
        return base64.b64encode(zlib.compress(data)).decode()

    @classmethod
    def decode(cls, probes: Probes, saved: str) -> Self | None:
        """None if the text is damaged, or is of another layout."""
        head, size = _fingerprint(probes), 4 * len(probes)
        inflater = zlib.decompressobj()
        try:
            data = inflater.decompress(base64.b64decode(saved), len(head) + 1 + 2 * size + 1)
        except (ValueError, zlib.error):
            return None
        steps = data[len(head) + 1 :]
        # The checksum is verified only at the end of the stream.
        if not inflater.eof or not data.startswith(head) or len(steps) not in (size, 2 * size):
            return None
        lights = np.frombuffer(steps, "<i4").reshape(-1, len(probes)).cumsum(1, dtype=np.int64)
        if not all(_is_possible(probes, each) for each in lights):
            return None
        return cls(lights[0], lights[1] if len(lights) > 1 else None, bool(data[len(head)]))


def _is_possible(probes: Probes, lights: Indices) -> bool:
    lit = lights[lights >= 0]
    in_range = lights.min() >= UNASKED and lights.max() < probes.layout.count
    return bool(in_range) and len(set(lit.tolist())) == len(lit)


def _fingerprint(probes: Probes) -> bytes:
    layout = probes.layout
    shape = layout.width, layout.height, layout.channels, layout.scan, layout.outputs
    return hashlib.sha256(repr(shape).encode() + probes.slots.tobytes()).digest()[:8]
