"""Write a command's result."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

import click

from faintline.algorithms.exchange import formats
from faintline.algorithms.exchange.exporting import Choices
from faintline.algorithms.exchange.line_sets import LineSet, TracedImage
from faintline.algorithms.georeference.georeference import Georeference
from faintline.algorithms.network.line import Line


def check_writable(output: Path, option: str, **inputs: Path) -> None:
    """Raise a Click error if the output cannot be written, or is one of the inputs.

    Commands call this before their work, so that a mistake costs no time.
    """
    for what, each in inputs.items():
        if output.exists() and output.samefile(each):
            raise click.BadParameter(f"it would overwrite the {what}.", param_hint=option)
    if output.is_dir() or not output.parent.is_dir():
        cause = "Is a directory" if output.is_dir() else "No such file or directory"
        raise click.ClickException(f"{output} cannot be written: {cause}.")


def write(output: Path, content: bytes) -> None:
    """Write the output. A regular file is replaced whole or not at all."""
    try:
        is_special = output.exists() and not output.is_file()  # a pipe or a device
        with click.open_file(os.fspath(output), "wb", atomic=not is_special) as file:
            file.write(content)
    except OSError as error:
        raise click.ClickException(f"{output} cannot be written: {error.strerror}.") from error


def write_lines(
    output: Path, lines: Iterable[Line], georeference: Georeference, choices: Choices
) -> None:
    """Write lines in the format that the file's ending names, or else as GeoJSON."""
    image = TracedImage(georeference, list(lines))
    write_image(output, ending_of(output) or "geojson", image, choices)
    if georeference.status == "needs_crs":
        warn(["Give the CRS with --crs to get degrees."])


def write_image(output: Path, ending: str, image: TracedImage, choices: Choices) -> None:
    """Write one image's lines, and print what a person should know about the file."""
    with tempfile.TemporaryDirectory() as folder:
        notes = formats.write_line_set(Path(folder, "export"), ending, LineSet.of(image), choices)
        write(output, Path(folder, "export").read_bytes())
    warn([*image.georeference.notes, *notes])


def ending_of(output: Path) -> str | None:
    """Return the file's ending as `formats` names it, or None if it is no known format."""
    ending = output.suffix.lower()[1:]
    ending = {"": "geojson", "json": "geojson", "tiff": "tif"}.get(ending, ending)
    return ending if ending in formats.MEDIA_TYPES else None


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        click.echo(note, err=True)
