"""What it costs a command to go through `serve`, in real time, behind a bridge's 16 ms."""

import statistics
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from unittest import mock

from ledsink.flash.stored_show import MAGIC
from ledsink.protocol import BITS_PER_BYTE, DELIMITER
from ledsink_host.client import Client
from ledsink_host.flash.flash_access import read_flash
from ledsink_host.flash.show_store import store_show
from ledsink_host.frames.live import paced
from ledsink_host.serve import board_worker
from ledsink_host.serve.crop import Crop
from ledsink_host.serve.ddp import Frame
from ledsink_host.transport.connection import Connection
from ledsink_host.transport.serial_port import READ_TIMEOUT_S
from support.faultmaps import make_layout
from support.flash_board import FlashBoard
from support.simulated_link import LATENCY_S

PORT, BAUD, DDP_FPS, FRAMES = "benchmark://relay", 3_000_000, 40, 600
LAYOUT = make_layout(32, 32, lanes=2)


class TimedPort:
    """A UART and its bridge in real time, whose model board takes no time of its own."""

    def __init__(self) -> None:
        self._board = FlashBoard(LAYOUT, baud=BAUD, refresh_hz=1000)
        self._partial, self._received = b"", b""
        self._delayed = deque[tuple[float, bytes]]()
        self._sent_s = self._replied_s = 0.0

    @property
    def in_waiting(self) -> int:
        while self._delayed and self._delayed[0][0] <= time.monotonic():
            self._received += self._delayed.popleft()[1]
        return len(self._received)

    def write(self, data: bytes) -> None:
        byte_s, waiting = BITS_PER_BYTE / BAUD, len(self._partial)
        self._sent_s = max(self._sent_s, time.monotonic()) - waiting * byte_s
        *messages, self._partial = (self._partial + data).split(DELIMITER)
        for message in messages:
            self._sent_s += (len(message) + 1) * byte_s
            if reply := message and self._board.answer(message):
                self._replied_s = max(self._replied_s, self._sent_s) + len(reply) * byte_s
                self._delayed.append((self._replied_s + LATENCY_S, reply))
        self._sent_s += len(self._partial) * byte_s

    def read(self, size: int) -> bytes:
        if not self.in_waiting:
            due_s = self._delayed[0][0] - time.monotonic() if self._delayed else READ_TIMEOUT_S
            time.sleep(min(max(due_s, 0), READ_TIMEOUT_S))
        size = min(size, self.in_waiting)
        data, self._received = self._received[:size], self._received[size:]
        return data

    def close(self) -> None:
        pass


def connect(*_: object) -> Connection:
    return Connection(TimedPort(), PORT, BAUD)


@contextmanager
def serving(fps: float) -> Iterator[board_worker.BoardWorker]:
    """A worker that is offered so many frames a second."""
    worker, ended = board_worker.BoardWorker(PORT, Crop(), advertise=True), threading.Event()

    def send() -> None:
        for _ in paced(iter(lambda: None if ended.is_set() else b"", None), fps):
            worker.offer(Frame(b"\x80" * LAYOUT.count, 1))

    with mock.patch.object(board_worker, "connect", connect):
        worker.start()
        if fps:
            threading.Thread(target=send).start()
        try:
            yield worker
        finally:
            ended.set()
            worker.stop()
            worker.join()


def seconds(task: Callable[[Client], object], client: Client) -> float:
    start = time.perf_counter()
    task(client)
    return time.perf_counter() - start


def stream(client: Client) -> None:
    for _ in range(FRAMES):
        client.show(b"\x80" * LAYOUT.count, wait=False)
    client.flush()


TASKS: dict[str, Callable[[Client], object]] = {
    "the status and the fault map": lambda client: (client.status(), client.fault_map()),
    "reading 128 KiB of flash": lambda client: read_flash(client.link, [(0, 128 << 10)]),
    "storing 32 KiB": lambda client: store_show(client, MAGIC.ljust(32 << 10, b"U")),
    f"showing {FRAMES} frames": stream,
}


def main() -> None:
    print(f"| task | on the port | through serve | with DDP at {DDP_FPS} frames/s |")
    print("|---|--:|--:|--:|")
    for name, task in TASKS.items():
        cells = [f"{seconds(task, Client(connect())):.2f} s"]
        for fps in 0, DDP_FPS:
            with serving(fps) as worker, Client.open(PORT) as client:
                before = worker.frames_sent
                took_s = seconds(task, client)
                rate = f", at {(worker.frames_sent - before) / took_s:.0f} frames/s"
                cells.append(f"{took_s:.2f} s" + rate * bool(fps))
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    with serving(0):
        Client.open(PORT).close()
        opens = [seconds(lambda _: Client.open(PORT).close(), client) for _ in range(50)]
    print(f"| opening a client | | {1000 * statistics.median(opens):.1f} ms | |")


if __name__ == "__main__":
    main()
