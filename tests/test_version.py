"""The version has one source, and the docs say which version stores which formats."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from faintline.algorithms.model import files
from faintline.algorithms.version import __version__
from faintline.server.cli import main
from faintline.server.maintenance import backup
from tests.release import RELEASES

ROOT = Path(__file__).parents[1]
MIGRATIONS = "server/store/migrations/versions"


def documented_formats(release):
    """The cells of a release's row in the table of formats, by the columns' titles."""
    page = (ROOT / "docs/running/upgrading.md").read_text()
    titles, *rows = (
        [cell.strip() for cell in line.strip("|").split("|")]
        for line in page.splitlines()
        if line.startswith("| ")
    )
    [row] = (row for row in rows if release in row[0])
    return dict(zip(titles, row, strict=True))


def last_migration(names):
    return max(re.findall(r"v(\d{4})_", names))


def test_the_package_gives_its_version_and_imports_nothing_else():
    code = (
        "import sys; before = set(sys.modules); import faintline; "
        "print(faintline.__version__, *set(sys.modules) - before)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.split() == [__version__, "faintline"]


def test_the_command_gives_the_version():
    result = CliRunner().invoke(main, ["--version"], prog_name="faintline")
    assert result.output == f"faintline, version {__version__}\n"


def test_the_openapi_document_gives_the_version(server):
    assert server.get("/api/openapi.json").json()["info"]["version"] == __version__


def test_the_docs_give_the_formats_that_this_version_writes():
    row = documented_formats(__version__)
    migrations = " ".join(path.name for path in (ROOT / MIGRATIONS).iterdir())
    assert row["Database"] == last_migration(migrations), "Update docs/running/upgrading.md."
    assert row["Backup"] == str(backup.FORMAT)
    models = files.FORMAT, files.ROADS_FORMAT, files.BOTH_FORMAT
    assert row["Model files"] == ", ".join(f"`{name}`" for name in models)
    storage = (ROOT / "static/sync/local-storage.js").read_text()
    assert re.findall(r"format: (\d+)", storage) == [row["Unsaved work"]]


@pytest.mark.parametrize("release", RELEASES)
def test_the_docs_give_the_database_of_each_release(release):
    listed = subprocess.run(
        ["git", "ls-tree", release, f"{MIGRATIONS}/"], cwd=ROOT, capture_output=True, text=True
    )
    if listed.returncode:
        pytest.skip(f"This checkout lacks the commit {release}.")
    assert documented_formats(release)["Database"] == last_migration(listed.stdout)
