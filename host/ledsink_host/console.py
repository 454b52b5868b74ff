"""Standard output and error, where they cannot take what is written to them."""

import codecs
import io
import os
import sys
from contextlib import suppress

_IN_ASCII = {
    **{"µ": "u", "Ω": "ohm", "×": "x", "°": "deg ", "±": "+/-", "½": " 1/2"},
    **{"→": "->", "−": "-", "–": "-", "…": "...", "≤": "<=", "≥": ">="},
}
_HANDLER = "ledsink-spell-out"
#: ASCII by another name. click takes a stream in "ascii" for a mistake, and writes UTF-8 to it.
_ASCII = "ledsink_ascii"


def _find_codec(name: str) -> codecs.CodecInfo | None:
    if name != _ASCII:
        return None
    real = codecs.lookup("ascii")
    return codecs.CodecInfo(
        real.encode, real.decode, incrementalencoder=real.incrementalencoder, name=name
    )


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    characters = error.object[error.start : error.end]
    spelt = (_IN_ASCII.get(c) or c.encode("ascii", "backslashreplace").decode() for c in characters)
    return "".join(spelt), error.end


def spell_out_what_cannot_be_printed() -> None:
    """Print "us" for "µs", and an escape for the rest, if the console's encoding lacks them."""
    codecs.register_error(_HANDLER, _spell_out)
    codecs.register(_find_codec)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            is_ascii = codecs.lookup(stream.encoding).name == "ascii"
            stream.reconfigure(encoding=_ASCII if is_ascii else stream.encoding, errors=_HANDLER)


def last_words(message: str) -> None:
    """Print `message` on standard error if that can be done, and leave nothing to fail at exit."""
    with suppress(OSError):
        print(message, file=sys.stderr)
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            # Python flushes again as it exits, and would complain and change the exit status.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
