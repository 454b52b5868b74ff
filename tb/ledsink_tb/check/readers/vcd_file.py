"""A streaming VCD reader.

pywellen's memory grows with a VCD file, even when it streams, and it does not give the comment in
which sigrok states the sample rate.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import IO

from ledsink.textfile import open_text
from ledsink_tb.check.readers.capture import (
    MOST_CACHED,
    UNITS_PS,
    Capture,
    PackedSignal,
    Signal,
    Sink,
    all_undefined,
)
from ledsink_tb.check.readers.sampling import sample_period_ps, stated_rate

#: Well under the size of a pipe, so that the process which unpacks an FST file can work ahead.
_CHUNK = 1 << 13
_UNITS_PS: dict[str, Fraction | int] = {**UNITS_PS, "fs": Fraction(1, 1000)}
_LONGEST_WORD = 1 << 20
_NOT_LOGIC = ("real", "realtime", "string", "event", "parameter")


class VcdCapture(Capture):
    """A value change dump, from a simulator or a logic analyser."""

    def __init__(self, path: Path, sample_rate_hz: float | None) -> None:
        super().__init__(path)
        self._tick_ps = Fraction(0)
        self._codes: set[str] = set()
        self._ends_in_word = False
        with self._open(()) as file:
            remarks = self._read_header(self._words(file))
        if not self._tick_ps:
            raise self.error("has no $timescale; add one, such as `$timescale 1 ns $end`")
        rate_hz = sample_rate_hz or stated_rate(remarks)
        self.sample_ps = sample_period_ps(rate_hz, float(self._tick_ps))

    def play(self, fields: Sequence[PackedSignal], sink: Sink) -> int:
        wanted: dict[str, list[PackedSignal]] = {}
        for field in fields:
            wanted.setdefault(field.signal.key, []).append(field)
        # For each change seen so far: the bits of the packed levels to keep, and those to set.
        effects: dict[str | tuple[str, str], tuple[int, int]] = {}

        def learn(change: str | tuple[str, str], value: str, code: str) -> tuple[int, int]:
            if code not in self._codes:
                raise ValueError(f"{(value + code)[:20]!r} is not a change of a declared signal")
            if len(effects) > MOST_CACHED:
                effects.clear()
            targets = wanted.get(code, ())
            effects[change] = ~sum(f.mask for f in targets), sum(f.pack(value) for f in targets)
            return effects[change]

        times, per = self._tick_ps.as_integer_ratio()
        levels = sent = all_undefined(fields)
        now_ps = 0
        with self._open(wanted) as file:
            words = self._words(file)
            for word in words:
                if word == "$enddefinitions":
                    break
            try:
                for word in words:
                    first = word[0]
                    if first == "#":
                        time_ps = int(word[1:]) * times
                        if per != 1:
                            time_ps //= per
                        if time_ps > now_ps:
                            if levels != sent:
                                sink(now_ps, sent := levels)
                            now_ps = time_ps
                        elif time_ps < now_ps:
                            raise ValueError(f"time runs backwards to {word}")
                    elif word in effects:
                        keep, put = effects[word]
                        levels = levels & keep | put
                    elif first in "bBrRsS":
                        code = next(words, "")
                        keep, put = effects.get((word, code)) or learn((word, code), word[1:], code)
                        levels = levels & keep | put
                    elif not self._skip(word, words):
                        keep, put = learn(word, first, word[1:])
                        levels = levels & keep | put
            except ValueError as problem:
                state = "is damaged" if next(words, None) else "is truncated"
                why = "a time is not a whole number" if "int()" in str(problem) else problem
                raise self.error(
                    f"{state} after {now_ps / 1000:.12g} ns: {why}; "
                    "save it again, or delete from that line on"
                ) from None
        if levels != sent:
            sink(now_ps, levels)
        if self._ends_in_word:
            self.notes.append("The file ends in mid-line, so it may be truncated.")
        return now_ps

    def _open(self, codes: Iterable[str]) -> AbstractContextManager[IO[str]]:
        """The VCD text, with the changes of at least the signals that have these codes."""
        return open_text(self.path)

    def _words(self, file: IO[str]) -> Iterator[str]:
        def chunks() -> Iterator[list[str]]:
            rest = ""
            while text := file.read(_CHUNK):
                words = (rest + text).split()
                rest = "" if text[-1].isspace() else words.pop()[-_LONGEST_WORD:]
                yield words
            if rest:
                self._ends_in_word = True
                yield [rest]

        return chain.from_iterable(chunks())

    def _skip(self, word: str, words: Iterator[str]) -> bool:
        """Pass over what is not a value change, if `word` starts any."""
        if word == "$comment":
            for inner in words:
                if inner == "$end":
                    break
        elif word == "META":  # sigrok-cli's "META samplerate: 1000000"
            next(words, "")
            next(words, "")
        return word[0] == "$" or word == "META"

    def _read_header(self, words: Iterator[str]) -> str:
        """Collect the signals and the timescale. Returns the comments and any stray text."""
        scopes: list[str] = []
        remarks: list[str] = []
        for keyword in words:
            if keyword[0] != "$":
                remarks = [*remarks[-200:], keyword]
                continue
            body: list[str] = []
            for word in words:
                if word == "$end":
                    break
                if len(body) < 200:
                    body.append(word)
            else:
                break
            match keyword, body:
                case "$enddefinitions", _:
                    return " ".join(remarks)
                case "$comment", _:
                    remarks = remarks[-200:] + body
                case "$timescale", _:
                    self._set_timescale("".join(body))
                case "$scope", _:
                    scopes.append(" ".join(body[1:]))
                case "$upscope", _:
                    scopes = scopes[:-1]
                case "$var", [kind, width, code, *name] if name and re.fullmatch(r"\d{1,9}", width):
                    self._codes.add(code)
                    if kind not in _NOT_LOGIC and int(width):
                        bare = re.sub(r"^\\|\s*\[-?\d+:-?\d+\]$|\s+(?=\[)", "", " ".join(name))
                        self.signals.append(Signal(".".join(scopes), bare, int(width), code))
                case "$var", _:
                    raise self.error(f"cannot read `$var {' '.join(body)[:60]}`; save it again")
        raise self.error("is truncated: it ends inside the VCD header; save it again")

    def _set_timescale(self, text: str) -> None:
        match = re.fullmatch(r"(\d{1,12}(?:\.\d{1,12})?)([munpf]?s)", text.lower())
        if not match:
            raise self.error(f"cannot read the timescale {text[:20]!r}; write it like `1 ns`")
        self._tick_ps = Fraction(match[1]) * _UNITS_PS[match[2]]
