"""A board and its panel, as the page sees them. Any thread may use one."""

import threading
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from ledsink.panel.layout import Layout
from ledsink_host.reports.light_picture import screen_values
from ledsink_host.serve.board_worker import BoardWorker
from ledsink_tb.model import Led


class Sign:
    """One of the boards of `serve`, whose light nobody can see from here."""

    def __init__(self, name: str, worker: BoardWorker) -> None:
        self.name, self.worker = name, worker

    @property
    def layout(self) -> Layout | None:
        """The wiring that the bitstream was built for. None until the board has been found."""
        return self.worker.layout

    def picture(self) -> bytes | None:
        """The last frame that was sent, if any: a byte for each LED index."""
        return self.worker.last_frame


class VirtualSign(Sign):
    """The virtual board, whose light the model measures, and whose LEDs can be broken.

    `real` says how the LEDs hang on the outputs, which differs from `layout` under --wired-as; the
    two always have one size. `on_led` passes a change of an LED on to the simulation. `no_link` is
    why nothing can talk to the board, if that is so, and its worker then never runs.
    """

    def __init__(
        self,
        name: str,
        worker: BoardWorker,
        *,
        layout: Layout,
        real: Layout,
        broken: Mapping[int, Led],
        on_led: Callable[[int, Led], None],
        no_link: str = "",
    ) -> None:
        super().__init__(name, worker)
        self.real, self.no_link = real, no_link
        #: The LEDs that are broken in the model, by LED index. A change makes a new mapping.
        self.broken: Mapping[int, Led] = dict(broken)
        self._layout, self._on_led = layout, on_led
        self._picture, self._lock = bytes(layout.count), threading.Lock()

    @property
    def layout(self) -> Layout:
        return self._layout

    def picture(self) -> bytes:
        """The latest light, as a screen would show it: 255 is a white LED at full brightness."""
        return self._picture

    def note_light(self, light: NDArray[np.float64]) -> None:
        """Take a new measurement: linear light from 0 to 1, by LED index."""
        self._picture = screen_values(light).tobytes()

    def set_led(self, index: int, state: Led) -> None:
        """Break an LED, or mend it with HEALTHY. Raises InputError where there is none."""
        self.real.led(index)
        with self._lock:
            self._on_led(index, state)
            states = {**self.broken, index: state}
            self.broken = {n: led for n, led in states.items() if led is not Led.HEALTHY}
