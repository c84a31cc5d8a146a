"""The trackers' parameters as the shell and the docs show them."""

from collections import defaultdict
from collections.abc import Callable
from typing import TypeVar

import click

from faintline.algorithms import METHODS

Command = TypeVar("Command", bound=Callable[..., None])


def flag(parameter: str) -> str:
    return "--" + parameter.replace("_", "-")


def with_parameters(command: Command) -> Command:
    """Add an option for each parameter of any method. Those not given arrive as None."""
    users = defaultdict(list)
    for method in METHODS.values():
        for name in method.parameters:
            users[name].append(method.name)
    for name, methods in sorted(users.items(), reverse=True):
        help = f"For {', '.join(methods)}."
        command = click.option(flag(name), name, type=float, metavar="N", help=help)(command)
    return command


def describe_method(name: str) -> str:
    """Return a method and its parameters as Markdown that also reads well in a terminal."""
    method = METHODS[name]
    lines = [
        f"- `{flag(each.name)}`: {each.meaning} "
        f"{each.range.capitalize()}; {each.default:g} by default."
        for each in method.parameters.values()
    ]
    return "\n\n".join(filter(None, [f"## {name}", method.purpose, "\n".join(lines)]))
