"""Turn pictures into frames: one byte for each LED index of a layout."""

import warnings
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import count
from os import PathLike
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image, ImageFile, UnidentifiedImageError

from ledsink.errors import InputError
from ledsink.panel.layout import Layout

#: The most pixels that are decoded. A JPEG may have more, since it decodes at a reduced size.
MAX_PIXELS = 64_000_000

# In other formats, further frames are pages, layers or a camera's previews.
_ANIMATED_FORMATS = ("AVIF", "FLI", "GIF", "PNG", "WEBP")
# Browsers show frames of up to 10 ms for 100 ms, and animations are made to suit them.
_UNSET_MS, _DEFAULT_MS = 10, 100
_UPRIGHT = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}
_SIDEWAYS = (5, 6, 7, 8)


def load_picture(path: str | PathLike[str], layout: Layout) -> bytes:
    """The frame for a picture file, or an animation's first. Raises InputError if there is none."""
    with closing(_frames(path, layout)) as frames:
        return next(frames)[0]


def load_frames(path: str | PathLike[str], layout: Layout) -> Iterator[tuple[bytes, float]]:
    """Each frame of a picture file, once, with the seconds for which to show it.

    A still picture is one frame of 0 seconds. Frames are decoded one at a time, so the
    InputError for a bad file comes from the iterator, when it reaches the damage.
    """
    return _frames(path, layout)


def fit(image: Image.Image, layout: Layout) -> bytes:
    """The frame for an image in any mode, set upright and laid over black.

    An image of the panel's size keeps its values. Any other is scaled to fit, keeping its
    aspect, and centred on black. `image` is not changed.
    """
    if not image.width or not image.height:
        raise InputError("the picture has no pixels; use another")
    image.load()  # Before the orientation is read, because loading a TIFF applies it.
    orientation = _orientation(image)
    flat = _over_black(image)
    panel = layout.width, layout.height
    # Scaled first and turned afterwards, when it is small.
    flat = _scaled(flat, *(panel[::-1] if orientation in _SIDEWAYS else panel))
    if orientation in _UPRIGHT:
        flat = flat.transpose(_UPRIGHT[orientation])
    canvas = Image.new("RGB", panel)
    canvas.paste(flat, ((layout.width - flat.width) // 2, (layout.height - flat.height) // 2))
    return from_rgb(canvas.tobytes(), layout)


def from_rgb(raw: bytes, layout: Layout) -> bytes:
    """The frame for packed 8-bit RGB at the panel's size. Raises InputError for any other length.

    A mono panel gets the luma, which is exact for greys; others get the colours that they have.
    """
    size = layout.width * layout.height * 3
    if len(raw) != size:
        raise InputError(
            f"a frame of {layout.width}×{layout.height} RGB is {size:,} bytes, not {len(raw):,}; "
            "scale the source to the panel's size"
        )
    if layout.channels == ("r", "g", "b"):
        return bytes(raw)
    if layout.channels == ("mono",):
        return Image.frombytes("RGB", (layout.width, layout.height), raw).convert("L").tobytes()
    pixels = np.frombuffer(raw, dtype=np.uint8).reshape(-1, 3)
    return pixels[:, ["rgb".index(channel) for channel in layout.channels]].tobytes()


def _frames(
    path: str | PathLike[str], layout: Layout
) -> Generator[tuple[bytes, float], None, None]:
    with ExitStack() as stack:
        with _decoding(path):
            # Given a name, Pillow maps the file into memory, and scrambles a TIFF on its side.
            file = stack.enter_context(Path(path).open("rb"))
            image = stack.enter_context(Image.open(file))
            if image.format == "EPS":  # Decoding it would run the file as a program.
                raise InputError("PostScript is not read; save the picture as PNG")
            side = 4 * max(layout.width, layout.height)
            image.draft(None, (side, side))
            _check_size(image)
            _rescale_transparent_color(image)
            animated = image.format in _ANIMATED_FORMATS and getattr(image, "is_animated", False)
        # An APNG may begin with a still for viewers that cannot animate.
        first = int(animated and image.info.get("default_image", False))
        for number in count(first) if animated else [0]:
            with _decoding(path):
                try:
                    if number:
                        image.seek(number)
                except EOFError:
                    if number == first:
                        raise
                    return
                _check_size(image)  # A GIF's later frames can enlarge it.
                frame = fit(image, layout)
            # After `fit`, because WebP gives the duration only with the pixels.
            ms = image.info.get("duration", 0) if animated else 0
            yield frame, (_DEFAULT_MS if animated and ms <= _UNSET_MS else ms) / 1000


@contextmanager
def _decoding(path: str | PathLike[str]) -> Iterator[None]:
    """Turn whatever a decoder raises into an InputError that names the file."""
    try:
        with warnings.catch_warnings():
            # They are about odd metadata, which does no harm, or about size, which is checked.
            warnings.simplefilter("ignore")
            yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (Image.DecompressionBombError, MemoryError):
        raise InputError(f"{path}: {_too_large()}") from None
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder; name a picture in it") from None
    except PermissionError:
        raise InputError(f"{path}: no permission to read it") from None
    except UnidentifiedImageError:
        empty = Path(path).is_file() and not Path(path).stat().st_size
        cause = "the file is empty" if empty else "not a picture that can be read"
        raise InputError(f"{path}: {cause}; use PNG, JPEG, GIF, BMP, TIFF or WebP") from None
    except Exception as error:  # Pillow's decoders raise a dozen kinds for a damaged file.
        raise InputError(
            f"{path}: the picture is damaged or cut short ({error}); save it again"
        ) from None


def _too_large() -> str:
    return f"the picture is larger than the limit of {MAX_PIXELS:,} pixels; scale it down first"


def _check_size(image: Image.Image) -> None:
    if image.width * image.height > MAX_PIXELS:
        raise InputError(_too_large())


def _rescale_transparent_color(image: ImageFile.ImageFile) -> None:
    """Pillow brings a PNG's pixels to 8 bits, but leaves its transparent colour as it was."""
    if image.format != "PNG" or not image.tile or "transparency" not in image.info:
        return
    clear, stored_as = image.info["transparency"], image.tile[0].args
    if stored_as == "RGB;16B":
        image.info["transparency"] = tuple(value >> 8 for value in clear)
    elif stored_as in ("L;2", "L;4"):
        image.info["transparency"] = clear * (85 if stored_as == "L;2" else 17)


def _orientation(image: Image.Image) -> object:
    # ImageOps.exif_transpose also rewrites the metadata, and fails on what some cameras put there.
    with suppress(Exception):  # Unreadable metadata does not spoil the pixels.
        return image.getexif().get(ExifTags.Base.Orientation)
    return None


def _over_black(image: Image.Image) -> Image.Image:
    """The image as L or RGB, with whatever is transparent turned black."""
    if image.mode == "F" or image.mode.startswith("I"):
        return _deep_grey(image)
    if image.mode in ("La", "RGBa"):  # Premultiplied: already over black.
        return Image.merge(image.mode[:-1], image.split()[:-1])
    if image.has_transparency_data:
        rgba = image if image.mode == "RGBA" else image.convert("RGBA")
        flat = Image.new("RGB", image.size)
        flat.paste(rgba, mask=rgba)
        return flat
    return image if image.mode in ("L", "RGB") else image.convert("RGB")


def _deep_grey(image: Image.Image) -> Image.Image:
    values = np.array(image, dtype=np.float32)
    white = _white(image, float(values.max(initial=0, where=np.isfinite(values))))
    if (clear := image.info.get("transparency")) is not None:
        values[values == clear] = 0
    np.nan_to_num(values, copy=False).clip(0, white, out=values)
    values *= 255 / white
    return Image.fromarray(values.round(out=values).astype(np.uint8))


def _white(image: Image.Image, peak: float) -> float:
    """The value that stands for white in a grey image of more than 8 bits."""
    if getattr(image, "tag_v2", {}).get(ExifTags.Base.BitsPerSample) == (12,):
        return 4095
    if image.mode.startswith("I;16") or (image.mode, image.format) == ("I", "PPM"):
        return 65535
    # I and F state no range, so take the first usual one that holds the picture. Filters leave
    # floating-point values somewhat above white.
    ranges, slack = ((1, 255, 65535), 1.5) if image.mode == "F" else ((255, 65535), 1)
    return next((white for white in ranges if peak <= white * slack), peak)


def _scaled(image: Image.Image, width: int, height: int) -> Image.Image:
    scale = min(width / image.width, height / image.height)
    size = max(1, round(image.width * scale)), max(1, round(image.height * scale))
    if scale.is_integer():  # Pixel art stays sharp, and a scale of 1 changes nothing.
        return image.resize(size, Image.Resampling.NEAREST)
    return image.resize(size, Image.Resampling.LANCZOS, reducing_gap=3)
