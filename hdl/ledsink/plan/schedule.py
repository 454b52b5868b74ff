"""The order and length of a frame's slots. A frame is: for each pass, for each row, its slots."""

from dataclasses import dataclass, replace

from ledsink.plan.cycles import CycleCounts

#: A plane is cut no finer than pieces that are lit for this many times their dark time.
_WORTH_A_SLOT = 8


@dataclass(frozen=True, kw_only=True)
class Slot:
    """`cycles` long, of which `on_time` show `plane` at full brightness."""

    plane: int
    on_time: int
    cycles: int


@dataclass(frozen=True, kw_only=True)
class Schedule:
    passes: tuple[tuple[Slot, ...], ...]
    rows: int
    #: Padding that does not divide among the rows. It lengthens the frame's last slot.
    tail: int = 0

    @property
    def slots(self) -> list[Slot]:
        return [slot for slots in self.passes for slot in slots]

    @property
    def frame_cycles(self) -> int:
        return self.rows * sum(slot.cycles for slot in self.slots) + self.tail

    @property
    def lit_cycles(self) -> int:
        return self.rows * sum(slot.on_time for slot in self.slots)

    def padded(self, frame_cycles: int) -> "Schedule":
        """The same light in a longer frame. The shortest passes get the extra dark time first."""
        spare, tail = divmod(frame_cycles - self.frame_cycles, self.rows)
        lengths = [sum(slot.cycles for slot in slots) for slots in self.passes]
        total, order = sum(lengths) + spare, sorted(range(len(lengths)), key=lambda n: -lengths[n])
        passes = list(self.passes)
        for done, n in enumerate(order):
            length = max(lengths[n], total // (len(order) - done))
            total -= length
            *others, last = passes[n]
            passes[n] = (*others, replace(last, cycles=last.cycles + length - lengths[n]))
        return replace(self, passes=tuple(passes), tail=tail)


def make_schedule(timing: CycleCounts, *, depth: int, rows: int, spread: int) -> Schedule:
    """Cut the long planes into equal pieces, and deal the pieces out evenly over `spread` passes.

    Every piece is a power of two of LSB times, and is the same as the next plane's or half of it.
    That is why rounding each piece down when dimming cannot make a ramp dip.
    """
    halvings = spread.bit_length() - 1
    finest = 0
    worthwhile = max(timing.shift - timing.dark, _WORTH_A_SLOT * timing.dark)
    while finest < depth - 1 - halvings and timing.lsb << finest < worthwhile:
        finest += 1

    dealt: list[list[tuple[int, int]]] = [[] for _ in range(spread)]
    load = [0] * spread
    for plane in reversed(range(depth)):
        size = min(plane, max(finest, plane - halvings))
        stride = spread >> (plane - size)
        offset = min(range(stride), key=lambda offset: max(load[offset::stride]))
        for n in range(offset, spread, stride):
            # Shortest first, so that the blanking falls in a slot that has time to spare.
            dealt[n].insert(0, (plane, timing.lsb << size))
            load[n] += timing.slot(timing.lsb << size)

    def slots(pieces: list[tuple[int, int]]) -> tuple[Slot, ...]:
        return tuple(
            Slot(
                plane=plane,
                on_time=on_time,
                cycles=timing.slot(on_time, new_row=rows > 1 and n == 0),
            )
            for n, (plane, on_time) in enumerate(pieces)
        )

    return Schedule(passes=tuple(slots(pieces) for pieces in dealt), rows=rows)
