"""Progress bars, and the table of scores that `train` and `evaluate` print."""

from collections.abc import Mapping, Sequence

from rich import box
from rich.console import Console
from rich.progress import Progress, TimeElapsedColumn
from rich.table import Table

from faintline.algorithms import Model
from faintline.algorithms.training.adapting.line_trial import LineTrial
from faintline.algorithms.training.data.datasets import Case
from faintline.algorithms.training.evaluation.tracing import Score, scores


def progress_bar() -> Progress:
    columns = (*Progress.get_default_columns(), TimeElapsedColumn())
    console = Console(stderr=True)
    return Progress(*columns, console=console, transient=True, disable=not console.is_terminal)


def scored(cases: Sequence[Case], method: str, model: Model | None, label: str) -> Score:
    count = sum(len(case.lines) for case in cases)
    with progress_bar() as bar:
        return sum(bar.track(scores(cases, method, model), count, description=label), Score())


def new_table(heading: str, *columns: str) -> Table:
    """Return an empty table with a column of names, and then columns of numbers."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column(heading, overflow="fold")
    for name in columns:
        table.add_column(name, justify="right", no_wrap=True)
    return table


def print_trial(trial: LineTrial) -> None:
    """Print at how many places on the held-back lines each model knew the way, or did not."""
    table = new_table("held back", "right", "unsure", "wrong", "places")
    for name, (right, wrong) in (("before", trial.before), ("after", trial.after)):
        shares = (each.sum() / max(len(each), 1) for each in (right, 1 - right - wrong, wrong))
        table.add_row(name, *(f"{each:.0%}" for each in shares), str(len(right)))
    Console(highlight=False).print(table)


def print_scores(heading: str, rows: Mapping[str, Score]) -> None:
    table = new_table(
        heading, "saved", "clicks", "stops", "strays", "overruns", "tracked", "offset"
    )
    for name, score in rows.items():
        table.add_row(
            name,
            "-" if score.saved is None else f"{score.saved:.0%}",
            *map(str, (score.clicks, score.stops, score.strays, score.overruns)),
            f"{score.tracked_px / score.length_px:.0%}",
            "-" if score.offset_px is None else f"{score.offset_px:.1f} px",
        )
    console, first = Console(highlight=False), next(iter(rows.values()))
    console.print(table)
    console.print(f"By hand, these {first.length_px:,.0f} px take {first.by_hand} clicks.")
