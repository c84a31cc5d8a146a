"""Build the Dockerfile's image, trace a line through it, restart it, and find the line.

`make test-container` runs this. It needs Docker or Podman, so CI does not run it.
The image, the containers and the volume are deleted afterwards.
"""

import json
import os
import re
import shlex
import subprocess
import tempfile
import uuid
from contextlib import ExitStack, contextmanager
from pathlib import Path

import click
import numpy as np

from tests.rasters import DEGREES, ROAD, distances, scene, seed_on, write
from tests.running import Caller, Socket, until
from tests.services import free_port
from tests.teams import Person

ROOT = Path(__file__).parents[2]


class Container(Caller):
    """The image, run with the options that the docs give. All else has the image's name too."""

    def __init__(self, engine, name):
        self.engine, self.name, self.port = engine, name, free_port()
        super().__init__(f"http://127.0.0.1:{self.port}")

    def run(self, *arguments, check=True):
        """Run a command of the engine, and return what it printed."""
        done = subprocess.run([self.engine, *arguments], capture_output=True, text=True)
        if check and done.returncode:
            raise click.ClickException(f"{shlex.join(done.args)} failed:\n{done.stderr}")
        return done.stdout + done.stderr * (arguments[0] == "logs")

    def inspect(self):
        return json.loads(self.run("container", "inspect", self.name))[0]

    def log(self):
        return self.run("logs", self.name)

    @contextmanager
    def created(self):
        options = "--init", "-p", f"127.0.0.1:{self.port}:8642", "-v", f"{self.name}:/data"
        try:
            self.run("run", "--detach", "--name", self.name, *options, self.name)
            self.wait_for_start(1)
            yield
        except BaseException:
            click.echo(self.run("logs", self.name, check=False), err=True)
            raise
        finally:
            self.run("kill", self.name, check=False)
            self.run("rm", "--force", self.name, check=False)

    def wait_for_start(self, number):
        def has_started():
            assert self.inspect()["State"]["Running"], "The container has ended."
            return self.log().count("faintline is at") >= number

        until(has_started, seconds=300)
        kind, *health_check = self.inspect()["Config"]["Healthcheck"]["Test"]
        assert kind == "CMD"
        self.run("exec", self.name, *health_check)


def trace_a_line(person):
    """Upload an image, follow its road over the socket, and save the line. Return the session."""
    with tempfile.TemporaryDirectory() as folder:
        image = person.add_image(write(Path(folder, "road.tif"), scene(), **DEGREES))
    session = person.add_session(image)
    with Socket(person) as socket:
        socket.track(session, seed_on(ROAD))
        steps, halt = socket.until_halt()
    points = [[step["x"], step["y"]] for step in steps]
    assert halt["reason"] == "edge", halt
    assert np.median(distances(points, ROAD)) < 1
    person.edit(session, "add_line", points=points).raise_for_status()
    return session, points


def check_the_work(person, session, points):
    """Check the line, and that the image, the editor's files and the extras' formats are served."""
    stored = person.get(f"/api/sessions/{session}").json()
    assert [line["points"] for line in stored["lines"]] == [points]
    assert person.get(f"/api/images/{stored['image_id']}/tiles/0/0/0").content
    assert person.get(f"/api/sessions/{session}/export.gpkg").content.startswith(b"SQLite")
    assert "<way" in person.get(f"/api/sessions/{session}/export.osm").text
    for address in re.findall(r'(?:src|href)="([^"]+)"', person.get(f"/sessions/{session}").text):
        assert person.get(address).content


def check_the_image(container):
    with container.created():
        assert container.run("exec", container.name, "id", "-u").strip() == "10001"
        # A server with SQLite loads none of these, and each could lack a library of the system.
        imports = "import authlib, distributed, psycopg, redis"
        container.run("exec", container.name, "python", "-c", imports)
        person = Person(container, "Admin", re.search(r"\S+/join/\S+", container.log())[0])
        work = trace_a_line(person)
        check_the_work(person, *work)
        click.echo("A line was traced and saved.")

        container.run("stop", container.name)
        assert container.inspect()["State"]["ExitCode"] == 0, "It did not stop by itself."
        container.run("start", container.name)
        container.wait_for_start(2)
        check_the_work(person, *work)
        click.echo("The line is there after a restart.")

    with container.created():
        check_the_work(person, *work)
        click.echo("The line is there after a kill, in a new container with the same volume.")


@click.command(help=__doc__, context_settings={"ignore_unknown_options": True})
@click.argument("engine")
@click.argument("build_options", nargs=-1, type=click.UNPROCESSED)
def main(engine, build_options):
    name = f"faintline-check-{uuid.uuid4().hex[:8]}"
    container = Container(engine, name)
    # In its default format, Podman would leave out the health check.
    environment = {**os.environ, "BUILDAH_FORMAT": "docker", "BUILDAH_LAYERS": "false"}
    build = engine, "build", "--tag", name, *build_options, ROOT
    if subprocess.run(build, env=environment).returncode:
        raise click.ClickException("The image could not be built.")
    with ExitStack() as cleanup:
        cleanup.callback(container.run, "rmi", name, check=False)
        cleanup.callback(container.run, "volume", "rm", name, check=False)
        size = json.loads(container.run("image", "inspect", name))[0]["Size"]
        click.echo(f"The image has {size / 1e6:.0f} MB.")
        check_the_image(container)


if __name__ == "__main__":
    main()
