"""Tells from what Yosys and nextpnr print how much of their run is done.

The shares are of the time, in a typical build. No placer says how many iterations it will take, so
the share stands still once one has taken more than is usual.
"""

import re

from ledsink_boards.flow.yowasp import Progress

#: What is done when each of these passes starts. YoWASP's Yosys prints nothing once ABC has run.
_YOSYS_PASSES = {
    "RTLIL": 0.0,
    "FLATTEN": 0.05,
    "FSM": 0.13,
    "WREDUCE": 0.17,
    "MEMORY_LIBMAP": 0.23,
    "ICE40_WRAPCARRY": 0.32,
    "DFFLEGALIZE": 0.42,
    "ABC": 0.45,
    "ABC9": 0.5,
}
_YOSYS_PASS = re.compile(r"[\d.]+ Executing (\w+)")

#: For each placer: the shares at its start and at its end, and its usual number of iterations.
_ANALYTIC, _REFINING, _ANNEALING = (0.0, 0.28, 16), (0.28, 0.6, 30), (0.0, 0.74, 200)
#: What is done when routing ends. The timing analysis and the files remain.
_ROUTED = 0.95
_ITERATION = re.compile(r"at iteration #(\d+)")
_ARCS = re.compile(r"Routing (\d+) arcs")
#: A row of the router's table, up to its column of remaining arcs.
_REMAINING = re.compile(r"Info: +\d+ \|[ \d]+\|[ \d]+\| *(\d+)\|")


class YosysOutput:
    """Call it with each line of `yosys -v 2`."""

    def __init__(self, stage: str, progress: Progress) -> None:
        self._stage, self._progress, self._share = stage, progress, 0.0

    def __call__(self, line: str) -> None:
        if (found := _YOSYS_PASS.match(line)) and found[1] in _YOSYS_PASSES:
            self._share = max(self._share, _YOSYS_PASSES[found[1]])
            self._progress(self._stage, self._share)


class NextpnrOutput:
    """Call it with each line of one run of nextpnr. The share covers placing and routing."""

    def __init__(self, progress: Progress, *, seed: int, annealing: bool) -> None:
        self._progress, self._seed = progress, seed
        self._placer = _ANNEALING if annealing else _ANALYTIC
        self._doing = "placing by annealing" if annealing else "placing"
        self._share, self._arcs = 0.0, 0
        progress(self._stage)

    @property
    def _stage(self) -> str:
        return f"step 2 of 3: {self._doing}, seed {self._seed}"

    def __call__(self, line: str) -> None:
        start, end, iterations = self._placer
        if "for refinement" in line:
            self._placer = _REFINING
            share = end
        elif "Creating initial" in line:
            share = start
        elif found := _ITERATION.search(line):
            share = start + (end - start) * min(int(found[1]) / iterations, 1)
        elif found := _ARCS.search(line):
            self._doing, self._arcs, share = "routing", int(found[1]), end
        elif self._arcs and (found := _REMAINING.match(line)):
            share = end + (_ROUTED - end) * (1 - int(found[1]) / self._arcs)
        else:
            return
        self._share = max(self._share, share)  # Arcs that are ripped up remain once more.
        self._progress(self._stage, self._share)
