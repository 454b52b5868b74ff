"""Watches driver.v with the reference model, at a clock that is safe and at one that is not."""

from pathlib import Path

from cocotb.clock import Clock
from cocotb.triggers import ClockCycles

from ledsink.parts import find_part
from ledsink_tb import simulator
from ledsink_tb.chain import ChainMonitor, now_ps
from ledsink_tb.model import Chain


async def watch(dut, period_ns):
    """The body of an ordinary cocotb test."""
    chain = Chain([find_part("STP08DP05")])
    ChainMonitor(dut, "led", chain)
    Clock(dut.clock, period_ns, "ns").start(start_high=False)
    await ClockCycles(dut.clock, 32)
    light_ps = chain.take_light(now_ps())[0][0]
    return [n for n, light in enumerate(light_ps) if light], [v.message for v in chain.violations]


if __name__ == "__main__":
    source = Path(__file__).with_name("driver.v").read_text()
    for period_ns in 50, 40:
        lit, broken = simulator.run("verilator", [source], watch, period_ns, top="driver")
        print(f"{period_ns} ns: outputs {lit} were lit;", *broken or ["no rule was broken"])
