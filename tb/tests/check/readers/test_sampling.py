"""The spellings of a sample rate and of a unit of time."""

import pytest

from ledsink_tb.check.readers.sampling import parse_rate, stated_rate
from ledsink_tb.check.readers.time_units import duration_ps

RATES = (
    "12.5M|12.5 MHz|12.5mhz|12,5 MHz|12.5 MS/s|12.5 MSa/s|12.5Msps|12.5 MSamples/s|12.5 megahertz|"
    "12500 kHz|0.0125 GSa/s|12500000|1.25e7|1.25e+07Hz|+1.25E+07|12,500,000 Hz|12 500 000|"
    "12_500_000|12.500.000|12500000.0 samples per second"
)


@pytest.mark.parametrize("text", RATES.split("|"))
def test_rates(text):
    assert parse_rate(text) == stated_rate(f"# Sample rate: {text}\nMore") == 12.5e6


@pytest.mark.parametrize("text", ["", "0", "fast", "-1M", "24 ms", "1,500 MHz", "1e99", "2 THz"])
def test_what_is_no_rate(text):
    with pytest.raises(ValueError, match="like 24MHz"):
        parse_rate(text)


@pytest.mark.parametrize(
    ("header", "rate_hz"),
    [
        ("Acquisition with 5/5 channels at 24 MHz", 24e6),
        ("META samplerate: 24000000 made later", 24e6),
        ('"Sampling Frequency (MHz)=",24,', 24e6),
        ("Sample Rate,24000000.0,24000000.0", 24e6),
        ("sample_rate_hz = 24e6", 24e6),
        ("Sample period: 40 ns", 25e6),
        ("Sample Interval,40", None),
        ("Sample rate: 1,500 MHz", None),
        ("Sample rate: 24 Mio", None),
        ("Sample count: 1 M Samples", None),
    ],
)
def test_rates_in_headers(header, rate_hz):
    assert stated_rate(header) == rate_hz


@pytest.mark.parametrize(
    ("texts", "ps"),
    [
        ("s|sec|Seconds|1 s", 10**12),
        ("ms|mS|msec|milliseconds", 10**9),
        ("us|µs|μs|usec|microseconds|1e-6 s|1000ns", 10**6),
        ("ns|nsec|nanosecond|0.001 us", 10**3),
        ("ps|1000 fs", 1),
        ("m|10|min|", None),
    ],
)
def test_units(texts, ps):
    assert {duration_ps(text) for text in texts.split("|")} == {ps}
