"""faintline as a user installs it: outside the checkout, from a wheel or from a git URL."""

import json
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from faintline.algorithms.version import __version__
from tests.rasters import DEGREES, ROAD, scene, seed_on, write
from tests.running import RunningServer, Socket

ROOT = Path(__file__).parents[1]
PARTS = ("algorithms", "server", "static", "templates")


def run(*command, cwd):
    result = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The files that git knows or would add, so nothing that an earlier build left."""
    copy = tmp_path_factory.mktemp("repository")
    listed = run("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in listed.splitlines():
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    identity = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
    for command in (["init"], ["add", "."], [*identity, "commit", "--no-gpg-sign", "-m", "All"]):
        run("git", *command, cwd=copy)
    return copy


@pytest.mark.timeout(900)
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_installs_whole_serves_its_page_and_tracks(repository, tmp_path, source):
    requirement = f"git+{repository.as_uri()}"
    if source == "wheel":  # by way of an sdist, which checks that too
        run(sys.executable, "-m", "build", "--outdir", tmp_path, repository, cwd=tmp_path)
        [requirement] = tmp_path.glob("*.whl")
    run(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    programs = tmp_path / "env" / "bin"
    run(programs / "pip", "install", "--no-deps", requirement, cwd=tmp_path)
    # The dependencies are borrowed. A path named in a .pth file does not have its own .pth files
    # read, so the checkout's editable install stays out of sight.
    [packages] = tmp_path.glob("env/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    for name in run("git", "ls-files", *PARTS, cwd=repository).splitlines():
        assert (packages / "faintline" / name).exists() or name.endswith(".d.ts"), name

    assert (packages / f"faintline-{__version__}.dist-info").exists()
    show = "import faintline; print(faintline.__version__)"
    assert run(programs / "python", "-I", "-c", show, cwd=tmp_path).strip() == __version__

    image, faintline = write(tmp_path / "a.tif", scene(), **DEGREES), programs / "faintline"
    seeds = [f"--seed={x},{y}" for x, y in seed_on(ROAD)]
    [feature] = json.loads(run(faintline, "track", image, *seeds, cwd=tmp_path))["features"]
    assert feature["geometry"]["coordinates"][-1][0] == pytest.approx(10.06, abs=1e-4)

    with RunningServer(tmp_path / "data", command=(faintline,)) as server:
        session = server.add_session(server.add_image(image))
        page = server.get(f"/sessions/{session}").text
        addresses = re.findall(r'(?:src|href)="([^"]+)"', page)
        assert "/static/vendor/leaflet.js" in addresses
        assert all(address.startswith("/") and server.get(address).content for address in addresses)
        with Socket(server) as socket:
            socket.track(session, seed_on(ROAD))
            assert socket.until_halt()[1]["reason"] == "edge"
