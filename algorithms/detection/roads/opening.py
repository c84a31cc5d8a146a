"""Guess the boldness at which a search's result opens, and say why if it is empty."""

from collections.abc import Sequence

from ..results import RoadSetting
from .boldness import SETTINGS, Piece, boldness_for
from .edges import IS_KNOWN
from .scale import Guess

# The model is less sure of all roads on strange ground, so the threshold follows its surest ones.
_SUREST_CELLS, _OF_THE_SUREST = 150, 0.5
_MIN_KNOWN_THRESHOLD = 0.32  # A known road that the model cannot see must not let in every path.
_MIN_THRESHOLD, _MAX_THRESHOLD = 0.2, 0.46
_BOLDEST_OPENING = 0.8
_COARSE_PIXEL_M = 8.0


def opening_boldness(
    pieces: Sequence[Piece],
    known_chance: float | None = None,
    given: RoadSetting | None = None,
    bolder_by: float = 0,
) -> float:
    """Return the setting at which these pieces are first shown.

    `known_chance` is the model's usual chance on known roads, `given` suited other images, and
    `bolder_by` was fitted to finished ground.
    """
    if not pieces:
        return SETTINGS[len(SETTINGS) // 2]
    threshold = _OF_THE_SUREST * _surest_chance(pieces)
    if known_chance is not None:
        threshold = min(threshold, threshold_for_known(known_chance))
    boldness = boldness_for(min(max(threshold, _MIN_THRESHOLD), _MAX_THRESHOLD))
    if given and known_chance is None:
        boldness = min(SETTINGS, key=lambda each: abs(2 * each - boldness - given.boldness))
    boldness = min(SETTINGS, key=lambda each: abs(each - boldness - bolder_by))
    first = min(piece.boldness for piece in pieces)
    return max(boldness, first) if first <= _BOLDEST_OPENING else boldness


def _surest_chance(pieces: Sequence[Piece]) -> float:
    """Return the mean chance of the best _SUREST_CELLS of found road, or of all if fewer."""
    total = length = 0.0
    found = (piece for piece in pieces if not piece.edge[:, IS_KNOWN].any())
    for piece in sorted(found, key=lambda piece: -piece.chance):
        total, length = total + piece.chance * piece.length, length + piece.length
        if length >= _SUREST_CELLS:
            break
    return total / (length or 1)


def threshold_for_known(known_chance: float) -> float:
    """Return the threshold at which roads with this chance are shown."""
    return min(max(known_chance, _MIN_KNOWN_THRESHOLD), _MAX_THRESHOLD)


def advice_for(
    pieces: Sequence[Piece], boldness: float, guess: Guess, pixel_m: float | None
) -> str | None:
    """Tell the person why no line is shown, and what to try. Return None if a line is shown."""
    if any(piece.boldness <= boldness for piece in pieces):
        return None
    if not guess.scale.spread:
        return "The image has no data here, or only one value. Search another area or other bands."
    if pieces:
        return "The model sees only doubtful roads here. Ask for more, or trace one road first."
    cause = "The model sees nothing like a road here."
    if pixel_m and pixel_m > _COARSE_PIXEL_M:
        cause += f" At {pixel_m:.0f} m a pixel, only highways show."
    return (
        f"{cause} Trace one road and search again, so that it knows their size. "
        "For pipelines and other faint lines, use Detect."
    )
