"""What is slow to make is kept in the user's cache folder, or in $LEDSINK_CACHE."""

import hashlib
import io
import os
import pickle
import shutil
import stat
import tempfile
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from ledsink.errors import ToolError

#: So many files of each kind are kept: those that were used last.
_KEPT = 100


class _KeyPickler(pickle.Pickler):
    def persistent_id(self, obj: object) -> object:
        """The order of a set changes from one process to the next."""
        return sorted(map(repr, obj)) if isinstance(obj, set | frozenset) else None


class CacheEntry:
    """The file that is made from `inputs`, which must pickle.

    Its name has a hash of the inputs and one of its contents, so a damaged file is never used.
    """

    def __init__(self, kind: str, *inputs: object) -> None:
        self._root = Path(os.environ.get("LEDSINK_CACHE") or user_cache_path("ledsink")).absolute()
        self._folder = self._root / kind
        pickler = _KeyPickler(key := io.BytesIO())
        pickler.fast = True  # Equal values give equal bytes, whether or not they are one object.
        pickler.dump(inputs)
        self._key = _digest(key.getvalue())

    def find(self) -> Path | None:
        """None if it has to be made. Raises ToolError at once if it could not be stored then."""
        with suppress(OSError):
            for path in self._folder.glob(f"{self._key}-*"):
                if not path.suffix and path == self._place_of(path):
                    with suppress(OSError):  # A read-only cache still serves what it has.
                        os.utime(path)
                    return path
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self._folder).close()
        except OSError as error:
            raise ToolError(
                f"the cache folder {self._root} cannot be written ({error.strerror}); "
                "set LEDSINK_CACHE to a folder that can"
            ) from None
        return None

    def store(self, made: Path | str) -> Path:
        """After `find`, copy a file or write a text. It appears in one step, for others' sake."""
        partial = self._folder / f"{self._key}.{os.getpid()}"
        try:
            if isinstance(made, Path):
                shutil.copy(made, partial)
            else:
                partial.write_text(made, encoding="utf-8")
            place = partial.replace(self._place_of(partial))
        finally:
            partial.unlink(missing_ok=True)
        whole = [path for path in self._folder.iterdir() if not path.suffix]
        for old in sorted(whole, key=_last_used)[:-_KEPT]:
            old.unlink(missing_ok=True)
        return place

    def _place_of(self, path: Path) -> Path:
        executable = bytes([path.stat().st_mode & stat.S_IXUSR])
        return self._folder / f"{self._key}-{_digest(executable + path.read_bytes())}"


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:24]


def _last_used(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except FileNotFoundError:  # Another process has just tidied it away.
        return 0
