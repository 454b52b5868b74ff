"""Follows many changes of the pins at once, with the same outcome as `step` for each.

Most changes are plain shifting: only CLK and SDI move, and no interval breaks a rule or is the
shortest so far. Every interval is measured with numpy to find those, and a run of them becomes one
shift of the register. All other changes go through `step`.
"""

from bisect import bisect_right
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledsink_tb.model import keys
from ledsink_tb.model.intervals import NEVER
from ledsink_tb.model.stepper import Stepper

Column = NDArray[np.int64]
#: Fewer changes than this are quicker one by one.
_LEAST_BATCH = 48


class PinChanges(NamedTuple):
    """The arguments of many calls to `step`, as a column each."""

    time_ps: Column
    clk: Column
    le: Column
    oe_n: Column
    sdi: Column
    row: Column


class DelayLine(NamedTuple):
    """How SDO goes on from now, up to the third edge of the next key."""

    #: The register, as `BitLayout` has it, and its length in each lane.
    bits: int
    length: int
    #: SDO moves so long after CLK has taken the level `sdo_clk`.
    sdo_delay_ps: int
    sdo_clk: int
    #: An edge with OE low, or the one after it, may be more than a shift.
    may_load: bool
    #: A wire is cut, so no edge is a plain shift.
    cut: bool


class _Words:
    """One word of a bit for each lane at each edge, from which to cut long numbers."""

    def __init__(self, words: Column, lanes: int) -> None:
        size = 1 << ((lanes - 1) // 8).bit_length()
        bits = np.unpackbits(words[::-1].astype(f"<u{size}").view(np.uint8), bitorder="little")
        self._octets = np.packbits(bits.reshape(-1, 8 * size)[:, :lanes], bitorder="little").data
        self._count, self._lanes = len(words), lanes

    def number(self, first: int, count: int) -> int:
        """So many words, with the first as the most significant."""
        low, size = (self._count - first - count) * self._lanes, count * self._lanes
        octets = self._octets[low >> 3 : (low + size >> 3) + 1]
        return int.from_bytes(octets, "little") >> (low & 7) & (1 << size) - 1


@cache
def _meanings_ahead(history: int, oe_n: int) -> int:
    """The flags of all the edges to come, for as long as OE holds still and LE stays low."""
    meanings = 0
    for _ in range(keys.HISTORY_EDGES):
        history = keys.after_edge(history, oe_n, oe_n, le=0)
        meanings |= keys.MEANINGS[history]
    return meanings


def _earlier(column: Column, first: int) -> Column:
    """For each change, the value at the change before it."""
    earlier = np.empty_like(column)
    earlier[0], earlier[1:] = first, column[:-1]
    return earlier


def _times(first_ps: int, times_ps: Column, events: NDArray[np.intp]) -> Column:
    """Item n is the time of the latest event once n of them have passed."""
    return np.concatenate([[first_ps], times_ps[events]])


class BatchStepper(Stepper):
    """The part of `Chain` that lets a simulator run ahead of the model."""

    __slots__ = ()

    def delay_line(self) -> DelayLine:
        return DelayLine(
            self._register.read()[0],
            self._layout.width,
            self._sdo_delay_ps,
            self._sdo_clk,
            may_load=bool(self._modes.detecting or self._modes.entered or self._loaded),
            cut=self._register.is_cut,
        )

    def follow(self, changes: PinChanges, sdo: Column, selected: list[tuple[int, int]]) -> None:
        """Take each of `changes`, and add (time, row) to `selected` whenever a row is selected.

        `sdo` is what the controller was given after each change, and may leave out the last ones.
        Raises AssertionError if the model's own SDO is ever different.
        """
        count, given = len(changes.time_ps), len(sdo)
        views = [column.data for column in changes]
        answers, step, outputs, modes = sdo.data, self.step, self._outputs, self._modes
        times_ps, clks, les, oes, sdis, rows = views
        runs = _Runs(self, changes, sdo) if given >= _LEAST_BATCH else None
        row = None if self._started_ps == NEVER else outputs.row
        n = 0
        while n < count:
            step(times_ps[n], clks[n], les[n], oes[n], sdis[n], rows[n])
            if n < given and self.sdo != answers[n]:
                raise AssertionError(f"SDO is not the model's at {times_ps[n]} ps")
            if outputs.row != row:
                row = outputs.row
                if outputs.powered:
                    selected.append((times_ps[n], row))
            if runs and not (self._clk or self._le or self._edges_in_doubt):
                ahead = _meanings_ahead(self._history, self._oe_n)
                loads = ahead == keys.LOAD and (modes.detecting or modes.entered)
                if ahead in (0, keys.LOAD) and not (loads or self._register.is_cut):
                    n = runs.shift_from(n)
            n += 1


class _Runs:
    """The runs of plain shifting in a batch, given the state of `model` before it."""

    def __init__(self, model: BatchStepper, changes: PinChanges, sdo: Column) -> None:
        self._model = model
        time_ps, clk, le, oe_n, sdi, row = (column[: len(sdo)] for column in changes)
        le_before, sdi_before = _earlier(le, model._le), _earlier(sdi, model._sdi)
        clk_moves = clk != _earlier(clk, model._clk)
        high = clk.astype(bool)
        rising, falling, sdi_moves = clk_moves & high, clk_moves & ~high, sdi != sdi_before
        rises, falls, moves = map(np.flatnonzero, (rising, falling, sdi_moves))
        le_falls = np.flatnonzero(le < le_before)
        rose_ps = _times(model._clk_rose_ps, time_ps, rises)
        fell_ps = _times(model._clk_fell_ps, time_ps, falls)
        moved_ps = _times(model._sdi_moved_ps, time_ps, moves)
        le_fell_ps = _times(model._le_fell_ps, time_ps, le_falls)
        #: How many of each there have been, up to and including each change.
        risen, fallen, moved = (np.cumsum(mask) for mask in (rising, falling, sdi_moves))

        special = le != le_before
        special |= oe_n != _earlier(oe_n, model._oe_n)
        special |= row != _earlier(row, model._row)
        special |= time_ps < _earlier(time_ps, model._now_ps)
        special |= (sdo != _earlier(sdo, model.sdo)) & ~(rising if model._sdo_clk else falling)
        timing = model._timing
        # Within an instant, LE falls first, then CLK moves, and then SDI.
        for interval, ends, starts_ps in (
            (timing.clk_low, rises, fell_ps[fallen[rises]]),
            (timing.period, rises, rose_ps[:-1]),
            (timing.sdi_setup, rises, moved_ps[moved[rises] - sdi_moves[rises]]),
            (timing.le_hold, rises, le_fell_ps[le_falls.searchsorted(rises, "right")]),
            (timing.clk_high, falls, rose_ps[risen[falls]]),
            (timing.sdi_hold, moves, rose_ps[risen[moves]]),
        ):
            special[ends[interval.watched(time_ps[ends] - starts_ps)]] = True

        self._stops = [*np.flatnonzero(special).tolist(), len(sdo)]
        self._falls, self._sdi = falls.data, sdi.data
        self._risen, self._fallen, self._moved = risen.data, fallen.data, moved.data
        self._rose_ps, self._fell_ps, self._moved_ps = rose_ps.data, fell_ps.data, moved_ps.data
        lanes = model._layout.lanes
        self._entering = _Words(sdi_before[rises] & model._lane_mask, lanes)
        # Whichever edge moves SDO, it has moved once CLK has fallen.
        self._leaving = _Words(sdo[falls], lanes)

    def shift_from(self, n: int) -> int:
        """Take the whole CLK periods that follow change `n`. Returns the last change taken."""
        if n >= self._stops[-1]:
            return n
        model, stop = self._model, self._stops[bisect_right(self._stops, n)]
        first, last = self._fallen[n], self._fallen[stop - 1]
        if not (periods := last - first):
            return n
        end = self._falls[last - 1]
        left = model._register.shift_many(self._entering.number(self._risen[n], periods), periods)
        if left != self._leaving.number(first, periods):
            raise AssertionError(f"SDO is not the model's, before {self._fell_ps[last]} ps")
        for _ in range(min(periods, model._edges_to_settle)):
            model._remember(model._oe_n)
        model.sdo, model._sdi = model._register.last, self._sdi[end]
        model._now_ps = model._clk_fell_ps = self._fell_ps[last]
        model._clk_rose_ps = self._rose_ps[self._risen[end]]
        model._sdi_moved_ps = self._moved_ps[self._moved[end]]
        return end
