"""Check every request against the rules of access, before anything else handles it."""

from flask import Flask, g, redirect, request, url_for
from werkzeug.wrappers import Response

from ..errors import Forbidden, NotFound, SignedOut
from ..store import members
from ..store.database import Database, Transaction
from ..store.roles import ALONE, Person, Role
from . import identity
from .rules import ROUTES, Need

SIGN_IN_FIRST = "Sign in first, or send a token as `Authorization: Bearer TOKEN`."


def install(app: Flask, database: Database) -> None:
    @app.before_request
    def admit() -> Response | None:
        need = ROUTES.get(request.endpoint or "")
        if need is Need.NOTHING:
            return None
        visitor = identity.visitor()
        if visitor is None and not request.path.startswith("/api"):
            return redirect(url_for("pages.sign_in", next=request.path))
        if visitor is None:
            raise SignedOut(SIGN_IN_FIRST)
        if request.routing_exception:
            return None
        if request.method not in ("GET", "HEAD", "OPTIONS") and not visitor.has_token:
            identity.check_csrf_token()
        g.person, g.role = visitor, None
        if isinstance(need, Role) or need is Need.IMAGE:
            with database.reading() as transaction:
                g.role = _role_for(transaction, visitor, need, request.view_args or {})
        else:
            _check_account(visitor, need)
        return None


def person() -> Person:
    """Return the person who sent this request."""
    return g.person if identity.is_a_team() else ALONE


def role() -> Role:
    """Return the person's role in this route's session or project, or on its image."""
    return g.role if identity.is_a_team() else Role.OWNER


def require(needed: Role, held: Role | None, what: str = "session") -> Role:
    """Return the role that is held, or raise Forbidden if it is lower than the one needed.

    With no role at all it raises NotFound, so that a stranger cannot tell that the thing exists.
    """
    if held is None:
        raise NotFound(
            f"There is no such {what}. It may have been deleted, or not shared with you."
        )
    if held < needed:
        raise Forbidden(
            f"This needs the role of {needed.label}, and yours is {held.label}. "
            f"An owner of the {'project' if what == 'project' else 'session'} can change that."
        )
    return held


def _role_for(
    transaction: Transaction, visitor: Person, need: Role | Need, place: dict[str, str]
) -> Role:
    needed = need if isinstance(need, Role) else Role.VIEWER
    if "session_id" in place:
        return require(needed, members.role_in(transaction, visitor, place["session_id"]))
    if "project_id" in place:
        own = members.role_in_project(transaction, visitor, place["project_id"])
        return require(needed, own, "project")
    held = require(needed, members.role_on(transaction, visitor, place["image_id"]), "image")
    if need is Need.IMAGE and not members.can_change(transaction, visitor, place["image_id"]):
        raise Forbidden("Only the person who added the image, or an administrator, can do this.")
    return held


def _check_account(visitor: Person, need: Need | None) -> None:
    if need is None:
        raise Forbidden("This route has no rule of access, so nobody may use it.")
    if need in (Need.ADMIN, Need.ADMIN_PASSWORD) and not visitor.is_admin:
        raise Forbidden("Only an administrator can do this.")
    if need in (Need.PASSWORD, Need.ADMIN_PASSWORD) and visitor.has_token:
        raise Forbidden("A token cannot do this. Sign in yourself.")
