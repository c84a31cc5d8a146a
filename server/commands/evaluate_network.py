"""`faintline evaluate --network`: score each image's whole network, and print the scores."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.text import Text

from faintline.algorithms import Model, load_model
from faintline.algorithms.training.data.datasets import Case
from faintline.algorithms.training.data.widths import with_usual_widths, with_widths
from faintline.algorithms.training.evaluation.cases import (
    on_finished_ground,
    path_of,
    read_found_lines,
    score_case,
)
from faintline.algorithms.training.evaluation.networks import NetworkScore, count_unjoined_pairs

from .output import ending_of, warn
from .report import new_table, progress_bar


def evaluate_networks(
    cases: Sequence[Case],
    found: Path | None,
    model: Model | None,
    width_px: float | None,
    crs: str | None,
    as_json: bool,
) -> None:
    """Print the score of each image, and of all together.

    Args:
        cases: The images, with their true lines.
        found: A file of lines to score, or a folder with one for each image. With None, Find roads
            is scored.
        model: The model in place of the shipped one.
        width_px: The width of all true lines, in place of their own.
        crs: The CRS of images that name none.
        as_json: Print JSON in place of a table.
    """
    # Every file is read first, so that a bad one stops the command before the slow part.
    given = [
        read_found_lines(case, _file_for(case, found, len(cases)), crs) if found else None
        for case in cases
    ]
    scores = {}
    with progress_bar() as bar:
        for whole, lines in bar.track(list(zip(cases, given, strict=True)), description="Scoring"):
            case, name = on_finished_ground(whole), path_of(whole).name
            name = str(path_of(whole)) if name in scores else name
            warn(f"{name}: {note}" for note in _notes_on(case))
            if case.lines:
                scores[name] = score_case(_with_widths(case, width_px), lines, model, crs)
    if not scores:
        raise click.ClickException("No image has a line on its finished ground.")
    total = sum(scores.values(), NetworkScore())
    if as_json:
        images = {name: _as_json(score) for name, score in scores.items()}
        click.echo(json.dumps({"images": images, "all": _as_json(total)}, indent=2))
    else:
        _print_table(scores, total)


def _file_for(case: Case, found: Path, image_count: int) -> Path:
    if not found.is_dir():
        if image_count > 1:
            cause = "several images need a folder, with a file of lines for each."
            raise click.BadParameter(cause, param_hint="--found")
        return found
    stem = path_of(case).stem
    for path in sorted(found.iterdir()):
        if path.stem == stem and path.suffix and ending_of(path) not in (None, "tif"):
            return path
    raise click.ClickException(f"{found} has no file of lines such as {stem}.geojson.")


def _with_widths(case: Case, width_px: float | None) -> Case:
    """The shipped model measures the lines, so that every model is held to the same tolerance."""
    return with_widths(case, width_px) if width_px else with_usual_widths([case], load_model())[0]


def _notes_on(case: Case) -> list[str]:
    if not case.lines:
        return ["It is left out, since no line lies on its finished ground."]
    notes = []
    if not case.is_complete:
        notes.append("Not all of its lines are drawn, so its scores are too low.")
    if count := count_unjoined_pairs(case.lines):
        notes.append(
            "No route turns where its known lines touch or cross but share no vertex: "
            f"{count:,} pair{'s' * (count != 1)} of lines."
        )
    return notes


def _as_json(score: NetworkScore) -> dict[str, Any]:
    shares = {
        name: getattr(score, name) for name in ("saved", "apls", "completeness", "correctness")
    }
    counts = {name: value for name, value in asdict(score).items() if name != "apls_sum"}
    return shares | counts


def _print_table(scores: Mapping[str, NetworkScore], total: NetworkScore) -> None:
    table = new_table("image", "saved", "APLS", "complete", "correct", "missing", "wrong", "open")
    for name, score in [*scores.items(), *[("all", total)] * (len(scores) > 1)]:
        table.add_row(
            Text(name),
            f"{score.saved:.0%}",
            f"{score.apls:.2f}",
            f"{score.completeness:.0%}",
            "-" if score.correctness is None else f"{score.correctness:.0%}",
            *map(str, (score.missing_stretches, score.wrong_stretches, score.open_junctions)),
        )
    console = Console(highlight=False)
    console.print(table)
    console.print(
        f"These {total.reference_px:,.0f} px take {total.actions:,} actions, "
        f"and {total.by_hand:,} by hand."
    )
