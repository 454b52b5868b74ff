"""Shows a picture, scans, and holds the gateware against the model."""

from pathlib import Path
from typing import Any

import cocotb
import numpy as np
from cocotb_bus.monitors import Monitor
from cocotb_bus.scoreboard import Scoreboard
from numpy.typing import NDArray

from ledsink.faultmap import FaultMap
from ledsink.plan import Plan
from ledsink.wording import count
from ledsink_tb.benches.base_bench import BaseBench
from ledsink_tb.benches.fault_setup import FaultSetup
from ledsink_tb.benches.run_length import report_share, self_check_ps
from ledsink_tb.benches.self_check import Outcome
from ledsink_tb.benches.system_bench import baking_cycles, board_bench
from ledsink_tb.model import Led
from ledsink_tb.simulator import say

#: Any stretch this long has three whole frames in it.
_FRAMES = 4
_NAMED = 5


class _FrameMonitor(Monitor):
    """Receives the light of each stretch of `frames` frames, by LED index."""

    name = "frames"

    def __init__(self, bench: BaseBench, frames: int) -> None:
        self._bench, self._frames = bench, frames
        super().__init__()

    async def _monitor_recv(self) -> None:
        while True:
            self._recv(await self._bench.light(self._frames))


def _light_bounds(bench: BaseBench, setup: FaultSetup, picture: bytes) -> NDArray[np.float64]:
    """The least and the most picoseconds of light in a dither cycle, for each LED."""
    brightness = bench.plan.panel.display.brightness
    bounds = bench.expected.bounds_ps(picture, brightness)
    for index, state in setup.faults.items():
        always_ps = bench.expected.frames(brightness) * bench.frame_ps
        bounds[:, index] = 0, always_ps if state is Led.GND else 0
    return bounds


def _map_differences(plan: Plan, setup: FaultSetup, found: FaultMap) -> list[str]:
    layout, sdo = plan.panel.layout, plan.panel.diagnosis.sdo
    believed = sdo and setup.stuck_sdo is None
    wanted = {layout.led(n) for n in setup.faults if layout.testable[n] and believed}
    if sdo and not believed:
        state = "chain-error"
    elif believed and layout.testable.any():
        state = "faults" if wanted else "ok"
    else:
        state = "untested"
    reported = {*found.faults, *found.intermittent, *found.suspects}
    lines = [f"the state is {found.state}, and should be {state}"] * (found.state != state)
    for text, sites in ("is missed", wanted - {*found.faults}), ("is false", reported - wanted):
        lines += [f"the fault at {s.x},{s.y},{s.color} {text}" for s in sorted(sites, key=repr)]
    return lines


async def compare_with_model(
    dut: Any, plan: Plan, setup: FaultSetup, picture: bytes, vcd: Path
) -> Outcome:
    """The simulator's side of `self_check`."""
    bench, layout = board_bench(dut, plan, setup), plan.panel.layout
    cycle = bench.expected.frames(plan.panel.display.brightness)
    stretches = max(1, _FRAMES // cycle)
    cocotb.start_soon(report_share(self_check_ps(plan, measured_frames=stretches * cycle)))
    bench.record(vcd)
    try:
        await bench.reset()
        if not plan.target.linked:
            say("waiting for the baked picture")
            await bench.frames(baking_cycles(plan) / plan.schedule.frame_cycles)
        else:
            baud = plan.target.baud
            say(f"sending the picture {f'at {baud} baud' if baud else 'over SPI'}")
            await bench.show(picture)
        await bench.settle()
        scans = plan.panel.diagnosis.confirm
        for n in range(scans):
            say(f"scan {n + 1} of {scans}")
            await bench.scan()
        say("reading the fault store")
        fault_map = await bench.fault_map()
        differences = _map_differences(plan, setup, fault_map)
        if bool(dut.alarm.value) != (fault_map.state in ("faults", "chain-error")):
            lit = "lit" if dut.alarm.value else "dark"
            differences.append(f"the status LED is {lit}, and the state is {fault_map.state}")

        say("measuring the light")
        await bench.settle()
        lights: list[NDArray[np.int64]] = []
        expected = [_light_bounds(bench, setup, picture)] * stretches

        def compare(light: NDArray[np.int64]) -> None:
            lights.append(light)
            least, most = expected.pop()
            for n in np.flatnonzero((light < least) | (light > most))[:_NAMED].tolist():
                site, due = layout.led(n), np.clip(light[n], least[n], most[n])
                differences.append(
                    f"the LED at {site.x},{site.y},{site.color} was lit for {light[n] / 1000:g} "
                    f"ns in {count(cycle, 'frame')}, not {due / 1000:g}"
                )

        monitor, scoreboard = _FrameMonitor(bench, cycle), Scoreboard(dut)
        scoreboard.add_interface(monitor, expected, compare_fn=compare)
        while expected:
            await monitor.wait_for_recv()
        monitor.kill()
        await bench.finish_frame()
    finally:
        bench.monitor.stop_recording()
    rules = [*bench.chain.violations, *bench.chain.warnings]
    differences += [f"{v.rule} at {v.time_ps / 1000:.0f} ns: {v.message}" for v in rules]
    if bench.flash:
        differences += [f"the flash's {v.rule}: {v.message}" for v in bench.flash.chip.violations]
    return Outcome(
        light=np.minimum(1, np.mean(lights, axis=0) / cycle / bench.expected.white_ps),
        fault_map=fault_map,
        differences=list(dict.fromkeys(differences)),
    )
