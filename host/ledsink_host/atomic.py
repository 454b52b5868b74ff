"""Replace files so that a reader, or a crash, never meets half of one."""

import errno
import io
import os
import secrets
from collections.abc import Mapping
from pathlib import Path

from PIL import Image


def replace_files(contents: Mapping[Path, bytes]) -> None:
    """Write every file in full beside its place, and only then move them all in.

    If one cannot be written, OSError names it and all the old files stay as they were.
    """
    staged: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            target = path.resolve()  # A link stays a link.
            try:
                if target.exists() and not target.is_file():
                    raise OSError(errno.EEXIST, "Exists and is not an ordinary file")
                target.parent.mkdir(parents=True, exist_ok=True)
                draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}")
                with draft.open("xb") as file:
                    staged[draft] = target
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
            except OSError as error:
                raise OSError(error.errno, error.strerror, str(path)) from None
        for draft, target in staged.items():
            draft.replace(target)
    finally:
        for draft in staged:
            draft.unlink(missing_ok=True)


def png_bytes(image: Image.Image) -> bytes:
    """`image` as the contents of a PNG file."""
    buffer = io.BytesIO()
    image.save(buffer, "PNG")
    return buffer.getvalue()
