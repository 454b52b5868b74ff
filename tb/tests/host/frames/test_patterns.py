from ledsink_host.frames import patterns
from support.faultmaps import make_layout


def test_ramp_rises_down_each_column_and_to_the_right():
    assert list(patterns.ramp(make_layout(3, 2))) == [0, 102, 204, 51, 153, 255]
    assert list(patterns.ramp(make_layout(1, 1, rgb=True))) == [255] * 3


def test_bars_are_in_televisions_order():
    line = "ffffff ffff00 00ffff 00ff00 ff00ff ff0000 0000ff 000000"
    assert patterns.bars(make_layout(8, 2, rgb=True)) == bytes.fromhex(line) * 2


def test_walk_follows_the_wiring_and_skips_gaps():
    steps = list(patterns.walk(make_layout(2, 4, scan=2, gaps=[1])))
    assert [frame.index(255) for frame, _ in steps] == [0, 4, 5, 2, 3, 6, 7]
    assert all(sum(frame) == 255 for frame, _ in steps)
    assert [(site.row, site.output) for _, site in steps[:4]] == [(0, 0), (0, 2), (0, 3), (1, 0)]
