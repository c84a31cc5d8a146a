"""The fields of Settings, as options."""

import functools
import os
from collections.abc import Callable
from dataclasses import Field, fields
from pathlib import Path
from typing import Any

import click

from ..settings import Settings
from .options import PATH, Number

Command = Callable[..., Any]

_PREFIX = "FAINTLINE_"


def with_settings(*names: str) -> Callable[[Command], Command]:
    """Return a decorator that gives a command an option for each named setting, or for all.

    The command receives them as one `settings` argument.
    """
    chosen = [each for each in fields(Settings) if each.name in names or not names]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**given: Any) -> Any:
            values = {each.name: _absolute(given.pop(each.name)) for each in chosen}
            return command(settings=Settings(**values), **given)

        made: Command = run
        for each in reversed(chosen):
            made = _option(each)(made)
        return made

    return decorate


def _option(setting: Field[Any]) -> Callable[[Command], Command]:
    about = setting.metadata
    kind: Any = None
    if isinstance(about["within"], list):
        kind = click.Choice(about["within"], case_sensitive=False)
    elif about["within"]:
        kind = (click.IntRange if setting.type in (int, int | None) else Number)(*about["within"])
    return click.option(
        f"--{setting.name.replace('_', '-')}",
        type=PATH if setting.type in (Path, Path | None) else kind,
        is_flag=setting.type is bool,
        default=setting.default,
        show_default=True,
        envvar=_variable(setting),
        show_envvar=True,
        metavar=about["metavar"] or None,
        help=about["help"],
    )


def from_variables(data: Path | None) -> Settings:
    """Return the data folder and the database, for a command that has no `--database` flag.

    Both come from the environment, unless `data` is given.
    """
    folder = data or Path(os.environ.get(f"{_PREFIX}DATA") or Settings().data)
    return Settings(_absolute(folder), database=os.environ.get(f"{_PREFIX}DATABASE"))


def unknown_variables() -> list[str]:
    """Return the FAINTLINE_ variables that are not settings, and so may be misspelt."""
    return sorted(
        {name for name in os.environ if name.startswith(_PREFIX)}
        - set(map(_variable, fields(Settings)))
    )


def _variable(setting: Field[Any]) -> str:
    return _PREFIX + setting.name.upper()


def _absolute(value: Any) -> Any:
    return value.expanduser().absolute() if isinstance(value, Path) else value
