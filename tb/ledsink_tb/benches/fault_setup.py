"""The panel that a simulation drives: its chips, what is broken, and what it should show."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ledsink.panel import Panel
from ledsink_tb.model import Chain, Led, Unknowns


@dataclass(frozen=True, kw_only=True)
class FaultSetup:
    #: By LED index.
    faults: dict[int, Led] = field(default_factory=dict)
    unknowns: Unknowns = field(default_factory=Unknowns)
    #: The level that every lane's SDO is stuck at, if any.
    stuck_sdo: int | None = None
    seed: int = 0


def set_led(chain: Chain, panel: Panel, index: int, state: Led) -> None:
    layout = panel.layout
    chain.set_led(
        int(layout.lane[index]), int(layout.position[index]), state, row=int(layout.row[index])
    )


def build_chain(panel: Panel, setup: FaultSetup) -> Chain:
    """The model of `panel`, with nothing on the outputs that have no LED."""
    layout = panel.layout
    chain = Chain(
        panel.parts,
        lanes=layout.lanes,
        rows=layout.scan,
        vdd=panel.driver.vdd,
        unknowns=setup.unknowns,
        seed=setup.seed,
        blank_ns=panel.timing.blank_ns,
    )
    spare = np.ones((layout.scan, layout.lanes, layout.outputs), bool)
    spare[tuple(a[layout.present] for a in (layout.row, layout.lane, layout.position))] = False
    for row, lane, position in np.argwhere(spare).tolist():
        chain.set_led(lane, position, Led.ABSENT, row=row)
    for index, state in setup.faults.items():
        set_led(chain, panel, index, state)
    return chain


def wanted_levels(panel: Panel, picture: bytes) -> NDArray[np.int64]:
    """Shortest pulses per frame for each LED, worked out afresh from the documented formula."""
    depth, values = panel.display.depth, np.frombuffer(picture, np.uint8)
    gains = np.resize(panel.gains, len(values))
    levels = np.rint((values / 255) ** panel.display.gamma * gains * (2**depth - 1))
    floor = (values > 0) & (gains > 0) & (depth >= 8)
    wanted: NDArray[np.int64] = np.maximum(levels, floor).astype(np.int64) * panel.layout.present
    return wanted
