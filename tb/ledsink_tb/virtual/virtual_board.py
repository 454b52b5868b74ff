"""A board's gateware in Verilator, with the model behind it, run step by step from outside."""

import mmap
import select
import signal
import socket
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from multiprocessing.connection import Client, Connection
from multiprocessing.reduction import recv_handle, send_handle
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, NoReturn, Self

import numpy as np
from numpy.typing import NDArray

from ledsink.errors import ToolError
from ledsink.flash.log_registers import LOG_STATUS
from ledsink.plan import Plan
from ledsink.plan.flash_plan import show_speedups
from ledsink_tb import simulator
from ledsink_tb.batched.wrapper import board_sources
from ledsink_tb.benches.fault_setup import FaultSetup, set_led
from ledsink_tb.benches.harness import system_verilog
from ledsink_tb.compilers import compile_design
from ledsink_tb.flash.flash_chip import QUICK, FlashChip
from ledsink_tb.flash.flash_parts import W25Q128JV
from ledsink_tb.model import Led
from ledsink_tb.virtual.flash_file import chip_bytes

if TYPE_CHECKING:
    from ledsink_tb.benches.base_bench import BaseBench

#: Light that has differed for this many frames running is dithered, or is a video.
_UNSTABLE_FRAMES = 8
_LOG_POLL_CYCLES = 5000
#: More than a request waits for the flash, and more than the player takes for an LED.
_FLASH_REQUEST_CYCLES, _PLAYED_LED_CYCLES = 20_000, 32
#: A step of about this many byte times is short enough to keep a client's wait short.
_STEP_BYTES, _SPI_STEP_BYTES = 16, 256


@dataclass(frozen=True)
class StepResult:
    """What happened in one step."""

    #: What the board sent on its link.
    tx: bytes
    #: Each new picture on the LEDs: linear light by LED index, where 1 is white at full brightness.
    lights: list[NDArray[np.float64]]
    #: The chips' rules that were broken for the first time.
    broken_rules: list[str]
    #: The board may still have something to answer or to show.
    busy: bool
    #: It acts by itself, playing from its flash or logging to it, so its time should never stop.
    running: bool = False
    #: How far a stored show would have got, by the frame times that it was stored with.
    show_s: float = 0


class VirtualBoard:
    """A simulator whose time passes only between `begin` and `finish`.

    Raises ToolError if Verilator is missing or fails. The simulator ends with `close`, or with
    this process. `flash`, from `open_flash_file`, holds the flash's contents; else it is blank.
    """

    def __init__(self, plan: Plan, setup: FaultSetup, flash: BinaryIO | None = None) -> None:
        self.has_link = plan.target.linked
        self.step_bytes = _SPI_STEP_BYTES if plan.target.spi_hz else _STEP_BYTES
        sources = board_sources("verilator", system_verilog(plan))
        compile_design("verilator", sources, top="top")  # In this thread, so a signal can stop it.
        with ExitStack() as stack:
            pool = stack.enter_context(ThreadPoolExecutor(1))
            with (
                tempfile.TemporaryDirectory(prefix="ledsink-") as folder,
                socket.socket(socket.AF_UNIX) as listener,
            ):
                address = str(Path(folder) / "board")
                listener.bind(address)
                listener.listen()
                self._run = pool.submit(
                    simulator.run, "verilator", sources, _serve, plan, setup, address, bool(flash)
                )
                while not select.select([listener], [], [], 0.1)[0]:
                    if self._run.done():
                        self._fail()
                self._pipe = stack.enter_context(Connection(listener.accept()[0].detach()))
            if flash:  # The simulator then shares its lock.
                with suppress(ConnectionError):  # `finish` says why.
                    send_handle(self._pipe, flash.fileno(), 0)
            self.finish()  # The board's start is the first step.
            self._resources = stack.pop_all()

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def fileno(self) -> int:
        """For `select`: readable when `finish` would not wait."""
        return self._pipe.fileno()

    def begin(
        self,
        rx: bytes,
        byte_times: int,
        *,
        reset: bool = False,
        leds: Sequence[tuple[int, Led]] = (),
    ) -> None:
        """Start a step: reset if asked to, send `rx` on the link, and idle up to `byte_times`.

        First, each LED index in `leds` takes its state.
        """
        with suppress(ConnectionError):  # `finish` will say why.
            self._pipe.send((rx, byte_times, reset, leds))

    def finish(self) -> StepResult:
        try:
            step: StepResult = self._pipe.recv()
        except (EOFError, ConnectionError):
            self._fail()
        return step

    def _fail(self) -> NoReturn:
        raise ToolError(f"the virtual board has stopped: {self._run.exception()}") from None


class _LightWatcher:
    """Watches the light a frame's time at once, and notes each new picture.

    That time is not aligned with the frames, so the one in which the picture changes has some of
    both. A picture therefore counts when it has been seen twice running.
    """

    def __init__(self, bench: "BaseBench") -> None:
        self._bench = bench
        self._latest = np.zeros(bench.plan.panel.layout.count, np.int64)
        self._noted = self._latest - 1
        self._news: list[NDArray[np.float64]] = []

    async def watch(self) -> None:
        unstable = 0
        while True:
            before, self._latest = self._latest, await self._bench.light()
            unstable = 0 if np.array_equal(before, self._latest) else unstable + 1
            if unstable % _UNSTABLE_FRAMES == 0:
                self.note()

    def note(self) -> None:
        if not np.array_equal(self._noted, self._latest):
            self._noted = self._latest
            self._news.append(np.minimum(1, self._latest / self._bench.expected.white_ps))

    def take(self) -> list[NDArray[np.float64]]:
        news, self._news = self._news, []
        return news


def _flash_chip(plan: Plan, descriptor: int | None) -> FlashChip | None:
    """A file is mapped, so it has each change at once, however the simulator ends."""
    if not (plan.uses_flash and plan.target.flash):
        return None
    size = chip_bytes(plan.target.flash)
    memory = None if descriptor is None else mmap.mmap(descriptor, size)
    return FlashChip(replace(W25Q128JV, size=size), memory=memory, scale=QUICK)


async def _serve(dut: Any, plan: Plan, setup: FaultSetup, address: str, has_file: bool) -> None:
    """The simulator's side of `VirtualBoard`."""
    import cocotb  # Only here, so that the other side can say what to install.

    from ledsink_tb.benches.system_bench import baking_cycles, board_bench
    from ledsink_tb.chain import now_ps
    from ledsink_tb.virtual.link_ends import link_end

    # A terminal signals the whole process group, and the other side decides when to end.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)

    pipe = Client(address)
    chip = _flash_chip(plan, recv_handle(pipe) if has_file else None)
    bench, told = board_bench(dut, plan, setup, flash=chip), set[str]()
    await bench.reset()
    watcher = _LightWatcher(bench)
    cocotb.start_soon(watcher.watch())
    # Whoever stops the board as soon as it is ready should find its faults in the log.
    while plan.flash_log and not pipe.poll():
        await bench.frames(_LOG_POLL_CYCLES / plan.schedule.frame_cycles)
        if not LOG_STATUS.unpack(await bench.read(LOG_STATUS))["busy"]:
            break
    link = link_end(bench)
    # A frame waits for the one being shown, or for a scan, and the watcher then needs up to three.
    settle_ps = max(bench.frame_ps, plan.scan_cycles * bench.cycle_ps) + 3 * bench.frame_ps
    settle_ps += plan.uses_flash * _FLASH_REQUEST_CYCLES * bench.cycle_ps
    playing_cycles = plan.flash_show * _PLAYED_LED_CYCLES * plan.panel.layout.count
    active_ps = baking_ps = (baking_cycles(plan) + playing_cycles) * bench.cycle_ps
    busy, show_s_per_ps = True, plan.flash_show * show_speedups(plan)[0] * 1e-12

    with suppress(EOFError, ConnectionError), pipe:
        pipe.send(StepResult(b"", [], [], busy))
        while True:
            rx, byte_times, reset, leds = pipe.recv()
            began_ps = now_ps()
            for index, state in leds:
                set_led(bench.chain, bench.wiring, index, state)
            if reset:
                await bench.reset()
            tx, active = await link.step(rx, byte_times)
            if active or reset or leds:
                active_ps = max(active_ps, now_ps() + reset * baking_ps)
            was_busy, busy = busy, now_ps() < active_ps + settle_ps + link.lag_ps
            if not busy and (was_busy or not chip):
                watcher.note()
            broken = {v.rule: v.message for v in bench.chain.violations if v.rule not in told}
            if chip:
                broken |= {v.rule: v.message for v in chip.violations if v.rule not in told}
                chip.changes.clear()
            told.update(broken)
            rules = [f"{rule}: {message}" for rule, message in broken.items()]
            show_s = (now_ps() - began_ps) * show_s_per_ps
            pipe.send(StepResult(tx, watcher.take(), rules, busy, bool(chip), show_s))
