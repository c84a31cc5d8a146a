"""`faintline people`."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

import click

from ..settings import Settings
from . import options
from .setting_options import with_settings

if TYPE_CHECKING:
    from ..store.database import Transaction
    from ..store.tables import PersonRow

# The store is slow to import, so each command imports it when it runs.
_where = with_settings("data", "database")
_where_and_address = with_settings("data", "database", "url", "port")


@click.group()
def people() -> None:
    """Look after a team's accounts. A server may be running."""


@people.command("list")
@_where
def list_people(settings: Settings) -> None:
    """List everybody."""
    from ..store.people import everyone

    with _writing(settings) as transaction:
        for row in everyone(transaction):
            click.echo(row.name + "\tadministrator" * row.is_admin + "\tdisabled" * row.is_disabled)


@people.command()
@_where_and_address
@click.option("--admin", is_flag=True, help="They become an administrator.")
@click.option("--hours", type=options.Number(0, 720), default=168, show_default=True)
def invite(settings: Settings, admin: bool, hours: float) -> None:
    """Print a link that lets one person join."""
    from ..store.people import invite

    with _writing(settings) as transaction:
        secret, _ = invite(transaction, None, hours, "From the shell", is_admin=admin)
    _show_link(settings, secret)


@people.command()
@click.argument("name")
@_where_and_address
def reset(settings: Settings, name: str) -> None:
    """End NAME's password, sign-ins and tokens, and print a link that sets a new password."""
    from ..store.people import reset

    with _writing(settings) as transaction:
        secret = reset(transaction, _called(transaction, name))
    _show_link(settings, secret)


@people.command()
@click.argument("name")
@_where
def disable(settings: Settings, name: str) -> None:
    """Shut NAME out, and close their open pages. Their work stays."""
    _set_disabled(settings, name, True)


@people.command()
@click.argument("name")
@_where
def enable(settings: Settings, name: str) -> None:
    """Let NAME sign in again."""
    _set_disabled(settings, name, False)


def _set_disabled(settings: Settings, name: str, is_disabled: bool) -> None:
    from ..store.people import change

    with _writing(settings) as transaction:
        change(transaction, row := _called(transaction, name), is_disabled=is_disabled)
    click.echo(f"{row.name} is {'disabled' if is_disabled else 'enabled'}.")


@contextmanager
def _writing(settings: Settings) -> Iterator["Transaction"]:
    from ..store.database import open_database

    with closing(open_database(settings)) as database, database.writing() as transaction:
        yield transaction


def _called(transaction: "Transaction", name: str) -> "PersonRow":
    from ..store.people import called

    if name.isprintable() and (row := called(transaction, name)):
        return row
    raise click.ClickException(f"Nobody is called {name!r}. `faintline people list` shows who is.")


def _show_link(settings: Settings, secret: str) -> None:
    click.echo(settings.link_to(secret, f"http://127.0.0.1:{settings.port}"))
    if not settings.url:
        click.echo("If the team opens faintline at another address, put that in.", err=True)
