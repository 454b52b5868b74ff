"""The released link: a recording replayed both ways, and the release live. Only added to."""

import re
import struct

import pytest
from PIL import Image

from ledsink import protocol
from ledsink_host.client import Client, LinkError
from ledsink_host.pictures import load_picture
from release.harness import NUMBER, assert_holds, assert_shape, eventually, lit, read_json, sites
from release.recording import (
    BRIGHTNESS,
    CONTROL,
    DESCRIPTION,
    FAULTS,
    FRAME,
    PLANTED,
    READ,
    SCANNING,
    STATUS,
    Request,
    asking,
    exchanges,
    parse_description,
    recorded_board,
    recorded_description,
    wrap,
)

#: The bits that the release gave a meaning, where that is not the whole word.
KNOWN_BITS = {0x01: 0x3F, 0x02: 0, 0x05: 0x3, 0x06: 0x3, 0x07: 0, 0x3F: 0, 0x40: 0x7, 0x41: 0x7}
DAMAGED = 1


def test_the_numbers_and_the_example_of_the_manual():
    assert (protocol.VERSION, protocol.DESCRIPTION_ADDRESS, protocol.PAGE_WORDS) == (1, 0x4000, 64)
    assert_holds(protocol.Opcode.__members__, {"READ": 1, "WRITE": 2, "SHOW": 3})
    statuses = {"OK": 0, "DAMAGED": 1, "VERSION": 2, "OPCODE": 3, "LENGTH": 4}
    assert_holds(protocol.Status.__members__, statuses)
    assert protocol.request(protocol.Opcode.READ, 7).hex() == "00040101070101050f6329da00"
    reply = protocol.parse_reply(bytes.fromhex("02010807534c04cbf110"))
    assert (reply.version, reply.status, reply.tag, reply.words) == (1, 0, 7, [0x4C53])


def test_todays_host_against_the_recorded_replies(tmp_path):
    Image.frombytes("RGB", (2, 2), FRAME).save(tmp_path / "picture.png")
    with recorded_board() as (recorded, port), Client.open(port) as board:
        assert (board.layout.width, board.layout.height, board.layout.count) == (2, 2, 12)
        status = board.status()
        assert (status.state, status.showing, status.brightness) == (0, False, 255)
        assert board.fault_map().state == "untested"

        board.set_brightness(200)
        assert board.status().brightness == 200
        board.show(load_picture(tmp_path / "picture.png", board.layout), wait=False)
        board.flush()
        for found in board.scan(), board.fault_map():
            assert (found.state, found.map, found.scans) == ("faults", "current", 2)
            now = [(f.x, f.y, f.color, f.lane, f.chip, f.output) for f in found.faults]
            assert sorted(now) == FAULTS
            assert [(led.x, led.y, led.color) for led in found.untested] == [(1, 1, "g")]
            assert not (found.intermittent or found.suspects or found.broken_lanes)

        status = board.status()
        assert (status.state, status.scans, status.showing, status.has_map) == (2, 2, True, True)
        assert (status.scanning, status.map_changed) == (False, False)
        assert (status.dropped_frames, status.recoveries, status.link_errors) == (0, 0, 0)
        assert list(status.lane_errors) == [0, 0]
        assert recorded.deeds[:4] == [(BRIGHTNESS, 200), FRAME, (CONTROL, 1), (CONTROL, 1)]
        board.scan(clear=True)
        assert any(deed[0] == CONTROL and deed[1] & 2 for deed in recorded.deeds[4:])


def test_no_board_is_a_link_error(tmp_path):
    with pytest.raises(LinkError):
        Client.open(str(tmp_path / "absent"))


def known(words):
    return {address: word & KNOWN_BITS.get(address, 0xFFFF) for address, word in words.items()}


def replay(ask, wire, recorded):
    reply = ask(wire)
    if recorded[1] == DAMAGED:  # Its tag means nothing.
        assert reply[:2] == recorded[:2]
        return
    request = Request.parse(wire)
    assert (reply[:3], len(reply)) == (recorded[:3], len(recorded)), request
    if recorded[1] or request.opcode != READ or request.address >= DESCRIPTION:
        return
    expected = known(request.words(recorded))
    if expected.get(STATUS, 0) & SCANNING:  # A poll: how many a scan takes may vary.
        eventually(lambda: request.words(ask(wire))[STATUS] & SCANNING, 0)
    elif known(request.words(reply)) != expected:
        eventually(lambda: known(request.words(ask(wire))), expected)


def read_description(ask):
    rom = b""
    while not rom or len(rom) < 2 + int.from_bytes(rom[:2], "little"):
        rom += ask(wrap(struct.pack("<BBBHB", 1, READ, 0, DESCRIPTION + len(rom) // 2, 63)))[3:]
    return parse_description(rom)


@pytest.mark.verilator
def test_todays_gateware_against_the_recorded_requests(today):
    with today.virtual(*PLANTED) as port, asking(port) as ask:
        for wire, recorded in exchanges():
            replay(ask, wire, recorded)
        facts, arrays = read_description(ask)
    old_facts, old_arrays = parse_description(recorded_description())
    timing = {"refresh_hz": NUMBER, "scan_s": NUMBER, "gap_bytes": int}
    assert_shape(facts, timing)
    assert_holds(facts, {key: value for key, value in old_facts.items() if key not in timing})
    assert arrays == old_arrays


@pytest.mark.verilator
@pytest.mark.parametrize(("host", "board"), [("today", "released"), ("released", "today")])
def test_a_host_with_a_board_of_the_other_version(request, tmp_path, host, board):
    host, board = request.getfixturevalue(host), request.getfixturevalue(board)
    with board.virtual("--fault", "open@0,1,g", "--out", tmp_path) as port:
        host.run("show", "-", "--brightness", 200, "--port", port, stdin=FRAME)
        eventually(lambda: lit(tmp_path / "display.png"), FRAME)

        host.run("scan", "--port", port, "--out", tmp_path, status=1)
        assert sites(read_json(tmp_path / "faults.json")["faults"]) == [(0, 1, "g", 0, 0, 1)]
        assert re.search(r"\b200\b", host.run("status", "--port", port))

        host.run("show", "--brightness", 0, "--port", port)
        eventually(lambda: lit(tmp_path / "display.png"), bytes(12))
