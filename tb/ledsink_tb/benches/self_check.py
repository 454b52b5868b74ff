"""What `ledsink sim` runs. Importing this does not import cocotb, which is slow to load."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ledsink.faultmap import FaultMap
from ledsink.plan import Plan
from ledsink_tb.benches.fault_setup import FaultSetup


@dataclass(frozen=True, kw_only=True)
class Outcome:
    #: By LED index, as a share of the light of a white LED at full brightness.
    light: NDArray[np.float64]
    fault_map: FaultMap
    #: Each way in which the gateware and the model disagree.
    differences: list[str]


async def self_check(dut: Any, plan: Plan, setup: FaultSetup, picture: bytes, vcd: Path) -> Outcome:
    """For `simulator.run` on `harness.system_verilog`. The plan must have no timed scans.

    Where there is no link, `picture` must be the one that is baked in.
    """
    from ledsink_tb.benches.comparison import compare_with_model

    return await compare_with_model(dut, plan, setup, picture, vcd)
