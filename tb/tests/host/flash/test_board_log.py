"""Fetching the fault log from a board."""

from ledsink.faultmap import wiring_fingerprint
from ledsink.flash.log_registers import LOG_SECONDS, LOG_STATUS
from ledsink_host.flash.board_log import fetch_log
from support.benches import panel_of
from support.flash_board import FlashBoard
from support.stored_logs import Faults, stored_log


def test_each_step_reports_its_share():
    layout = panel_of(width=4, height=2).layout
    board, told = FlashBoard(layout, flash_log=True), {}
    board.words |= dict.fromkeys(range(LOG_STATUS.address, LOG_SECONDS.address + 2), 0)
    memory = stored_log(bytes.fromhex(wiring_fingerprint(layout)), [Faults((1,))] * 40)
    for at in range(0, len(memory), 256):
        board.array.program(at, bytes(memory[at : at + 256]))
    log, _ = fetch_log(board.connect(), lambda stage, n: told.setdefault(stage, []).append(n))
    assert len(log.records) == 40
    waiting, *steps = told.values()
    assert waiting == [None]
    for shares in steps:
        assert (shares[0], shares[-1]) == (0, 1) and shares == sorted(shares)
    assert len(steps) == 3 and len(set(steps[-1])) > 2  # No entry is a long one.
