"""The panel that a simulation drives: its chips, and what is broken."""

from dataclasses import dataclass, field, replace

import numpy as np

from ledsink.panel import Panel
from ledsink.panel.layout import Layout
from ledsink_tb.model import Chain, Led, Unknowns


@dataclass(frozen=True, kw_only=True)
class FaultSetup:
    #: By LED index.
    faults: dict[int, Led] = field(default_factory=dict)
    unknowns: Unknowns = field(default_factory=Unknowns)
    #: The level that every lane's SDO is stuck at, if any.
    stuck_sdo: int | None = None
    seed: int = 0
    #: How the LEDs hang on the outputs, if not as the panel says. Faults and light go by it.
    wiring: Layout | None = None


def set_led(chain: Chain, layout: Layout, index: int, state: Led) -> None:
    chain.set_led(
        int(layout.lane[index]), int(layout.position[index]), state, row=int(layout.row[index])
    )


def build_chain(panel: Panel, setup: FaultSetup) -> Chain:
    """The model of `panel`, with nothing on the outputs that have no LED.

    Unless `setup` gives them a lag, its chips have the very lag that the panel's `trim_ns` is
    there to make up for.
    """
    layout, unknowns = setup.wiring or panel.layout, setup.unknowns
    if unknowns.slow_edge == "neither":
        # Light as late as it can be shows any ghost, and still lasts as long as its pulse.
        unknowns = replace(unknowns, slow_edge="both", oe_corner="maximum")
    # The model counts the dark time from the rise of OE, and the file from the change of row.
    turn_off_ns = max(
        part.oe_delays(panel.driver.vdd, maximum=True).slow_ns for part in panel.parts
    )
    chain = Chain(
        panel.parts,
        lanes=layout.lanes,
        rows=layout.scan,
        vdd=panel.driver.vdd,
        unknowns=replace(unknowns, turn_on_lag_ns=unknowns.turn_on_lag_ns or panel.display.trim_ns),
        seed=setup.seed,
        blank_ns=turn_off_ns + panel.timing.blank_ns,
        settle_ns=panel.timing.blank_ns,
        break_ns=0 if panel.panel.row_off is None else max(1, panel.timing.blank_ns),
        chain_rows=panel.panel.row_active if panel.panel.row_select == "chain" else None,
        oe_tied=not panel.pins.oe,
    )
    spare = np.ones((layout.scan, layout.lanes, layout.outputs), bool)
    spare[tuple(a[layout.present] for a in (layout.row, layout.lane, layout.position))] = False
    for row, lane, position in np.argwhere(spare).tolist():
        chain.set_led(lane, position, Led.ABSENT, row=row)
    for index, state in setup.faults.items():
        set_led(chain, layout, index, state)
    return chain
