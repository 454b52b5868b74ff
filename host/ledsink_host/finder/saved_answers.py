"""The answers of a search as a short text, which a browser keeps and may send back."""

import base64
import hashlib
import zlib

import numpy as np

from ledsink.panel.layout import Indices
from ledsink_host.finder.probes import UNASKED, Probes


def encode_lights(probes: Probes, seen: Indices) -> str:
    steps = np.diff(seen, prepend=0).astype("<i4").tobytes()
    return base64.b64encode(zlib.compress(_fingerprint(probes) + steps)).decode()


def decode_lights(probes: Probes, saved: str) -> Indices | None:
    """None if the text is damaged, or is of another layout."""
    head, size = _fingerprint(probes), 4 * len(probes)
    inflater = zlib.decompressobj()
    try:
        data = inflater.decompress(base64.b64decode(saved), len(head) + size + 1)
    except (ValueError, zlib.error):
        return None
    # The checksum is verified only at the end of the stream.
    if not inflater.eof or not data.startswith(head) or len(data) != len(head) + size:
        return None
    seen = np.frombuffer(data[len(head) :], "<i4").cumsum(dtype=np.int64)
    lit = seen[seen >= 0]
    if seen.min() < UNASKED or seen.max() >= probes.layout.count:
        return None
    return seen if len(set(lit.tolist())) == len(lit) else None


def _fingerprint(probes: Probes) -> bytes:
    layout = probes.layout
    shape = layout.width, layout.height, layout.channels, layout.scan, layout.outputs
    return hashlib.sha256(repr(shape).encode() + probes.slots.tobytes()).digest()[:8]
