"""Each client has the registers as if the board were its own."""

from support.model_board import EVENTS, READ, WRITE
from support.served_board import HOLD, IRQ_ENABLE
from support.virtualboard import wait_until

SCAN_DONE, MAP_CHANGED = 1, 2


def test_an_event_stays_until_each_client_has_cleared_it(worker, board):
    with worker.open_client() as one, worker.open_client() as two:
        assert one.link.read(EVENTS) == two.link.read(EVENTS) == [0]
        board.words[EVENTS] = SCAN_DONE | MAP_CHANGED
        one.link.write(EVENTS, SCAN_DONE)
        assert (one.link.read(EVENTS), two.link.read(0, 8)[EVENTS]) == ([MAP_CHANGED], 3)
        two.link.write(EVENTS, 3)
        assert (one.link.read(EVENTS), two.link.read(EVENTS)) == ([MAP_CHANGED], [0])
        one.link.write(EVENTS, MAP_CHANGED)
        assert one.link.read(EVENTS) == [0]


def test_an_event_that_comes_in_the_middle_of_a_clear_is_kept(worker, board):
    with worker.open_client() as one, worker.open_client() as two:
        two.link.read(EVENTS)
        board.words[EVENTS], answer = SCAN_DONE, board.answer

        def change_after_the_read(message):
            reply = answer(message)
            board.words[EVENTS] |= MAP_CHANGED * (board.asked[-1] == (READ, EVENTS))
            return reply

        board.answer = change_after_the_read
        one.link.write(EVENTS, 3)
        board.answer = answer
        assert two.link.read(EVENTS) == [3]


def test_health_follows_a_clients_scans_and_dimming(worker, board):
    def faults():
        return [(led.x, led.y) for led in worker.health.fault_map.faults]

    with worker.open_client() as client:
        # The second leaves the state as it was, so only the event tells of it.
        for led, expected in (19, [(3, 1)]), (0, [(0, 0), (3, 1)]):
            board.broken.append(led)
            assert len(client.scan().faults) == len(expected)
            wait_until(lambda expected=expected: faults() == expected)
        client.set_brightness(7)
        wait_until(lambda: worker.health.status.brightness == 7)


def test_a_new_client_hears_of_a_map_that_only_the_worker_has_read(worker, board):
    board.plant(19)
    worker.poll_soon()
    wait_until(lambda: worker.health.fault_map.faults)
    with worker.open_client() as client:
        assert client.status().map_changed
        client.fault_map()
    with worker.open_client() as client:
        assert not client.status().map_changed


def test_hold_lasts_as_long_as_a_client_that_set_it(worker, board):
    with worker.open_client() as other:
        with worker.open_client() as holder:
            holder.link.write(HOLD, 1)
            other.start_scan()
            assert board.words[HOLD] == 1
        wait_until(lambda: board.words[HOLD] == 0)


def test_a_client_can_watch_for_a_reset_as_serve_does(worker, board):
    with worker.open_client() as client:
        assert client.link.read(IRQ_ENABLE) == [0]
        board.asked.clear()
        client.link.write(IRQ_ENABLE, 2)
        assert client.link.read(IRQ_ENABLE) == [2]
        assert (WRITE, IRQ_ENABLE) not in board.asked
        board.reset()
        assert client.link.read(IRQ_ENABLE) == [0]
        wait_until(lambda: worker.connections == 2)
        assert client.link.read(IRQ_ENABLE) == [0]
