"""Open a picture file and decode its frames in bounded memory, or say why that cannot be done."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from io import BytesIO
from itertools import count
from os import PathLike
from pathlib import Path
from typing import BinaryIO

from PIL import Image, ImageFile, UnidentifiedImageError
from PIL.JpegImagePlugin import JpegImageFile

from ledsink.errors import InputError
from ledsink.panel.layout import Layout
from ledsink_host.pictures.apng import apng_frames
from ledsink_host.pictures.bit_depth import rescale_transparent_color
from ledsink_host.pictures.converters import HEAD_BYTES, conversion_advice
from ledsink_host.pictures.gif import gif_frames

#: The most pixels that are decoded. A JPEG may have more, since it decodes at a reduced size.
MAX_PIXELS = 64_000_000
MAX_JPEG_PIXELS = 256_000_000
#: The most that is left of a JPEG that is too large to decode whole.
_REDUCED_JPEG_PIXELS = 32_000_000

# In other formats, further frames are pages, layers or a camera's previews.
_ANIMATED_FORMATS = ("AVIF", "FLI", "GIF", "PNG", "WEBP")
# Browsers show frames of up to 10 ms for 100 ms, and animations are made to suit them.
_UNSET_MS, _DEFAULT_MS = 10, 100
# With JPEG, the formats of a picture that has come over the network. Some of Pillow's others hand
# the data on, to another decoder or to the operating system.
_UPLOAD_FORMATS = ("AVIF", "BMP", "GIF", "ICO", "PNG", "PPM", "TIFF", "WEBP")


@dataclass(frozen=True)
class Upload:
    """A picture file in memory, to give in place of a path. Only messages use its name."""

    name: str
    data: bytes

    def __fspath__(self) -> str:
        return self.name

    __str__ = __fspath__


class PictureFile:
    """An open picture. `image` is loaded, and has its metadata."""

    def __init__(
        self, path: str | PathLike[str], file: BinaryIO, image: ImageFile.ImageFile
    ) -> None:
        self._path, self._file, self.image = path, file, image
        self._timed = image.format in _ANIMATED_FORMATS and getattr(image, "is_animated", False)
        #: Whether it has more than one frame. Pillow counts an APNG's still image as one.
        self.animated = self._timed and not (
            image.info.get("default_image") and getattr(image, "n_frames", 0) == 2
        )
        rescale_transparent_color(image)
        image.load()

    def frames(self) -> Iterator[tuple[Image.Image, float]]:
        """Each frame and its seconds, which are 0 for a still. A frame lasts until the next."""
        if self.image.format == "GIF":
            frames = gif_frames(self._file, self.image.size, _check_size)
        elif not self._timed:
            frames = iter([(self.image, 0)])
        elif self.image.format == "PNG":
            frames = apng_frames(self._file, self.image.size)
        else:
            frames = self._pillow_frames()
        while True:
            with decoding(self._path):
                frame = next(frames, None)
            if frame is None:
                return
            image, ms = frame
            yield image, (_DEFAULT_MS if ms <= _UNSET_MS else ms) / 1000 if self._timed else 0

    def _pillow_frames(self) -> Iterator[tuple[Image.Image, float]]:
        for number in count(1):
            yield self.image, self.image.info.get("duration", 0)
            try:
                self.image.seek(number)
            except EOFError:
                return
            self.image.load()  # WebP gives the duration only with the pixels.


@contextmanager
def open_picture(path: str | PathLike[str], layout: Layout) -> Iterator[PictureFile]:
    """Raises InputError, with the file's name, here or when a bad frame is reached."""
    with ExitStack() as stack:
        with decoding(path):
            if isinstance(path, Upload):
                file: BinaryIO = BytesIO(path.data)
            else:
                # Given a name, Pillow maps the file into memory, and scrambles a TIFF on its side.
                file = stack.enter_context(Path(path).open("rb"))
            if not file.seekable():
                file = BytesIO(file.read())
            image = stack.enter_context(_identify(path, file, layout))
            picture = PictureFile(path, file, image)
        yield picture


def _identify(path: str | PathLike[str], file: BinaryIO, layout: Layout) -> ImageFile.ImageFile:
    """Read the header, and refuse what cannot or should not be decoded."""
    head = file.read(HEAD_BYTES)
    file.seek(0)
    if head.startswith(b"\xff\xd8\xff"):
        return _open_jpeg(file)
    try:
        image = Image.open(file, formats=_UPLOAD_FORMATS if isinstance(path, Upload) else None)
    except UnidentifiedImageError:
        image = None
    if image is None or image.format == "MPEG":  # Pillow knows MPEG, but cannot decode it.
        cause = "not a picture that can be read" if head else "the file is empty"
        raise InputError(
            conversion_advice(path, head, layout)
            or f"{cause}; use PNG, JPEG, GIF, BMP, TIFF, WebP or AVIF"
        )
    if image.format == "EPS":  # Decoding it would run the file as a program.
        raise InputError("PostScript is not read; save the picture as PNG")
    _check_size(image.size)
    return image


def _open_jpeg(file: BinaryIO) -> JpegImageFile:
    """`Image.open` would refuse a large photograph, not knowing that it will be reduced."""
    image = JpegImageFile(file)
    _check_size(image.size, MAX_JPEG_PIXELS)
    width, height = image.size
    # The decoder reduces by averaging values and not light, so it does so only if it must.
    if width * height > MAX_PIXELS:
        reduction = 2 if width * height <= 4 * _REDUCED_JPEG_PIXELS else 4
        image.draft(None, (width // reduction, height // reduction))
    return image


def _check_size(size: tuple[int, int], limit: int = MAX_PIXELS) -> None:
    if size[0] * size[1] > limit:
        raise InputError(_too_large(limit))


def _too_large(limit: int) -> str:
    other = ", or save it as JPEG" if limit < MAX_JPEG_PIXELS else ""
    return f"the picture is larger than the limit of {limit:,} pixels; scale it down{other}"


@contextmanager
def decoding(path: str | PathLike[str]) -> Iterator[None]:
    """Turn whatever a decoder raises into an InputError that names the file."""
    try:
        with warnings.catch_warnings():
            # They are about odd metadata, which does no harm, or about size, which is checked.
            warnings.simplefilter("ignore")
            yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Image.DecompressionBombError:
        raise InputError(f"{path}: {_too_large(MAX_PIXELS)}") from None
    except MemoryError:
        raise InputError(f"{path}: out of memory; scale the picture down first") from None
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder; name a picture in it") from None
    except PermissionError:
        raise InputError(f"{path}: no permission to read it") from None
    except Exception as error:  # Pillow's decoders raise a dozen kinds for a damaged file.
        raise InputError(
            f"{path}: the picture is damaged or cut short ({error}); save it again"
        ) from None
