"""A streaming VCD reader.

pywellen's memory grows with a VCD file, even when it streams, and it does not give the comment in
which sigrok states the sample rate.
"""

import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import IO

from ledsink.textfile import open_text
from ledsink_tb.check.readers.capture import (
    MOST_CACHED,
    Capture,
    PackedSignal,
    ReadOptions,
    Signal,
    Sink,
    all_undefined,
    share_read,
)
from ledsink_tb.check.readers.sampling import sample_period_ps, stated_rate
from ledsink_tb.check.readers.time_units import duration_ps

#: Well under the size of a pipe, so that the process which unpacks an FST file can work ahead.
_CHUNK = 1 << 13
_LONGEST_WORD = 1 << 20
_NOT_LOGIC = ("real", "realtime", "string", "event", "parameter")
_LONE_LEVELS = frozenset("01xzXZ")
_REMARKS = ("$comment", "$date", "$version", "$attrbegin", "$timezero")
_FIRST_CHANGE = re.compile(r"\$dump\w+|#-?[\d.]+|[01]\S+|b[01xz]+")


class VcdCapture(Capture):
    """A value change dump, from a simulator or a logic analyser."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        self._codes: set[str] = set()
        self._ends_in_word = False
        with self._open(()) as file:
            timescale, remarks = self._read_header(self._words(file))
        rate_hz = options.sample_rate_hz or stated_rate(remarks)
        tick_ps = self.choose_unit_ps(duration_ps(timescale), rate_hz)
        if not tick_ps or tick_ps < 0:
            what = f"an unusable $timescale, {timescale[:20]!r}" if timescale else "no $timescale"
            raise self.error(f"has {what}; say what its times count in, as with --time-unit ns")
        self._tick_ps = tick_ps
        self.sample_ps = sample_period_ps(rate_hz, float(tick_ps))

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
            first_word, _ = deque(self._declarations(words), maxlen=1).pop()
            try:
                for word in chain([first_word], words):
                    first = word[0]
                    if first == "#":
                        try:
                            time_ps = int(word[1:]) * times
                        except ValueError:
                            time_ps = round(_fractional_time(word) * times)
                        if per != 1:
                            time_ps //= per
                        if time_ps > now_ps:
                            if levels != sent:
                                sink(now_ps, sent := levels)
                            now_ps = time_ps
                        elif time_ps < 0 == now_ps and sent == all_undefined(fields):
                            now_ps = time_ps  # An analyser's samples from before its trigger.
                        elif time_ps < now_ps:
                            raise ValueError(f"time runs backwards to {word}")
                    elif word in effects:
                        keep, put = effects[word]
                        levels = levels & keep | put
                    elif first in "bBrRsS":
                        code = next(words, "")
                        keep, put = effects.get((word, code)) or learn((word, code), word[1:], code)
                        levels = levels & keep | put
                    elif word in _LONE_LEVELS:  # Some tools put a space before a wire's code too.
                        code = next(words, "")
                        keep, put = effects.get((word, code)) or learn((word, code), word, code)
                        levels = levels & keep | put
                    elif not self._skip(word, words):
                        keep, put = learn(word, first, word[1:])
                        levels = levels & keep | put
            except ValueError as problem:
                state = "is damaged" if next(words, None) else "is truncated"
                raise self.error(
                    f"{state} after {now_ps / 1000:.12g} ns: {problem}; "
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

    def _share(self, file: IO[str], text: str) -> float | None:
        """How much of the capture has been read, if that shows now that `text` has been."""
        return share_read(file)

    def _words(self, file: IO[str]) -> Iterator[str]:
        def chunks() -> Iterator[list[str]]:
            rest = ""
            while text := file.read(_CHUNK):
                if share := self._share(file, text):
                    self.on_share(share)
                words = (rest + text).split()
                rest = "" if text[-1].isspace() else words.pop()[-_LONGEST_WORD:]
                yield words
            if rest:
                self._ends_in_word = rest[0] != "$"
                yield [rest]

        return chain.from_iterable(chunks())

    def _skip(self, word: str, words: Iterator[str]) -> bool:
        """Pass over what is not a value change, if `word` starts any."""
        if word in _REMARKS:
            for inner in words:
                if inner.endswith("$end"):
                    break
        elif word == "META":  # sigrok-cli's "META samplerate: 1000000"
            next(words, "")
            next(words, "")
        return word[0] == "$" or word == "META"

    def _declarations(self, words: Iterator[str]) -> Iterator[tuple[str, list[str]]]:
        """Each keyword of the header with its words. The last is the first word of the changes."""
        declared = False
        keyword = next(words, "")
        while keyword:
            # Migen and vcdMaker leave out $enddefinitions.
            if keyword.startswith("$enddefinitions") or (
                declared and _FIRST_CHANGE.fullmatch(keyword)
            ):
                yield keyword, []
                return
            body: list[str] = []
            following = ""
            for word in words if keyword[0] == "$" and keyword != "$end" else ():
                if word.endswith("$end"):
                    body += word.removesuffix("$end").split()
                    break
                if keyword == "$timescale" and word[0] == "$":  # Old Yosys leaves out this $end.
                    following = word
                    break
                if len(body) < 200:
                    body.append(word)
            if following := following or next(words, ""):
                yield keyword, body
            declared |= keyword == "$var"
            keyword = following
        raise self.error("is truncated: it ends inside the VCD header; save it again")

    def _read_header(self, words: Iterator[str]) -> tuple[str, str]:
        """Collect the signals. Returns the timescale, and the comments with any stray text."""
        scopes: list[str] = []
        remarks: list[str] = []
        timescale = ""
        for keyword, body in self._declarations(words):
            match keyword, body:
                case "$comment", _:
                    remarks = remarks[-200:] + body
                case "$timescale", _:
                    timescale = " ".join(body)
                case "$scope", _:
                    scopes.append(" ".join(body[1:]))
                case "$upscope", _:
                    scopes = scopes[:-1]
                case "$var", ["port", _, code, *_] if code[0] == "<":
                    raise self.error("is an extended VCD, from $dumpports; dump it with $dumpvars")
                case "$var", [kind, width, code, *name] if name and re.fullmatch(r"\d{1,9}", width):
                    self._codes.add(code)
                    if kind not in _NOT_LOGIC and int(width):
                        bare = re.sub(r"^\\|\s*\[-?\d+:-?\d+\]$|\s+(?=\[)", "", " ".join(name))
                        self.signals.append(Signal(".".join(scopes), bare, int(width), code))
                case "$var", _:
                    raise self.error(f"cannot read `$var {' '.join(body)[:60]}`; save it again")
                case _ if keyword[0] != "$":
                    remarks = [*remarks[-200:], keyword]
        return timescale, " ".join(remarks)


def _fractional_time(word: str) -> Fraction:
    """A time such as Migen's `#3.2`."""
    if not re.fullmatch(r"#-?\d{1,20}(\.\d{0,20})?([eE][-+]?\d\d?)?", word):
        raise ValueError(f"{word[:20]!r} is not a time")
    return Fraction(word[1:])
