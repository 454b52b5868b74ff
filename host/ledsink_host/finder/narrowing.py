"""Narrow the built-in wirings down to one, with few clicks, though a click or two may be wrong.

Wirings are ranked by how many clicks they miss. An output that stayed dark counts against no
wiring for good, since its LED may be dead; it only decides between those that miss equally few.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ledsink.panel.layout import Indices
from ledsink_host.finder.candidates import Candidates
from ledsink_host.finder.probes import DARK, UNASKED, Probes

#: A wiring that misses more clicks than this is out.
_MOST_MISSES = 2
#: The last wiring left must foretell this many clicks in a row.
_CHECKS = 3
#: A wiring is set aside while it needs this many more dead LEDs than another.
_DEAD_MARGIN = 3
#: With this many dark outputs and no light, a chip or a lane is taken for dead.
_DEAD_CHIP, _DEAD_LANE = 4, 8
#: For each step, so many candidates are compared, at so many pixels, and so many laid out whole.
_COMPARED, _PIXELS, _LAID_OUT = 1200, 160, 32


@dataclass(frozen=True, eq=False)
class Contender:
    """The shortest spelling of one wiring."""

    candidate: int
    #: The same for every spelling.
    signature: bytes
    #: The `Probes.slot` of each LED index.
    slots: Indices
    lights: Indices


@dataclass(frozen=True)
class Move:
    """What to do next: ask about `probe` for this purpose, or offer `leader`."""

    purpose: Literal["search", "check", "again", "offer"]
    leader: Contender
    probe: int = 0


class Narrowing:
    def __init__(self, probes: Probes) -> None:
        self._probes = probes
        self.candidates = Candidates(probes)
        self._pixels = np.arange(probes.layout.width * probes.layout.height)
        self._some_pixels = np.random.default_rng(0).permutation(self._pixels)[:_PIXELS]

    def next_move(
        self,
        seen: Indices,
        *,
        clicked: Collection[int],
        repeated: Collection[int],
        rejected: Collection[bytes],
        checks: int,
    ) -> Move | None:
        """None if no built-in wiring fits the lights that were `seen`.

        `clicked` are the probes that were answered one by one, and `repeated` those that got the
        same answer twice. `rejected` has signatures, and `checks` counts the checks passed.
        """
        rng = np.random.default_rng(len(clicked))
        if clicks := {probe: int(seen[probe]) for probe in clicked if seen[probe] >= 0}:
            found, misses = self.candidates.fitting(clicks, _MOST_MISSES + 1)
            for probe in clicks.keys() & repeated:
                kept = self._agree(found, probe, clicks[probe])
                found, misses = found[kept], misses[kept]
        else:
            found = self.candidates.sample(_COMPARED, rng)
            misses = np.zeros_like(found)

        def contenders(level: int) -> list[Contender]:
            distinct = self._distinct(found[misses == level], rejected, rng)
            return [c for c in distinct if len(_disputed(c, seen)) <= _MOST_MISSES + 1]

        for level in range(_MOST_MISSES + 1):
            if leaders := contenders(level):
                break
        else:
            return None
        dead = [int(((seen == DARK) & (c.lights >= 0)).sum()) for c in leaders]
        leader = leaders[int(np.argmin(dead))]
        leaders = [c for c, n in zip(leaders, dead, strict=True) if n < min(dead) + _DEAD_MARGIN]
        promise = self._promise(seen)
        if (best := self._splitting(leaders, promise)) is not None:
            return Move("search", leader, best)
        if not clicks:
            unasked = np.flatnonzero(seen == UNASKED)
            return Move("search", leader, int(rng.choice(unasked))) if len(unasked) else None

        # One wrong click may have put the true wiring second, so each runner-up must miss again.
        promise[leader.lights < 0] = 0
        merit = promise * sum(c.lights != leader.lights for c in contenders(level + 1))
        if not merit.any() and checks < _CHECKS:
            merit = promise
        if merit.any():
            return Move("check", leader, _farthest(merit == merit.max(), clicked))
        if len(disputed := _disputed(leader, seen)):
            return None if disputed[0] in repeated else Move("again", leader, int(disputed[0]))
        return Move("offer", leader)

    def _agree(self, found: Indices, probe: int, led: int) -> NDArray[np.bool_]:
        probes = self._probes
        pixel, channel = divmod(led, len(probes.layout.channels))
        slots = self.candidates.slots(found, np.array([pixel]))[:, channel]
        return slots == probes.slots[probe]

    def _distinct(
        self, found: Indices, rejected: Collection[bytes], rng: np.random.Generator
    ) -> list[Contender]:
        """The different wirings among these, or some of them, with the fewest keys first."""
        found = _thinned(self.candidates.shortest_first(found), _COMPARED, rng)
        first: dict[bytes, int] = {}
        for candidate, slots in zip(
            found, self.candidates.slots(found, self._some_pixels), strict=True
        ):
            first.setdefault(slots.tobytes(), int(candidate))
        names = {candidate: name for name, candidate in first.items() if name not in rejected}
        chosen = _thinned(np.array(list(names), np.int64), _LAID_OUT, rng)
        return [
            Contender(int(candidate), names[candidate], slots, self._probes.lights(slots))
            for candidate, slots in zip(
                chosen, self.candidates.slots(chosen, self._pixels), strict=True
            )
        ]

    def _promise(self, seen: Indices) -> NDArray[np.float64]:
        """From 0 to 1, how much each probe is worth asking, given the dark ones near it."""
        probes = self._probes
        promise = (seen == UNASKED).astype(float)
        chips = probes.lane * len(probes.layout.parts) + probes.chip
        for group, limit in (chips, _DEAD_CHIP), (probes.lane, _DEAD_LANE):
            dark, lit = (np.bincount(group, which)[group] for which in (seen == DARK, seen >= 0))
            promise *= np.where(lit > 0, 1, 1 - dark / limit).clip(0)
        return promise

    def _splitting(self, leaders: list[Contender], promise: NDArray[np.float64]) -> int | None:
        """The probe on which they differ most. None if they agree on all that are worth asking."""
        lights = np.sort([c.lights for c in leaders], axis=0)
        # Darkness settles less than a click does.
        merit = (np.diff(lights, axis=0) != 0).sum(axis=0) * (0.5 + (lights >= 0).mean(axis=0))
        merit *= promise
        if not merit.any():
            return None
        # Of the good ones, take the one whose light is likely to need least counting from an edge.
        good = np.flatnonzero(merit >= 0.95 * merit.max())
        layout = self._probes.layout
        x, y, _ = self._probes.place(lights[:, good].clip(0))
        inside = np.minimum(x, layout.width - 1 - x) + np.minimum(y, layout.height - 1 - y)
        return int(good[inside.sum(axis=0).argmin()])


def _disputed(contender: Contender, seen: Indices) -> Indices:
    return np.flatnonzero((seen >= 0) & (seen != contender.lights))


def _thinned(values: Indices, most: int, rng: np.random.Generator) -> Indices:
    """At most `most` of them, in order: the first few, and the rest by chance."""
    if len(values) <= most:
        return values
    head = most // 2
    others = rng.choice(len(values) - head, most - head, replace=False)
    return np.concatenate([values[:head], values[head + np.sort(others)]])


def _farthest(allowed: NDArray[np.bool_], asked: Collection[int]) -> int:
    """The allowed probe that is farthest from any that was asked."""
    choices = np.flatnonzero(allowed)
    return int(choices[abs(choices[:, None] - np.array(list(asked))).min(axis=1).argmax()])
