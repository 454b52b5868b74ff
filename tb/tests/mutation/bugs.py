"""Plausible bugs: a file under hdl/ledsink, its text, what replaces it, and a test to notice."""

from typing import NamedTuple


class Bug(NamedTuple):
    file: str
    right: str
    wrong: str
    #: A pytest -k expression over tb/tests/gateware.
    test: str


# fmt: off
BUGS = {
    "the wake-up wait is gone": Bug(
        "plan/cycles.py", "le_end + cycles(limits.wake)", "le_end", "longer and pulses"),
    "the blanking is gone": Bug(
        "plan/schedule.py", "new_row=rows > 1 and n == 0", "new_row=False", "three and rows"),
    "shifting starts under LE": Bug(
        "gateware/display/scheduler.py", "shift = left(timing.shift)",
        "shift = left(timing.shift - 2)", "small and chip"),
    "the last bit is not shifted": Bug(
        "gateware/display/shifter.py", "self.turn != self._outputs - 1",
        "self.turn != self._outputs - 2", "small and chip"),
    "every pulse is a cycle too long": Bug(
        "gateware/display/scheduler.py", "timer == light", "timer == light + 1",
        "shorter and pulses"),
    "the trim has the wrong sign": Bug(
        "gateware/display/scheduler.py", "(cycles - timing.trim)", "(cycles + timing.trim)",
        "shorter and pulses"),
    "a short pulse may cover one edge": Bug(
        "gateware/display/scheduler.py", "advance & (next_light < timing.two_edges - timing.trim)",
        "0", "ramp and slow"),
    "the padding's remainder is lost": Bug(
        "gateware/display/scheduler.py", ".cycles + schedule.tail\n", ".cycles\n", "padding"),
    "buffers swap in mid-frame": Bug(
        "gateware/display/scheduler.py", "(self.frame | self.parked)", "(advance | self.parked)",
        "whole_frames"),
    "the display runs before the first frame": Bug(
        "gateware/display/scheduler.py", "~self.pause & self.showing", "~self.pause",
        "whole_frames"),
    "the row changes before the light has gone": Bug(
        "gateware/display/display_engine.py", "scheduler.began, _LATENCY,", "scheduler.began, 0,",
        "three and rows"),
    "active-low rows are not inverted": Bug(
        "gateware/io/chain_port.py", "~row if", "row if", "colour"),
    "a long frame is shown": Bug(
        "gateware/display/writer.py", " & ~too_long", "", "whole_frames"),
    "the colour's curve is never changed": Bug(
        "gateware/display/writer.py", "color.eq(wrapping(color, len(plan.curves)))", "color.eq(0)",
        "colour"),
    "SPRAM is not cleared": Bug(
        "gateware/display/frame_store.py", "if store.spram and layout.present",
        "if 0 and layout.present", "three and rows"),
    "a dimmed pulse may be too short": Bug(
        "gateware/display/dimmer.py", "least, whole))", "1, whole))", "ramp and plain"),
    "dimming drops the shadows": Bug(
        "gateware/display/dimmer.py", "frames.eq(frames + 1)", "frames.eq(1)", "ramp and plain"),
    "the detector is read too soon": Bug(
        "plan/limits.py", "DETECT_NS = Fraction(2000)", "DETECT_NS = Fraction(1000)",
        "every_reading and detecting"),
    "the key's OE pulse is too short": Bug(
        "plan/microcode.py", "*wait(limits.oe_pulse, less=1, lit=True), ", "", "mixed and parts"),
    "no exit key after reset": Bug(
        "plan/microcode.py", "[*darken(longest), *leave]", "darken(longest)", "mid_scan"),
    "the exit key lights the pattern": Bug(
        "plan/microcode.py", "MARK_ZERO),\n            *latch,", "MARK_ZERO),", "pinned"),
    "ones are left for a deaf chip to return": Bug(
        "plan/microcode.py", "            Step(width, Sdi.TELLTALE),\n", "", "ignore_the_keys"),
    "the telltale ignores a leading STP16CPC26": Bug(
        "plan/microcode.py", "width - ahead - 1", "width - 1", "every_reading and mixed"),
    "early and late are swapped": Bug(
        "gateware/diagnosis/sdo_capture.py", "early & before[n] | ~early & sdo",
        "~early & before[n] | early & sdo", "pinned"),
    "one probe decides the read-back": Bug(
        "gateware/diagnosis/sdo_capture.py", " & (early | ~self.telltale)", "",
        "every_reading and detecting"),
    "a lane one chip short passes": Bug(
        "gateware/diagnosis/sdo_capture.py", "(sdo != expected)", "(~sdo & expected)",
        "too_few and CPC"),
    "a spoiled read is forgotten": Bug(
        "gateware/diagnosis/sdo_capture.py", "self.spoiled.eq(1)", "self.spoiled.eq(0)", "spoils"),
    "the last row is not tested": Bug(
        "gateware/diagnosis/scan_controller.py", "(row == layout.scan - 1)",
        "(row == layout.scan - 2)", "hot_chip"),
    "a group's test overwrites the others": Bug(
        "gateware/diagnosis/scan_controller.py", "listener.result & in_group", "listener.result",
        "pinned"),
    "a timed scan keeps the pins": Bug(
        "gateware/diagnosis/scan_controller.py", "m.If(hurried | asked)", "m.If(1)", "unseen"),
    "HOLD is ignored": Bug(
        "gateware/diagnosis/scan_controller.py", "~report.hold & ", "", "whole_map"),
    "a read does not wait for the commit": Bug(
        "gateware/register_file.py", "m.If(~report.map_busy)", "m.If(1)", "whole_map"),
    "an intermittent LED is forgotten": Bug(
        "gateware/diagnosis/fault_store.py", "new.state.eq(LedState.INTERMITTENT)",
        "new.state.eq(LedState.CLEAR)", "intermittent"),
    "the map outlives a reset": Bug(
        "gateware/diagnosis/fault_store.py", "Mux(self.has_map,", "Mux(1,", "short_campaign and 0"),
    "the watch judges a bit too soon": Bug(
        "gateware/diagnosis/loopback.py", "ahead == layout.outputs", "ahead == layout.outputs - 2",
        "wrong_mode and 0"),
    "the CRC is not checked": Bug(
        "gateware/link/request_handler.py", "~intact | ", "", "damaged_frame"),
    "the version is not checked": Bug(
        "gateware/link/request_handler.py", "m.Elif(~known_version)", "m.Elif(0)", "is_answered"),
    "a full COBS block gets a zero": Bug(
        "gateware/link/framing.py", "read.data != _LONGEST_BLOCK", "1", "damaged_frame"),
}
# fmt: on
