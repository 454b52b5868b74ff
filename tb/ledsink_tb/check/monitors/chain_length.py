"""Finds the number of edges after which SDO repeats SDI."""

from bisect import bisect_left
from collections.abc import Collection, Sequence
from itertools import accumulate

from ledsink.parts import MAX_CHIPS, PARTS, Part

#: The longest chain that `--chips` can give.
MOST_BITS = MAX_CHIPS * max(part.outputs for part in PARTS.values())
#: A delay must be borne out by so many bits, or noise would fit one by chance.
_LEAST_BITS = 16

#: One lane's SDI and SDO, a byte for each edge, over a stretch in which every edge shifts.
Stretch = tuple[bytes, bytes]


def fits(stretches: Sequence[Stretch], bits: int) -> bool:
    """Whether nothing contradicts a delay of `bits` edges."""
    return all(sdi.startswith(memoryview(sdo)[bits:]) for sdi, sdo in stretches)


def measure_delay(
    stretches: Sequence[Stretch], parts: Sequence[Part], latched: Collection[int]
) -> int | None:
    """The delay that explains SDO where that of `parts` does not, if there is one.

    Frames that repeat fit several delays. One of the numbers of bits that the driver `latched`
    is preferred, then a whole number of chips, then the shortest.
    """
    width = sum(part.outputs for part in parts)
    stretches = sorted(stretches, key=lambda stretch: -len(stretch[0]))
    errors = sorted(
        edge
        for sdi, sdo in stretches
        for edge in range(width, len(sdo))
        if sdo[edge] != sdi[edge - width]
    )

    def is_shown(bits: int) -> bool:
        if bits in latched:
            return any(0 in sdo[bits - 1 :] and 1 in sdo[bits - 1 :] for _, sdo in stretches)
        # Any long delay fits if the errors all come before it.
        explained = len(errors) - bisect_left(errors, bits)
        compared = sum(max(len(sdo) - bits, 0) for _, sdo in stretches)
        return 4 * explained >= len(errors) and compared >= _LEAST_BITS

    step = min(part.outputs for part in parts)
    delays = range(1, min(len(stretches[0][0]), MOST_BITS + 1))
    likeliest = sorted(delays, key=lambda bits: (bits not in latched, bits % step > 0))
    return next((n for n in likeliest if n != width and fits(stretches, n) and is_shown(n)), None)


def shorter_delay(
    stretches: Sequence[Stretch], parts: Sequence[Part], latched: Collection[int]
) -> int | None:
    """Fewer whole chips that SDO shows, where no stretch is long enough to test `parts`.

    SDO may then be only what the chain held before. So it must change as such a delay predicts
    in two stretches, or in one if the driver also `latched` so many bits.
    """

    def moves(bits: int) -> bool:
        return all(any(sdo.find(level, bits) >= 0 for _, sdo in stretches) for level in (0, 1))

    def changes(bits: int) -> int:
        # Early read-back has shifted one bit of a result out before its stretch starts.
        return sum(min(sdo.find(0, bits - 2), sdo.find(1, bits - 2)) >= 0 for _, sdo in stretches)

    *shorter, width = accumulate(part.outputs for part in parts)
    if changes(width + 1):
        return None
    shown = (n for n in shorter if moves(n) and changes(n) >= (1 if n in latched else 2))
    return next((bits for bits in shown if fits(stretches, bits)), None)


def chain_of(parts: Sequence[Part], bits: int) -> list[Part] | None:
    """The chain with so many bits: more or fewer of one part, or the start of a mixed chain."""
    if len({part.name for part in parts}) == 1:
        chips, rest = divmod(bits, parts[0].outputs)
        return None if rest else [parts[0]] * chips
    for chip, part in enumerate(parts):
        bits -= part.outputs
        if not bits:
            return list(parts[: chip + 1])
    return None
