"""Calls into `main_program.cpp`, from the Python that runs inside it."""

import ctypes
from enum import IntEnum
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray


class NativeLog(IntEnum):
    """The logs that the main program keeps, by its numbers."""

    TIMES, PINS, ANSWERS, SDO, TX, MISO = range(6)


def is_batched(dut: Any) -> bool:
    """Whether `dut` is the top level of `wrapper.board_sources`."""
    return hasattr(dut, "tapped_pins")


@cache
def _function(name: str) -> Any:
    function = ctypes.PyDLL(None)[f"ledsink_{name}"]
    function.restype = ctypes.c_int64
    return function


def _argument(value: object) -> object:
    if isinstance(value, np.ndarray):
        return value.astype(np.int64, copy=False).tobytes()
    return ctypes.c_int64(value) if isinstance(value, int) else value


def call(name: str, *arguments: object) -> int:
    """Call `ledsink_<name>`. Numbers are passed as int64, and arrays as pointers to such."""
    return int(_function(name)(*map(_argument, arguments)))


def fetch(name: str, *arguments: object) -> bytes:
    """Call a function that lends bytes through its last parameter, and returns their number."""
    data = ctypes.c_void_p()
    size = call(name, *arguments, ctypes.byref(data))
    return ctypes.string_at(data, size) if size else b""


def take_numbers(log: NativeLog) -> NDArray[np.int64]:
    """Empty a log of numbers."""
    return np.frombuffer(fetch("take", log), np.int64)
