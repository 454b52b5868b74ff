"""The outputs that a board can light, whatever is wired to them."""

import numpy as np

from ledsink.description import Description
from ledsink.errors import InputError
from ledsink.panel.layout import Indices, Site, driver_positions
from ledsink.plan.gamma import gamma_curve

#: What an output lights, in place of an LED index: nothing, or nobody has said yet.
DARK, UNASKED = -1, -2


class Probes:
    """A probe is an output, in one multiplexed row, on which the bitstream has an LED index.

    Probes are numbered by lane, row and position. A wiring is known by its *lights*: an array of
    the LED index that each probe really lights. Raises InputError if there is nothing to search.
    """

    def __init__(self, description: Description) -> None:
        self.layout = layout = description.layout
        if layout.segments:
            raise InputError(
                "this sign is made of digits, and the search knows only pixels; light each output "
                "with `ledsink show --pattern walk`, and write its table of digits from that"
            )
        gains = description.white_balance or (1.0,) * len(layout.channels)
        glows = [gamma_curve(depth=description.depth, gamma=1, gain=g)[255] > 0 for g in gains]
        if not all(glows):
            raise InputError(
                "[display] white_balance keeps one colour's outputs dark; remove it from the panel "
                "file, and build the bitstream again"
            )
        indices = np.flatnonzero(layout.present)
        slots = self.slot(layout.lane, layout.row, layout.position)[indices]
        #: The byte of a frame that lights each probe.
        self.index = indices[slots.argsort()]
        self.slots = np.sort(slots)
        self.lane, self.row = layout.lane[self.index], layout.row[self.index]
        self.position, self.chip = layout.position[self.index], layout.chip[self.index]

    def __len__(self) -> int:
        return len(self.index)

    @property
    def out_of_reach(self) -> int:
        """How many of the drivers' outputs, over all rows, cannot be lit."""
        layout = self.layout
        return layout.lanes * layout.scan * len(driver_positions(layout.parts)) - len(self)

    def slot(self, lane: Indices, row: Indices, position: Indices) -> Indices:
        """One number for each output in each row."""
        return (lane * self.layout.scan + row) * self.layout.outputs + position

    def lights(self, slots: Indices) -> Indices:
        """The lights of the wiring that has LED n on `slots[n]`."""
        probe = self.slots.searchsorted(slots).clip(max=len(self) - 1)
        reached = self.slots[probe] == slots
        lights = np.full(len(self), DARK)
        lights[probe[reached]] = np.flatnonzero(reached)
        return lights

    def frame(self, probes: Indices) -> bytes:
        """Lights these in full, which no gamma or depth can round to dark."""
        frame = np.zeros(self.layout.count, np.uint8)
        frame[self.index[probes]] = 255
        return frame.tobytes()

    def site(self, probe: int) -> Site:
        """A probe's lane, row, chip and output. Its x, y and colour are only the bitstream's."""
        return self.layout.led(int(self.index[probe]))

    def name(self, probe: int) -> str:
        site = self.site(probe)
        lane = f"lane {site.lane}, " * (self.layout.lanes > 1)
        row = f"row {site.row}, " * (self.layout.scan > 1)
        return f"{lane}{row}chip {site.chip}, OUT{site.output}"

    def place(self, leds: Indices) -> tuple[Indices, Indices, Indices]:
        """The x, y and channel of LED indices."""
        pixel, channel = np.divmod(leds, len(self.layout.channels))
        y, x = np.divmod(pixel, self.layout.width)
        return x, y, channel
