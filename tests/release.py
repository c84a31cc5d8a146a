"""The releases, from the repository's history, to write data for this version to open."""

import io
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

RELEASES = "c29c033", "9c1d2d7"  # oldest first


def release_command(folder, release=RELEASES[0]):
    """Unpack a release into `folder`, and return what stands for `faintline` on a command line."""
    packages = "algorithms", "server", "static", "templates"
    archive = subprocess.run(
        ["git", "archive", release, *packages], cwd=Path(__file__).parents[1], capture_output=True
    )
    if archive.returncode:
        pytest.skip(f"This checkout lacks the commit {release}.")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "faintline", filter="data")
    # Without this file the release is a namespace package, and an installed faintline comes first.
    (folder / "faintline" / "__init__.py").touch()
    main = (
        "from faintline import algorithms; from faintline.server import cli; "
        f"assert all(part.__file__.startswith({str(folder)!r}) for part in (algorithms, cli)); "
        "cli.main()"
    )
    return "env", f"PYTHONPATH={folder}", sys.executable, "-c", main
