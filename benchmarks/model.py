"""Time and memory of the reference model, for one frame of ever longer chains."""

import random
import time
import tracemalloc

from ledsink.parts import PARTS
from ledsink_tb.model import Chain

PLANES = 8
LANES = 3
HALF_PERIOD_PS = 25_000


def _frame(chips: int, data: list[int]) -> int:
    """Shift, latch and light each plane, then take the light. Returns the number of steps."""
    chain = Chain([PARTS["STP16DPS05"]] * chips, lanes=LANES)
    now_ps = 0
    chain.step(now_ps, clk=0, le=0, oe_n=1, sdi=0)
    for plane in range(PLANES):
        for sdi in data:
            chain.step(now_ps := now_ps + HALF_PERIOD_PS, clk=0, le=0, oe_n=1, sdi=sdi)
            chain.step(now_ps := now_ps + HALF_PERIOD_PS, clk=1, le=0, oe_n=1, sdi=sdi)
        for wait_ns, le, oe_n in ((25, 1, 1), (25, 0, 1), (2000, 0, 0), (100 << plane, 0, 1)):
            chain.step(now_ps := now_ps + wait_ns * 1000, clk=0, le=le, oe_n=oe_n, sdi=0)
    chain.take_light(now_ps)
    assert not chain.violations + chain.warnings
    return PLANES * (2 * len(data) + 4)


def main() -> None:
    print("| LEDs | frame, ms | per step, µs | peak memory, kB |\n|---|---|---|---|")
    for chips in (10, 100, 1000):
        data = random.Random(0).choices(range(1 << LANES), k=16 * chips)
        seconds = []
        for _ in range(5):
            start = time.process_time()
            steps = _frame(chips, data)
            seconds.append(time.process_time() - start)
        tracemalloc.start()
        _frame(chips, data)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        best = min(seconds)
        print(
            f"| {len(data) * LANES:,} | {best * 1e3:.1f} | {best / steps * 1e6:.2f} "
            f"| {peak / 1e3:,.0f} |"
        )


if __name__ == "__main__":
    main()
