"""Bring pictures of other depths to 8 bits, where Pillow clips them or does half the job."""

import numpy as np
from PIL import ExifTags, Image, ImageFile

from ledsink_host.pictures.scaling import tiles


def rescale_transparent_color(image: ImageFile.ImageFile) -> None:
    """Pillow brings a PNG's pixels to 8 bits, but leaves its transparent colour as it was.

    Call this before the pixels are loaded.
    """
    if image.format != "PNG" or not image.tile or "transparency" not in image.info:
        return
    clear, stored_as = image.info["transparency"], image.tile[0].args
    if stored_as == "RGB;16B":
        image.info["transparency"] = tuple(value >> 8 for value in clear)
    elif stored_as in ("L;2", "L;4"):
        image.info["transparency"] = clear * (85 if stored_as == "L;2" else 17)


def eight_bit(image: Image.Image) -> Image.Image:
    """A grey image of more than 8 bits as L or LA, and any other image as it is."""
    if image.mode != "F" and not image.mode.startswith("I"):
        return image
    white, clear = _white(image), image.info.get("transparency")
    result = Image.new("L" if clear is None else "LA", image.size)
    for box in tiles(image.size):
        deep = np.array(image.crop(box), dtype=np.float32)
        grey = (np.nan_to_num(deep).clip(0, white) * (255 / white)).round()
        bands = grey if clear is None else np.dstack([grey, 255 * (deep != clear)])
        result.paste(Image.fromarray(bands.astype(np.uint8)), box)
    return result


def _white(image: Image.Image) -> float:
    """The value that stands for white."""
    if getattr(image, "tag_v2", {}).get(ExifTags.Base.BitsPerSample) == (12,):
        return 4095
    if image.mode.startswith("I;16") or (image.mode, image.format) == ("I", "PPM"):
        return 65535
    parts = (np.asarray(image.crop(box)) for box in tiles(image.size))
    peak = max(float(part.max(initial=0, where=np.isfinite(part))) for part in parts)
    # I and F state no range, so take the first usual one that holds the picture. Filters leave
    # floating-point values somewhat above white.
    ranges, slack = ((1, 255, 65535), 1.5) if image.mode == "F" else ((255, 65535), 1)
    return next((white for white in ranges if peak <= white * slack), peak)
