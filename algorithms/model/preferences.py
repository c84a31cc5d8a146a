"""What Find roads has learned from finished ground, other than weights. A model's file holds it."""

import json
import math
from dataclasses import asdict, dataclass

from . import files

# What a line looks like, in the order of detection/roads/appearance.py.
FEATURES = "width", "brightness", "red_over_blue", "green", "contrast", "green_around"

_KEY = "faintline_preferences"  # in the metadata of the road model's file
_MAX_CHARACTERS = 2000
_MAX_NUMBER = 1e6


@dataclass(frozen=True)
class RoadPreferences:
    """The scale, the boldness and the kinds of line that suited a person's finished ground."""

    cell_px: float | None = None  # the finest scale to search at; None leaves it to the model
    pixel_m: float | None = None  # the ground size of the pixels that `cell_px` counts, if known
    bolder_by: float = 0.0  # than the search's own guess
    # For each of FEATURES: its mean on wanted lines, and the logits for each unit above that mean.
    means: tuple[float, ...] = (0.0,) * len(FEATURES)
    weights: tuple[float, ...] = (0.0,) * len(FEATURES)
    is_fixed: bool = False  # `cell_px` also replaces a coarser scale that the model chooses


def preferences_in(content: bytes) -> RoadPreferences | None:
    """Return those of a road model's file, or None. Raises ValueError if they are malformed."""
    if (text := files.notes_in(files.parsed(content)).get(_KEY, "")) == "":
        return None
    try:
        stored = json.loads(text[:_MAX_CHARACTERS], parse_int=float)
        found = RoadPreferences(**stored | {n: tuple(stored[n]) for n in ("means", "weights")})
        sizes = [each for each in (found.cell_px, found.pixel_m) if each is not None]
        numbers = [*sizes, found.bolder_by, *found.means, *found.weights]
        is_valid = (
            all(math.isfinite(each) and abs(each) < _MAX_NUMBER for each in numbers)
            and all(each > 1 / _MAX_NUMBER for each in sizes)
            and isinstance(found.is_fixed, bool)
            and len(found.means) == len(found.weights) == len(FEATURES)
        )
    except (TypeError, KeyError, RecursionError) as error:
        raise ValueError("The preferences are malformed.") from error
    if not is_valid:
        raise ValueError("The preferences are out of range.")
    return found


def with_preferences(content: bytes, preferences: RoadPreferences | None) -> bytes:
    """Return the road model's file with these in place of its own."""
    text = json.dumps(asdict(preferences)) if preferences else ""
    return files.with_notes(files.parsed(content), {_KEY: text})
