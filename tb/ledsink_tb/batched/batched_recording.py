"""A VCD file of the chain's pins, written a batch at a time."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from vcd import VCDWriter

from ledsink_tb.batched.native import fetch

#: The times of some changes, and a wire's levels from then on.
Trace = tuple[NDArray[np.int64], NDArray[np.int64]]
#: Writing fewer at once would take longer for each.
_WAITING_LEVELS = 50_000


class BatchedRecording:
    """pyvcd writes the header and the first instant, and the main program formats the rest."""

    def __init__(self, path: Path, widths: dict[str, int], start_ps: int) -> None:
        self._file, self._widths = path.open("w"), widths
        self._writer = VCDWriter(self._file, timescale="1 ps", date="")
        self._wires = [
            self._writer.register_var("chain", name, "wire", size=width)
            for name, width in widths.items()
        ]
        self._levels = dict.fromkeys(widths, -1)
        self._numbers = {name: number for number, name in enumerate(widths)}
        self._waiting: dict[str, list[Trace]] = {}
        self._count = 0
        self._start_ps = self._written_ps = start_ps

    def note(self, traces: dict[str, Trace]) -> None:
        """Add the levels that are changes. Within an instant, SDO comes first."""
        for name, trace in traces.items():
            if name in self._widths and len(trace[0]):
                self._waiting.setdefault(name, []).append(trace)
                self._count += len(trace[0])
        if self._count >= _WAITING_LEVELS:
            self._write()

    def _write(self) -> None:
        columns, waiting, self._waiting, self._count = [], self._waiting, {}, 0
        for name in sorted(waiting, key=lambda name: (name != "sdo", self._numbers[name])):
            times_ps, levels = map(np.concatenate, zip(*waiting[name], strict=True))
            moved = np.flatnonzero(levels != np.append(self._levels[name], levels[:-1]))
            wire = np.full(len(moved), self._numbers[name])
            columns.append((times_ps[moved], wire, levels[moved]))
            self._levels[name] = int(levels[-1])
        if not columns:
            return
        times_ps, wires, levels = map(np.concatenate, zip(*columns, strict=True))
        order = np.argsort(times_ps, kind="stable")
        first = np.count_nonzero(times_ps == self._start_ps)
        for n in order[:first]:
            self._writer.change(self._wires[wires[n]], self._start_ps, int(levels[n]))
        if len(rest := order[first:]):
            self._writer.flush()
            changes = times_ps[rest], wires[rest], levels[rest]
            widths = np.array(list(self._widths.values()))
            text = fetch("format_vcd", *changes, len(rest), widths, self._written_ps)
            self._file.write(text.decode("ascii"))
            self._written_ps = int(changes[0][-1])

    def close(self, time_ps: int) -> None:
        self._write()
        self._writer.close(time_ps if time_ps > self._written_ps else None)
        self._file.close()
