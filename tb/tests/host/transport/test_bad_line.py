"""A bad cable, a killed host and a reset, between the real client and the real gateware."""

import random
import socket
import termios

import pytest
from cobs import cobs

from ledsink import protocol, registers
from ledsink.protocol import Opcode
from ledsink_host.client import Client, LinkError
from support.cable import Cable
from support.virtualboard import LEDS, random_frame

pytestmark = pytest.mark.verilator

DAMAGE = {
    "lost": lambda data, n: data[:n] + data[n + 1 :],
    "flipped": lambda data, n: data[:n] + bytes([data[n] ^ 0x10]) + data[n + 1 :],
    "inserted": lambda data, n: data[:n] + b"\x55" + data[n:],
    "split": lambda data, n: data[:n] + b"\0" + data[n:],
    "noise": lambda data, n: data[:n] + random.Random(n).randbytes(20) + data[n:],
}


def once(damage, place):
    """Damages the first message that passes, and lets all else through."""
    pending = [damage]
    return lambda data: pending.pop()(data, place) if pending and data.strip(b"\0") else data


@pytest.fixture
def watched(good_board):
    """The board, showing a known frame and with no earlier picture on record."""
    with Client.open(good_board.port) as client:
        client.show(random_frame(100))
    good_board.shows(random_frame(100))
    del good_board.shown[:-1]
    return good_board


def test_damage_on_the_way_there_is_refused_and_made_good(watched):
    rng, sent = random.Random(1), [random_frame(100)]
    with Cable(watched.address) as cable, Client.open(cable.port) as client:
        refused = client.status().link_errors
        for damage in DAMAGE.values():
            sent.append(rng.randbytes(LEDS))
            cable.to_board = once(damage, rng.randrange(8, 8 + LEDS))
            client.show(sent[-1])
            watched.shows(sent[-1])
        assert client.status().link_errors >= refused + len(DAMAGE)
    assert watched.shown == sent


def test_damage_on_the_way_back_changes_no_result(faulty_board):
    with Cable(faulty_board.address) as cable:
        cable.to_host = once(DAMAGE["noise"], 4)
        with Client.open(cable.port) as client:
            cable.to_host = once(DAMAGE["flipped"], 4)
            faults = client.scan().faults
            assert client.link.lost >= 2
    assert [(site.chip, site.output) for site in faults] == [(0, 0), (1, 7)]


def test_a_stream_through_a_bad_cable_shows_only_whole_frames(watched):
    rng = random.Random(2)
    sent = [rng.randbytes(LEDS) for _ in range(16)]
    spoilt = sent[1::2]

    def spoil(data):
        for frame in spoilt[:]:
            if (place := data.find(frame.split(b"\0")[0])) >= 0:
                spoilt.remove(frame)
                data = rng.choice(list(DAMAGE.values()))(data, place + 1)
        return data

    with Cable(watched.address) as cable, Client.open(cable.port) as client:
        cable.to_board = spoil
        for frame in sent:
            client.show(frame, wait=False)
        client.flush()
    watched.shows(sent[-1])
    assert spoilt == []
    assert set(watched.shown) <= {random_frame(100), *sent[::2], sent[-1]}


def test_a_host_killed_in_mid_frame_and_noise(watched):
    message = protocol.request(Opcode.SHOW, 1, pixels=random_frame(101))
    with socket.create_connection(watched.address) as raw:
        raw.sendall(random.Random(3).randbytes(150) + message[:-3] + message[:20])
    with Client.open(watched.port) as client:
        assert client.status().showing
        assert watched.shown == [random_frame(100)]
        client.show(random_frame(102))
    watched.shows(random_frame(102))


def reset_at(board, address):
    """Resets `board` as the first request for `address` passes."""
    seen = []

    def watch(data):
        for message in filter(None, data.split(b"\0")):
            if protocol.REQUEST_HEADER.unpack_from(cobs.decode(message))[3] == address:
                seen.append(message)
                if len(seen) == 1:
                    board.bridge.reset()
        return data

    return watch


def test_a_reset_is_not_taken_for_a_result(faulty_board):
    with Cable(faulty_board.address) as cable, Client.open(cable.port) as client:
        # In the middle of reading the last scan's map, which then reads as all clear.
        cable.to_board = reset_at(faulty_board, registers.FAULT_MAP.address)
        found = client.scan()
    assert (found.state, len(found.faults), found.scans) == ("faults", 2, 2)


def test_a_second_client_is_told_that_the_board_is_busy(good_board):
    with Client.open(good_board.port) as first:
        with pytest.raises(LinkError, match="busy"):
            Client.open(good_board.port)
        assert first.fault_map().state in ("ok", "untested")


def test_another_protocol_version(good_board):
    def as_version_2(data):
        bodies = [cobs.decode(message)[:-4] for message in data.split(b"\0") if message]
        return b"".join(protocol.frame(b"\2" + body[1:]) for body in bodies) or data

    with Cable(good_board.address) as cable:
        cable.to_host = as_version_2
        with pytest.raises(LinkError, match="protocol version 2"):
            Client.open(cable.port)


def test_the_baud_rate_is_found_and_a_wrong_one_is_named(good_board):
    with Cable(good_board.address, pty=True) as cable:
        cable.to_board = lambda data: data if cable.speed == termios.B115200 else b""
        with Client.open(cable.port) as client:
            assert client.layout.count == LEDS
        with pytest.raises(LinkError, match="wrong baud rate: the board answers at 115,200"):
            Client.open(cable.port, baud=3_000_000)
