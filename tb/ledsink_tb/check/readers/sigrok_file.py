"""A streaming reader of the sessions (.sr) that sigrok-cli and PulseView save.

A session is a zip archive. Its member `metadata` names the channels. The members `logic-1-N` hold
the logic samples, `unitsize` bytes each with channel 1 in the lowest bit, and `analog-1-C-N` hold
channel C's volts as 32-bit floats. N counts from 1; the first version has a single `logic-1`.
"""

import configparser
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ledsink.errors import InputError
from ledsink_tb.check.readers.capture import Capture, PackedSignal, ReadOptions, Signal, Sink
from ledsink_tb.check.readers.sampling import stated_rate
from ledsink_tb.check.readers.volts import switching_levels

_BLOCK_SAMPLES = 1 << 16
_MOST_METADATA_BYTES = 1 << 16
_MOST_UNIT_BYTES = 64
#: The share of the time that goes on finding the range of channels in volts.
_SURVEY_SHARE = 0.2
_CHANNEL = re.compile(r"(probe|analog)([1-9]\d{0,3})")

Blocks = Iterator[NDArray[Any]]


class SigrokCapture(Capture):
    """Unpacks one block of samples at a time, however large a member is."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        with self._archive() as archive:
            if not {"version", "metadata"} <= {*archive.namelist()}:
                raise self.error(
                    "is a zip archive but no sigrok session; if it is a Saleae or DSView session "
                    "or a spreadsheet, export it as VCD or CSV"
                )
            with archive.open("metadata") as member:
                text = member.read(_MOST_METADATA_BYTES).decode(errors="replace")
            metadata = configparser.ConfigParser(interpolation=None, strict=False)
            metadata.read_string("\n".join(line.strip() for line in text.splitlines()))
            device = metadata["device 1"]
            self._logic = device.get("capturefile", "logic-1")
            self._unit_bytes = device.getint("unitsize", 1)
        rate_hz = options.sample_rate_hz or stated_rate(f"samplerate {device.get('samplerate')}")
        if not rate_hz:
            raise self.error("has no sample rate; give --sample-rate, such as 24MHz")
        self.refuse_time_unit("its times come from its sample rate")
        if not 0 < self._unit_bytes <= _MOST_UNIT_BYTES:
            raise self._damaged()
        self._period_ps = 10**12 / Fraction(rate_hz)
        self.sample_ps = float(self._period_ps)
        for key, name in device.items():
            channel = _CHANNEL.fullmatch(key)
            # Old versions list channels that their samples have no room for.
            if channel and (channel[1] == "analog" or int(channel[2]) <= 8 * self._unit_bytes):
                self.signals.append(Signal("", name.replace("\\s", " ").strip(), 1, key))

    def play(self, fields: Sequence[PackedSignal], sink: Sink) -> int:
        times, per = self._period_ps.as_integer_ratio()
        whole = np.int64 if max(field.offset for field in fields) < 63 else object
        samples, last = 0, None
        for block in self._levels([field.signal for field in fields]):
            changed = np.zeros(block.shape[1], bool)
            changed[0] = last is None or (block[:, 0] != last).any()
            for wire in block:
                changed[1:] |= wire[1:] != wire[:-1]
            at = np.flatnonzero(changed)
            packed = np.zeros(len(at), whole)
            for field, wire in zip(fields, block, strict=True):
                packed |= wire[at].astype(whole) << field.offset
            for index, levels in zip(at.tolist(), packed.tolist(), strict=True):
                sink(((samples + index) * times + per // 2) // per, levels)
            samples, last = samples + block.shape[1], block[:, -1]
        if not samples:
            raise self.error("holds no samples; capture it again")
        return round(samples * self._period_ps)

    def _levels(self, signals: list[Signal]) -> Blocks:
        """Blocks of 0 and 1, with a row for each signal and a column for each sample."""
        with self._archive() as archive:
            analog = {s.key: s for s in signals if s.key.startswith("analog")}
            probes = {s.key: int(s.key[5:]) - 1 for s in signals if s.key not in analog}
            streams = self._compared(archive, analog, clk=signals[0].name) if analog else {}
            if probes:
                streams["logic"] = self._blocks(archive, self._logic, f"({self._unit_bytes},)u1")
            if analog:
                stem, size, surveyed = _analog_stem(next(iter(analog))), 4, _SURVEY_SHARE
            else:
                stem, size, surveyed = self._logic, self._unit_bytes, 0
            total = _block_count(archive, stem, size)
            for n, blocks in enumerate(zip(*streams.values(), strict=False)):
                self.on_share(surveyed + (1 - surveyed) * n / total)
                # An acquisition that is stopped may leave some channels longer than others.
                count = min(map(len, blocks))
                wires = {key: block[:count] for key, block in zip(streams, blocks, strict=True)}
                for key, bit in probes.items():
                    wires[key] = wires["logic"][:, bit // 8] >> bit % 8 & 1
                yield np.stack([wires[signal.key] for signal in signals])

    def _compared(
        self, archive: zipfile.ZipFile, analog: dict[str, Signal], *, clk: str
    ) -> dict[str, Blocks]:
        def volts(key: str) -> Blocks:
            return self._blocks(archive, _analog_stem(key), "<f4")

        ranges_v: list[tuple[str, float, float]] = []
        for key, signal in analog.items():
            low_v, high_v, total = np.inf, -np.inf, _block_count(archive, _analog_stem(key), 4)
            for n, block in enumerate(volts(key)):
                self.on_share(_SURVEY_SHARE * (len(ranges_v) + n / total) / len(analog))
                if not np.isfinite(block).all():
                    raise self.error(f"{signal.name} has samples that are not voltages")
                low_v, high_v = min(low_v, float(block.min())), max(high_v, float(block.max()))
            ranges_v.append((signal.name, low_v, high_v))
        levels = switching_levels(self, ranges_v, clk=clk)
        return {key: _schmitt(volts(key), *band) for key, band in zip(analog, levels, strict=True)}

    def _blocks(self, archive: zipfile.ZipFile, stem: str, sample: str) -> Blocks:
        """The samples of the members of `stem`, in blocks of one size."""
        size, data = np.dtype(sample).itemsize, b""
        for name in _members(archive, stem):
            with archive.open(name) as member:
                while more := member.read(size * _BLOCK_SAMPLES - len(data)):
                    data += more
                    if len(data) == size * _BLOCK_SAMPLES:
                        yield np.frombuffer(data, sample)
                        data = b""
        if len(data) >= size:
            yield np.frombuffer(data, sample, len(data) // size)

    @contextmanager
    def _archive(self) -> Iterator[zipfile.ZipFile]:
        with self.path.open("rb") as file:
            try:
                with zipfile.ZipFile(file) as archive:
                    # zipfile bounds what it unpacks at a time only for these, which sigrok uses.
                    plain = zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED
                    if any(member.compress_type not in plain for member in archive.infolist()):
                        raise self.error("is not packed as sigrok packs; export it as VCD or CSV")
                    yield archive
            except InputError:
                raise
            except (
                zipfile.BadZipFile, zlib.error, configparser.Error,
                EOFError, KeyError, OSError, RuntimeError, ValueError,
            ):  # fmt: skip
                raise self._damaged() from None

    def _damaged(self) -> InputError:
        return self.error(
            "is a truncated or damaged zip archive; save the session again, "
            "or export it as VCD or CSV"
        )


def _analog_stem(key: str) -> str:
    return f"analog-1-{key.removeprefix('analog')}"


def _members(archive: zipfile.ZipFile, stem: str) -> list[str]:
    """`stem` itself, or else `stem`-1, `stem`-2 and so on."""
    names = {*archive.namelist()}
    count = sum(bool(re.fullmatch(rf"{re.escape(stem)}-\d+", name)) for name in names)
    return [stem] if stem in names else [f"{stem}-{n + 1}" for n in range(count or 1)]


def _block_count(archive: zipfile.ZipFile, stem: str, sample_bytes: int) -> float:
    size = sum(archive.getinfo(name).file_size for name in _members(archive, stem))
    return max(1, size / sample_bytes / _BLOCK_SAMPLES)


def _schmitt(blocks: Blocks, low_v: float, high_v: float) -> Blocks:
    """Each sample takes the level of the latest one that was outside the band."""
    level = None
    for volts in blocks:
        high = (volts > (low_v + high_v) / 2).astype(np.uint8)
        inside = (low_v <= volts) & (volts <= high_v)
        if inside[0] and level is not None:
            high[0] = level
        levels = high[np.maximum.accumulate(np.where(inside, 0, np.arange(len(volts))))]
        level = levels[-1]
        yield levels
