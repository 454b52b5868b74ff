import io
import os
import subprocess
import tarfile

import pytest

from release.harness import RELEASE, ROOT, Tree


@pytest.fixture(scope="session")
def today():
    return Tree(ROOT)


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """The release's own code, from git's history."""
    try:
        archive = subprocess.run(
            ["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        reason = f"git cannot give commit {RELEASE[:7]}; use a clone with its full history"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    folder = tmp_path_factory.mktemp("released").resolve()
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extraction_filter = getattr(tarfile, "data_filter", None)
        tar.extractall(folder)
    return Tree(folder, path=("hdl", "tb", "boards", "host"))
