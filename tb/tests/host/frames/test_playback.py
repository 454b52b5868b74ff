"""The pace of an animation, on a clock that the test owns."""

import pytest

from ledsink_host.frames import playback


class Stage:
    """Stands in for the clock, and for a client whose link takes `frame_s` for each frame."""

    def __init__(self, frame_s):
        self.now = self.free = 0
        self.frame_s, self.sent, self.link = frame_s, [], self

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds

    def wait_for_room(self):
        self.now = max(self.now, self.free)

    flush = wait_for_room

    def show(self, frame, wait):
        self.wait_for_room()
        self.sent.append((frame, self.now))
        self.free = self.now + self.frame_s


@pytest.mark.parametrize(
    ("durations", "frame_s", "decode_s", "expected"),
    [
        pytest.param([2, 5, 3], 1, 0, [(0, 0), (1, 2), (2, 7)], id="on time"),
        pytest.param([2] * 7, 5, 0, [(0, 0), (2, 5), (4, 10), (6, 15)], id="slow link"),
        pytest.param([0] * 3, 5, 0, [(0, 0), (1, 5), (2, 10)], id="a stream loses none"),
        pytest.param([1] * 3, 0, 4, [(0, 4), (1, 9), (2, 14)], id="slow decoder"),
    ],
)
def test_pace(monkeypatch, durations, frame_s, decode_s, expected):
    stage = Stage(frame_s)
    monkeypatch.setattr(playback, "time", stage)

    def frames():
        for number, seconds in enumerate(durations):
            stage.sleep(decode_s)
            yield number, seconds

    playback.play(stage, frames())
    assert stage.sent == expected


def test_the_pace_goes_on_from_the_end_of_a_hold(monkeypatch):
    stage, holds = Stage(0), iter([0, 80, 0, 0])
    monkeypatch.setattr(playback, "time", stage)

    def hold():
        stage.sleep(seconds := next(holds))
        return bool(seconds)

    playback.play(stage, [(number, 10) for number in range(4)], hold=hold)
    assert stage.sent == [(0, 0), (1, 80), (2, 90), (3, 100)]


def test_a_long_frame_is_repeated_within_its_own_time():
    frames = playback.repeated([(0, 0), (1, 12), (2, 5)], 5)
    assert list(frames) == [(0, 0), (1, 4), (1, 4), (1, 4), (2, 5)]
