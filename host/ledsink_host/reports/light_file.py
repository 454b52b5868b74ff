"""Keeps a picture of a panel's light up to date on the disk."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ledsink.panel.layout import Layout
from ledsink_host.atomic import png_bytes, replace_files
from ledsink_host.reports.light_picture import draw_light


class LightFile:
    """Draws in a thread of its own, and skips the pictures that come more quickly than that.

    The file starts dark, so one that cannot be written fails at once. A later failure is raised by
    the next `note`, or on leaving the context, by which time the file has the last picture.
    """

    def __init__(self, path: Path, layout: Layout) -> None:
        self._path, self._layout = path, layout
        self._latest = self._written = np.zeros(layout.count)
        self._news, self._closing = threading.Event(), threading.Event()
        self._write()

    def __enter__(self) -> Self:
        self._pool = ThreadPoolExecutor(1)
        self._writer = self._pool.submit(self._keep_writing)
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._news.set()
        self._pool.shutdown()
        self._writer.result()
        if self._written is not self._latest:
            self._write()

    def note(self, light: NDArray[np.float64]) -> None:
        """Take the linear light of each LED index."""
        if self._writer.done():
            self._writer.result()
        self._latest = light
        self._news.set()

    def _write(self) -> None:
        self._written = light = self._latest
        replace_files({self._path: png_bytes(draw_light(self._layout, light))})

    def _keep_writing(self) -> None:
        while self._news.wait():
            self._news.clear()
            if self._closing.is_set():
                return
            began = time.monotonic()
            self._write()
            # Resting for as long again leaves a lone processor to the simulation for half the time.
            self._closing.wait(time.monotonic() - began)
