"""Images with lines that are known to be right, to train on and to score against."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ...errors import BadLines, NoGeoreference
from ...exchange import formats
from ...exchange.features import LINE, NOT_NUMBERS, Contents, Feature
from ...exchange.formats.geojson import parsed_json
from ...exchange.placing import placed
from ...geometry import Box
from ...imagery import formats as image_formats
from ...imagery.image import Image, open_image
from ...text.decoding import decoded
from .references import Reference, clip_lines, references

# If two images share a name, the one whose ending is listed first is used. The other is likely to
# be a preview.
_IMAGES = image_formats.ENDINGS
_LINES = (".json", ".geojson", ".gpkg", ".zip", ".kml", ".kmz", ".gpx", ".dxf", ".fgb", ".osm")


@dataclass(frozen=True)
class Case:
    """An image with its reference lines. A line's width is NaN until it is known."""

    image: Path | Image
    lines: Sequence[Reference]
    notes: Sequence[str] = ()  # what a person should know of how its files were read
    is_complete: bool = True  # as far as its file says, every line of the image is drawn
    bands: Sequence[int] | None = None
    done: Sequence[Box] = ()  # boxes in which a person has said that every line is drawn
    rejected: Sequence[Reference] = ()  # suggestions that a person has said are no lines

    @property
    def path(self) -> Path:
        return (self.image if isinstance(self.image, Path) else self.image.sources[0]).resolve()

    @property
    def has_labelled_ground(self) -> bool:
        """Whether the case shows anywhere that there is no line."""
        return bool(self.done or self.rejected)

    def finished_ground(self) -> shapely.Geometry:
        """Return the `done` boxes as one shape."""
        return shapely.union_all([shapely.box(*each) for each in self.done])

    def open(self) -> AbstractContextManager[Image]:
        """Open the image for a `with` statement. An image that was already open stays open."""
        if isinstance(self.image, Image):
            return nullcontext(self.image)
        return open_image(self.image, bands=self.bands)

    def within(self, box: Box) -> "Case":
        shared = (shapely.box(*each) & shapely.box(*box) for each in self.done)
        return replace(
            self,
            lines=clip_lines(self.lines, box),
            done=[each.bounds for each in shared if each.area],
            rejected=clip_lines(self.rejected, box),
        )


def cases_in(folder: Path, crs: str | None = None) -> tuple[list[Case], list[str]]:
    """Read a folder's cases. Also return a message for each file of lines that was left out."""
    if not folder.is_dir():
        raise BadLines(f"{folder} is not a folder.")
    files = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    images = {f.stem: f for kind in reversed(_IMAGES) for f in files if f.suffix.lower() == kind}
    cases: dict[Path | Image, Case] = {}
    problems = []
    for path in files:
        if path.suffix.lower() in _LINES:
            try:
                case = read_case(images.get(path.stem), path, crs)
                known = cases.get(case.image, Case(case.image, []))
                both = [*known.lines, *case.lines], [*known.notes, *case.notes]
                is_complete, done = (
                    known.is_complete and case.is_complete,
                    [*known.done, *case.done],
                )
                cases[case.image] = Case(case.image, *both, is_complete, done=done)
            except BadLines as error:
                problems.append(str(error))
    if not cases:
        advice = "Put a GeoJSON file beside each image, with the same name."
        raise BadLines(f"{folder} has no lines to use. {problems[0] if problems else advice}")
    return list(cases.values()), problems


def read_case(
    image_path: Path | None, path: Path, crs: str | None = None, bands: Sequence[int] | None = None
) -> Case:
    data = formats.read_bytes(path, path.name)
    text = decoded(data) if formats.is_json(data) else ""
    has_own_members = '"lines"' in text or '"done":' in text
    content: Any = parsed_json(text, path.name) if has_own_members else None
    is_listing = isinstance(content, dict) and "lines" in content and "type" not in content
    if is_listing and image_path is None and isinstance(content.get("image"), str):
        image_path = path.parent / content["image"]
    if image_path is None:
        raise BadLines(f"{path.name} has no image of the same name beside it.")
    contents = None if is_listing else formats.read(data, path.name)
    with open_image(image_path, crs=crs, bands=bands) as image:
        try:
            found = _placed(contents, image) if contents else Contents(_listed(content["lines"]))
        except (BadLines, NoGeoreference) as error:
            raise BadLines(f"{path.name} cannot be used. {error}") from error
        lines = references(found.features, image, join=not is_listing)
    if not lines:
        raise BadLines(
            f"No line of {path.name} lies in {image_path.name}. "
            "Check that they show the same place, and that longitude comes before latitude."
        )
    is_complete = not is_listing or content.get("complete") is not False
    notes = (f"{path.name}: {note}" for note in found.notes)
    return Case(
        image_path, lines, [*image.georeference.notes, *notes], is_complete, bands, _done(content)
    )


def _done(content: Any) -> list[Box]:
    """Return the finished boxes that a project's archive lists, or none if they are malformed."""
    try:
        boxes = np.array(content["done"], float).reshape(-1, 4)
    except (TypeError, ValueError, KeyError, OverflowError):
        return []
    return [(a, b, c, d) for a, b, c, d in boxes[np.isfinite(boxes).all(axis=1)].tolist()]


def _placed(contents: Contents, image: Image) -> Contents:
    features, notes = [each for each in contents.features if each.shape == LINE], list[str]()
    if malformed := next((each for each in features if each.problem == NOT_NUMBERS), None):
        raise BadLines(f"Feature {malformed.number}: {NOT_NUMBERS}")
    if all(each.problem for each in features):
        raise BadLines("It has no LineString or MultiLineString.")
    if image.georeference.status != "none":
        features, notes = placed(features, image.georeference)
    return Contents([each for each in features if not each.problem], (), [*contents.notes, *notes])


def _listed(lines: Any) -> list[Feature]:
    try:
        found = [(np.array(line["points"], float), float(line["tolerance_px"])) for line in lines]
        if all(
            p.ndim == 2 and p.shape[1] == 2 and np.isfinite(p).all() and 0 < t < 1e3
            for p, t in found
        ):
            return [Feature(p, {"width_px": t / Reference.TOLERANCE_SHARE}) for p, t in found]
    except (TypeError, ValueError, KeyError, OverflowError):
        pass
    raise BadLines('Each of its "lines" must have "points", as [x, y] pairs, and a "tolerance_px".')
