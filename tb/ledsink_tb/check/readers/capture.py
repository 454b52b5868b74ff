"""What the readers of all capture formats have in common."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import IO, NamedTuple

from ledsink.errors import InputError
from ledsink_tb.check.readers.time_units import given_unit_ps

#: Called with a time in picoseconds and the packed levels of the pins from then on.
Sink = Callable[[int, int], object]

#: The size of each table that saves decoding the same levels again.
MOST_CACHED = 1 << 13


class Signal(NamedTuple):
    """A recorded wire or vector. Two names for the same wire have the same `key`."""

    scope: str
    name: str
    width: int
    key: str

    @property
    def full_name(self) -> str:
        return f"{self.scope}.{self.name}" if self.scope else self.name


@dataclass(frozen=True)
class PackedSignal:
    """Where a signal goes in the packed levels. Bits from `flags_at` up mark undefined levels."""

    signal: Signal
    offset: int
    flags_at: int
    #: What a floating pin is pulled to: "0", "1", or "x" for nothing.
    pull: str

    @property
    def mask(self) -> int:
        """All the bits that `pack` can set."""
        ones = (1 << self.signal.width) - 1 << self.offset
        return ones | ones << self.flags_at

    def pack(self, value: str) -> int:
        """Place a binary value, extended as in VCD. Raises ValueError if it is none."""
        digits = value.lower().removeprefix("0b")  # PyMTL writes Python's prefix.
        if not digits[: -self.signal.width].strip("0"):
            digits = digits[-self.signal.width :]
        if not 0 < len(digits) <= self.signal.width or digits.strip("01xzuwhl-"):
            raise ValueError(f"{self.signal.name} is {value[:20]!r}, which is not a logic level")
        digits = digits.rjust(self.signal.width, "0" if digits[0] in "01" else digits[0])
        levels = undefined = 0
        for digit in digits.replace("z", self.pull):
            levels = levels << 1 | (digit in "1h")
            undefined = undefined << 1 | (digit not in "01hl")
        return (levels | undefined << self.flags_at) << self.offset


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What the user says of a capture, where the file does not say it or is wrong."""

    sample_rate_hz: float | None = None
    #: The unit of the file's times, such as "us", "10ns" or "samples".
    time_unit: str | None = None
    #: Between low and high, for a capture in volts. Half of `vdd` if not given.
    threshold_v: float | None = None
    #: The chips' supply.
    vdd: float = 3.3


class Capture(ABC):
    """A waveform file whose header has been read. What is wrong with it raises InputError."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path, self.options = path, options
        self.signals: list[Signal] = []
        #: The time between samples, or 0 if the times are exact. Final once played.
        self.sample_ps: float = 0
        self.notes: list[str] = []
        #: A sentence for each signal in volts that moves, but never crosses the threshold.
        self.below_threshold: list[str] = []
        #: Is told now and then what share of `play` is done.
        self.on_share: Callable[[float], object] = lambda share: None

    @abstractmethod
    def play(self, fields: Sequence[PackedSignal], sink: Sink) -> int:
        """Stream the file, calling `sink` once per instant of change. Returns the last time.

        The first field is CLK.
        """

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}: {problem}")

    def refuse_time_unit(self, why: str) -> None:
        """For a file on which the option would have no effect."""
        if self.options.time_unit:
            raise self.error(f"{why}; leave out --time-unit")

    def choose_unit_ps(self, stated_ps: Fraction | None, rate_hz: float | None) -> Fraction | None:
        """The unit of the file's times: the user's, or else the one that the file states."""
        if self.options.time_unit is None:
            return stated_ps
        given_ps = given_unit_ps(self.options.time_unit, rate_hz)
        if stated_ps and stated_ps != given_ps:
            self.notes.append(
                f"The file says that its times count in steps of {float(stated_ps) / 1000:g} ns, "
                f"but they are read as {self.options.time_unit}, as --time-unit asks."
            )
        return given_ps


def share_read(file: IO[str]) -> float:
    """How much of a file on disk has been read, give or take its buffer."""
    descriptor = file.fileno()
    return os.lseek(descriptor, 0, os.SEEK_CUR) / max(1, os.fstat(descriptor).st_size)


def all_undefined(fields: Sequence[PackedSignal]) -> int:
    """The packed levels before any signal has a value."""
    return sum(field.pack("x") for field in fields)
