"""Write a command's result."""

import os
from pathlib import Path

import click

from faintline.algorithms.imagery.georeference import WHY_NOT, Georeference


def check_writable(output: Path, option: str, **inputs: Path) -> None:
    """Before the work, and not after it."""
    for what, each in inputs.items():
        if output.exists() and output.samefile(each):
            raise click.BadParameter(f"it would overwrite the {what}.", param_hint=option)
    if output.is_dir() or not output.parent.is_dir():
        cause = "Is a directory" if output.is_dir() else "No such file or directory"
        raise click.ClickException(f"{output} cannot be written: {cause}.")


def write(output: Path, content: bytes) -> None:
    """A file is replaced whole or not at all."""
    try:
        is_special = output.exists() and not output.is_file()  # a pipe or a device
        with click.open_file(os.fspath(output), "wb", atomic=not is_special) as file:
            file.write(content)
    except OSError as error:
        raise click.ClickException(f"{output} cannot be written: {error.strerror}.") from error


def say_if_in_pixels(georeference: Georeference, cure: str = "Give the CRS with --crs") -> None:
    if (status := georeference.status) != "located":
        advice = f" {cure} to get degrees." if status == "needs_crs" else ""
        click.echo(f"{WHY_NOT[status]} The coordinates are pixels.{advice}", err=True)
