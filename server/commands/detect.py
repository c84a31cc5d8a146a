"""`faintline extract`, `vectorize` and `detect`, which differ in what they search with."""

import io
import uuid
from collections.abc import Mapping
from pathlib import Path

import click
import PIL.Image

from faintline.algorithms import Detected, load_model, open_image
from faintline.algorithms.detection.methods import DETECTORS
from faintline.algorithms.detection.rendering import draw_overlay
from faintline.algorithms.detection.results import Search
from faintline.algorithms.detection.roads.lines import at_boldness
from faintline.algorithms.detection.roads.masks import find_in_mask
from faintline.algorithms.detection.roads.search import find_roads
from faintline.algorithms.exchange.exporting import Choices
from faintline.algorithms.geometry import Box, checked_box
from faintline.algorithms.network.line import Line

from . import options
from .output import check_writable, write, write_lines
from .report import progress_bar

_PICTURES = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".webp": "WEBP"}


def _box(_context: click.Context, _option: click.Parameter, text: str | None) -> Box | None:
    if text is None:
        return None
    try:
        left, top, right, bottom = map(float, text.split(","))
    except ValueError:
        raise click.BadParameter(f"{text!r} is not four numbers, such as 0,0,800,600.") from None
    return left, top, right, bottom


def _command(name: str, methods: Mapping[str, Search], summary: str) -> click.Command:
    """Make a search command. The first of the methods is its default.

    A command with just one method shows `--boldness` in its help, and hides `--method`.
    """
    default = next(iter(methods))

    @click.command(name, help=summary)
    @click.argument("path", metavar="MASK" if name == "vectorize" else "IMAGE", type=options.PATH)
    @options.output
    @click.option(
        "--box", metavar="LEFT,TOP,RIGHT,BOTTOM", callback=_box, help="Search only here, in pixels."
    )
    @click.option(
        "--min-confidence",
        type=options.Number(0, 1),
        default=0,
        metavar="0..1",
        help="Leave out lines that are less sure.",
    )
    @click.option(
        "--boldness",
        type=options.Number(0, 1),
        metavar="0..1",
        hidden=len(methods) > 1,
        help="From the surest roads alone to the doubtful ones too.  [default: a guess]",
    )
    @click.option(
        "--overlay",
        type=options.PATH,
        metavar="FILE",
        help="Also draw the lines over the image, as PNG, JPEG or WebP.",
    )
    @click.option(
        "--method",
        type=click.Choice(list(methods)),
        default=default,
        hidden=len(methods) == 1,
        help="hough, the default, is for long, faint lines, and linking for clear ones that wind.",
    )
    @options.simplify
    @options.model
    @options.crs
    @options.bands
    def command(
        path: Path,
        output: Path,
        box: Box | None,
        min_confidence: float,
        boldness: float | None,
        overlay: Path | None,
        method: str,
        simplify: float | None,
        model_path: Path | None,
        crs: str | None,
        bands: list[int] | None,
    ) -> None:
        if overlay and overlay.suffix.lower() not in _PICTURES:
            raise click.BadParameter(f"end it with {', '.join(_PICTURES)}.", param_hint="--overlay")
        if overlay and overlay.resolve() == output.resolve():
            raise click.BadParameter("it would overwrite the lines.", param_hint="--overlay")
        model = load_model(model_path)
        with open_image(path, crs=crs, bands=bands) as image:
            for option, file in {"--output": output, "--overlay": overlay}.items():
                if file:
                    check_writable(file, option, image=path)
            found: list[Detected] = []
            with progress_bar() as bar:
                task = bar.add_task("Searching", total=1)
                for news in methods[method](
                    image, checked_box(box, image.width, image.height), model
                ):
                    lines = news.lines
                    if news.setting:
                        lines = at_boldness(
                            lines, news.setting.boldness if boldness is None else boldness
                        )
                    found += [line for line in lines if line.confidence >= min_confidence]
                    bar.update(task, completed=news.progress, description=f"{len(found):,} found")
            found.sort(key=lambda line: -line.confidence)
            named = [Line.detected(str(uuid.uuid4()), line, name) for line in found]
            write_lines(output, named, image.georeference, Choices(tolerance_px=simplify))
            if overlay:
                write(overlay, _encode_picture(draw_overlay(image, found), overlay))
            click.echo(f"{len(found):,} line{'s' * (len(found) != 1)} found.", err=True)
            if news.advice and not found:
                click.echo(news.advice, err=True)

    return command


def _encode_picture(picture: PIL.Image.Image, file: Path) -> bytes:
    picture.save(buffer := io.BytesIO(), _PICTURES[file.suffix.lower()], quality=92)
    return buffer.getvalue()


extract = _command("extract", {"roads": find_roads}, "Find the whole road network, and write it.")
vectorize = _command(
    "vectorize",
    {"mask": find_in_mask},
    "Turn a mask, or a chance of road, into a network of lines.",
)
detect = _command(
    "detect", DETECTORS, "Find lines without seeds, and write them. The surest come first."
)
