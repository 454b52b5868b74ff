"""The questions that find a wiring, one after another, and what each answer changes."""

from collections import deque
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ledsink.description import Description
from ledsink.errors import InputError
from ledsink.panel.layout import Indices
from ledsink_host.finder.narrowing import Contender, Narrowing
from ledsink_host.finder.panel_lines import (
    Finding,
    built_in_finding,
    led_name,
    table_finding,
    table_text,
)
from ledsink_host.finder.prediction import Predictor
from ledsink_host.finder.probes import DARK, UNASKED, Probes
from ledsink_host.finder.proof_pictures import halves, proof_pictures
from ledsink_host.finder.saved_answers import SavedAnswers

UNDO_STEPS = 200
#: After so many single answers, or wirings that failed their test pictures, only a table is left.
_MOST_CLICKS, _MOST_REJECTED = 80, 3
#: Runs begin once this many LEDs in a row were foretold, and grow while they are right.
_STREAK, _SHORTEST_RUN, _FIRST_RUN, _GROWTH, _LONGEST_RUN = 3, 8, 16, 8, 2048
_DARK_WARNING = 4


@dataclass(frozen=True, eq=False)
class Where:
    """One probe is lit. Where is its light?"""

    purpose: Literal["search", "check", "again", "table"]
    probe: int
    #: An LED index, DARK, or UNASKED for no guess.
    guess: int = UNASKED


@dataclass(frozen=True, eq=False)
class Comparison:
    """Sets of probes are lit in turn. Does the panel look as `lights` says that it should?

    For "dead", it should stay dark, and the question is whether there are LEDs at `lights`.
    """

    purpose: Literal["run", "dead", "wiring", "table"]
    lights: Indices
    pictures: list[Indices]
    shown: int = 0
    offer: Contender | None = None

    @property
    def expected(self) -> Indices:
        """The LED indices of the picture that is showing."""
        leds = self.lights[self.pictures[self.shown]]
        return leds[leds >= 0]


@dataclass(frozen=True, kw_only=True, eq=False)
class _Knowledge:
    #: The lights so far. It is never changed in place.
    seen: Indices
    clicked: tuple[int, ...] = ()
    repeated: frozenset[int] = frozenset()
    checks: int = 0
    rejected: frozenset[bytes] = frozenset()
    table_only: bool = False
    #: The lights of the last wiring or table that was rejected, which are mostly right.
    hints: Indices | None = None
    streak: int = 0
    run_length: int = _FIRST_RUN
    #: A run that ended before this probe was wrong somewhere, and the place is not yet found.
    wrong_before: int = 0
    #: The LEDs that are taken for dead, by probe; None until the user has been asked.
    dead: dict[int, int] | None = None
    #: The probes and LEDs that may be dead, and are still to be asked about one at a time.
    doubtful: tuple[tuple[int, int], ...] = ()


Question = Where | Comparison | Finding


class Interview:
    """One search on one board. Raises InputError if it has no pixels that can be lit.

    Show `frame()`, put `question` to the user, and call `saw` or `confirm`, until `question` is a
    Finding. An answer that does not suit the question raises InputError, and changes nothing.
    """

    def __init__(self, description: Description) -> None:
        self.probes = Probes(description)
        self._narrowing, self._predictor = Narrowing(self.probes), Predictor(self.probes)
        self._history: deque[tuple[_Knowledge, Question, str]] = deque(maxlen=UNDO_STEPS)
        self._known = _Knowledge(seen=np.full(len(self.probes), UNASKED))
        self.question = self._next(self._known)
        #: What the user should know about the last answer.
        self.notice = ""

    @property
    def seen(self) -> Indices:
        """The LED index that each probe lit, or DARK or UNASKED."""
        return self._known.seen

    @property
    def can_undo(self) -> bool:
        return bool(self._history)

    @property
    def can_test_every_led(self) -> bool:
        """Whether test pictures are showing, and `test_every_led` has better ones."""
        asked = self.question
        if not isinstance(asked, Comparison) or asked.purpose not in ("wiring", "table"):
            return False
        return len(asked.pictures) < len(proof_pictures(self.probes.layout, every_led=True))

    def frame(self) -> bytes | None:
        """What the board must show for this question; None at the end."""
        match self.question:
            case Where(probe=probe):
                return self.probes.frame(np.array([probe]))
            case Comparison(pictures=pictures, shown=shown):
                return self.probes.frame(pictures[shown])
        return None

    def table(self) -> str:
        """The wiring table, as far as it is known."""
        finished = self.question.table if isinstance(self.question, Finding) else ""
        return finished or table_text(self.probes, self.seen)

    def saw(self, led: int) -> None:
        """Answer a `Where` with an LED index, or DARK."""
        asked, known = self.question, self._known
        if not isinstance(asked, Where) or not DARK <= led < self.probes.layout.count:
            raise InputError("that is no answer to this question")
        probe, seen = asked.probe, known.seen.copy()
        rivals = [int(n) for n in np.flatnonzero(seen == led) if n != probe and led != DARK]
        seen[rivals], seen[probe] = UNASKED, led
        again = {probe} if known.seen[probe] == led else set()
        known = replace(
            known,
            seen=seen,
            clicked=(*(n for n in known.clicked if n != probe), probe),
            repeated=(known.repeated - {probe, *rivals}) | again,
        )
        foretold = led == asked.guess
        if asked.purpose == "table" and foretold:
            known = replace(known, streak=known.streak + 1)
        elif asked.purpose == "table":
            known = replace(known, streak=0, run_length=_FIRST_RUN, wrong_before=0)
        elif asked.purpose != "again" and led != DARK:
            known = replace(known, checks=known.checks + 1 if foretold else 0)
        if rivals:
            notice = (
                f"Two outputs cannot light one LED, but you saw {led_name(self.probes, led)} for "
                f"{self.probes.name(probe)} and for {self.probes.name(rivals[0])}, which is now "
                "lit again. If both do light it, [panel] scan may be too high, or the two are "
                "shorted; then say that this one gave no light."
            )
            self._go(known, Where("again", rivals[0]), notice)
        elif seen.max() < 0 and (seen == DARK).sum() >= _DARK_WARNING:
            notice = (
                "Nothing has lit so far. Check the LEDs' supply and the cable, and in the panel "
                "file [pins] invert and the keys that select the rows."
            )
            self._go(known, notice=notice)
        else:
            self._go(known)

    def confirm(self, yes: bool) -> None:
        """Answer a `Comparison`."""
        asked, known = self.question, self._known
        if not isinstance(asked, Comparison):
            raise InputError("that is no answer to this question")
        lit = asked.pictures[0]
        if yes and asked.shown + 1 < len(asked.pictures):
            self._go(known, replace(asked, shown=asked.shown + 1))
        elif asked.purpose == "dead":
            dead = dict(zip(lit.tolist(), asked.lights[lit].tolist(), strict=True))
            dead = (known.dead or {}) | (dead if yes else {})
            self._go(replace(known, dead=dead, doubtful=known.doubtful[1:]))
        elif asked.purpose == "run" and yes:
            longer = min(max(known.run_length, len(lit) * _GROWTH), _LONGEST_RUN)
            self._go(replace(known, seen=asked.lights, run_length=longer))
        elif asked.purpose == "run":
            self._go(replace(known, wrong_before=int(lit[-1]) + 1))
        elif asked.offer and yes:
            color, wiring = self._narrowing.candidates.spelling(asked.offer.candidate)
            found = built_in_finding(self.probes, color, wiring, asked.offer.slots, known.seen)
            self._go(known, found)
        elif asked.offer:
            rejected = known.rejected | {asked.offer.signature}
            self._go(replace(known, rejected=rejected, checks=0, hints=asked.lights))
        elif yes:
            dead = known.dead or {}
            self._go(known, table_finding(self.probes, _with_leds(known.seen, dead), dead))
        else:
            blank = np.full_like(known.seen, UNASKED)
            self._go(
                _Knowledge(seen=blank, table_only=True, hints=known.seen, streak=_STREAK),
                notice="Your answers are now checked run by run, to find the one that is wrong.",
            )

    def only_some(self) -> None:
        """Answer that only some of the LEDs that may be dead exist. Each is then asked about."""
        asked = self.question
        if not isinstance(asked, Comparison) or asked.purpose != "dead" or self._known.doubtful:
            raise InputError("that is no answer to this question")
        doubtful = sorted(zip(asked.pictures[0].tolist(), asked.expected.tolist(), strict=True))
        self._go(replace(self._known, dead={}, doubtful=tuple(doubtful)))

    def test_every_led(self) -> None:
        """Replace the test pictures with a longer series, which even two swapped LEDs fail."""
        asked = self.question
        if not isinstance(asked, Comparison) or asked.purpose not in ("wiring", "table"):
            raise InputError("that is no answer to this question")
        pictures = [*self._pictures(asked.lights, every_led=True), np.arange(len(self.probes))]
        self._go(self._known, replace(asked, pictures=pictures, shown=0))

    def skip_to_table(self) -> None:
        """Give up on the built-in wirings."""
        self._go(replace(self._known, table_only=True))

    def restart(self) -> None:
        """Forget every answer. This too can be undone."""
        self._go(_Knowledge(seen=np.full_like(self.seen, UNASKED)))

    def undo(self) -> None:
        if self._history:
            self._known, self.question, self.notice = self._history.pop()

    def save(self) -> str:
        """The answers so far, as a short text for `restore`. Empty if there are none."""
        known = self._known
        if known.hints is None and (known.seen == UNASKED).all():
            return ""
        return SavedAnswers(known.seen, known.hints, known.table_only).encode(self.probes)

    def restore(self, saved: str) -> bool:
        """Go on from a `save`. False if that is damaged, or is of another layout."""
        if not (answers := SavedAnswers.decode(self.probes, saved)):
            return False
        seen, hints, table_only = answers
        clicked = tuple(np.flatnonzero(seen != UNASKED).tolist())
        self._go(_Knowledge(seen=seen, clicked=clicked, hints=hints, table_only=table_only))
        return True

    def _go(self, known: _Knowledge, question: Question | None = None, notice: str = "") -> None:
        question = question or self._next(known)
        self._history.append((self._known, self.question, self.notice))
        self._known, self.question, self.notice = known, question, notice

    def _next(self, known: _Knowledge) -> Question:
        return self._about_built_in(known) or self._about_outputs(known) or self._about_table(known)

    def _about_built_in(self, known: _Knowledge) -> Question | None:
        tired = len(known.clicked) > _MOST_CLICKS or len(known.rejected) >= _MOST_REJECTED
        if known.table_only or tired:
            return None
        move = self._narrowing.next_move(
            known.seen,
            clicked=known.clicked,
            repeated=known.repeated,
            rejected=known.rejected,
            checks=known.checks,
        )
        if move is None:
            return None
        lights = move.leader.lights
        if move.purpose == "offer":
            return Comparison("wiring", lights, self._pictures(lights), offer=move.leader)
        guess = int(lights[move.probe]) if move.purpose == "check" else UNASKED
        return Where(move.purpose, move.probe, guess)

    def _about_outputs(self, known: _Knowledge) -> Question | None:
        unasked = np.flatnonzero(known.seen == UNASKED)
        if not len(unasked):
            return None
        start = int(unasked[0])
        length = known.run_length if known.streak >= _STREAK else 1
        if start < known.wrong_before:
            length = max(1, (known.wrong_before - start) // 2)
        foretold = self._predictor.foretell(known.seen, start, length, known.hints)
        run = unasked[unasked < start + len(foretold)]
        if len(run) < _SHORTEST_RUN:
            return Where("table", start, int(foretold[0]) if len(foretold) else UNASKED)
        lights = known.seen.copy()
        lights[start : start + len(foretold)] = foretold
        # The whole run shows which LEDs it has, and the halves show their order.
        parts = [run[half] for half in halves(np.arange(len(run)), len(run))]
        return Comparison("run", lights, [run, *parts])

    def _about_table(self, known: _Knowledge) -> Question:
        if known.seen.max() < 0:
            return table_finding(self.probes, known.seen, ())
        seen = known.seen
        dead = self._predictor.dead_leds(seen) if known.dead is None else dict(known.doubtful[:1])
        if dead:
            return Comparison("dead", _with_leds(seen, dead), [np.array(list(dead))])
        # With every output lit, a click on the wrong pixel or a light that was overlooked shows.
        return Comparison("table", seen, [*self._pictures(seen), np.arange(len(seen))])

    def _pictures(self, lights: Indices, *, every_led: bool = False) -> list[Indices]:
        """Outputs that should have no LED are lit too, so that one that has gives itself away."""
        return [
            np.flatnonzero((lights == DARK) | picture[lights])
            for picture in proof_pictures(self.probes.layout, every_led=every_led)
        ]


def _with_leds(seen: Indices, leds: dict[int, int]) -> Indices:
    """`seen`, but with these LEDs on these probes."""
    lights = seen.copy()
    lights[list(leds)] = list(leds.values())
    return lights
