"""Every built-in wiring that a board's size, lanes, scan and chips allow.

There can be millions, so none is laid out until it is wanted. A *candidate* is one number, made of
a shape (the keys that `Arrangement` takes, and a mounting), a colour order, `reverse_outputs` and
the outputs from one tile to the next. The last has too many values to list, so it is worked out
from the clicks.
"""

from collections.abc import Mapping
from itertools import permutations, product
from typing import Any

import numpy as np

from ledsink.panel.arrangement import Arrangement, ceil_div
from ledsink.panel.layout import Indices, driver_positions
from ledsink.panel.sections import Wiring
from ledsink.panel.wirings import mount, rank_positions
from ledsink.parts import MAX_OUTPUTS
from ledsink_host.finder.probes import Probes

#: The eight ways to mount a panel, each in its shortest spelling.
_MOUNTINGS: tuple[dict[str, Any], ...] = (
    {},
    {"mirror_x": True},
    {"mirror_y": True},
    {"rotate": 180},
    {"rotate": 90},
    {"rotate": 270},
    {"rotate": 90, "mirror_x": True},
    {"rotate": 90, "mirror_y": True},
)
_TILE_FLAGS = ("tile_column_first", "tile_serpentine", "tile_upside_down")
_FLAGS = ("column_first", "serpentine", "lane_per_color", *_TILE_FLAGS)
_STRIDES = MAX_OUTPUTS + 1

Columns = dict[str, Any]


def _divisors(number: int) -> list[int]:
    return [n for n in range(1, number + 1) if number % n == 0]


def _crossed(columns: Columns, **choices: list[Any]) -> Columns:
    """Each row of `columns` with every combination of `choices`."""
    combinations = list(product(*choices.values()))
    rows = len(next(iter(columns.values())))
    crossed = {key: np.repeat(column, len(combinations)) for key, column in columns.items()}
    for key, values in zip(choices, zip(*combinations, strict=True), strict=True):
        crossed[key] = np.tile(values, rows)
    return crossed


def _rows(columns: Columns, which: Any) -> Columns:
    return {key: column[which] for key, column in columns.items()}


class Candidates:
    def __init__(self, probes: Probes) -> None:
        self._probes, self._layout = probes, probes.layout
        layout = self._layout
        mono = layout.channels == ("mono",)
        self._colors = ["mono"] if mono else list(map("".join, permutations(layout.channels)))
        self._orders = np.array([[c.index(one) for one in layout.channels] for c in self._colors])
        ranks = np.arange(len(driver_positions(layout.parts)))
        self._positions = np.stack(
            [rank_positions(ranks, layout.parts, reverse=reverse) for reverse in (False, True)]
        )
        sizes: list[tuple[int, ...]] = []
        unturned = []
        for number, keys in enumerate(_MOUNTINGS):
            sideways = keys.get("rotate") in (90, 270)
            width, height = (layout.width, layout.height)[:: -1 if sideways else 1]
            unturned.append(mount(np.indices((height, width)), Wiring(**keys)).reshape(2, -1))
            sizes += product([number], [width], [height], _divisors(width), _divisors(height))
        #: Where each pixel of the picture is before each mounting.
        self._y, self._x = np.stack(unturned, axis=1)
        self._shapes = self._possible_shapes(np.array(sizes))
        built = self._arrangement(self._shapes)
        self._run, gaps = built.run, built.tiles_per_chain - 1
        self._widest = np.where(gaps, (len(ranks) - self._run) // gaps.clip(1), self._run)
        self._matches: dict[tuple[int, int], tuple[Indices, Indices]] = {}
        self._bases = len(self._run) * len(self._colors) * 2

    def sample(self, count: int, rng: np.random.Generator) -> Indices:
        """Some of them all, for when nothing is known."""
        return self._usual(rng.choice(self._bases, min(count, self._bases), replace=False))

    def fitting(self, clicks: Mapping[int, int], most_misses: int) -> tuple[Indices, Indices]:
        """Those that put a clicked LED on its probe, and how many of the clicks each misses."""
        matches = [self._match(*click) for click in clicks.items()]
        free, exact = (np.concatenate(each) for each in zip(*matches, strict=True))
        least = max(1, len(clicks) - most_misses)
        free_hits = np.bincount(free, minlength=self._bases)
        hopeful = free_hits + np.bincount(exact // _STRIDES, minlength=self._bases) >= least
        exact = np.sort(exact[hopeful[exact // _STRIDES]])
        found = np.union1d(exact, self._usual(np.flatnonzero(free_hits >= least)))
        exact_hits = exact.searchsorted(found, "right") - exact.searchsorted(found, "left")
        hits = free_hits[found // _STRIDES] + exact_hits
        return found[hits >= least], len(clicks) - hits[hits >= least]

    def slots(self, candidates: Indices, pixels: Indices) -> Indices:
        """For each candidate, the `Probes.slot` of each LED of these pixels."""
        shape, color, reverse, stride = self._split(candidates[:, None, None])
        shapes, at = _rows(self._shapes, shape), pixels[:, None]
        x, y = self._x[shapes["mounting"], at], self._y[shapes["mounting"], at]
        lane, row, tile, offset = self._arrangement(shapes).locate(
            x, y, self._orders[color[..., 0]]
        )
        position = self._positions[reverse, tile * stride + offset]
        leds = len(pixels) * len(self._layout.channels)
        return self._probes.slot(lane, row, position).reshape(-1, leds)

    def shortest_first(self, candidates: Indices) -> Indices:
        """In order of the number of keys in [wiring], and then of the number of tiles."""
        shape, _, reverse, stride = self._split(candidates)
        shapes = _rows(self._shapes, shape)
        counts = np.array([len(keys) for keys in _MOUNTINGS])[shapes["mounting"]] + reverse
        for differs in (
            *(shapes[flag] for flag in _FLAGS),
            shapes["tile_width"] < shapes["width"],
            shapes["tile_height"] < shapes["height"],
            shapes["tile_chains"] > 1,
            stride > self._run[shape],
        ):
            counts += differs
        return candidates[np.lexsort((self._arrangement(shapes).tiles, counts))]

    def spelling(self, candidate: int) -> tuple[str, Wiring]:
        """[panel] color, and the [wiring] section."""
        shape, color, reverse, stride = self._split(np.array(candidate))
        keys = {key: value.item() for key, value in _rows(self._shapes, shape).items()}
        for side in "width", "height":
            if keys.pop(side) == keys[f"tile_{side}"]:
                del keys[f"tile_{side}"]
        if stride > self._run[shape]:
            keys["tile_outputs"] = int(stride)
        mounting = _MOUNTINGS[keys.pop("mounting")]
        return self._colors[color], Wiring(**mounting, **keys, reverse_outputs=bool(reverse))

    def _possible_shapes(self, sizes: Indices) -> Columns:
        names = "mounting", "width", "height", "tile_width", "tile_height"
        either = [False, True]
        shapes = _crossed(
            dict(zip(names, sizes.T, strict=True)),
            column_first=either,
            lane_per_color=either if len(self._colors) > 1 else [False],
            tile_chains=_divisors(self._layout.lanes),
        )
        # These move LEDs about, but have no say in whether they fit.
        moves = "serpentine", *_TILE_FLAGS
        built = self._arrangement(shapes | dict.fromkeys(moves, False))
        fits = built.possible & (built.tiles_per_chain * built.run <= self._positions.shape[1])
        shapes = _crossed(_rows(shapes, fits), **dict.fromkeys(moves, either))
        tiled = self._arrangement(shapes).tiles > 1
        return _rows(shapes, tiled | ~np.any([shapes[flag] for flag in _TILE_FLAGS], axis=0))

    def _arrangement(self, shapes: Columns) -> Arrangement:
        layout = self._layout
        keys = {key: column for key, column in shapes.items() if key != "mounting"}
        return Arrangement(
            colors=len(layout.channels), lanes=layout.lanes, scan=layout.scan, **keys
        )

    def _split(self, candidates: Indices) -> tuple[Indices, Indices, Indices, Indices]:
        base, stride = np.divmod(candidates, _STRIDES)
        shape, color = np.divmod(base // 2, len(self._colors))
        return shape, color, base % 2, stride

    def _usual(self, bases: Indices) -> Indices:
        """These with no spare outputs between tiles, and with whole chips for each tile."""
        shape = self._split(bases * _STRIDES)[0]
        run, chip = self._run[shape], next(p.outputs for p in self._layout.parts if not p.plain)
        padded = ceil_div(run, chip) * chip
        padded = np.where(padded <= self._widest[shape], padded, run)
        return np.union1d(bases * _STRIDES + run, bases * _STRIDES + padded)

    def _match(self, probe: int, led: int) -> tuple[Indices, Indices]:
        """The candidates that have `led` on `probe`.

        First come those that have it in a lane's first tile, less their stride, since any will do.
        """
        if (probe, led) in self._matches:
            return self._matches[probe, led]
        probes, mounting = self._probes, self._shapes["mounting"]
        pixel, channel = divmod(led, len(self._layout.channels))
        lane, row, tile, offset = self._arrangement(self._shapes).locate(
            self._x[mounting, pixel], self._y[mounting, pixel], self._orders[:, [channel]]
        )
        color, shape = np.nonzero((lane == probes.lane[probe]) & (row == probes.row[probe]))
        ranks = np.nonzero(self._positions == probes.position[probe])[1]
        before = ranks - offset[color, shape][:, None]
        bases = (shape * len(self._colors) + color)[:, None] * 2 + np.arange(2)
        tile, run, widest = (each[shape, None] for each in (tile, self._run, self._widest))
        stride, left = np.divmod(before, tile.clip(1))
        exact = (tile > 0) & (left == 0) & (run <= stride) & (stride <= widest)
        found = bases[(tile == 0) & (before == 0)], (bases * _STRIDES + stride)[exact]
        self._matches[probe, led] = found
        return found
