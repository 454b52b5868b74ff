"""A small virtual board in this process, whose every picture a test can look at."""

import contextlib
import random
import socket
import subprocess
import sys
import threading
import time

from click.testing import CliRunner

from ledsink.plan import make_plan
from ledsink_boards import find_board
from ledsink_host.cli import main
from ledsink_host.transport.tcp_bridge import TcpBridge
from ledsink_tb.virtual.virtual_board import VirtualBoard

#: With gamma 1 at 8 planes, a value is its number of pulses. Long pulses leave CLK idle for most
#: of the time, which makes the simulation quick.
PANEL = """
[driver]
part = "STP16DPS05"
[panel]
width = 4
height = 2
color = "rgb"
[display]
gamma = 1
lsb_ns = 300
"""
LEDS = 24


class Rig:
    def __init__(self, panel, setup):
        #: Each picture that the model's LEDs have shown, as pulses per LED.
        self.shown = []
        self.broken_rules = []
        self._board = VirtualBoard(make_plan(panel, find_board("icebreaker").target), setup)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = self._listener.getsockname()
        self.port = f"socket://127.0.0.1:{self.address[1]}"
        self.bridge = TcpBridge(self._board, self._listener, self._note)
        self._thread = threading.Thread(target=self.bridge.run, daemon=True)
        self._thread.start()

    def _note(self, step):
        self.shown += [bytes(round(255 * level) for level in light) for light in step.lights]
        self.broken_rules += step.broken_rules

    def shows(self, frame):
        wait_until(lambda: self.shown[-1:] == [frame], lambda: (self.shown[-1:], frame))

    def reset(self):
        self.bridge.reset()
        self.shows(bytes(LEDS))

    def close(self):
        self.bridge.stop()
        self._thread.join()
        self._board.close()
        self._listener.close()


def wait_until(condition, explain=lambda: ""):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, explain()
        time.sleep(0.02)


def random_frame(seed):
    return random.Random(seed).randbytes(LEDS)


def ledsink(*arguments, status=0, stdin=None):
    """The output of a command run in this process, which must end with `status`."""
    result = CliRunner().invoke(main, [*map(str, arguments)], input=stdin, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


@contextlib.contextmanager
def running(*arguments):
    """A command in a process of its own, which leads a process group."""
    command = [sys.executable, "-m", "ledsink_host", *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()
