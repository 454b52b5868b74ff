"""The cocotb test through which `simulator.run` enters a simulation. Not for importing."""

import importlib
import importlib.util
import pickle
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

import cocotb


def _module(name: str, file: str) -> ModuleType:
    """By name where that works; test files and scripts can only be found by their path."""
    try:
        if name != "__main__":
            return importlib.import_module(name)
    except ModuleNotFoundError:
        pass
    name = "ledsink_script" if name == "__main__" else name
    spec = importlib.util.spec_from_file_location(name, file)
    assert spec is not None and spec.loader is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@cocotb.test()
async def call(dut: Any) -> None:
    with Path("call").open("rb") as file:
        name, path, function = pickle.load(file)
        coroutine = getattr(_module(name, path), function)
        args = pickle.load(file)
    Path("began").touch()
    result = await coroutine(dut, *args)
    Path("result").write_bytes(pickle.dumps(result))
