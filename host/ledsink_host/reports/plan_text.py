"""A plan, as `ledsink plan` prints it for people and for programs."""

from collections import Counter
from typing import Any

from ledsink.faultmap import why_untestable
from ledsink.flash.stored_show import ENTRY_BYTES, HEADER_BYTES
from ledsink.plan import Plan
from ledsink.plan.advice import TIED_OE
from ledsink.plan.microcode import Routine
from ledsink.plan.planner import better_plan
from ledsink.plan.tuning.quality import DIMMING_ERROR, distinct_levels
from ledsink.wording import count
from ledsink_boards import Board
from ledsink_host.reports.circuit_text import circuit_facts, circuit_lines


def plan_facts(plan: Plan) -> dict[str, Any]:
    """What --json prints."""
    panel, layout, counts, pll = plan.panel, plan.panel.layout, plan.cycles, plan.clock.pll
    microcode = plan.microcode
    return {
        "format": 1,
        "board": plan.target.name,
        "parts": dict(Counter(part.name for part in panel.parts)),
        "lanes": layout.lanes,
        "chips_per_lane": len(panel.parts),
        "scan": layout.scan,
        "row_select": panel.panel.row_select if layout.scan > 1 else None,
        "row_pins": plan.row_pins,
        "row_codes": panel.row_pins.codes,
        "row_off": panel.row_pins.off,
        "inverted_pins": panel.pins.invert,
        "oe_tied": not panel.pins.oe,
        "leds": int(layout.present.sum()),
        "testable_leds": int(layout.testable.sum()) if microcode else 0,
        "clock_mhz": plan.clock.hz / 1e6,
        "nominal_clock_mhz": plan.clock.nominal_hz / 1e6,
        "clock_tolerance": plan.clock.tolerance,
        "clock_divider": plan.clock.divider,
        "pll": pll and {"divr": pll.divr, "divf": pll.divf, "divq": pll.divq},
        "clk_period_ns": plan.ns(counts.clk.period / 2),
        "clk_high_ns": plan.ns(counts.clk.high / 2),
        "clk_period_limit_ns": float(plan.limits.period),
        "lsb_ns": plan.ns(counts.lsb),
        "trim_ns": plan.ns(counts.trim),
        "depth": panel.display.depth,
        "spread": panel.display.spread,
        "chosen": plan.choices,
        "levels": distinct_levels(plan.curves),
        "top_plane_hz": plan.top_plane_hz,
        "dimming_floor": plan.dimming_floor if panel.display.dimming else None,
        "frame_ns": plan.ns(plan.schedule.frame_cycles),
        "refresh_hz": plan.refresh_hz,
        "slowest_refresh_hz": plan.refresh_hz * plan.clock.slowest_share,
        "share_of_limit": plan.share_of_limit,
        "lit_share": plan.lit_share,
        "brams": plan.memory.brams if plan.target.brams else 0,
        "sprams": plan.memory.sprams,
        "link": plan.target.link,
        "baud": plan.target.baud,
        "link_fps": plan.link_fps,
        "show_bytes": plan.show_bytes,
        "playback_fps": plan.playback_fps,
        "writer_cycles": plan.writer_cycles,
        "scan_ns": plan.ns(plan.scan_cycles),
        "scan_light_ns": plan.ns(microcode.flash_cycles) if microcode and plan.scan_remap else 0,
        **circuit_facts(plan),
        "warnings": plan.warnings,
    }


def _us(plan: Plan, cycles: int) -> str:
    return f"{plan.ns(cycles) / 1000:,.2f} µs"


def _diagnosis(plan: Plan, facts: dict[str, Any]) -> list[str]:
    if plan.microcode is None:
        return ["none: SDO is not wired back, so every LED is untested"]
    unseen = plan.circuit.unseen_shorts
    blind = f", {unseen} of them only for opens" * bool(unseen)
    lines = [
        f"{facts['testable_leds']} of {facts['leds']} LEDs can be tested{blind}; "
        f"{'a scan' if plan.scan_remap else 'a check of the chain'} takes up to "
        f"{_us(plan, plan.scan_cycles)}",
        f"the loopback checker compares {plan.loopback.value}",
    ]
    if plan.scan_remap:
        lines.insert(
            1,
            f"it lights each LED for {_us(plan, plan.microcode.flash_cycles)}, and one row's test "
            f"blanks the picture for {_us(plan, plan.microcode.cycles(Routine.TEST))}",
        )
    if reason := why_untestable(plan.panel.layout):
        lines.insert(1, reason)
    return lines + [f"scans every {plan.interval_s:g} s"] * bool(plan.interval_s)


def _clock(plan: Plan, board: Board) -> list[str]:
    clock, pll = plan.clock, plan.clock.pll
    source = f"its {board.oscillator.hz / 1e6:g} MHz oscillator"
    source += f" divided by {clock.divider}" * (clock.divider > 1) + ", with no PLL"
    if pll:
        source = f"the PLL: DIVR {pll.divr}, DIVF {pll.divf}, DIVQ {pll.divq}"
    elif clock.tolerance:
        source = f"the internal oscillator, which may be {clock.tolerance:.0%} off"
    lines = [f"{clock.nominal_hz / 1e6:g} MHz on {board.name}, from {source}"]
    if clock.tolerance:
        lines.append(
            f"all figures are for its fastest, {clock.hz / 1e6:g} MHz; at its slowest, the panel "
            f"refreshes at {plan.refresh_hz * clock.slowest_share:,.1f} Hz"
        )
    return lines


def _rows(plan: Plan) -> list[str]:
    geometry, pins = plan.panel.panel, plan.panel.row_pins
    if geometry.scan == 1:
        return []
    active = f"active {geometry.row_active}"
    if not pins.count:
        return [f"on the first {geometry.scan} outputs of each lane's plain registers, {active}"]
    how = "listed codes" if geometry.row_codes else geometry.row_select
    lines = [f"{count(pins.count, 'row pin')}, {how}, {active}"]
    if pins.off is not None:
        lines.append(f"they are {pins.off:0{pins.count}b} in reset and while the row changes")
    return lines


def _pins(plan: Plan) -> list[str]:
    pins, lines = plan.panel.pins, []
    if pins.invert:
        cost = "; an inverted CLK moves only once a cycle" * ("clk" in pins.invert)
        lines.append(f"inverted on the way: {', '.join(pins.invert).upper()}{cost}")
    return lines + ["OE is tied low, so latches start and end each pulse"] * (not pins.oe)


def _memory(plan: Plan) -> list[str]:
    memory, target = plan.memory, plan.target
    if not target.brams:
        return ["all in logic cells, for want of block RAM; only a build can tell whether it fits"]
    uses = ", ".join(f"{use.what} {use.brams}" for use in memory.uses)
    spram = [f"{memory.sprams} of {target.sprams} SPRAMs: frame store"] * bool(target.sprams)
    return [f"{memory.brams} of {target.brams} block RAMs: {uses}", *spram]


def why_no_link(plan: Plan) -> str:
    if plan.panel.link.kind == "none":
        return '[link] kind is "none"'
    return f"{plan.target.name} has no UART"


def _link(plan: Plan, board: Board) -> str:
    if plan.target.linked:
        sck_mhz = (plan.target.spi_hz or 0) / 1e6
        speed = f"SPI at up to {sck_mhz:g} MHz" if sck_mhz else f"{plan.target.baud} baud"
        fps = f"{plan.link_fps:,.0f}" if plan.link_fps >= 100 else f"{plan.link_fps:.3g}"
        return (
            f"{speed}: {fps} new frames a second; "
            f"storing a value takes {count(plan.writer_cycles, 'cycle')}"
        )
    faults = "only the status LED tells of faults" if board.led else "nothing tells of faults"
    shown = "what `store --out` makes" if plan.flash_show else "the --image of its build"
    line = f"none, because {why_no_link(plan)}: the sign shows {shown}"
    return line + f", and {faults}" * (plan.microcode is not None)


def _flash(plan: Plan) -> list[str]:
    lines, resume_s = [], plan.panel.flash.resume_s
    if plan.flash_show:
        frames = (plan.show_bytes - HEADER_BYTES) // (plan.panel.layout.count + ENTRY_BYTES)
        lines.append(
            f"a stored show may have {plan.show_bytes:,} bytes, or {count(frames, 'frame')}, at up "
            f"to {plan.playback_fps:,.1f} frames a second"
        )
        if plan.target.linked:
            again = f"after {resume_s:g} s without one" if resume_s else "only after a reset"
            lines.append(f"a host's frames take over, and the show plays again {again}")
    return lines + ["the fault log is kept"] * plan.flash_log


def _dimming(plan: Plan) -> list[str]:
    if not plan.panel.display.dimming:
        return ["none"]
    if plan.dimming_floor > 255:
        return []  # A warning says why.
    return [f"every level is within {DIMMING_ERROR:.0%} down to brightness {plan.dimming_floor}"]


def _dark_time(plan: Plan) -> str:
    dark = _us(plan, plan.cycles.dark_in_slot)
    if plan.limits.oe_tied:
        return f"{dark} in the dark, since it cannot be shifted in while another is lit"
    return f"{dark} in the dark to latch{' and wake' * bool(plan.limits.wake)}"


def _line(plan: Plan, key: str) -> str:
    """A key of [display], as a panel file has it."""
    return f"{key} = {getattr(plan.panel.display, key):.10g}"


def _hint(plan: Plan) -> list[str]:
    if not (better := better_plan(plan)):
        return []
    # What a tied OE costs is said once, though its figures move a little with the clock.
    new = (line for line in better.warnings if not line.startswith(TIED_OE))
    # More light is more current, which the owner of a running sign has to know first.
    return [
        f"hint: under [display], these lines give {distinct_levels(better.curves)} distinct "
        f"levels, lit {better.lit_share:.1%} of the time, at {better.refresh_hz:,.0f} Hz with the "
        f"top plane at {better.top_plane_hz:,.0f} Hz:",
        *(f"  {_line(better, key)}" for key in plan.panel.unset_keys),
        f"White would draw {better.lit_share / plan.lit_share:.1f} times the power. With "
        "format = 2 at the top of the file, the planner chooses these keys itself.",
        *(f"With these lines, {line}" for line in new if line not in plan.warnings),
    ]


def explain_plan(plan: Plan, board: Board, facts: dict[str, Any]) -> str:
    layout, counts = plan.panel.layout, plan.cycles
    chips = " + ".join(f"{number} × {name}" for name, number in facts["parts"].items())
    top = f", the top plane at {plan.top_plane_hz:,.0f} Hz" * (facts["spread"] > 1)
    size = f"{layout.width} × {layout.height}"
    if layout.segments:
        size = f"{count(len(layout.segments), 'line')} of {count(layout.width, 'digit')},"
    sections = {
        "panel": [
            f"{size} {''.join(layout.channels)}, "
            + (f"1:{layout.scan} multiplexed" if layout.scan > 1 else "static"),
            f"{count(layout.lanes, 'lane')} of {chips}, {layout.outputs} bits",
        ],
        "rows": _rows(plan),
        "pins": _pins(plan),
        "clock": _clock(plan, board),
        "CLK": [
            f"{facts['clk_period_ns']:.1f} ns ({counts.clk.period / 2:g} × the clock's), high for "
            f"{facts['clk_high_ns']:.1f}; the chips need {facts['clk_period_limit_ns']:g} with the "
            f"margin of {plan.panel.timing.margin_ns:g}",
        ],
        "chosen": [f"{_line(plan, key)} {why}" for key, why in plan.choices.items()],
        "planes": [
            f"{facts['depth']}, with {count(facts['levels'], 'distinct level')}; "
            f"the shortest pulse is {facts['lsb_ns']:.1f} ns "
            + f"({count(counts.lsb, 'cycle')})"
            + f", trimmed by {facts['trim_ns']:+.1f}" * bool(counts.trim),
            f"each takes {_us(plan, counts.shift)} to shift, and {_dark_time(plan)}",
        ],
        "refresh": [
            f"{plan.refresh_hz:,.1f} Hz{top}: {plan.share_of_limit:.1%} of the limit for one pass"
        ],
        "light": [
            f"lit {plan.lit_share:.1%} of the time; a white LED gets "
            f"{plan.lit_share / layout.scan:.1%} of its full current"
        ],
        "dimming": _dimming(plan),
        "diagnosis": _diagnosis(plan, facts),
        "memory": _memory(plan),
        "link": [_link(plan, board)],
        "flash": _flash(plan),
        "circuit": circuit_lines(plan),
    }
    lines = [
        f"{title if n == 0 else '':<11}{line}"
        for title, section in sections.items()
        for n, line in enumerate(section)
    ]
    return "\n".join(lines + [f"warning: {warning}" for warning in facts["warnings"]] + _hint(plan))
