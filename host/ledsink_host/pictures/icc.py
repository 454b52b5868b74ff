"""Convert colours from an embedded ICC profile to sRGB."""

from collections.abc import Callable
from functools import lru_cache
from io import BytesIO
from itertools import product

import numpy as np
from PIL import Image, ImageCms

#: Takes an image in any mode of 8 bits, and gives it as RGB, without its alpha.
ToSrgb = Callable[[Image.Image], Image.Image]


def untagged(image: Image.Image) -> Image.Image:
    """With no profile, RGB and grey are sRGB already, and CMYK is ideal ink."""
    return image if image.mode == "RGB" else image.convert("RGB")


def srgb_conversion(image: Image.Image, warn: Callable[[str], None]) -> ToSrgb:
    """The conversion for the pixels of `image`. Warns of a profile that cannot be used."""
    # Pillow gives None for a profile that it could not unpack.
    profile = image.info.get("icc_profile", b"")
    if profile == b"" or image.mode == "LAB":
        return untagged
    try:
        return _conversion(profile, image.mode)
    except (OSError, TypeError, ValueError, ImageCms.PyCMSError):
        warn(
            "the ICC profile is damaged or is for another kind of picture, so it is ignored; "
            "if the colours look wrong, save the picture again as sRGB"
        )
        return untagged


@lru_cache(maxsize=4)
def _conversion(data: bytes, mode: str) -> ToSrgb:
    profile = ImageCms.ImageCmsProfile(BytesIO(data))
    space = profile.profile.xcolor_space.strip()
    if mode == "CMYK":
        return _transform(profile, "CMYK").apply
    if space == "GRAY" and Image.getmodebase(mode) == "L":
        # LittleCMS's shortcut for grey is coarse in the shadows.
        exact = _transform(profile, "L", ImageCms.Flags.NOOPTIMIZE)
        curve = exact.apply(Image.frombytes("L", (256, 1), bytes(range(256)))).convert("L")
        return lambda image: untagged(image).point(list(curve.tobytes()) * 3)
    transform = _transform(profile, "RGB")
    return untagged if _is_srgb(transform) else lambda image: transform.apply(untagged(image))


def _transform(
    profile: ImageCms.ImageCmsProfile, mode: str, flags: ImageCms.Flags = ImageCms.Flags.NONE
) -> ImageCms.ImageCmsTransform:
    """With black point compensation, so that the darkest ink leaves an LED off."""
    return ImageCms.buildTransform(
        profile,
        ImageCms.createProfile("sRGB"),
        mode,
        "RGB",
        ImageCms.Intent.RELATIVE_COLORIMETRIC,
        flags | ImageCms.Flags.BLACKPOINTCOMPENSATION,
    )


def _is_srgb(transform: ImageCms.ImageCmsTransform) -> bool:
    """The many sRGB profiles differ in their rounding, which must not change a pixel's value."""
    probe = np.array([list(product((0, 8, 16, 32, 64, 128, 192, 255), repeat=3))], np.uint8)
    converted = np.asarray(transform.apply(Image.fromarray(probe)), dtype=int)
    return bool(np.abs(converted - probe).max() <= 1)
