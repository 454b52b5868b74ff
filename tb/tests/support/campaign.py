"""Seeded rounds of fault scans, in which every feature and every trouble is drawn at random."""

import random
from collections import Counter
from dataclasses import replace

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles, Timer, with_timeout

from ledsink import registers
from ledsink.parts import PARTS
from ledsink.target import Target
from ledsink_boards import find_board
from ledsink_tb.benches.core_bench import CoreBench
from ledsink_tb.benches.fault_setup import FaultSetup, build_chain, set_led
from ledsink_tb.chain import now_ps
from ledsink_tb.model import Led, Unknowns
from support.benches import assert_shows, plan_of
from support.scanning import indices, scanned

TROUBLES = ["none", "reset", "stuck", "cut", "glitch", "missed exit"]
FAULTS = [Led.OPEN, Led.SHORT, Led.GND]
# A reset ends whatever pulse it finds. That is no rule kept, but it is the only one excused.
_CUT_SHORT = {
    *("oe-width", "le-width", "clk-high", "sdi-setup", "sdi-hold"),
    *("row-lit", "row-ghost", "row-blank", "detect-wait"),
}


def _wiring_keys(seed, parts):
    """Rows and pins as other people's boards have them, and the lane that goes with those."""
    noise = random.Random(f"wiring {seed}")
    pick, rows = noise.choice, noise.choice([1, 2, 2, 3, 3])
    keys = {"scan": rows, "oe": pick([True, True, False])}
    pins = ["clk", "le", "sdi", "sdo", "oe"][: 4 + keys["oe"]]
    keys["invert"] = noise.sample(pins, noise.randrange(len(pins) + 1))
    style = pick(["chain", "chain", "codes", "codes and off", "off", "one-hot"]) * (rows > 1)
    if style == "chain":
        parts = [*parts]
        parts.insert(noise.randint(0, len(parts)), "74HC595")
        keys["row_select"] = "chain"
    elif style.startswith("codes"):
        off, *codes = noise.sample(range(32), rows + 1)
        keys |= {"row_select": "binary", "row_codes": codes} | (
            {"row_off": off} if "off" in style else {}
        )
    elif style == "off":
        keys |= {"row_select": "binary", "row_off": 4}
    elif style:
        keys |= {"row_select": "one-hot"} | pick([{}, {"row_off": 0}])
    return parts, keys


def campaign_plan(seed, *, wired=False):
    """A small panel, since it is the features that matter and a scan's time grows with its size.

    If `wired`, it also has the keys for rows and pins.
    """
    pick = random.Random(seed).choice
    one, other, small = pick(list(PARTS)), pick(list(PARTS)), "STP08DP05"
    parts = pick([[one], [one], [small], [small], [one, small], [small, one], [one, other]])
    lanes, rows, depth = pick([1, 2, 3]), pick([1, 1, 2, 2, 3]), 3
    dimming = pick([True, True, True, False])
    outputs = sum(PARTS[part].outputs for part in parts)
    parts, wiring = _wiring_keys(seed, parts) if wired else (parts, {})
    rows = wiring.get("scan", rows)
    keys = dict(  # noqa: C408
        width=outputs - pick([0, 0, 3]),
        height=lanes * rows,
        format=pick([1, 1, 1, 2]),
        vdd=pick([3.3, 5]),
        lanes=lanes,
        scan=rows,
        row_select=pick(["binary", "one-hot"]),
        row_active=pick(["high", "low"]),
        mirror_x=pick([False, True]),
        serpentine=pick([False, True]),
        reverse_outputs=pick([False, True]),
        depth=depth,
        gamma=1,
        spread=pick([1, 1, 2, 4]),
        dimming=dimming,
        trim_ns=pick([0, 0, -40, 40]),
        margin_ns=pick([0, 5, 5, 60]),
        blank_ns=pick([0, 500]),
        groups=pick([1, 1, 2]),
        readback=pick(["auto", "auto", "early", "late"]),
        confirm=pick([1, 2, 3]),
        target=pick(
            [find_board("icestick").target, find_board("icebreaker").target, Target.fixed(8e6)]
        ),
    )
    plan = plan_of(parts, **keys | wiring)
    # A timed scan shows a frame after each routine, and the timer leaves a pause after the last.
    routines = 3 + rows * plan.panel.diagnosis.groups
    timed_cycles = plan.scan_cycles + (routines + 1) * plan.schedule.frame_cycles * 3 // 2
    return replace(plan, interval_s=pick([0, 1]) * timed_cycles / plan.clock.hz)


def features(plan):
    """What a plan tries, for the tally."""
    panel = plan.panel
    return {
        "dimming": panel.display.dimming,
        "spread": panel.display.spread > 1,
        "timed scans": plan.interval_s > 0,
        "groups": panel.diagnosis.groups > 1,
        "lanes": panel.layout.lanes > 1,
        "rows": panel.layout.scan > 1,
        "mixed chain": len(set(panel.parts)) > 1,
    }


def wiring_features(plan):
    panel = plan.panel
    return {
        "row codes": panel.panel.row_codes is not None,
        "a code for no row": panel.panel.row_off is not None,
        "rows in the chain": panel.panel.row_select == "chain",
        "inverted pins": bool(panel.pins.invert),
        "a tied OE": not panel.pins.oe,
    }


class _Round:
    """From power-up, with new chips: one trouble, some scans, and a look at the picture."""

    def __init__(self, bench, noise, trouble):
        self.bench, self.noise, self.trouble = bench, noise, trouble
        self.plan, self.layout = bench.plan, bench.plan.panel.layout
        count = self.layout.count
        leds = noise.sample(range(count), noise.choice([0, 1, 2, 5, count]))
        self.faults = {
            led: noise.choice(FAULTS) for led in leds + [0, count - 1] * noise.randrange(2)
        }
        self.unknowns = replace(
            noise.choice(Unknowns.combinations()),
            slow_edge=noise.choice(["off", "on", "both"]),
            oe_corner=noise.choice(["typical", "maximum"]),
        )
        if (readback := self.plan.panel.diagnosis.readback) != "auto":
            self.unknowns = replace(self.unknowns, readback=readback)
        self.picture, self.brightness, self.excused = b"", 255, (0, 0)

    async def power_up(self):
        bench = self.bench
        bench.dut.rst.value = 1
        await ClockCycles(bench.dut.clk, 4)
        setup = FaultSetup(
            faults=self.faults, unknowns=self.unknowns, seed=self.noise.randrange(999)
        )
        bench.monitor.attach(build_chain(self.plan.panel, setup))
        bench.broken_rules.clear()
        await bench.reset()
        await self.new_picture()
        await bench.settle()

    async def new_picture(self):
        self.picture = self.noise.randbytes(self.layout.count)
        await self.bench.show(self.picture)

    async def into_a_scan(self):
        await self.bench.write(registers.CONTROL, registers.CONTROL.pack(scan=1))
        await ClockCycles(self.bench.dut.clk, self.noise.randrange(1, self.plan.scan_cycles))

    async def make_trouble(self):
        bench, noise = self.bench, self.noise
        lane, chip = noise.randrange(self.layout.lanes), noise.randrange(len(self.plan.panel.parts))
        if self.trouble == "reset":
            await self.into_a_scan()
            began = now_ps()
            await bench.reset(cycles=noise.randint(1, 3))
            # One-hot rows go back to row 0 as the reset ends. With OE tied low, the light goes out
            # only at the next latch.
            after_ps = bench.frame_ps if self.layout.oe_tied else bench.cycle_ps
            self.excused = began, now_ps() + after_ps
            await self.new_picture()
        elif self.trouble == "glitch" and self.layout.keys:  # Only a key could undo it.
            bench.chain.force_mode(lane, chip, detecting=True)
        elif self.trouble == "missed exit":
            bench.chain.miss_exit_keys(lane, chip)
        elif self.trouble in ("stuck", "cut"):
            await self.into_a_scan()
            if self.trouble == "stuck":
                bench.monitor.stick(lane, noise.randrange(2))
            else:
                bench.chain.cut(lane, chip, noise.randrange(2))
            await bench.settle()
            found = await scanned(bench, 1)
            assert found.state == "chain-error"
            assert [broken.lane for broken in found.broken_lanes] == [lane]
            bench.monitor.stick(lane, None)
            bench.chain.cut(lane, None)
            await bench.settle()

    async def scan(self, timed):
        """Wait for the end of a scan, while a frame arrives and the brightness changes."""
        bench, plan = self.bench, self.plan
        await bench.write(registers.EVENTS, 0xFF)
        if plan.panel.display.dimming:
            self.brightness = self.noise.choice([255, 254, self.noise.randrange(256)])
            await bench.write(registers.BRIGHTNESS, self.brightness)
        sending = cocotb.start_soon(self.new_picture())
        if not timed:
            await bench.write(registers.CONTROL, registers.CONTROL.pack(scan=1))
        if not bench.dut.irq.value:
            longest_ps = 4 * (plan.interval_cycles + plan.scan_cycles) * bench.cycle_ps
            await with_timeout(bench.dut.irq.rising_edge, longest_ps, "ps")
        await sending

    async def scan_and_judge(self, scans):
        """After each scan the map is right. Between scans, one more LED may fail."""
        bench, layout, confirm = self.bench, self.layout, self.plan.panel.diagnosis.confirm
        await bench.write(registers.IRQ_ENABLE, registers.EVENTS.pack(scan_done=1))
        # The scans that have seen each fault for certain.
        seen = Counter(dict.fromkeys(self.faults, 0))
        for _ in range(scans):
            await self.scan(timed=self.plan.interval_s and self.noise.random() < 0.5)
            # A map that holds still while it is read, whatever the timer does.
            await bench.write(registers.HOLD, 1)
            found = await bench.fault_map()
            await bench.write(registers.HOLD, 0)
            seen.update(seen.keys())
            wanted = {led for led in self.faults if layout.testable[led]}
            faults, suspects = indices(bench, found.faults), indices(bench, found.suspects)
            assert {led for led in wanted if seen[led] >= 1} <= faults | suspects <= wanted
            assert {led for led in wanted if seen[led] >= confirm} <= faults
            assert not found.intermittent and not found.broken_lanes
            clear = "ok" if np.any(layout.testable) else "untested"
            assert found.state == ("faults" if faults | suspects else clear)
            if (led := self.noise.randrange(2 * layout.count)) < layout.count and led not in seen:
                self.faults[led] = self.noise.choice(FAULTS)
                set_led(bench.chain, self.plan.panel.layout, led, self.faults[led])
                # A timed scan that is under way may already have passed it.
                seen[led] = -1 if self.plan.interval_s else 0
        return sum(bool(layout.testable[led] and seen[led] >= 1) for led in self.faults)

    async def judge_the_picture(self):
        bench, plan = self.bench, self.plan
        if self.noise.random() < 0.7:  # A dither cycle takes as long as many scans.
            self.brightness = 255
            await bench.write(registers.BRIGHTNESS, 255)
        # A finished scan that waits for HOLD leaves the picture alone, and so stops the timer's.
        await bench.write(registers.HOLD, 1)
        await bench.write(registers.CONTROL, registers.CONTROL.pack(scan=1))
        await Timer(2 * plan.scan_cycles * bench.cycle_ps + 3 * bench.frame_ps, "ps")
        delays = [
            part.oe_delays(plan.panel.driver.vdd, maximum=self.unknowns.oe_corner == "maximum")
            for part in plan.panel.parts
        ]
        offset_ns = max(d.slow_ns - d.fast_ns for d in delays) * (self.unknowns.slow_edge != "both")
        await assert_shows(
            bench,
            self.picture,
            ignoring=self.faults,
            brightness=self.brightness,
            offset_ns=offset_ns,
        )
        if self.trouble in ("none", "reset", "stuck"):
            for broken in bench.broken_rules:
                in_reset = self.excused[0] <= broken.time_ps <= self.excused[1]
                assert broken.rule in _CUT_SHORT and in_reset, broken


async def campaign(dut, plan, seed, rounds, scans):
    """Counts what was tried, in `rounds` rounds of `scans` scans. Any wrong answer raises."""
    noise, tally = random.Random(seed), Counter()
    duty = noise.choice([0.4, 0.6]) if plan.panel.timing.margin_ns else 0.5
    bench = CoreBench(dut, plan, duty=duty)
    for number in range(rounds):
        this = _Round(bench, noise, TROUBLES[(seed + number) % len(TROUBLES)])
        try:
            await this.power_up()
            await this.make_trouble()
            faults = await this.scan_and_judge(scans)
            await this.judge_the_picture()
        except AssertionError as error:
            error.add_note(f"seed {seed}, round {number}: {this.trouble}, {this.unknowns}")
            raise
        tally.update({"scans": scans, "faults": faults, this.trouble: 1})
        tried = features(plan) | wiring_features(plan)
        tally.update({f"scans with {name}": scans * on for name, on in tried.items()})
    return tally
