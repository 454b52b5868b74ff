"""What the levels of OE and LE at the last five edges mean.

A history has three bits per edge, the newest lowest: OE just before the edge, OE just after it,
and LE just before it. The chips act on the levels before; the rules allow for either.
"""

HISTORY_EDGES = 5
HISTORY_MASK = 0o77777
#: OE low throughout: nothing that began before the first edge can be part of a key.
NO_HISTORY = 0

#: OE is low, and was high at the edge before.
FIRST_LOW = 1 << 0
#: OE is low, and was low at the edge before: a chip in detection mode loads its register.
LOAD = 1 << 1
#: The first edge with OE high after a LOAD.
FIRST_READ = 1 << 2
#: The third, fourth or fifth edge of a key.
IN_KEY = 1 << 3
#: The third edge of a key: an LE pulse now is the entry key's.
KEY_LE_NEXT = 1 << 4
ENTRY = 1 << 5
EXIT = 1 << 6
#: The breaches of the rules with these names.
KEY_RACE = 1 << 7
LONE_EDGE = 1 << 8
LE_AT_EDGE = 1 << 9

_KEY_OE = "HLHHH"
_ENTRY_LE = "LLLHL"
_EXIT_LE = "LLLLL"


def after_edge(history: int, oe_n: int, oe_n_after: int, le: int) -> int:
    """The history with one more edge."""
    return (history << 3 | oe_n << 2 | oe_n_after << 1 | le) & HISTORY_MASK


class _Meanings(dict[int, int]):
    """The flags of each history, worked out when first met."""

    def __missing__(self, history: int) -> int:
        oe, oe_after, le = (
            "".join("LH"[history >> 3 * age + bit & 1] for age in reversed(range(5)))
            for bit in (2, 1, 0)
        )

        def into_key(edges: int) -> bool:
            starts = (_ENTRY_LE[:edges], _EXIT_LE[:edges])
            return oe.endswith(_KEY_OE[:edges]) and le.endswith(starts)

        may_fit = [level in either for level, *either in zip(_KEY_OE, oe, oe_after, strict=True)]
        may_be_key = all(may_fit) and le in (_ENTRY_LE, _EXIT_LE)
        entry = into_key(5) and le == _ENTRY_LE
        # LE high at a key's fourth edge is judged one edge later, when the key is whole or not.
        entry_was_due = oe.startswith(_KEY_OE[:4]) and le.startswith(_ENTRY_LE[:4])
        flags = {
            FIRST_LOW: oe.endswith("HL"),
            LOAD: oe.endswith("LL"),
            FIRST_READ: oe.endswith("LLH"),
            IN_KEY: into_key(3) or into_key(4) or into_key(5),
            KEY_LE_NEXT: into_key(3),
            ENTRY: entry,
            EXIT: into_key(5) and not entry,
            KEY_RACE: may_be_key and oe != oe_after,
            LONE_EDGE: all(may_fit[:3]) and not may_be_key,
            LE_AT_EDGE: (le[-1] == "H" and not into_key(4)) or (entry_was_due and not entry),
        }
        self[history] = meaning = sum(flag for flag, holds in flags.items() if holds)
        return meaning


MEANINGS = _Meanings()
