"""How much simulated time `self_check` takes, and how much of that has passed."""

import time

from cocotb.triggers import Timer

from ledsink import protocol, registers
from ledsink.plan import Plan
from ledsink.plan.microcode import Routine
from ledsink_tb.benches.base_bench import cycle_ps
from ledsink_tb.benches.system_bench import baking_cycles
from ledsink_tb.chain import now_ps
from ledsink_tb.simulator import say_share

#: How often to look at the wall clock in a whole run, and how often to report.
_LOOKS, _REPORT_S = 1000, 0.2
#: A request and a reply without data: their headers, CRCs and framing. SPI also has to poll.
_UART_REQUEST_BYTES, _SPI_REQUEST_BYTES = 23, 135
#: A read of one word on the register bus.
_BUS_CYCLES = 4


def self_check_ps(plan: Plan, *, measured_frames: int) -> int:
    """An estimate, from the plan alone. It follows the stages of `self_check`."""
    layout, target, frame = plan.panel.layout, plan.target, plan.schedule.frame_cycles
    if target.baud:
        byte = protocol.BITS_PER_BYTE * plan.clock.hz / target.baud
        request, word = _UART_REQUEST_BYTES * byte, 2 * byte
    elif target.spi_hz:
        byte = 8 * plan.clock.hz / target.spi_hz
        request, word = _SPI_REQUEST_BYTES * byte, 2 * byte
    else:
        byte, request, word = 0, 0, _BUS_CYCLES
    picture: float = baking_cycles(plan)
    if target.linked:
        picture = max(layout.count * byte, plan.storing_cycles) + request
    boot = plan.microcode.cycles(Routine.BOOT) if plan.microcode else 0
    settling = request + 2 * frame
    scans = plan.panel.diagnosis.confirm * (3 * request + max(0, plan.scan_cycles - 1.5 * frame))
    words = registers.map_words(layout.count)
    reading = (4 + len(protocol.pages(0, words))) * request + (words + 2 * layout.lanes) * word
    measuring = (measured_frames + 2) * frame
    return round((max(picture, boot) + 2 * settling + scans + reading + measuring) * cycle_ps(plan))


async def report_share(total_ps: int) -> None:
    """Say a few times a second what share of `total_ps` has passed, which may come to exceed 1."""
    step, due = Timer(max(1, total_ps // _LOOKS), "ps"), 0.0
    while True:
        if (now := time.monotonic()) >= due:
            say_share(now_ps() / total_ps)
            due = now + _REPORT_S
        await step
