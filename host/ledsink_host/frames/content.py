"""What `show` and `store` play: a picture, an animation, text or a clock."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path

from ledsink.errors import InputError
from ledsink.panel.layout import Layout
from ledsink_host.frames.scroll import Scroll, check_length
from ledsink_host.pictures import load_frames
from ledsink_host.pictures.banner import load_banner
from ledsink_host.pictures.colors import ColorOptions
from ledsink_host.pictures.picture_file import Upload, open_picture
from ledsink_host.text.lettering import Lettering, TextStyle

#: The default speed, in panel heights a second. That is some four characters a second.
_HEIGHTS_HZ = 2.5
_DIGITS_HZ = 3
#: A file that asks for more plays than this is taken to mean for ever.
_MOST_PLAYS = 100


@dataclass(frozen=True, kw_only=True)
class Content:
    """The user's choices. At most one of `file`, `upload`, `text` and `clock` is set."""

    file: Path | None = None
    upload: Upload | None = None
    text: str | None = None
    #: A format for `strftime`.
    clock: str | None = None
    #: `file` is - and stands for standard input, which only `show` reads.
    from_stdin: bool = False
    scroll: bool = False
    #: Columns a second.
    speed: float | None = None
    style: TextStyle = field(default_factory=TextStyle)
    colors: ColorOptions = field(default_factory=ColorOptions)

    @property
    def given(self) -> bool:
        return (self.file or self.upload, self.text, self.clock) != (None, None, None)

    def load(self, layout: Layout, warn: Callable[[str], None]) -> Iterable[tuple[bytes, float]]:
        """One pass, as frames with their seconds; a still is one frame of 0 seconds.

        With `scroll`, the result is a `Scroll`. Raises InputError, here or while iterating.
        """
        if self.clock is not None:
            raise InputError(
                "a clock cannot be stored, because the board does not know the time; leave a "
                "computer connected, and use `ledsink show --clock`"
            )
        if (picture := self.file or self.upload) is None:
            text = self.text or ""
            return self.lettering(layout, [text], warn).frames(text)
        if not self.scroll:
            return load_frames(picture, layout, **asdict(self.colors), on_warning=warn)
        check = partial(check_length, layout=layout)
        values = load_banner(picture, layout, self.colors, warn, check)
        return Scroll.across(values, layout, self.colors, self._speed(layout))

    def plays(self, layout: Layout) -> int:
        """How often the picture asks to be played; 0 for ever, or if it does not say."""
        source = self.file if self.file and self.file.is_file() else self.upload
        if source is None or self.scroll:
            return 0
        with open_picture(source, layout) as picture:
            plays: int = picture.image.info.get("loop", 0)
            # A GIF counts the repeats that follow the first time.
            plays += bool(plays) and picture.image.format == "GIF"
        return plays if plays <= _MOST_PLAYS else 0

    def lettering(
        self, layout: Layout, samples: Sequence[str], warn: Callable[[str], None]
    ) -> Lettering:
        speed = self._speed(layout) if self.scroll else None
        return Lettering(layout, samples, self.style, self.colors, speed, warn)

    def _speed(self, layout: Layout) -> float:
        return self.speed or (_DIGITS_HZ if layout.segments else _HEIGHTS_HZ * layout.height)
