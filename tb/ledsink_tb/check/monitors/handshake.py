"""Follows the keys and measurements, and the OE pulses that could be mistaken for them."""

from ledsink.wording import count
from ledsink_tb.check.findings import finding
from ledsink_tb.model import Measurement, Violation
from ledsink_tb.model.intervals import NEVER

#: From Figure 16 of the STP16DP05's datasheet.
_LEAST_EDGES = 3
#: OE is taken for PWM once so many periods in a row are each within a 20th of the one before.
_STEADY_PERIODS, _JITTER = 2, 20


class HandshakeMonitor:
    """Finds measurements that are too short or dark, and a missing exit key."""

    def __init__(self, width: int) -> None:
        self._width = width
        #: Whether the last measurement that was not dark had at most half the outputs on.
        self._in_groups = False
        #: From the first entry key to the exit key after it.
        self.first_ps: list[int] = []
        #: Whether a pulse amid a steady train on OE covered exactly one edge: before, and last.
        self._pwm_before = self._pwm_last = False
        #: Whether an exit key came where a measurement was due, and another one after it.
        self.measurement_was_key = False
        self._entry_ps: int | None = None
        self._measured = False
        self._lit_exit_ps: int | None = None
        self._oe_fell_ps, self._oe_period_ps, self._steady = NEVER, 0, 0
        self._oe_fell_edge = self._pulse_edges = 0
        #: For each rule, the time of its first breach, that breach's edges, and the count.
        self._breaches: dict[str, tuple[int, int, int]] = {}
        #: A dark measurement that may be the first of a pair, and whether it was the very first.
        self._dark: tuple[Measurement, bool] | None = None
        self._measurements = 0
        self._earliest_ps: int | None = None
        self._any_lit = False

    @property
    def pwm(self) -> bool:
        """Whether PWM on OE seems to have started a key."""
        return self._pwm_before or self._pwm_last

    def oe_fell(self, time_ps: int, edges: int) -> None:
        """OE fell after `edges` edges in all."""
        period_ps = time_ps - self._oe_fell_ps
        steady = abs(period_ps - self._oe_period_ps) * _JITTER <= period_ps
        self._steady = self._steady + 1 if steady else 0
        self._pwm_before |= self._pwm_last
        self._pwm_last = self._pulse_edges == 1 and self._steady >= _STEADY_PERIODS
        self._oe_fell_ps, self._oe_period_ps, self._oe_fell_edge = time_ps, period_ps, edges

    def oe_rose(self, edges: int) -> None:
        """OE rose after `edges` edges in all."""
        self._pulse_edges = edges - self._oe_fell_edge

    def key(self, time_ps: int, kind: str, *, lit: bool) -> None:
        """A key is complete. `lit` says that some output is latched on."""
        if (len(self.first_ps), kind) in ((0, "entry"), (1, "exit")):
            self.first_ps.append(time_ps)
        if kind == "exit" and self._lit_exit_ps is not None:
            self.measurement_was_key = True
            self._breach("detect-edges", self._lit_exit_ps, 1)
        due = kind == "exit" and lit and self._entry_ps is not None and not self._measured
        self._lit_exit_ps = self._oe_fell_ps if due else None
        self._entry_ps, self._measured = time_ps if kind == "entry" else None, False

    def measurement(self, measurement: Measurement) -> None:
        """A measurement is complete.

        Two dark ones in a row with different probe bits are how a driver finds the read-back,
        and a driver that tests in groups may come to a group that is empty.
        """
        self._measured = True
        self._measurements += 1
        # The pulses of a handshake are each about a chain's length apart, but are not PWM.
        self._pwm_last, self._steady, self._oe_period_ps = False, 0, 0
        if measurement.edges < _LEAST_EDGES:
            self._breach("detect-edges", measurement.time_ps, measurement.edges)
        dark = not any(measurement.latches) and not any(measurement.latches_before_key or ())
        self._any_lit |= not dark
        self._earliest_ps = self._earliest_ps or measurement.time_ps
        if self._dark:
            (before, was_first), self._dark = self._dark, None
            if dark and before.probe_bits != measurement.probe_bits:
                return
            # Otherwise the first of its pair may have come before the capture.
            if dark or not (was_first and before.probe_bits):
                self._breach("detect-dark", before.time_ps)
        if not dark:
            self._in_groups = measurement.latches[0].bit_count() <= self._width // 2
        elif not self._in_groups:
            self._dark = (measurement, self._measurements == 1)

    def findings(self) -> list[Violation]:
        """Call once, when the capture is over."""
        if self._dark:
            self._breach("detect-dark", self._dark[0].time_ps)
        if self._earliest_ps and not self._any_lit:  # Then no pair was there to find the read-back.
            self._breaches["detect-dark"] = (self._earliest_ps, 0, self._measurements)
        found = []
        if breach := self._breaches.get("detect-edges"):
            time_ps, edges, times = breach
            cause = "With one edge, the chips take the pulse for an exit key." * (edges == 1)
            detail = f"it has {count(edges, 'edge')}"
            found.append(finding("detect-edges", time_ps, detail, cause=cause or None, count=times))
        if breach := self._breaches.get("detect-dark"):
            cause = (
                "The ones were not latched before OE fell, and only an output that is on is "
                "tested. Or this is one of two dark measurements that find the read-back."
            )
            found.append(finding("detect-dark", breach[0], cause=cause, count=breach[2]))
        if self._entry_ps is not None:
            cause = (
                "The driver sends no exit key, so edges with OE low will overwrite its data; "
                "or the capture stops within a scan."
            )
            detail = "no exit key follows this entry key"
            found.append(finding("detect-exit", self._entry_ps, detail, cause=cause))
        return found

    def _breach(self, rule: str, time_ps: int, edges: int = 0) -> None:
        time_ps, edges, times = self._breaches.get(rule, (time_ps, edges, 0))
        self._breaches[rule] = (time_ps, edges, times + 1)
