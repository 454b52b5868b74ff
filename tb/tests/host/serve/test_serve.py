"""`ledsink serve` between a DDP sender from PyPI and two virtual boards."""

import socket

import pytest

from support.cable import Cable
from support.serving import serving
from support.virtualboard import LEDS, random_frame, wait_until

pytestmark = pytest.mark.verilator


def test_a_wall_with_its_faults_published(good_board, faulty_board):
    # The second board's pixels lie across the sender's cut at 480.
    wall = ["--port", faulty_board.port, "--offset", 0, "--port", good_board.port, "--offset", 476]
    with serving(*wall) as server:
        assert server.ddp.hostname == server.metrics.hostname == "127.0.0.1"
        server.send(random_frame(200).ljust(476 * 3, b"\0") + random_frame(201))
        good_board.shows(random_frame(201))
        faulty_board.shows(b"\0" + random_frame(200)[1:-1] + b"\0")
        wait_until(lambda: server.metric("leds", status="faulty") == [2, 0])
        wait_until(lambda: server.metric("state", state="ok") == [0, 1])
        assert server.metric("bad_led", x="3", y="1", color="b", chip="1", output="7") == [1]


def test_a_flood_a_reset_and_a_pulled_cable(good_board):
    with Cable(good_board.address) as cable:
        with serving("--port", cable.port, "--scan-every", 0) as server:
            wait_until(lambda: server.metric("board_up") == [1])
            server.send(*map(random_frame, range(300, 400)))
            good_board.shows(random_frame(399))
            assert server.metric("frames_skipped_total")[0] > 0

            seen = len(good_board.shown)
            good_board.bridge.reset()
            wait_until(lambda: good_board.shown[seen:] == [bytes(LEDS), random_frame(399)])

            cable.plugged = False
            wait_until(lambda: server.metric("board_up") == [0])
            assert server.metric("state") == []
            with socket.socket(type=socket.SOCK_DGRAM) as udp:
                # Rubbish; then data type 0, a timecode and no push, for the first two pixels.
                for packet in (
                    b"rubbish",
                    bytes.fromhex("5000 0001 00000000 0006") + b"timeABCDEF",
                ):
                    udp.sendto(packet, (server.ddp.hostname, server.ddp.port))
            cable.plugged = True
            good_board.shows(b"ABCDEF" + random_frame(399)[6:])
            assert server.metric("ddp_ignored_packets_total") == [1]


def test_boards_far_into_a_show(good_board, faulty_board):
    boards = {5_000_002: good_board, 70_000_001: faulty_board}
    options = [
        x for n, board in boards.items() for x in ("--port", board.port, "--start-channel", n)
    ]
    with (
        serving(*options, "--scan-every", 0) as server,
        socket.socket(type=socket.SOCK_DGRAM) as udp,
    ):
        for channel in boards:
            header = b"\x41\0\0\1" + (channel - 1).to_bytes(4) + LEDS.to_bytes(2)
            udp.sendto(header + random_frame(channel), (server.ddp.hostname, server.ddp.port))
        good_board.shows(random_frame(5_000_002))
        faulty_board.shows(b"\0" + random_frame(70_000_001)[1:-1] + b"\0")
