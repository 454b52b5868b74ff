"""Turn the [panel] and [wiring] sections into a Layout. docs/layouts.md gives the rules.

Everything is first laid out on the panel as it was built, unturned; `mount` then turns and
mirrors that into the picture.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ledsink.errors import InputError, blaming
from ledsink.panel.arrangement import Arrangement, ceil_div
from ledsink.panel.layout import (
    MAX_LEDS,
    Indices,
    Layout,
    chip_at,
    chip_starts,
    driver_positions,
)
from ledsink.panel.maps import map_reader
from ledsink.panel.maps.pixel_map import Canvas, wire_pixels
from ledsink.panel.sections import Geometry, Wiring
from ledsink.panel.values import chip_header
from ledsink.panel.wiring_table import MAX_BYTES, has_digits, read_digits, read_table
from ledsink.parts import MAX_OUTPUTS, Part
from ledsink.textfile import read_text

_MOUNTING_KEYS = ("rotate", "mirror_x", "mirror_y")
#: A map from another program only numbers the pixels, so these keys still have a meaning.
_OUTPUT_KEYS = ("lane_per_color", "reverse_outputs")


def build_layout(
    part: Part | tuple[Part, ...],
    panel: Geometry,
    wiring: Wiring,
    folder: Path,
    *,
    oe_tied: bool,
    warn: Callable[[str], None],
) -> Layout:
    """Lay a panel out, in time proportional to its LEDs. Raises InputError, naming the keys.

    `part` is one for every chip, or each chip of a lane. Plain shift registers get no LEDs.
    `warn` is told of what is doubtful in a map.
    """
    count = panel.width * panel.height * len(panel.channels)
    if count > MAX_LEDS:
        raise InputError(
            f"[panel] width × height × colours is {count:,} LEDs, and the limit is {MAX_LEDS:,}; "
            "reduce width or height, or share the picture between several boards"
        )
    _check_combination(wiring)
    sideways = wiring.rotate in (90, 270)
    width, height = (panel.height, panel.width) if sideways else (panel.width, panel.height)
    parts = _longest_lane(part, panel.chips)

    segments: tuple[str, ...] = ()
    if (path := wiring.table_path(folder)) is None:
        sites, needed = _built_in(panel, wiring, width, height), None
    else:
        sites, needed, segments = _from_file(path, panel, wiring, parts, (width, height), warn)
    if needed is None:
        needed = int(sites[2].max()) + 1
        _check_room(needed, parts, part, panel, from_map=wiring.table is not None)
        sites[2] = rank_positions(sites[2], parts, reverse=wiring.reverse_outputs)

    if isinstance(part, Part) and panel.chips is None:
        parts = parts[: ceil_div(needed, parts[0].outputs)]
    sites = mount(sites, wiring)
    lane, row, position = sites.reshape(3, -1)
    return Layout(
        width=panel.width,
        height=sites.shape[1],
        channels=panel.channels,
        lanes=panel.lanes,
        scan=panel.scan,
        parts=parts,
        lane=lane,
        row=row,
        position=position,
        oe_tied=oe_tied,
        segments=segments,
    )


def rank_positions(ranks: Indices, parts: tuple[Part, ...], *, reverse: bool) -> Indices:
    """From ranks among a lane's driver outputs to positions, which count plain registers too."""
    positions = driver_positions(parts)
    if reverse:
        starts, chip = chip_starts(parts), chip_at(parts, positions)
        positions = starts[chip] + starts[chip + 1] - 1 - positions
    return np.where(ranks >= 0, positions[ranks], -1)


def _from_file(
    path: Path,
    panel: Geometry,
    wiring: Wiring,
    parts: tuple[Part, ...],
    size: tuple[int, int],
    warn: Callable[[str], None],
) -> tuple[Indices, int | None, tuple[str, ...]]:
    """A CSV table's sites and the outputs that it needs, or a map's sites with ranks and None.

    Last come the segments, if it is a table of digits.
    """
    width, height = size
    with blaming("[wiring] table"):
        text = read_text(path, max_bytes=MAX_BYTES)
    blame = f"[wiring] table: {path}"
    if has_digits(text):
        _check_table_keys(wiring, ())
        with blaming(blame):
            return read_digits(text, panel, parts)
    if (read_map := map_reader(path, text)) is None:
        _check_table_keys(wiring, _MOUNTING_KEYS)
        with blaming(blame):
            return *read_table(text, panel, parts, width=width, height=height), ()
    colors = len(panel.channels)
    strings = _shares(panel.lanes, colors if wiring.lane_per_color else 1, 1)
    sideways = wiring.rotate in (90, 270)
    canvas = Canvas(width=width, height=height, sideways=sideways, colors=colors, strings=strings)
    with blaming(blame):
        pixels = read_map(text, canvas)
    for doubt in pixels.doubts():
        warn(f"{wiring.table}: {doubt}")
    return wire_pixels(pixels, panel, lane_per_color=wiring.lane_per_color), None, ()


def _check_table_keys(wiring: Wiring, allowed: tuple[str, ...]) -> None:
    for key in wiring.model_dump(exclude_defaults=True):
        if key not in ("table", *allowed):
            raise InputError(
                f"[wiring] {key} cannot go with table, which places every LED itself; "
                "remove one of the two"
            )


def _check_combination(wiring: Wiring) -> None:
    if wiring.table is not None:
        _check_table_keys(wiring, _MOUNTING_KEYS + _OUTPUT_KEYS)
    tiling = [key for key in wiring.model_dump(exclude_defaults=True) if key.startswith("tile_")]
    if tiling and wiring.tile_width is None and wiring.tile_height is None:
        raise InputError(f"[wiring] {tiling[0]} needs tiles; add tile_width and tile_height")


def _longest_lane(part: Part | tuple[Part, ...], chips: int | None) -> tuple[Part, ...]:
    """The chips of a lane if the file fixes them, or else as many as the limit allows."""
    if isinstance(part, Part):
        key, parts = "[panel] chips", (part,) * (chips or MAX_OUTPUTS // part.outputs)
    else:
        key, parts = "[driver] part", part
        if chips not in (None, len(parts)):
            raise InputError(
                f"[panel] chips is {chips}, but [driver] part lists {len(parts)}; "
                "list one part for each chip of a lane, and leave chips out"
            )
    if all(chip.plain for chip in parts):
        raise InputError(
            f"[driver] part: the {parts[0].name} is a plain shift register, which holds no LEDs; "
            "list the LED drivers too, or if it drives the LEDs itself, set plain = false under "
            f"[{chip_header(parts[0].name)}]"
        )
    outputs = sum(chip.outputs for chip in parts)
    if outputs > MAX_OUTPUTS:
        raise InputError(
            f"{key} makes a lane of {outputs:,} outputs, and the limit is {MAX_OUTPUTS:,}; "
            "use fewer chips in more lanes"
        )
    return parts


def _check_room(
    needed: int,
    parts: tuple[Part, ...],
    part: Part | tuple[Part, ...],
    panel: Geometry,
    *,
    from_map: bool,
) -> None:
    outputs = len(driver_positions(parts))
    if needed <= outputs:
        return
    # A number that is far too high is how some maps mark a gap.
    stray = ", or look for a number in the map that is too high" * from_map
    limit = MAX_OUTPUTS - (MAX_OUTPUTS % part.outputs if isinstance(part, Part) else 0)
    if needed > limit:
        raise InputError(
            f"[panel] lanes: a lane would need {needed:,} outputs, and the limit is "
            f"{limit:,}; use more lanes or multiplexed rows, or a smaller width or height" + stray
        )
    if isinstance(part, Part):
        key, advice = "[panel] chips", f"use {ceil_div(needed, parts[0].outputs)}, or leave it out"
    else:
        key, advice = "[driver] part", "list one part for each chip of a lane"
    plain = " for LEDs" * any(chip.plain for chip in parts)
    raise InputError(
        f"{key} gives a lane {outputs:,} outputs{plain}, but it needs {needed:,}; {advice}{stray}"
    )


def _built_in(panel: Geometry, wiring: Wiring, width: int, height: int) -> Indices:
    """Lane, row and position, each over (y, x, channel). A panel without tiles is one tile."""
    tile_width = _tile_side("tile_width", wiring.tile_width, width, wiring.rotate)
    tile_height = _tile_side("tile_height", wiring.tile_height, height, wiring.rotate)
    built = Arrangement(
        width=width,
        height=height,
        colors=len(panel.channels),
        lanes=panel.lanes,
        scan=panel.scan,
        column_first=wiring.column_first,
        serpentine=wiring.serpentine,
        lane_per_color=wiring.lane_per_color,
        tile_width=tile_width,
        tile_height=tile_height,
        tile_column_first=wiring.tile_column_first,
        tile_serpentine=wiring.tile_serpentine,
        tile_upside_down=wiring.tile_upside_down,
        tile_chains=wiring.tile_chains,
    )
    _check_filled(built)
    stride = wiring.tile_outputs or built.run
    if stride < built.run:
        raise InputError(
            f"[wiring] tile_outputs is {stride}, but a tile has {built.run} LEDs in a lane; "
            f"use {built.run} or more"
        )
    y, x = np.indices((height, width, 1), sparse=True)[:2]
    order = np.array([panel.color.index(channel) for channel in panel.channels])
    lane, row, tile, offset = built.locate(x, y, order)
    return np.stack(np.broadcast_arrays(lane, row, tile * stride + offset))


def _check_filled(built: Arrangement) -> None:
    """Say why an arrangement is not `possible`."""
    if built.chains_filled < built.tile_chains:
        raise InputError(
            f"[wiring] tile_chains is {built.tile_chains}, but in equal runs the "
            f"{built.tiles} tiles fill only {built.chains_filled}; use that many"
        )
    if built.scan > built.lines:
        raise InputError(
            f"[panel] scan is {built.scan}, but {'a tile' if built.tiles > 1 else 'the panel'} "
            f"has only {built.lines} lines of LEDs, so a multiplexed row would be empty; "
            f"use {built.lines} or less"
        )
    _shares(built.lanes, int(built.together), built.tile_chains)  # Refuses a remainder.
    if (filled := built.lanes_filled) < built.lanes:
        raise InputError(
            f"[panel] lanes is {built.lanes}, but in equal runs of {built.run} the LEDs fill only "
            f"{filled}, so a lane would be empty; use {filled}, or a wiring table"
        )


def _tile_side(key: str, side: int | None, whole: int, rotate: int) -> int:
    if side is not None and whole % side:
        turned = f" before it is turned by {rotate}" if rotate in (90, 270) else ""
        raise InputError(
            f"[wiring] {key} is {side}, but the panel's {key.removeprefix('tile_')}{turned} is "
            f"{whole}; use a size that divides it"
        )
    return side or whole


def _shares(lanes: int, together: int, chains: int) -> int:
    """The number of runs into which a tile's multiplexed row is cut."""
    shares, left = divmod(lanes, together * chains)
    if left:
        causes = ["lane_per_color"] * (together > 1) + [f"tile_chains = {chains}"] * (chains > 1)
        raise InputError(
            f"[panel] lanes is {lanes}, which does not go with [wiring] {' and '.join(causes)}; "
            f"use a multiple of {together * chains}"
        )
    return shares


def mount(sites: Indices, wiring: Wiring) -> Indices:
    """Turn the panel clockwise, then mirror it, as seen from the front."""
    sites = np.rot90(sites, -wiring.rotate // 90, axes=(1, 2))
    return sites[:, :: -1 if wiring.mirror_y else 1, :: -1 if wiring.mirror_x else 1]
