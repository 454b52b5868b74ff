"""Loads a bitstream into a board, the way amaranth-boards does."""

import os
import shutil
import subprocess
from pathlib import Path

from amaranth.build.run import LocalBuildProducts

from ledsink.errors import ToolError
from ledsink_boards.board import Board


def require_programmer(board: Board) -> None:
    """Raise ToolError, which says what to install, unless the board's programmer is there."""
    programmer = board.programmer
    command = os.environ.get(programmer.variable or "", programmer.command)
    if shutil.which(command) is None:
        raise ToolError(
            f"programming the {board.name} needs {command}, which was not found; install it from "
            f"{programmer.source}"
        )


def program(board: Board, out: Path) -> None:
    """Load `out`/top.bin. Raises ToolError if the programmer is missing or fails."""
    require_programmer(board)
    try:
        board.platform().toolchain_program(LocalBuildProducts(out), "top")
    except subprocess.CalledProcessError as error:
        raise ToolError(
            f"{board.programmer.command} failed with status {error.returncode}; check that the "
            f"{board.name} is plugged in and that you may use its USB device. "
            f"The bitstream is in {out / 'top.bin'}"
        ) from None
