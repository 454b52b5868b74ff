import pytest

from support.served_board import SharedBoard, served


@pytest.fixture
def board():
    return SharedBoard()


@pytest.fixture
def worker(monkeypatch, board):
    """It polls only when a client gives it cause."""
    with served(monkeypatch, board, poll_s=1000) as worker:
        yield worker
