"""The fields of Settings, as options."""

import functools
from collections.abc import Callable
from dataclasses import Field, fields
from pathlib import Path
from typing import Any

import click

from ..settings import Settings
from .options import PATH, Number

Command = Callable[..., Any]


def with_settings(*names: str) -> Callable[[Command], Command]:
    """The command gets them as `settings`. With no names, it has an option for every one."""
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
    about, kind = setting.metadata, None
    if about["within"]:
        kind = (click.IntRange if setting.type is int else Number)(*about["within"])
    return click.option(
        f"--{setting.name.replace('_', '-')}",
        type=PATH if setting.type in (Path, Path | None) else kind,
        is_flag=setting.type is bool,
        default=setting.default,
        show_default=True,
        envvar=f"FAINTLINE_{setting.name.upper()}",
        show_envvar=True,
        metavar=about["metavar"] or None,
        help=about["help"],
    )


def _absolute(value: Any) -> Any:
    return value.expanduser().absolute() if isinstance(value, Path) else value
