"""Cascades of driver chips, seen from their pins."""

from ledsink_tb.model.batches import BatchStepper
from ledsink_tb.model.bit_layout import require_index
from ledsink_tb.model.outputs import Led
from ledsink_tb.model.rules import Violation


class Chain(BatchStepper):
    """`lanes` identical cascades that share CLK, LE and OE. Times are whole picoseconds.

    `parts` lists a lane's chips, nearest the controller first; a position counts outputs from that
    chip's OUT0. An edge is a rising CLK edge. Registers and latches start with seeded random data.
    Methods that take no time act at the last time given. Bad arguments raise ValueError.
    Without `count_light`, `take_light` gives zeros, and long chains are quicker.

    At a change of row, the dark time must last `blank_ns`, of which `settle_ns` follow the change.
    With `break_ns`, no row may be selected at the start, nor for that long before each row.
    With `chain_rows`, "high" or "low", that level on the plain shift registers selects the row, and
    `step` ignores its `row`. With `oe_tied`, OE must stay low, and a pulse lasts from a latch that
    turns any output on to the next that turns them all off.
    """

    __slots__ = ()

    @property
    def row(self) -> int | None:
        """The row that is selected, if any."""
        return self._outputs.row if self._outputs.powered else None

    @property
    def violations(self) -> list[Violation]:
        """The datasheet rules broken so far, one entry each."""
        return self._log.entries("violation")

    @property
    def warnings(self) -> list[Violation]:
        """The stricter habits broken so far, one entry each."""
        return self._log.entries("warning")

    @property
    def margins(self) -> dict[str, float]:
        """The smallest margin in ns of each timed rule that came into play; negative if broken."""
        return self._log.margins_ns()

    @property
    def tightest(self) -> list[Violation]:
        """The tightest case of every rule that came into play; `count` is 0 if it was kept."""
        return self._log.tightest()

    @property
    def edge_meaning(self) -> int:
        """What the last edge meant, as the flags in `keys`."""
        return self._meaning

    @property
    def entered(self) -> bool:
        """Whether the last key on the pins was an entry key, and some chip knows it."""
        return self._modes.entered

    @property
    def key_was_lit(self) -> bool:
        """During `on_key`: whether any output was latched on in the key's OE pulse."""
        return self._low_edge[1]

    def set_led(self, lane: int, position: int, state: Led, row: int = 0) -> None:
        """Break, mend or remove an LED."""
        self._outputs.set_led(self._now_ps, row, self._layout.output(lane, position), Led(state))

    def set_temperature(self, lane: int, chip: int, celsius: float) -> None:
        """From 170 °C a chip's outputs are off, while its logic goes on."""
        self._outputs.set_temperature(self._now_ps, lane, chip, celsius)

    def force_mode(self, lane: int, chip: int, detecting: bool) -> None:
        """Change a chip's mode without a key, as a glitch would. An STP16CPC26 has only one."""
        mask = self._layout.chip(lane, chip) & self._modes.capable
        self._modes.detecting = self._modes.detecting & ~mask | (mask if detecting else 0)

    def detecting(self, lane: int, chip: int) -> bool:
        """Whether a chip is in detection mode."""
        return bool(self._modes.detecting & self._layout.out0(lane, chip))

    def miss_exit_keys(self, lane: int, chip: int, count: int = 1) -> None:
        """Make a chip ignore the next `count` exit keys."""
        self._modes.misses[self._layout.chip(lane, chip)] = count

    def cut(self, lane: int, chip: int | None, level: int = 0) -> None:
        """Cut the wire to a chip's SDI, which floats to `level`. One cut a lane; None mends it."""
        require_index("lane", lane, self._layout.lanes)
        self._register.cut(lane, chip, level)

    def expect_reset(self, time_ps: int) -> None:
        """Allow one exit key out of turn, since the controller was reset at this time."""
        self._modes.expect_reset(time_ps)

    def assume_running(self) -> None:
        """Before the first step: start awake and with zeros, for a waveform that joins midway."""
        self._register.write(0, unknown=0)
        self._outputs.assume_running()
        if self._row_registers:
            self._row_registers.unknown = False
        self.sdo = 0
        self._edges_in_doubt = 3
