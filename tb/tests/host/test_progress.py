"""The progress bar, on a pseudo-terminal and on a pipe."""

import fcntl
import os
import pty
import signal
import struct
import subprocess
import sys
import termios
from contextlib import contextmanager, redirect_stderr, suppress

import click
import pytest

from ledsink_host.progress import ProgressBar


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def open_terminal(columns):
    reader, writer = pty.openpty()
    fcntl.ioctl(writer, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
    return reader, writer


def read_to_the_end(descriptor):
    data = b""
    with os.fdopen(descriptor, "rb", buffering=0) as file, suppress(OSError):
        while more := file.read(4096):
            data += more
    return data.decode()


def screen(text):
    """The lines that a terminal is left with. The last is the cursor's."""
    lines = []
    for line in text.split("\n"):
        shown = ""
        for part in line.split("\r"):
            shown = part + shown[len(part) :]
        lines.append(shown.rstrip())
    return lines


@pytest.fixture(autouse=True)
def ordinary_terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("locale.getencoding", lambda: "UTF-8")


@contextmanager
def stderr_on(ends, encoding="utf-8"):
    """Gives a list, which at the end holds all that was written."""
    reader, writer = ends
    written = []
    with os.fdopen(writer, "w", encoding=encoding) as stream, redirect_stderr(stream):
        yield written
    written.append(read_to_the_end(reader))


def play(ends, *steps, encoding="utf-8", **options):
    """Each step is a time, and what `update` is told then, if anything."""
    clock = Clock()
    with stderr_on(ends, encoding) as written:
        bar = ProgressBar(clock=clock, **options)
        for clock.now, *news in steps:
            bar.update(*news) if news else bar.refresh()
    return written[0]


QUARTER = (0, "writing", 0), (10, "writing", 0.25)


def test_a_log_gets_each_stage_and_a_line_every_twenty_seconds():
    compiling = [(0, "compiling"), *((second,) for second in range(1, 30))]
    running = [(30 + n, "running", n / 50) for n in range(51)]
    assert play(os.pipe(), *compiling, *running).split("\n") == [
        "[  0.0 s] compiling",
        "[ 20.0 s] compiling",
        "[ 30.0 s] running",
        "[ 33.0 s] running: 6%, about 00:47 left",
        "[ 53.0 s] running: 46%, about 00:27 left",
        "[ 73.0 s] running: 86%, about 00:07 left",
        "[ 80.0 s] running: 100%",
        "",
    ]


def test_the_time_left_runs_on_through_stages_and_starts_afresh_on_a_retry():
    steps = (0, "a", 0), (8, "b", 0.5), (9, "again", 0), (13, "again", 0.125)
    assert play(os.pipe(), *steps).splitlines()[1:] == [
        "[  8.0 s] b: 50%, about 00:08 left",
        "[  9.0 s] again",
        "[ 13.0 s] again: 12%, about 00:28 left",
    ]


def test_a_job_that_stands_still_stops_promising():
    assert play(os.pipe(), *QUARTER, (30,), (50,)).splitlines()[2:] == [
        "[ 30.0 s] writing: 25%, about 00:10 left",
        "[ 50.0 s] writing: 25%",
    ]


def test_an_expected_time_is_counted_down_and_then_dropped():
    clock = Clock()
    with stderr_on(os.pipe()) as written:
        bar = ProgressBar(clock=clock)
        bar.expect("sending", 16)
        for clock.now in 4, 24:
            bar.refresh()
    assert written[0].splitlines()[1:] == [
        "[  4.0 s] sending: 25%, about 00:12 left",
        "[ 24.0 s] sending",
    ]


@pytest.mark.parametrize("ends", [os.pipe, lambda: open_terminal(80)], ids=["pipe", "terminal"])
def test_a_delayed_bar_shows_nothing_of_a_short_job(ends, monkeypatch):
    monkeypatch.setattr("ledsink_host.progress.DELAY_S", 3)
    assert play(ends(), (0, "a", 0), (1, "b", 0.5), (2.9, "b", 1), delayed=True) == ""
    assert "50%" in play(ends(), (0, "a", 0), (1, "b", 0.5), (3,), delayed=True)


@pytest.mark.parametrize(
    ("columns", "line"),
    [
        (200, " 25% |██████                  | 00:10, 00:30 left  writing"),
        (0, " 25% |██████                  | 00:10, 00:30 left  writing"),
        (45, " 25% |██      | 00:10, 00:30 left  writing"),
        (36, " 25% 00:10, 00:30 left  writing"),
        (24, " 25% 00:30 left  writ"),
        (1, ""),
    ],
)
def test_the_bar_fits_the_terminal(columns, line):
    assert screen(play(open_terminal(columns), *QUARTER)) == [line]


def test_an_unknown_length_has_no_bar_and_covers_the_last():
    assert screen(play(open_terminal(80), *QUARTER, (11, "packing"), (75,))) == ["01:15  packing"]


@pytest.mark.parametrize(("in_locale", "in_python"), [("ascii", "utf-8"), ("UTF-8", "latin-1")])
def test_the_bar_is_ascii_unless_all_is_utf_8(monkeypatch, in_locale, in_python):
    monkeypatch.setattr("locale.getencoding", lambda: in_locale)
    text = play(open_terminal(45), *QUARTER, encoding=in_python)
    assert screen(text) == [" 25% |##------| 00:10, 00:30 left  writing"]


def test_a_dumb_terminal_and_a_background_job_get_plain_lines(monkeypatch):
    plain = play(os.pipe(), *QUARTER).replace("\n", "\r\n")
    with monkeypatch.context() as patch:
        patch.setenv("TERM", "dumb")
        assert play(open_terminal(80), *QUARTER) == plain
    monkeypatch.setattr(os, "tcgetpgrp", lambda _: os.getpgrp() + 1)
    assert play(open_terminal(80), *QUARTER) == plain


def test_other_text_stays_whole_and_a_failure_wipes_the_bar(monkeypatch):
    with stderr_on(open_terminal(80)) as written:
        monkeypatch.setattr(sys, "stdout", stream := sys.stderr)
        with pytest.raises(ZeroDivisionError), ProgressBar() as bar:
            bar.update("a stage with a long name", 0.5)
            click.echo("warning", err=True)
            bar.update("another stage", 0.6)
            print("half", end="")
            bar.update("a third stage", 0.7)
            print(" a line")
            bar.update("the last stage", 0.8)
            raise ZeroDivisionError
        assert sys.stderr is sys.stdout is stream
        monkeypatch.undo()
    assert screen(written[0]) == ["warning", "half a line", ""]
    assert "the last stage" in written[0]


def python(body, **options):
    code = f"from ledsink_host.progress import ProgressBar\nwith ProgressBar() as bar: {body}"
    return subprocess.Popen([sys.executable, "-c", code], **options)


def test_the_clock_runs_with_no_news_and_an_interrupt_leaves_a_clean_line():
    reader, writer = open_terminal(80)
    wait = (
        "\n import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
        "\n try: bar.update('compiling'); signal.pause()"
        "\n except KeyboardInterrupt: raise SystemExit(130)"
    )
    with python(wait, stderr=writer) as process:
        os.close(writer)
        text = ""
        while text.count("compiling") < 3:
            text += os.read(reader, 4096).decode()
        process.send_signal(signal.SIGINT)
        text = f"{text[: text.rindex('compiling')]}compiling^C{read_to_the_end(reader)}"
    assert (process.returncode, screen(text)) == (130, [""])


@pytest.mark.parametrize("closed", [False, True], ids=["no reader", "closed"])
def test_a_broken_stderr_does_no_harm(closed, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    reader, writer = os.pipe()
    os.close(reader)
    close = (lambda: os.close(2)) if closed else None
    body = "bar.update('a', 0); bar.update('b', 1); print('done')"
    with python(body, stderr=writer, stdout=subprocess.PIPE, preexec_fn=close) as process:
        os.close(writer)
        assert (process.stdout.read(), process.wait()) == (b"done\n", 0)
