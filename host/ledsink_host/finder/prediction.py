"""Foretell the next LEDs of a wiring from those before them.

Wirings repeat: the outputs some way back light the same figure, moved by a fixed step. The
distance back, the *lag*, is the one for which that has held longest.
"""

import numpy as np
from numpy.typing import NDArray

from ledsink.panel.layout import MAX_LEDS, Indices
from ledsink_host.finder.probes import DARK, UNASKED, Probes

#: Lags up to this are all tried, and so many outputs are looked back over.
_SHORT_LAGS, _LOOK_BACK = 400, 200
#: x, y and channel in one number, so far apart that no step carries from one into the next.
_BASE = 8 * MAX_LEDS


class Predictor:
    def __init__(self, probes: Probes) -> None:
        self._probes = probes
        x, y, channel = probes.place(np.arange(probes.layout.count))
        self._points = (y * _BASE + x) * _BASE + channel
        self._leds = {point: led for led, point in enumerate(self._points.tolist())}
        self._lane_lag = int((probes.lane == probes.lane[0]).sum())
        self._row_lag = int(((probes.lane == probes.lane[0]) & (probes.row == probes.row[0])).sum())

    def foretell(self, seen: Indices, start: int, most: int, hints: Indices | None) -> Indices:
        """The lights of up to `most` probes from `start`, all before which have been seen.

        It stops at the end of the lane, or where it would contradict what was seen. `hints` are
        lights that are thought to be mostly right, and are followed unless they have just failed.
        """
        lanes = self._probes.lane
        stop = min(start + most, int(lanes.searchsorted(lanes[start], "right")))
        free = self._free(seen)
        last = slice(max(start - 2, 0), start)
        if hints is not None and (start < 2 or (hints[last] == seen[last]).any()):
            hinted, known = hints[start:stop], seen[start:stop]
            fits = np.where(known == UNASKED, (hinted == DARK) | free[hinted], hinted == known)
            if fits[0]:
                return hinted[: int(fits.cumprod().sum())]
        for lag, step, _ in self._patterns(seen, start):
            if self._next(seen, start, lag, step, free) != UNASKED:
                return self._follow(seen.copy(), range(start, stop), lag, step, free)
        return seen[:0]

    def dead_leds(self, seen: Indices) -> dict[int, int]:
        """For dark probes, the LEDs that never lit and would complete the pattern."""
        free, dark = self._free(seen), np.flatnonzero(seen == DARK)
        if len(dark) == 1 == free.sum() and not self._probes.out_of_reach:
            return {int(dark[0]): int(free.argmax())}
        found: dict[int, int] = {}
        # From both ends, since the first outputs have no pattern before them.
        for direction in 1, -1:
            lights = seen.copy()
            lights[list(found)] = list(found.values())
            lights = lights[::direction]
            after_light = np.flatnonzero((lights[1:] == DARK) & (lights[:-1] >= 0)) + 1
            for probe in after_light[:100].tolist() if free.any() else ():
                for lag, step, held in self._patterns(lights, probe)[:3]:
                    if held > 1 and (led := self._next(lights, probe, lag, step, free)) >= 0:
                        found[probe if direction == 1 else len(seen) - 1 - probe] = led
                        lights[probe], free[led] = led, False
                        break
        return found

    def _free(self, seen: Indices) -> NDArray[np.bool_]:
        free = np.ones(self._probes.layout.count, bool)
        free[seen[seen >= 0]] = False
        return free

    def _patterns(self, seen: Indices, start: int) -> list[tuple[int, int, int]]:
        """Each lag, its step, and for how many outputs it has held, the best first."""
        short = np.arange(1, min(start, _SHORT_LAGS + 1))
        rows = np.arange(self._row_lag, start, self._row_lag)[:_SHORT_LAGS]
        lags = np.union1d(short, np.union1d(rows, np.arange(self._lane_lag, start, self._lane_lag)))
        if not len(lags):
            return []
        late = np.arange(start - 1, max(start - 1 - _LOOK_BACK, 0), -1)
        early = late - lags[:, None]
        then, now = seen[early.clip(0)], seen[late]
        both_lit = (then >= 0) & (now >= 0) & (early >= 0)
        moves = self._points[now] - self._points[then]
        steps = moves[np.arange(len(lags)), both_lit.argmax(axis=1)]
        agrees = np.where(both_lit, moves == steps[:, None], (then == now) & (early >= 0))
        # One dark output may be a dead LED, and does not end a pattern.
        lone = ((then == DARK) != (now == DARK)) & (early >= 0)
        lone[:, 1:] &= ~lone[:, :-1]
        held = (np.logical_and.accumulate(agrees | lone, axis=1) & agrees).sum(axis=1)
        order = np.lexsort((lags % self._row_lag > 0, lags % self._lane_lag > 0, -held))
        best = order[held[order] > 0][:50]
        return list(
            zip(lags[best].tolist(), steps[best].tolist(), held[best].tolist(), strict=True)
        )

    def _next(self, seen: Indices, probe: int, lag: int, step: int, free: NDArray[np.bool_]) -> int:
        """What a pattern puts on `probe`; UNASKED if that is off the panel, or taken."""
        for times in 1, 2:
            if probe >= times * lag and (source := seen[probe - times * lag]) >= 0:
                led = self._leds.get(int(self._points[source]) + times * step, UNASKED)
                return led if led >= 0 and (free[led] or seen[probe] == led) else UNASKED
        return DARK

    def _follow(
        self, seen: Indices, probes: range, lag: int, step: int, free: NDArray[np.bool_]
    ) -> Indices:
        for probe in probes:
            led = self._next(seen, probe, lag, step, free)
            if led == UNASKED or seen[probe] not in (UNASKED, led):
                return seen[probes.start : probe]
            seen[probe] = led
            if led >= 0:
                free[led] = False
        return seen[probes.start : probes.stop]
