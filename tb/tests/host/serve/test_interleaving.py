"""`serve` polls between frames, behind a bridge's 16 ms, in simulated time."""

import logging

import pytest

from ledsink.protocol import Opcode
from ledsink_host.client import LinkError
from ledsink_host.serve.inbox import Job, Party
from ledsink_host.transport.requests import Request
from support.faultmaps import make_layout
from support.flash_board import SHOW, FlashBoard
from support.model_board import EVENTS, FAULT_MAP, ModelBoard
from support.simulated_link import LATENCY_S, SimulatedPort, noise, serve, tight_board

BAUD = 3_000_000
#: Bytes a second.
LINE = BAUD / 10
IRQ_ENABLE = 0x06


def rig(width=32, height=32, *, refresh=300, baud=BAUD, depth=8):
    board = ModelBoard(make_layout(width, height, lanes=2), baud=baud, refresh=refresh, depth=depth)
    board.plant(width + 3)
    port = SimulatedPort(board, baud)
    return board, port, port.connect()


def faults(worker):
    return worker.health and [(led.x, led.y) for led in worker.health.fault_map.faults]


@pytest.mark.parametrize(
    ("size", "refresh", "baud", "fps", "most_s"),
    [
        pytest.param((32, 32), 300, BAUD, 1e6, 0.007, id="a full line"),
        pytest.param((32, 32), 300, BAUD, 100, 0.0115, id="a paced sender"),
        pytest.param((32, 32), 1000, BAUD, 1e6, 0.011, id="a FIFO that every frame fills"),
        pytest.param((16, 8), 1000, BAUD, 1e6, 0.0075, id="frames shorter than a refresh"),
        pytest.param((128, 96), 1000, BAUD, 1e6, 1.35 * 12_288 / LINE, id="a large map"),
        pytest.param((16, 8), 30, 115_200, 40, 0.035, id="a slow line"),
        pytest.param((64, 48), 50, 460_800, 10, 0.12, id="a sender with lulls"),
    ],
)
def test_frames_flow_while_maps_are_read_and_scans_started(size, refresh, baud, fps, most_s):
    board, port, client = rig(*size, refresh=refresh, baud=baud)

    def until(worker):
        assert port.now_s < 10
        if faults(worker) == [(3, 1)] and board.scans and not board.words[FAULT_MAP]:
            board.plant(0)
        return faults(worker) == [(0, 0), (3, 1)]

    serve(client, port, until=until, fps=fps, poll_s=0.02, scan_every_s=0.01)
    assert (board.overruns, port.refused, client.link.lost) == (0, 0, 0)
    assert len(port.accepted_s) > min(20, fps)
    assert max(port.intervals_s) < most_s


@pytest.mark.parametrize(
    ("size", "depth", "map_wait"),
    [
        pytest.param((32, 32), 16, 0, id="a slow writer leaves the FIFO full"),
        pytest.param((128, 96), 8, 128 * 96 // 10, id="a scan is storing the map"),
    ],
)
def test_a_board_that_is_behind_loses_no_frame(size, depth, map_wait):
    board, port, client = rig(*size, refresh=470, depth=depth)
    board.map_wait = map_wait

    def until(worker):
        board.words[EVENTS] |= 2 * (worker.frames_sent % 50 == 0)
        return worker.health and port.now_s > 1.5

    worker = serve(client, port, until=until, poll_s=0.001)
    client.flush()
    assert faults(worker) == [(3, 1)]
    assert len(port.accepted_s) == worker.frames_sent


@pytest.mark.parametrize("seed", range(3))
def test_damage_costs_only_the_frames_that_it_hits(seed):
    board, port, client = rig()

    def until(worker):
        assert port.now_s < 10
        if worker.frames_sent == 1:
            port.to_board, port.to_host = noise(5000, seed), noise(200, seed)
        return faults(worker) and port.now_s > 0.8

    worker = serve(client, port, until=until, poll_s=0.02)
    assert faults(worker) == [(3, 1)]
    assert port.refused > 10
    assert board.overruns == 0
    assert max(port.intervals_s) < 3 * LATENCY_S


def test_damaged_frames_in_a_row_do_not_stop_the_next():
    _, port, client = rig(128, 64)
    spoilt = [False] * 30 + [True] * 3  # After the first poll, whose replies would tell of them.

    def spoil(data):
        is_frame_start = len(data) == 4096 and data[0] == 0
        return data[:99] + data[100:] if is_frame_start and spoilt and spoilt.pop(0) else data

    port.to_board = spoil
    serve(client, port, until=lambda worker: worker.frames_sent == 38, poll_s=10)
    assert port.refused == 3
    assert max(port.intervals_s) < 4 * (1.3 * 8192 / LINE + LATENCY_S)


def test_a_last_frame_that_is_lost_is_sent_again():
    board, port, client = rig()
    last, lost = bytes([1 + 3]) * 1024, []

    def lose(data):
        if last[:200] not in data or lost:
            return data
        lost.append(data)
        return b""

    port.to_board = lose
    serve(client, port, until=lambda _: port.now_s > 1.2, fps=5, frames=3)
    assert lost
    assert board.frame == last


def test_a_map_that_keeps_changing_is_read_with_the_frames_held():
    board, port, client = rig()
    frames_seen = [None]

    def change_if_frames_have_come(address):
        if address == 0 and frames_seen[0] != board.frame:
            board.words[EVENTS] |= 2
        frames_seen[0] = board.frame

    board.on_read = change_if_frames_have_come
    worker = serve(client, port, until=lambda worker: worker.health or port.now_s > 3)
    assert faults(worker) == [(3, 1)]


def test_a_reset_is_noticed_in_a_stream(caplog):
    board, port, client = rig()

    def until(worker):
        if worker.health and worker.connections == 1:
            board.words[IRQ_ENABLE] = 0
        return worker.connections == 2 or port.now_s > 3

    with caplog.at_level(logging.INFO):
        serve(client, port, until=until, poll_s=0.02)
    assert "simulated: the board was reset" in caplog.messages


@pytest.mark.parametrize("frames", [0, 1 << 60], ids=["idle", "streaming"])
def test_a_board_that_falls_silent_is_given_up(frames):
    _, port, client = rig(16, 8, refresh=30, baud=115_200)

    def until(worker):
        if worker.health:
            port.to_host = lambda data: b""
        return port.now_s > 5

    with pytest.raises(LinkError, match="stopped answering"):
        serve(client, port, until=until, fps=30, frames=frames, poll_s=0.02)


@pytest.mark.slow
@pytest.mark.verilator
@pytest.mark.parametrize("one_in", [0, 3000], ids=["clean", "damaged"])
def test_on_the_gateware_with_its_smallest_fifo(tmp_path, one_in):
    port = SimulatedPort(tight_board(tmp_path), BAUD, step_bytes=64)

    def until(worker):
        if one_in and worker.frames_sent == 1:
            port.to_board, port.to_host = noise(one_in, 0), noise(300, 0)
        return faults(worker) or port.now_s > 1.5

    with port.connect() as client:
        if one_in:
            client.scan()  # Otherwise `serve` has to start the scan, which takes longer.
        worker = serve(client, port, until=until, poll_s=0.001, scan_every_s=60)
    assert faults(worker) == [(3, 1)]
    assert bool(port.refused) == bool(one_in)
    assert max(port.intervals_s) < (2 if one_in else 0.5) * LATENCY_S


def ask(worker, requests):
    """As a client does that sends them all at once."""
    party = Party()
    jobs = [Job(party, request) for request in requests]
    for job in jobs:
        worker.mailbox.submit(job)
    return jobs


@pytest.mark.parametrize("fps", [1e6, 20], ids=["a full line", "a paced sender"])
def test_frames_and_the_flash_take_turns(fps):
    board = FlashBoard(make_layout(16, 8, lanes=2))
    board.busy_s = 0.003, 0.4, 0
    port, page = SimulatedPort(board, 115_200), bytes(range(256))
    stages = [
        [Request(Opcode.FLASH_ERASE, SHOW // 256)],
        [Request(Opcode.FLASH_PROGRAM, SHOW // 256 + n, 255, page) for n in range(8)],
        [Request(Opcode.FLASH_READ, SHOW // 256 + n // 2, n % 2 * 128 + 127) for n in range(16)],
    ]
    jobs = []

    def until(worker):
        assert port.now_s < 10
        if worker.frames_sent > 3 and all(job.done.is_set() for job in jobs):
            if not stages:
                return True
            jobs[:] = ask(worker, stages.pop(0))
        return False

    client = port.connect()
    serve(client, port, until=until, fps=fps, poll_s=0.02)
    assert b"".join(job.data for job in jobs) == 8 * page
    assert (board.overruns, port.refused, client.link.lost) == (0, 0, 0)
    # Only the erase holds the picture up.
    assert sorted(port.intervals_s)[-2] < 0.12


@pytest.mark.parametrize("frames", [0, 1 << 60], ids=["idle", "streaming"])
def test_a_clients_reads(frames):
    board, port, client = rig()
    many, one, read_s = [], [], []

    def until(worker):
        if worker.health and not many:
            board.on_read = lambda address: read_s.append(port.now_s)
            many.extend(ask(worker, [Request(Opcode.READ, FAULT_MAP, 63) for _ in range(60)]))
            one.extend(ask(worker, [Request(Opcode.READ, FAULT_MAP, 63)]))
        if many and many[5].done.is_set():
            assert one[0].done.is_set(), "clients take turns"
        return many and all(job.done.is_set() for job in many)

    serve(client, port, until=until, frames=frames)
    assert (board.overruns, port.refused, client.link.lost) == (0, 0, 0)
    if frames:
        assert max(port.intervals_s) < 0.007
    else:  # The model takes half as long again as the line for a reply.
        assert read_s[60] - read_s[0] < 61 * 138 * 1.5 / LINE + 2 * LATENCY_S
