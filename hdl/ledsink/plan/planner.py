"""From a panel and a target to a plan: the choice of clock, and the refusals."""

from dataclasses import dataclass, replace

from ledsink.errors import InputError
from ledsink.panel import Panel
from ledsink.plan.baud import LEAST_CYCLES_PER_BIT
from ledsink.plan.cycles import CycleCounts, display_cycles
from ledsink.plan.gamma import gamma_curves
from ledsink.plan.limits import Limits, chain_limits, shortest_frame_ns
from ledsink.plan.memory import Table, choose_store
from ledsink.plan.microcode import make_microcode
from ledsink.plan.plan import Plan
from ledsink.plan.remap import make_remap_table
from ledsink.plan.schedule import Schedule, make_schedule
from ledsink.target import Clock, Target

_LEAST_REFRESH_HZ = 1
#: Dimming repeats a pulse that it has thinned out no more slowly than this.
_DITHER_FROM_HZ = 50
#: The least time between two recoveries, so that a dead SDO costs the picture little.
_HOLDOFF_S, _HOLDOFF_FRAMES = 0.05, 32
_BAKED_INTERVAL_S = 10
_MOST_FIFO_BLOCKS = 8
_ROOMY_CELLS, _MOST_BLOCKS_IN_LOGIC = 5000, 6
#: Shares of the limit. Above the first, only refresh counts; below the second, a clock that makes
#: timing harder to close is worth trying.
_GOOD_SHARE, _FAIR_SHARE = 0.99, 0.97


@dataclass(frozen=True, kw_only=True)
class _Candidate:
    clock: Clock
    timing: CycleCounts
    schedule: Schedule
    #: The share of the limit without `spread`, less a little for a trim that it cannot make.
    merit: float

    @property
    def refresh_hz(self) -> float:
        return self.clock.hz / self.schedule.frame_cycles


def _candidate(panel: Panel, limits: Limits, clock: Clock, ddr: bool) -> _Candidate:
    timing = display_cycles(panel, limits, clock.hz, ddr=ddr)
    depth, rows = panel.display.depth, panel.panel.scan
    plain = make_schedule(timing, depth=depth, rows=rows, spread=1)
    lsb_ns = timing.lsb * timing.cycle_ns
    share = shortest_frame_ns(panel, limits, lsb_ns) / (plain.frame_cycles * timing.cycle_ns)
    trim_error = abs(timing.trim * timing.cycle_ns - panel.display.trim_ns) / lsb_ns
    return _Candidate(
        clock=clock,
        timing=timing,
        schedule=make_schedule(timing, depth=depth, rows=rows, spread=panel.display.spread),
        merit=float(share) - float(trim_error) / 4,
    )


def _choose_clock(panel: Panel, limits: Limits, target: Target) -> _Candidate:
    least_hz = LEAST_CYCLES_PER_BIT * (target.baud or 0)
    clocks = [clock for clock in target.clocks if clock.hz >= least_hz]
    found = [_candidate(panel, limits, clock, target.ddr) for clock in clocks]
    best_hz, wanted_hz = max(c.refresh_hz for c in found), panel.display.refresh_hz
    if best_hz < (wanted_hz or _LEAST_REFRESH_HZ):
        asked = f"display.refresh_hz = {wanted_hz:g}" if wanted_hz else f"{_LEAST_REFRESH_HZ} Hz"
        raise InputError(
            f"this panel refreshes at {best_hz:.6g} Hz at best, which is below {asked}: reduce "
            "display.depth, display.lsb_ns or panel.scan, or raise panel.lanes"
        )
    found = [c for c in found if c.refresh_hz >= (wanted_hz or _LEAST_REFRESH_HZ)]
    easy = [c for c in found if c.clock.hz <= target.easy_hz]
    enough = min(_FAIR_SHARE, max(c.merit for c in found) - 0.005)
    if any(c.merit >= enough for c in easy):
        found = easy
    enough = min(_GOOD_SHARE, max(c.merit for c in found))
    found = [c for c in found if c.merit >= enough]
    # The slowest clock that gives all but the last hundredth of the refresh.
    enough = 0.99 * max(c.refresh_hz for c in found)
    return min((c for c in found if c.refresh_hz >= enough), key=lambda c: c.clock.hz)


def _fit(plan: Plan) -> Plan:
    """Where block RAM is short and cells are not, build as few tables as will do of logic."""
    target = plan.target
    if target.brams is not None and target.cells >= _ROOMY_CELLS:
        blocks = {use.what: use.brams for use in plan.memory.uses}
        over, moved = plan.memory.brams - target.brams, set()
        for table in Table:
            if over > 0 and 0 < blocks.get(table, 0) <= _MOST_BLOCKS_IN_LOGIC:
                over -= blocks[table]
                moved.add(table)
        if moved and over <= 0:
            plan = replace(plan, in_logic=frozenset(moved))
    plan.memory.check(target)
    return plan


def _widen_fifo(plan: Plan) -> Plan:
    """Spend spare block RAM on the link's FIFO, for as long as that lets frames come faster."""
    while plan.fifo_blocks < _MOST_FIFO_BLOCKS:
        wider = replace(plan, fifo_blocks=2 * plan.fifo_blocks)
        if wider.gap_bytes == plan.gap_bytes or wider.memory.brams > (plan.target.brams or 0):
            break
        plan = wider
    return plan


def make_plan(panel: Panel, target: Target, *, picture: bytes | None = None) -> Plan:
    """Plan `panel` for `target`. `picture`, one byte per LED, is baked in and shown from reset.

    Raises InputError, with the keys to change, for what the chips or the target cannot do.
    """
    display, layout, limits = panel.display, panel.layout, chain_limits(panel)
    if display.lsb_ns is not None and display.lsb_ns < limits.oe_pulse:
        raise InputError(
            f"display.lsb_ns = {display.lsb_ns:g} is below the chips' shortest OE pulse: "
            f"use {float(limits.oe_pulse):g} or more, or leave it out"
        )
    if display.spread > 1 << display.depth - 1:
        raise InputError(
            f"display.spread = {display.spread} is more passes than {display.depth} planes can be "
            f"shared over: use {1 << display.depth - 1} or less, or raise display.depth"
        )
    if picture is not None and len(picture) != layout.count:
        raise InputError(f"the picture must have {layout.count} values, not {len(picture)}")

    chosen = _choose_clock(panel, limits, target)
    schedule = chosen.schedule
    if display.refresh_hz:
        schedule = schedule.padded(round(chosen.clock.hz / display.refresh_hz))
    refresh_hz = chosen.clock.hz / schedule.frame_cycles
    remap = make_remap_table(layout, layout.present)
    microcode, scan_remap = None, None
    if panel.diagnosis.sdo:
        microcode = make_microcode(panel, limits, chosen.timing.cycle_ns)
        if layout.testable.any():
            all_of_them = (layout.testable == layout.present).all()
            scan_remap = remap if all_of_them else make_remap_table(layout, layout.testable)
    interval_s = panel.diagnosis.interval_s
    if interval_s is None:
        interval_s = 0 if picture is None else _BAKED_INTERVAL_S
    plan = Plan(
        panel=panel,
        target=target,
        clock=chosen.clock,
        limits=limits,
        cycles=chosen.timing,
        schedule=schedule,
        dither_bits=min(8, max(0, int(refresh_hz / _DITHER_FROM_HZ).bit_length() - 1)),
        curves=gamma_curves(panel),
        store=choose_store(panel, target),
        remap=remap,
        microcode=microcode,
        scan_remap=scan_remap,
        picture=picture,
        holdoff_frames=max(_HOLDOFF_FRAMES, 1 << int(refresh_hz * _HOLDOFF_S).bit_length()),
        interval_s=interval_s if microcode else 0,
    )
    return _widen_fifo(_fit(plan))
